"""Errors and warnings as single lines in the command line's own words."""

import re
import sys
from collections.abc import Collection

PROGRAM = "sfpca-neuro"

# An argument as Python messages write it: name, name= or name=value, maybe in backticks. It
# must start a word, so that the parts of a path or of a quoted name are left alone.
_ARGUMENT = re.compile(
    r"(?<![^\s(])(?P<open>`*)(?P<name>[a-z][a-z_]*)"
    r"(?P<assignment>=(?P<value>[\w.'\"-]*[\w'\"]|\.\.\.)?)?`*(?=$|[\s,;:)]|\.(?:\s|$))"
)


def in_option_words(message: str, options: Collection[str]) -> str:
    """Rewrite the Python arguments in `message` as those of `options` that stand for them."""

    def as_option(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"]
        option = "--" + name.replace("_", "-")
        subject = match.start() == 0 and match.string[match.end() :].startswith((" must", " is"))
        # A bare word such as "montage" or "start" is most often plain English.
        meant = match["assignment"] or match["open"] or "_" in name or subject
        if option not in options or not meant:
            return match[0]
        return option if value in (None, "True", "...") else f"{option} " + value.strip("'\"")

    message = re.sub(r"\w+=\w* \((--[\w-]+)\)", r"\1", message)
    message = re.sub(r"(?<![^\s(])`*start=?`*/`*stop\b=?`*", "start= and stop=", message)
    return _ARGUMENT.sub(as_option, message)


def report(kind: str, message: str, options: Collection[str], *, about: str = "") -> None:
    """Print one line on stderr; `about` is a file to name, unless the message does."""
    text = in_option_words(" ".join(message.split()), options)
    if about not in message:
        text = f"{about}: {text}"
    print(f"{PROGRAM}: {kind}: {printable(text)}", file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Escape control characters, which a file or channel name could send to the terminal."""
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)
