"""How well known maps are recovered from simulated whole-brain data."""

import argparse
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from nilearn.decomposition import CanICA, DictLearning

from benchmarks.measuring import print_table
from sfpca_neuro import NiftiSFPCA
from sfpca_neuro.compare.matching import match_components
from sfpca_neuro.core.arrays import FloatArray
from sfpca_neuro.datasets import simulate_fmri

CASES: dict[str, dict[str, Any]] = {
    "Ten networks": {},
    "Strong (× 3)": {"amplitude": 3},
    "Weak (× 0.4)": {"amplitude": 0.4},
    "Small blobs (10 mm)": {"radius": 10},
    "Large blobs (28 mm)": {"radius": 28},
    "Overlapping, r = 0.3": {"overlap": True, "correlation": 0.3},
    "Four networks": {"n_sources": 4},
    "Global signal, drift, motion": {"global_signal": 0.5, "drift": 0.5, "motion": 0.1},
}
# The defaults of each method come first.
RIVALS: dict[Any, list[dict[str, Any]]] = {
    CanICA: [{}] + [{"smoothing_fwhm": f, "threshold": t} for f in (6, 10) for t in (0.4, None)],
    DictLearning: [{}]
    + [{"smoothing_fwhm": f, "alpha": a} for f, a in itertools.product((6, 10), (3, 5))],
}
FIRST_SEED = 100
LEGEND = (
    "Recovery: mean correlation / Dice overlap with the true maps, optimally paired; ten "
    "components, 15,000 voxels × 150 volumes, one mask. 'Default' scores the maps as they are "
    "returned. 'Best' knows the truth: the best of five settings for each data set and measure, "
    "and for Dice each map is also cut to the true number of voxels if that helps."
)


def score(truth: FloatArray, maps: FloatArray) -> tuple[float, float, float]:
    """Correlation, Dice of the support, and Dice after a cut to the true size."""
    match = match_components(truth.T, maps.T)
    dice, cut_dice = 0.0, 0.0
    for true, found in zip(truth[match.reference] != 0, np.abs(maps[match.other]), strict=True):
        supports = (found > 0, found > np.sort(found)[-true.sum() - 1])
        own, cut = (2 * np.sum(true & each) / (true.sum() + each.sum()) for each in supports)
        dice, cut_dice = dice + own, cut_dice + max(own, cut)
    return match.correlation.sum() / len(truth), dice / len(truth), cut_dice / len(truth)


def score_rival(method: Any, settings: dict[str, Any], simulated: Any) -> tuple[float, ...]:
    model = method(n_components=10, mask=simulated.mask_img, random_state=0, **settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            model.fit(simulated.imgs)
        except ValueError as error:
            if "No component" not in str(error):
                raise
            return 0.0, 0.0, 0.0
    return score(simulated.maps, model.components_)


def rows(n_seeds: int, *, alone: bool = False) -> Iterator[dict[str, str]]:
    for name, case in CASES.items():
        scores: dict[str, list[Any]] = {}
        for seed in range(FIRST_SEED, FIRST_SEED + n_seeds):
            options: dict[str, Any] = {"n_sources": 10, "n_voxels": 15_000} | case
            simulated = simulate_fmri(**options, random_state=seed)
            model = NiftiSFPCA(10, simulated.mask_img, verbose=False).fit(simulated.imgs)
            scores.setdefault("SFPCA", []).append(score(simulated.maps, model.components_)[:2])
            for method, grid in () if alone else RIVALS.items():
                tried = np.array([score_rival(method, settings, simulated) for settings in grid])
                scores.setdefault(f"{method.__name__}, default", []).append(tried[0, :2])
                scores.setdefault(f"{method.__name__}, best", []).append(tried.max(axis=0)[::2])
        means = {key: "{:.2f} / {:.2f}".format(*np.mean(each, 0)) for key, each in scores.items()}
        yield {"Sources": name} | means


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2, help="simulations of each kind")
    parser.add_argument("--alone", action="store_true", help="leave out the other methods")
    args = parser.parse_args()
    print_table(LEGEND, rows(args.seeds, alone=args.alone))
