"""Sphinx settings. The build needs no network."""

import re

from sphinx.application import Sphinx

from sfpca_neuro import __version__

project = "sfpca-neuro"
author = "The sfpca_neuro developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # The docstrings give the types, with their shapes.
# Some file systems would not tell the pages of sfpca and SFPCA apart.
autosummary_filename_map = {"sfpca_neuro.sfpca": "sfpca_neuro.sfpca-function"}
numpydoc_show_class_members = False
strip_signature_backslash = True  # so that fitted attributes keep their last underscore
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = False

# |x| and n_components_ are plain text in a docstring, but markup to Sphinx.
_MARKUP_OR_CODE = re.compile(r"(`+[^`]*`+)|(\||(?<=[a-z])_(?=[,)]))")


def _escape_notation(
    app: Sphinx, kind: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    lines[:] = [_MARKUP_OR_CODE.sub(lambda m: m[1] or "\\" + m[2], line) for line in lines]


def _link_repository_files(app: Sphinx, name: str, source: list[str]) -> None:
    """Offer Markdown files outside docs/ as downloads; MyST would look for pages of that name."""
    source[0] = re.sub(r"\]\((\.\./\S+\.md)\)", r"](path:\1)", source[0])


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _escape_notation, priority=600)  # after numpydoc
    app.connect("source-read", _link_repository_files)
