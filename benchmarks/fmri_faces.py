"""A real whole brain: time courses against the design, maps against a GLM's, and between halves."""

import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import nibabel as nib
import numpy as np
from nilearn.decomposition import CanICA, DictLearning
from nilearn.glm import compute_contrast
from nilearn.glm.first_level import compute_regressor, make_first_level_design_matrix, run_glm
from nilearn.masking import apply_mask

from benchmarks.fmri_options import arguments
from benchmarks.measuring import print_table
from sfpca_neuro import NiftiSFPCA
from sfpca_neuro.compare.matching import correlate, match_components
from sfpca_neuro.core.arrays import FloatArray

SIZES = (10, 20, 30)
T_R, HIGH_PASS = 2.0, 1 / 128
METHODS: dict[str, tuple[Any, dict[str, Any]]] = {
    "SFPCA": (NiftiSFPCA, {}),
    "SFPCA, no global signal": (NiftiSFPCA, {"global_signal": False}),
    "CanICA": (CanICA, {"high_pass": HIGH_PASS, "t_r": T_R, "random_state": 0}),
    # With its default penalty, it finds nothing in half of the run.
    "DictLearning": (
        DictLearning,
        {"high_pass": HIGH_PASS, "t_r": T_R, "random_state": 0, "alpha": 3},
    ),
}
LEGENDS = {
    "task": "Faces: the highest |r| of a time course with the events, under SPM's response.",
    "map": "Faces: |r| of that component's map with the t map of a GLM.",
    "halves": "Faces: mean |r| of the maps of the run's two halves, optimally paired.",
    "seconds": "Faces: CPU seconds of the fit, from an image in memory.",
}


class Fit(NamedTuple):
    maps: FloatArray  # (n_voxels, K)
    courses: FloatArray  # (n_volumes, K)
    seconds: float


def fit(method: str, size: int, img: Any, mask: Any, *, half: bool = False) -> Fit:
    kind, options = METHODS[method]
    if half and kind is CanICA:  # its ten starts take minutes
        options = options | {"n_init": 1}
    model = kind(n_components=size, mask=mask, verbose=False, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        started = time.process_time()
        model.fit(img)
        seconds = time.process_time() - started
        courses = model.time_courses_ if kind is NiftiSFPCA else model.transform([img])[0]
    return Fit(model.components_.T, courses, seconds)


def load(folder: Path) -> tuple[Any, Any, FloatArray]:
    """The run, its mask, and the expected response in the middle of each volume."""
    stored = nib.load(folder / "bold.nii.gz")
    values = np.asarray(stored.dataobj, np.float32)
    img = nib.Nifti1Image(values, stored.affine, stored.header)
    mask = nib.Nifti1Image((np.ptp(values, axis=3) > 0).astype(np.uint8), stored.affine)
    onsets, durations = np.loadtxt(folder / "events.tsv", skiprows=1, usecols=(0, 1)).T
    times = T_R * (np.arange(values.shape[3]) + 0.5)
    events = np.array([onsets, durations, np.ones_like(onsets)])
    return img, mask, compute_regressor(events, "spm", times)[0]


def t_map(img: Any, mask: Any, expected: FloatArray) -> FloatArray:
    """Of nilearn's GLM with AR(1) noise and cosine drifts, as a column."""
    design = make_first_level_design_matrix(
        T_R * np.arange(len(expected)), add_regs=expected, high_pass=HIGH_PASS
    ).to_numpy()
    labels, results = run_glm(apply_mask(img, mask), design)
    return compute_contrast(labels, results, np.eye(design.shape[1])[0]).stat()[:, np.newaxis]


def score(found: Fit, expected: FloatArray, glm: FloatArray) -> tuple[float, float]:
    """The best |r| of a time course with the task, and that of its map with the GLM's."""
    task = np.abs(correlate(found.courses, expected))[:, 0]
    return task.max(), np.abs(correlate(found.maps, glm))[task.argmax(), 0]


def tables(
    data: Path, methods: Iterable[str] = METHODS
) -> Iterator[tuple[str, list[dict[str, str]]]]:
    img, mask, expected = load(data / "fmri/faces")
    glm, middle = t_map(img, mask, expected), len(expected) // 2
    halves = img.slicer[..., :middle], img.slicer[..., middle:]

    def measure(method: str, size: int) -> dict[str, float]:
        whole = fit(method, size, img, mask)
        first, second = (fit(method, size, each, mask, half=True).maps for each in halves)
        task, likeness = score(whole, expected, glm)
        return {
            "task": task,
            "map": likeness,
            "halves": match_components(first, second).correlation.sum() / size,
            "seconds": whole.seconds,
        }

    measured = {method: [measure(method, size) for size in SIZES] for method in methods}
    for key, legend in LEGENDS.items():
        values = {method: [each[key] for each in sizes] for method, sizes in measured.items()}
        digits, peer = 1 if key == "seconds" else 2, values.get("CanICA")
        rows = [
            {"Method": method}
            | {str(size): f"{value:.{digits}f}" for size, value in zip(SIZES, own, strict=True)}
            | {"Mean": f"{np.mean(own):.{digits}f}"}
            | ({"÷ CanICA's": f"{np.mean(own) / np.mean(peer):.2f}"} if peer else {})
            for method, own in values.items()
        ]
        yield legend, rows


if __name__ == "__main__":
    parser = arguments(__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    args = parser.parse_args()
    for legend, table in tables(args.data, args.methods):
        print_table(legend, table)
