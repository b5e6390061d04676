"""Time and peak memory on whole brains, each method in a process of its own."""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from nilearn.decomposition import CanICA, DictLearning
from threadpoolctl import threadpool_limits

from benchmarks.measuring import in_new_process, medians, peak_memory, print_table
from sfpca_neuro import NiftiSFPCA
from sfpca_neuro.datasets import simulate_fmri

METHODS = {"SFPCA": NiftiSFPCA, "CanICA": CanICA, "DictLearning": DictLearning}
LEGEND = (
    "Scale: ten components with default settings, from a .nii file of 200 volumes and its mask. "
    "Median seconds of three fits on {threads} thread(s), after a small fit that loads the "
    "code; and the peak memory of the whole process."
)


def measure(name: str, folder: Path, threads: int) -> tuple[float, float]:
    warnings.simplefilter("ignore")
    options = {"verbose": False} if name == "SFPCA" else {"random_state": 0}
    with threadpool_limits(threads):
        small = simulate_fmri(2, n_volumes=50)
        # With its default penalty, DictLearning finds nothing in so few volumes, and raises.
        lenient = {"alpha": 1} if name == "DictLearning" else {}
        METHODS[name](n_components=2, mask=small.mask_img, **options, **lenient).fit(small.imgs)
        model = METHODS[name](n_components=10, mask=folder / "mask.nii", **options)
        (seconds,) = medians(lambda: model.fit(folder / "bold.nii"), repeats=3)
    return seconds, peak_memory()


def rows(threads: int) -> Iterator[dict[str, str]]:
    for n_voxels in (60_000, 230_000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            simulated = simulate_fmri(10, n_voxels=n_voxels, n_volumes=200)
            simulated.imgs[0].to_filename(folder / "bold.nii")
            simulated.mask_img.to_filename(folder / "mask.nii")
            row = {"Voxels": f"{simulated.maps.shape[1]:,}"}
            del simulated
            times = {}
            for method in METHODS:
                times[method], peak = in_new_process(measure, method, folder, threads)
                row[method] = f"{times[method]:.1f} s, {peak / 1e9:.2f} GB"
        ratio = times["SFPCA"] / max(times["CanICA"], times["DictLearning"])
        yield row | {"SFPCA / the slower": f"{ratio:.2f}"}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1, help="for every method")
    count = parser.parse_args().threads
    print_table(LEGEND.format(threads=count), rows(count))
