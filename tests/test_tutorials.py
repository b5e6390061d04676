"""The notebooks are those of the gallery's scripts, which the build of the site runs and checks."""

import ast
import json
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
each_script = pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)


def stored(script):
    return (ROOT / "tutorials" / f"{script.stem}.ipynb").read_text(encoding="utf-8")


def joined(script, kind):
    cells = json.loads(stored(script))["cells"]
    return "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == kind)


def test_every_script_has_a_notebook_a_check_and_a_link():
    names = [script.stem for script in SCRIPTS]
    assert sorted(path.stem for path in ROOT.glob("tutorials/*.ipynb")) == names
    assert list(runpy.run_path(ROOT / "docs/gallery_checks.py")["CHECKS"]) == names
    pages = [ROOT / "docs/getting-started.md", ROOT / "docs/evoked.md"]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert sorted(set(re.findall(r"tutorials/(\w+)\.ipynb", text))) == names


@each_script
def test_a_notebook_is_in_step_with_its_script(script):
    notebook = runpy.run_path(ROOT / "docs/write_notebooks.py")["notebook"]
    assert stored(script) == notebook(script), "run python docs/write_notebooks.py"


@each_script
def test_a_notebook_has_all_the_code_and_only_markdown(script):
    _docstring, *statements = ast.parse(script.read_text(encoding="utf-8")).body
    code = joined(script, "code")
    assert list(map(ast.dump, ast.parse(code).body)) == list(map(ast.dump, statements))
    assert code.count("# Your own") == 1
    assert not re.search(r":\w+:`|`_|^\.\. |^[-=]{3,}$", joined(script, "markdown"), re.MULTILINE)
