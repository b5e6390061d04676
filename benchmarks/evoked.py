"""EvokedSFPCA beside averages, xDAWN, DSS and FastICA. DSS comes with the `benchmarks` extra."""

import argparse
import os
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.decoding import Vectorizer
from scipy.optimize import linear_sum_assignment
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline

from benchmarks import peers, recordings
from benchmarks.measuring import halved_and_doubled
from sfpca_neuro import EvokedSFPCA
from sfpca_neuro.core.tuning import evoked_constants

Row = dict[str, str]

TUNING = ("co2a0000364", "co2a0000369", "co2c0000337", "co2c0000340")
REPORTED = ("co2a0000365", "co2a0000370", "co2c0000339", "co2c0000341")
SQUARE, P300 = "test_raw.set", "p300_raw.fif.gz"
MATCHING = ("S2 match", "S2 nomatch")
_FITTED_TRIALS = 20
_RANKS = (1, 2, 3, 4, 6, 8, 12, 16, 24)
_EDGES = (4, 6, 8, 12, 16)  # Hz
# Onset and offset in seconds, volts, and the electrodes under which each wave is largest.
_PLANTED = {
    "P1": (0.06, 0.15, 5e-6, ("O1", "O2")),
    "N170": (0.12, 0.23, -7e-6, ("P7", "P8")),
    "P3": (0.25, 0.65, 8e-6, ("Pz",)),
}


@cache
def read(data: Path, name: str) -> Any:
    """Low-passed epochs without trials over 150 µV."""
    if name == SQUARE:
        raw = recordings.read(data, name).filter(0.5, 30)
        raw.set_annotations(mne.read_annotations(recordings.path_of(data, name)))
        events, _ = mne.events_from_annotations(raw, {"square": 1})
        return mne.Epochs(raw, events, None, -0.2, 0.8, preload=True).drop_bad({"eeg": 200e-6})
    if name == P300:
        raw = mne.io.read_raw(data / "erp" / name, preload=True).filter(1, 20)
        events, names = mne.events_from_annotations(raw)
        return mne.Epochs(raw, events, names, 0, 0.8, baseline=None, preload=True)
    epochs = mne.read_epochs(data / "erp" / f"{name}-epo.fif.gz")
    return epochs.filter(None, 30).apply_baseline((0, 0.05)).drop_bad({"eeg": 150e-6})


def errors(epochs: Any, estimate: Callable[[Any], Any], draws: int) -> np.ndarray:
    """The error of each response that `estimate` gives for 20 trials, over the plain average's."""
    trials, rng, total = epochs.get_data(), np.random.default_rng(0), np.zeros(1)
    for _ in range(draws):
        fitted, others = np.split(rng.permutation(len(trials)), [_FITTED_TRIALS])
        responses = np.array([trials[fitted].mean(axis=0), *estimate(epochs[np.sort(fitted)])])
        distances = np.sum((responses - trials[others].mean(axis=0)) ** 2, axis=(1, 2))
        total = total + distances - trials[others].var(axis=0, ddof=1).sum() / others.size
    return total[1:] / total[0]


def _ours(epochs: Any) -> list[np.ndarray]:
    return [EvokedSFPCA().fit(epochs).get_evoked().data]


def _low_passed(epochs: Any) -> list[np.ndarray]:
    return [epochs.average().filter(None, edge, method="iir").data for edge in _EDGES]


def _xdawn(epochs: Any) -> list[np.ndarray]:
    pooled = mne.EpochsArray(epochs.get_data(), epochs.info)
    model = mne.preprocessing.Xdawn(correct_overlap=False, reg="ledoit_wolf").fit(pooled)
    filters, average = model.filters_["1"], pooled.average().data
    return [np.linalg.pinv(filters)[:, :rank] @ filters[:rank] @ average for rank in _RANKS]


def _dss(epochs: Any) -> list[np.ndarray]:
    from mne_denoise.dss import compute_dss

    samples, average = recordings.flat(epochs), epochs.average().data
    moments = [each @ each.T / each.shape[1] for each in (samples, average)]
    filters = compute_dss(*moments)[0]
    return [np.linalg.pinv(filters)[:, :rank] @ filters[:rank] @ average for rank in _RANKS]


