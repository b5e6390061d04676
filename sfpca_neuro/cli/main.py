"""Entry point of the `sfpca-neuro` command."""

import argparse
import atexit
import gc
import io
import os
import re
import sys
import warnings
from collections.abc import Collection, Sequence
from importlib import import_module
from typing import NoReturn

from .._version import __version__
from .messages import PROGRAM, printable, report

_COMMANDS = {
    "demo": "try the method on simulated EEG with known sources, offline",
    "case-study": "repeat the paper's EEG study beside FastICA",
    "fit": "fit your own EEG, MEG or fMRI files",
    "clean": "remove blinks and eye movements from your EEG or MEG files",
    "simulate": "repeat the paper's two simulation studies",
}
_USER_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError)
# What a shell reports for a command ended by SIGINT and by SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141
_OBJECTS_A_COLLECTION = 200_000


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: error: {printable(message)} (see {self.prog} --help)\n")


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = _Parser(
        prog=PROGRAM,
        description="Sparse and Functional PCA for EEG, MEG and fMRI.",
        epilog=f"Start with '{PROGRAM} demo'. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="{" + ",".join(_COMMANDS) + "}", required=True
    )
    for name, summary in _COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=description)
        if name not in argv:
            continue
        module = import_module(f".{name.replace('-', '_')}", __package__)
        module.add_arguments(command)
        command.add_argument(
            "--traceback", action="store_true", help="show where in the code an error arose"
        )
        options = frozenset(re.findall(r"--[\w-]+", command.format_help()))
        command.set_defaults(run=module.run, known_options=options)
    return parser.parse_args(argv)


def _show_warnings_as_lines(options: Collection[str]) -> None:
    shown: set[str] = set()

    def show(message: Warning | str, *where: object, **how: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            report("warning", str(message), options)

    warnings.showwarning = show


def _run(args: argparse.Namespace) -> int:
    # Figures go to files, so no window system is needed, in worker processes either.
    os.environ["MPLBACKEND"] = "agg"
    import mne

    with warnings.catch_warnings(), mne.use_log_level("warning"):
        _show_warnings_as_lines(args.known_options)
        status: int = args.run(args)
    sys.stdout.flush()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line on `argv` (by default the process's own) and return its status."""
    # A Windows pipe or an ASCII locale cannot take the Greek letters of the tables.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None:
        # The process is ours. Python would spend a tenth of a short run looking for garbage among
        # the modules, as they load and again as it exits.
        gc.set_threshold(_OBJECTS_A_COLLECTION)
        atexit.register(gc.freeze)
    args = _parse(sys.argv[1:] if argv is None else argv)
    try:
        return _run(args)
    except KeyboardInterrupt:
        print(f"{PROGRAM}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # Python flushes stdout once more on exit, which would print the same error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except _USER_ERRORS as error:
        if args.traceback:
            raise
        fallback = "Out of memory." if isinstance(error, MemoryError) else type(error).__name__
        report("error", str(error) or fallback, args.known_options)
        return 1
