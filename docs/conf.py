"""Sphinx settings. The build needs no network."""

import re

from sphinx.application import Sphinx

from sfpca_neuro import __version__

project = "sfpca-neuro"
author = "The sfpca_neuro developers"
release = __version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_default_options = {"members": True}
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # The docstrings give the types, with their shapes.
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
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
    app.connect("autodoc-process-docstring", _escape_notation, priority=600)  # after napoleon
    app.connect("source-read", _link_repository_files)
