"""Each public name of MNE's ICA is on SFPCA, or docs/from-ica.md says why it is not."""

import re
from inspect import signature
from pathlib import Path

import mne
import pytest
from mne.preprocessing import ICA

from sfpca_neuro import SFPCA

PAGE = Path(__file__).parents[3] / "docs" / "from-ica.md"
METHODS = ["__init__", *(n for n in dir(ICA) if n[0] != "_" and callable(getattr(ICA, n)))]
# Where the methods that take any keyword send it.
PASSED_TO = {"plot_components": mne.viz.plot_topomap, "plot_sources": mne.io.BaseRaw.plot}
# The keywords that they take out first. The last test passes these too.
KEPT_BACK = {"plot_components": {"cbar_fmt"}, "plot_sources": {"psd_args"}}


@pytest.fixture(scope="module")
def absent():
    """The names in the page's table of what is left out, where their row gives a reason."""
    section = PAGE.read_text(encoding="utf-8").split("## What is left out")[1].split("\n## ")[0]
    rows = re.findall(r"^\| (`.+?) \| \S.* \|$", section, re.MULTILINE)
    return {name for row in rows for name in re.findall(r"`(.+?)`", row)}


@pytest.mark.parametrize("method", METHODS)
def test_each_method_and_argument_exists_or_has_a_reason(method, absent):
    assert hasattr(SFPCA, method) != (method in absent)
    if method in absent:
        return
    taken = set(signature(getattr(SFPCA, method)).parameters)
    if method in PASSED_TO:
        taken |= set(signature(PASSED_TO[method]).parameters) | KEPT_BACK[method]
    call = "ICA" if method == "__init__" else method
    wanted = set(signature(getattr(ICA, method)).parameters)
    assert {f"{call}({name})" for name in wanted - taken} <= absent
    assert not {f"{call}({name})" for name in taken} & absent


def test_each_attribute_exists_or_has_a_reason(model, absent):
    section = ICA.__doc__.split("Attributes\n")[1].split("Notes\n")[0]
    documented = re.findall(r"^ *(\w+) : ", section, re.MULTILINE)
    assert "n_components_" in documented
    names = {*documented, *(name for name in dir(ICA) if name[0] != "_")}
    assert {name for name in names if hasattr(model, name) == (name in absent)} == set()


@pytest.mark.parametrize(
    ("method", "kind"),
    [("plot_components", "raw"), ("plot_sources", "raw"), ("plot_sources", "epochs")],
)
def test_the_figures_that_pass_keywords_on_take_all_of_icas(model, request, absent, method, kind):
    own = signature(getattr(SFPCA, method)).parameters
    options = {
        name: parameter.default
        for name, parameter in signature(getattr(ICA, method)).parameters.items()
        if name not in own and f"{method}({name})" not in absent
    }
    assert getattr(model, method)(inst=request.getfixturevalue(kind), show=False, **options).axes
