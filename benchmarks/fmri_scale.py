"""Time and peak memory on whole brains, each method in a process of its own."""

import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from nilearn.decomposition import CanICA, DictLearning
from threadpoolctl import threadpool_limits

from sfpca_neuro import NiftiSFPCA
from sfpca_neuro.datasets import simulate_fmri

METHODS = {"SFPCA": NiftiSFPCA, "CanICA": CanICA, "DictLearning": DictLearning}
LEGEND = (
    "Scale: ten components with default settings, from a .nii file of 200 volumes and its mask. "
    "Median seconds of {repeats} fits on {threads} thread(s), after a small fit that loads the "
    "code; and the peak memory of the whole process."
)


def peak_memory() -> float:
    """In bytes."""
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak if that is higher
        return 1024 * float(status.read_text().split("VmHWM:")[1].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(name: str, folder: Path, repeats: int, threads: int) -> tuple[float, float]:
    warnings.simplefilter("ignore")
    options = {"verbose": False} if name == "SFPCA" else {"random_state": 0}
    seconds = []
    with threadpool_limits(threads):
        small = simulate_fmri(2, n_volumes=50)
        # With its default penalty, DictLearning finds nothing in so few volumes, and raises.
        lenient = {"alpha": 1} if name == "DictLearning" else {}
        METHODS[name](n_components=2, mask=small.mask_img, **options, **lenient).fit(small.imgs)
        for _ in range(repeats):
            model = METHODS[name](n_components=10, mask=folder / "mask.nii", **options)
            started = time.perf_counter()
            model.fit(folder / "bold.nii")
            seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), peak_memory()


def rows(sizes: list[int], repeats: int, threads: int) -> Iterator[dict[str, str]]:
    for n_voxels in sizes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            simulated = simulate_fmri(10, n_voxels=n_voxels, n_volumes=200)
            simulated.imgs[0].to_filename(folder / "bold.nii")
            simulated.mask_img.to_filename(folder / "mask.nii")
            row = {"Voxels": f"{simulated.maps.shape[1]:,}"}
            del simulated
            times = {}
            for method in METHODS:
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    times[method], peak = pool.submit(
                        measure, method, folder, repeats, threads
                    ).result()
                row[method] = f"{times[method]:.1f} s, {peak / 1e9:.2f} GB"
        ratio = times["SFPCA"] / max(times["CanICA"], times["DictLearning"])
        yield row | {"SFPCA / the slower": f"{ratio:.2f}"}
