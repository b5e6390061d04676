import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sfpca_neuro

IMPORT = "from sfpca_neuro.core.linear.compiled import announcing_compilation, kernel, subroutine\n"
MODULES = {
    "inner": "@subroutine\ndef factor():\n    return 2\n",
    "middle": "from inner import factor\n@kernel\ndef scale(x):\n    return factor() * x\n",
    "outer": "from middle import scale\n@kernel\ndef answer(x):\n    return scale(x) + 2\n",
}
PROGRAM = """
from outer import answer
with announcing_compilation(lambda text: print(text.split()[0])):
    print(answer(20))
"""


@pytest.fixture
def folder(tmp_path):
    for name, source in MODULES.items():
        (tmp_path / f"{name}.py").write_text(IMPORT + source)
    # A file in place of a folder stops root too, which permissions would not.
    (tmp_path / "home").touch()
    return tmp_path


def run(folder, program=PROGRAM):
    """The words that a new interpreter prints, with `folder` first on its path."""
    (folder / "program.py").write_text(IMPORT + program)
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(folder / "home"))
    command = [sys.executable, "-B", folder / "program.py"]
    done = subprocess.run(command, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def edit(path, old, new):
    assert old in path.read_text(encoding="utf-8")
    path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")


def test_the_cache_is_used_until_the_callee_of_a_callee_is_edited(folder):
    assert run(folder) == ["Compiling", "42"]
    assert run(folder) == ["42"]
    edit(folder / "inner.py", "return 2", "return 3")
    assert run(folder) == ["Compiling", "62"]


def test_an_edit_to_the_banded_solver_reaches_the_active_set_method(tmp_path):
    package = Path(sfpca_neuro.__file__).parent
    copy = shutil.copytree(package, tmp_path / package.name, ignore=lambda *_: ["__pycache__"])
    program = (
        "from sfpca_neuro.core.linear.active_set import _descend\nprint(_descend.__qualname__)"
    )
    before = run(tmp_path, program)
    edit(copy / "core/linear/chain.py", "Differences", "Steps")
    assert run(tmp_path, program) == before  # Numba files a kernel under this name
    edit(copy / "core/linear/banded.py", "1.0 / pivot", "2.0 / pivot")
    assert run(tmp_path, program) != before


def test_kernels_compile_where_they_cannot_be_cached(folder):
    (folder / "__pycache__").touch()
    assert run(folder) == ["Compiling", "42"]
    assert not any(folder.rglob("*.nbi"))


def test_a_damaged_cache_costs_a_compilation_and_heals(folder):
    run(folder)
    for index in folder.rglob("*.nbi"):
        index.write_bytes(b"damaged")
    assert [run(folder) for _ in range(3)] == [["Compiling", "42"], ["Compiling", "42"], ["42"]]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_does_not_stop_a_kernel(folder):
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))\n"
    assert run(folder, "import outer\n" + limit + PROGRAM) == ["Compiling", "42"]
    assert not any(folder.rglob("*.nbc"))
