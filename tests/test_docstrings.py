"""Every example in a docstring of the package runs offline, and prints what it says."""

import doctest
import logging
import socket
from importlib import import_module
from pathlib import Path

import pytest

import sfpca_neuro

PACKAGE = Path(sfpca_neuro.__file__).parent
SOURCES = {path: path.read_text(encoding="utf-8") for path in sorted(PACKAGE.rglob("*.py"))}
MAIN_NAMES = (
    "SFPCA",
    "EvokedSFPCA",
    "NiftiSFPCA",
    "MatrixSFPCA",
    "sfpca",
    "compare_with_ica",
    "read_sfpca",
    "fit_cohort",
    "clean_cohort",
)


def module_of(path):
    name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    return import_module(name.removesuffix(".__init__"))


DOCSTRINGS = [
    docstring
    for path, text in SOURCES.items()
    if ">>> " in text
    for docstring in doctest.DocTestFinder().find(module_of(path), globs={})
    if docstring.examples
]


@pytest.mark.parametrize("docstring", DOCSTRINGS, ids=lambda docstring: docstring.name)
def test_the_examples_of_a_docstring(docstring, tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        pytest.fail(f"{docstring.name} uses the network")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    monkeypatch.setattr(logging.getLogger("mne"), "disabled", True)  # it writes to stdout
    monkeypatch.chdir(tmp_path)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(docstring, out=report.append)
    assert not result.failed, "".join(report)


def test_no_example_is_passed_over():
    prompts = sum(text.count(">>> ") for text in SOURCES.values())
    assert sum(len(docstring.examples) for docstring in DOCSTRINGS) == prompts


@pytest.mark.parametrize("name", MAIN_NAMES)
def test_a_main_name_has_an_example_and_leads_on(name):
    text = getattr(sfpca_neuro, name).__doc__
    assert ">>> " in text
    assert "See Also\n" in text
