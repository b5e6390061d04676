"""How closely the best of ten time courses follows the stimulus blocks of Haxby et al. (2001)."""

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from nilearn.glm.first_level import compute_regressor
from scipy import ndimage

from benchmarks.fmri_options import arguments
from benchmarks.measuring import print_table
from sfpca_neuro import NiftiSFPCA, compare_with_ica
from sfpca_neuro.compare.matching import correlate
from sfpca_neuro.core.arrays import FloatArray

RUNS = ((1, 2, 3, 4), (1, 2), (3, 4), (1,), (2,), (3,), (4,))
RESPONSES = {"SPM": "spm", "Glover": "glover", "No response": None}
SEEDS = range(10)
LEGEND = (
    "Haxby: the highest |r| of ten time courses with the stimulus blocks, convolved with each "
    "haemodynamic response. SFPCA / spatial FastICA of the same cleaned data (median and range "
    "of ten seeds). The map is that of SFPCA's best component for SPM's response."
)


def stimulus(folder: Path, runs: tuple[int, ...], model: NiftiSFPCA) -> FloatArray:
    """The blocks under each response, of shape (n_volumes, n_responses)."""
    parts = []
    for run, length in zip(runs, model.run_lengths_, strict=True):
        with (folder / f"run{run:02}_events.tsv").open() as file:
            events = csv.DictReader(file, delimiter="\t")
            blocks = np.array([(float(e["onset"]), float(e["duration"]), 1) for e in events]).T
        times = model.t_r_ * np.arange(length)
        parts.append(
            np.hstack([compute_regressor(blocks, h, times)[0] for h in RESPONSES.values()])
        )
    return np.vstack(parts)


def fits(folder: Path) -> Iterator[tuple[str, tuple[int, ...], list[Path], NiftiSFPCA]]:
    for kind, mask in (("1slice", None), ("25mm", folder / "mask_25mm.nii.gz")):
        for runs in RUNS:
            imgs = [folder / f"run{run:02}_{kind}.nii.gz" for run in runs]
            yield kind, runs, imgs, NiftiSFPCA(10, mask, verbose=False).fit(imgs)


def rows(folder: Path) -> Iterator[dict[str, str]]:
    for kind, runs, imgs, model in fits(folder):
        expected = stimulus(folder, runs, model)
        ours = np.abs(correlate(model.time_courses_, expected))
        icas = (compare_with_ica(model, imgs, n_components=10, random_state=s) for s in SEEDS)
        theirs = np.array([np.abs(correlate(c.ica.sources.T, expected)).max(0) for c in icas])
        row = {"Data": kind, "Runs": ", ".join(map(str, runs))}
        for name, own, ica in zip(RESPONSES, ours.max(axis=0), theirs.T, strict=True):
            row[name] = f"{own:.2f} / {np.median(ica):.2f} ({ica.min():.2f}–{ica.max():.2f})"
        support = model.components_img_.get_fdata()[..., ours[:, 0].argmax()] != 0
        sizes = np.bincount(ndimage.label(support)[0][support])
        row["Map voxels"] = f"{support.sum()} of {model.components_.shape[1]}"
        row["In largest cluster"] = f"{sizes.max() / sizes.sum():.0%}"
        yield row


if __name__ == "__main__":
    print_table(LEGEND, rows(arguments(__doc__).parse_args().data / "fmri/haxby"))
