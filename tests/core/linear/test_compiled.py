import os
import subprocess
import sys

import pytest

PROGRAM = """
from sfpca_neuro.core.linear.compiled import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), len(double.signatures))
"""


@pytest.mark.parametrize("writable", [True, False])
def test_kernels_compile_whether_or_not_they_can_be_cached(tmp_path, writable):
    (tmp_path / "program.py").write_text(PROGRAM)
    # A file in place of each folder stops root too, which permissions would not.
    home = tmp_path / "home"
    home.touch()
    if not writable:
        (tmp_path / "__pycache__").touch()
    env = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    env |= dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], str(home))

    done = subprocess.run(
        [sys.executable, tmp_path / "program.py"], env=env, capture_output=True, text=True
    )

    assert done.stdout.split() == ["42", "1"], done.stderr
    assert any(tmp_path.rglob("*.nbi")) == writable