def error_rows(data: Path, draws: int = 10) -> Iterator[Row]:
    methods = {"EvokedSFPCA": (_ours, [""]), "Low-pass, Hz": (_low_passed, _EDGES)}
    methods |= {"xDAWN, rank": (_xdawn, _RANKS)}
    methods |= {"DSS, rank": (_dss, _RANKS)} if find_spec("mne_denoise") else {}
    names, columns = [*TUNING, *REPORTED, SQUARE], {}
    for label, (estimate, settings) in methods.items():
        found = np.array([errors(read(data, name), estimate, draws) for name in names])
        best = np.median(found[len(TUNING) :], axis=0).argmin()
        columns[f"{label} {settings[best]}".strip()] = found[:, best]
    for role, rows in {
        "tuning": range(len(TUNING)),
        "reported": range(len(TUNING), len(names)),
    }.items():
        for row in rows:
            yield {"Recording": names[row]} | {k: f"{v[row]:.2f}" for k, v in columns.items()}
        medians = {key: f"**{np.median(values[rows]):.2f}**" for key, values in columns.items()}
        yield {"Recording": f"**Median, {role}**"} | medians


def _lda() -> Any:
    return LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")


def auc(pipeline: Any, trials: np.ndarray, is_first: np.ndarray, folds: Any) -> float:
    scores = [
        roc_auc_score(
            is_first[test],
            pipeline.fit(trials[train], is_first[train]).decision_function(trials[test]),
        )
        for train, test in folds
    ]
    return float(np.mean(scores))


def detection_rows(data: Path) -> Iterator[Row]:
    from mne.decoding import XdawnTransformer

    epochs = read(data, P300)
    trials, is_target = epochs.get_data(), epochs.events[:, 2] == epochs.event_id["target"]
    blocks = list(KFold(5).split(trials))
    for label, folds in {"4/5": blocks, "1/5": [fold[::-1] for fold in blocks]}.items():
        row = {"Share of the trials fitted": label}
        for count in ("auto", 4):
            ours = EvokedSFPCA(count, spatial_smoothness=0, info=epochs.info)
            score = auc(make_pipeline(ours, _lda()), trials, is_target, folds)
            row[f"EvokedSFPCA({count!r})"] = f"{score:.3f}"
        for count in (2, 4):
            xdawn = make_pipeline(XdawnTransformer(count), Vectorizer(), _lda())
            row[f"xDAWN({count})"] = f"{auc(xdawn, trials, is_target, folds):.3f}"
        yield row


