import os
from pathlib import Path

# Tests run in parallel processes, where threaded BLAS only gets in its own way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "Agg"
os.environ["MNE_BROWSER_BACKEND"] = "matplotlib"

import matplotlib.pyplot as plt
import mne
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
mne.set_log_level("WARNING")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real recordings."""
    folder = os.environ.get("SFPCA_NEURO_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real recordings: set SFPCA_NEURO_TEST_DATA")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
