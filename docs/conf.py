"""Sphinx settings. The build needs no network."""

import os
import re
import sys
from pathlib import Path

from sphinx.application import Sphinx

from sfpca_neuro import __version__

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS))  # for gallery_hooks

project = "sfpca-neuro"
author = "The sfpca_neuro developers"
release = __version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build", "_templates"]
templates_path = ["_templates"]
myst_heading_anchors = 3

default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, with their shapes.
# Some file systems would not tell the pages of sfpca and SFPCA apart.
autosummary_filename_map = {"sfpca_neuro.sfpca": "sfpca_neuro.sfpca-function"}
numpydoc_show_class_members = False
strip_signature_backslash = True  # so that fitted attributes keep their last underscore
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def _tutorials_to_run() -> str:
    """A pattern for all tutorials or, without the real recordings, for those that need none."""
    variable = "SFPCA_NEURO_TEST_DATA"
    has_data = bool(os.environ.get(variable)) and Path(os.environ[variable]).is_dir()
    if has_data:  # A tutorial runs in another folder.
        os.environ[variable] = str(Path(os.environ[variable]).resolve())
    scripts = sorted(DOCS.parent.glob("examples/*.py"))
    chosen = [each for each in scripts if has_data or variable not in each.read_text("utf-8")]
    return "|".join(re.escape(each.name) for each in chosen)


sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": _tutorials_to_run(),
    "within_subsection_order": "FileNameSortKey",
    "run_stale_examples": True,  # An unchanged script must still test a changed package.
    "image_scrapers": ("matplotlib", "gallery_hooks.keep_variables"),
    "reset_modules": ("matplotlib", "gallery_hooks.guard_and_check"),
    "reset_modules_order": "both",
    "notebook_extensions": set(),  # Those in tutorials/ have links that work outside the site.
    "download_all_examples": False,
    "default_thumb_file": str(DOCS / "summary.png"),
    "ignore_repr_types": r"mne\.",  # raw.filter() returns a Raw, which would show as a table
    "min_reported_time": float("inf"),
    "remove_config_comments": True,
    "write_computation_times": False,
    "show_signature": False,
}

# |x| and n_components_ are plain text in a docstring, but markup to Sphinx.
_MARKUP_OR_CODE = re.compile(r"(`+[^`]*`+)|(\||(?<=[a-z])_(?=[,)]))")


def _escape_notation(
    app: Sphinx, kind: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    lines[:] = [_MARKUP_OR_CODE.sub(lambda m: m[1] or "\\" + m[2], line) for line in lines]


def _link_repository_files(app: Sphinx, name: str, source: list[str]) -> None:
    """Lead from a notebook to its page, and offer Markdown files outside docs/ as downloads."""
    source[0] = re.sub(r"\]\(\.\./tutorials/(\w+)\.ipynb\)", r"](gallery/\1.rst)", source[0])
    source[0] = re.sub(r"\]\((\.\./\S+\.md)\)", r"](path:\1)", source[0])


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _escape_notation, priority=600)  # after numpydoc
    app.connect("source-read", _link_repository_files)