def _random_triggers(raw: Any, rng: np.random.Generator, baseline: Any) -> Any:
    """Thirty epochs of 0.8 s that do not overlap."""
    slot = round(raw.info["sfreq"])
    slots = np.sort(rng.choice(np.arange(1, raw.n_times // slot - 1), 30, replace=False))
    onsets = slots * slot + rng.integers(slot // 5, size=30) + rng.integers(slot // 2)
    events = np.column_stack([onsets, np.zeros(30, int), np.ones(30, int)])
    return mne.Epochs(raw, events, None, -0.2, 0.6, baseline=baseline, preload=True)


def null_rows(data: Path, count: int = 300) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    raws = [recordings.read(data, name) for name in ("S003R01", "v254", "v297", "Subject02")]
    filtered = [raw.copy().filter(*recordings.BAND) for raw in raws]
    subjects = [read(data, name) for name in REPORTED]
    averages = [read(data, name).average() for name in (*TUNING, *REPORTED)]

    def shuffled(number: int) -> tuple[Any, Any]:
        epochs = subjects[number % 4][MATCHING]
        return epochs, rng.permutation(epochs.events[:, 2])

    kinds: dict[str, Callable[[int], tuple[Any, Any]]] = {
        "Random triggers, 1–40 Hz": lambda n: (_random_triggers(filtered[n % 4], rng, None), None),
        "Random triggers, unfiltered, with a baseline": lambda n: (
            _random_triggers(raws[n % 4], rng, (None, 0)),
            None,
        ),
        "Shuffled conditions": shuffled,
        "Slope on a random, skewed number": lambda n: (
            subjects[n % 4],
            rng.exponential(size=len(subjects[n % 4])),
        ),
        "Eight subjects in shuffled groups": lambda n: (averages, rng.permutation(8) % 2),
    }
    for label, draw in kinds.items():
        least = [EvokedSFPCA(1, rng=n).fit(*draw(n)).p_values_.min(initial=1) for n in range(count)]
        share = np.mean(np.array(least) <= 0.05)
        yield {"No effect": label, "Data sets": str(count), "Some p ≤ .05": f"{share:.0%}"}


def planted(host: Any, size: float, rng: np.random.Generator) -> tuple[Any, Any, Any]:
    """A P1, an N170 and a P3 in what `host` holds besides its response; their maps and courses."""
    positions = np.array([channel["loc"][:3] for channel in host.info["chs"]])
    maps, courses = [], []
    for onset, offset, volts, centres in _PLANTED.values():
        gaps = positions[:, None] - positions[[host.ch_names.index(name) for name in centres]]
        field = np.exp(-np.sum(gaps**2, axis=2) / 0.07**2).sum(axis=1)
        phase = np.clip((host.times - onset) / (offset - onset), 0, 1)
        maps.append(field / field.max())
        courses.append(size * volts * np.sin(np.pi * phase**0.8) ** 2)
    noise = host.get_data() - host.get_data().mean(axis=0)
    noise *= rng.choice([-1, 1], (len(noise), 1, 1))
    amplitudes = rng.normal(1, 0.3, (len(noise), len(maps)))
    trials = noise + np.einsum("ik,kc,kt->ict", amplitudes, maps, courses)
    return mne.EpochsArray(trials, host.info, baseline=host.baseline), maps, courses


def recovery(data: Path, names: Sequence[str], size: float, draws: int) -> np.ndarray:
    """For each fit: its count of components, and each wave's cosine with its partner's."""
    rng, found = np.random.default_rng(0), []
    for name in [*names] * draws:
        epochs, maps, courses = planted(read(data, name), size, rng)
        model = EvokedSFPCA().fit(epochs)
        truth = np.einsum("kc,kt->kct", maps, courses).reshape(len(maps), -1)
        ours = np.einsum("ck,kt->kct", model.get_components(), model.time_courses_)
        ours = ours.reshape(-1, truth.shape[1])
        cosines = truth @ ours.T / np.outer(*(np.linalg.norm(x, axis=1) for x in (truth, ours)))
        pairs, matched = linear_sum_assignment(cosines, maximize=True), np.zeros(len(truth))
        matched[pairs[0]] = cosines[pairs]
        found.append([model.n_components_, *matched])
    return np.array(found)


def recovery_rows(data: Path) -> Iterator[Row]:
    for size in (0.5, 1, 3):
        counts, *cosines = recovery(data, REPORTED, size, 5).T
        yield {
            "P1, N170, P3 (µV)": ", ".join(f"{1e6 * size * w[2]:g}" for w in _PLANTED.values()),
            "Components": f"{np.median(counts):g} ({counts.min():g} to {counts.max():g})",
            **{name: f"{np.median(c):.2f}" for name, c in zip(_PLANTED, cosines, strict=True)},
        }


def _cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def speed_rows(data: Path) -> Iterator[Row]:
    from threadpoolctl import threadpool_limits

    for name in (*TUNING, *REPORTED):
        epochs = mne.read_epochs(data / "erp" / f"{name}-epo.fif.gz").filter(None, 30)
        fit = partial(EvokedSFPCA().fit, epochs.apply_baseline((0, 0.05)))
        count = fit().n_components_
        with threadpool_limits(1):
            rounds = [
                [_cpu_seconds(fit), _cpu_seconds(partial(peers.fit_ica, epochs, seed=seed))]
                for seed in range(3)
            ]
        ours, ica = np.median(rounds, axis=0)
        yield {
            "Recording": name,
            "Trials": str(len(epochs)),
            "Components": str(count),
            "EvokedSFPCA (s)": f"{ours:.2f}",
            "FastICA(20) (s)": f"{ica:.2f}",
            "Ratio": f"{ours / ica:.2f}",
        }


def constant_rows(data: Path) -> Iterator[Row]:
    def measure() -> str:
        error = np.mean([errors(read(data, name), _ours, 4) for name in TUNING])
        found = recovery(data, TUNING, 1, 2)
        return f"{error:.2f} / {found[:, 1:].mean():.2f} / {found[:, 0].mean():.1f}"

    usual = measure()
    yield {"Constant": "none changed", "Halved": usual, "Doubled": usual}
    for name in filter(str.isupper, list(vars(evoked_constants))):
        yield halved_and_doubled(evoked_constants, name, measure)


PARTS: dict[str, tuple[str, Callable[[Path], Iterator[Row]]]] = {
    "error": ("Error of the response from 20 trials; the plain average's is 1.", error_rows),
    "detection": ("AUC for single P300s, with a shrinkage LDA.", detection_rows),
    "null": ("False positives.", null_rows),
    "recovery": ("Planted waves: median cosine of map × time course.", recovery_rows),
    "speed": ("CPU time on one thread, with p-values.", speed_rows),
    "constants": ("Constants: error / planted cosine / components of three.", constant_rows),
}


def tables(data: Path, parts: Sequence[str] = tuple(PARTS)) -> Iterator[str]:
    """Each table in Markdown, below its legend."""
    for legend, measure in map(PARTS.__getitem__, parts):
        with mne.use_log_level("error"):
            rows = list(measure(data))
        lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
        yield f"{legend}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.evoked", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--data",
        type=Path,
        default=os.environ.get("SFPCA_NEURO_TEST_DATA"),
        help="the folder that holds the real recordings",
    )
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()!r}")
    if not (args.data and args.data.is_dir()):
        parser.error("--data must name the folder of real recordings")
    for table in tables(args.data, args.parts or tuple(PARTS)):
        print(table, flush=True)


if __name__ == "__main__":
    main()
