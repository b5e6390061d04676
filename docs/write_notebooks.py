"""Write tutorials/ from the scripts in examples/: ``python docs/write_notebooks.py``."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}
# All that the scripts use of reStructuredText and that Markdown spells differently.
MARKDOWN = {
    r"^(.+)\n=+$": r"# \1",
    r"^(.+)\n-+$": r"## \1",
    r":doc:`([^`<]+)\s</([\w-]+)>`": r"[\1](../docs/\2.md)",
    r":doc:`([^`<]+)\s<(\w+)>`": r"[\1](\2.ipynb)",
    r"`([^`<]+)\s<(https:[^>]+)>`_": r"[\1](\2)",
}


def as_markdown(text: str) -> str:
    for pattern, replacement in MARKDOWN.items():
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    return text


def blocks(script: str) -> Iterator[tuple[str, str]]:
    """The docstring, and then code and text in turn. Text is the comment that follows ``# %%``."""
    _, introduction, body = script.split('"""', 2)
    yield "markdown", as_markdown(introduction)
    body = re.sub(r"^# sphinx_gallery_.*\n", "", body, flags=re.MULTILINE)
    for index, part in enumerate(re.split(r"^# %%\n((?:#.*\n)*)", body, flags=re.MULTILINE)):
        if index % 2:
            yield "markdown", as_markdown(re.sub(r"^# ?", "", part, flags=re.MULTILINE))
        else:
            yield "code", part


def notebook(script: Path) -> str:
    """The text of a script's notebook, without outputs."""
    cells: list[dict[str, Any]] = []
    for kind, text in blocks(script.read_text(encoding="utf-8")):
        if lines := text.strip().splitlines(keepends=True):
            cell = {"cell_type": kind, "id": f"cell-{len(cells)}", "metadata": {}, "source": lines}
            cells.append(
                cell | ({"execution_count": None, "outputs": []} if kind == "code" else {})
            )
    content = {"cells": cells, "metadata": METADATA, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(content, indent=1, ensure_ascii=False, sort_keys=True) + "\n"


if __name__ == "__main__":
    for script in ROOT.glob("examples/*.py"):
        (ROOT / "tutorials" / f"{script.stem}.ipynb").write_text(notebook(script), encoding="utf-8")
