"""The examples of the manual and the README run, and the manual leaves nothing out."""

import re
import socket
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """Each Python block, padded so that a traceback gives its line in the page."""
    text = text_of(page)
    blocks = re.finditer(r"^```python\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    return ["\n" * text.count("\n", 0, block.start(1)) + block[1] for block in blocks]


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("page", [each for each in PAGES if examples(each)], ids=lambda p: p.name)
def test_the_examples_of_a_page_run_offline(page, tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        pytest.fail(f"{page.name} uses the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code in examples(page):
        exec(compile(code, page, "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_example_is_passed_over(page):
    assert len(examples(page)) == len(re.findall(r"```+ *py", text_of(page)))


def test_links_between_files_lead_somewhere():
    linking = [*PAGES, *ROOT.glob("datasets/*.md"), *ROOT.glob("tutorials/*.ipynb")]
    links = [
        (page, target)
        for page in linking
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]*)?\)", text_of(page))
    ]
    assert links
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []


def test_the_reference_has_every_exported_name():
    listed = re.findall(r"~(sfpca_neuro\.[\w.]+)", text_of(ROOT / "docs/api.md"))
    modules = ["", ".datasets", ".operators", ".penalties", ".viz"]
    exported = {
        f"sfpca_neuro{module}.{name}"
        for module in modules
        for name in import_module(f"sfpca_neuro{module}").__all__
        if name != "__version__"
    }
    assert sorted(listed) == sorted(exported)
