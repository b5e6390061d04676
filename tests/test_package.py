"""The layers of the package, the cost of importing it, and its public names."""

import ast
import inspect
import subprocess
import sys
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sfpca_neuro

PACKAGE = Path(sfpca_neuro.__file__).parent
PUBLIC = ["", ".datasets", ".operators", ".penalties", ".viz"]
EXPORTS = [
    (f"sfpca_neuro{module}", name)
    for module in PUBLIC
    for name in import_module(f"sfpca_neuro{module}").__all__
    if name != "__version__"
]


def loaded_by(*arguments):
    """The top-level packages that a new interpreter imports when given these arguments."""
    command = [sys.executable, "-X", "importtime", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


def imports_of(path):
    """The absolute names that a module imports, inside its functions too."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "arguments",
    [("-c", "import sfpca_neuro"), ("-m", "sfpca_neuro", "--help")],
    ids=["import", "help"],
)
def test_starting_loads_nothing_heavy(arguments):
    loaded = loaded_by(*arguments)
    assert "sfpca_neuro" in loaded
    assert not loaded & {"numba", "matplotlib", "nilearn"}


@pytest.mark.parametrize("layer", ["core", "operators"])
def test_the_lower_layers_stand_alone(layer):
    imports = [
        (path.name, name) for path in (PACKAGE / layer).rglob("*.py") for name in imports_of(path)
    ]
    assert any(name.startswith(f"sfpca_neuro.{layer}.") for _, name in imports)
    foreign = [
        (file, name)
        for file, name in imports
        if name.partition(".")[0] in ("sfpca_neuro", "mne", "matplotlib")
        and not name.startswith(f"sfpca_neuro.{layer}.")
    ]
    assert foreign == []


@pytest.mark.parametrize(("module", "name"), EXPORTS, ids=[name for _, name in EXPORTS])
def test_an_exported_name_resolves_and_is_documented(module, name):
    exported = getattr(import_module(module), name)
    assert exported.__name__ == name
    assert name in dir(import_module(module))
    # A dataclass without a docstring is given its signature as one.
    assert exported.__doc__
    assert not exported.__doc__.startswith(f"{name}(")


@pytest.mark.parametrize("name", ["SFPCA", "EvokedSFPCA", "NiftiSFPCA", "MatrixSFPCA"])
def test_public_methods_and_properties_are_documented(name):
    members = inspect.getmembers(
        getattr(sfpca_neuro, name), lambda each: callable(each) or isinstance(each, property)
    )
    bare = [key for key, each in members if not key.startswith("_") and not inspect.getdoc(each)]
    assert bare == []


@pytest.mark.parametrize("module", PUBLIC)
def test_an_unknown_name_is_an_attribute_error(module):
    assert not hasattr(import_module(f"sfpca_neuro{module}"), "no_such_name")
