"""The steps from a recording to a `SensorFit`."""

import logging
import time
from dataclasses import replace
from typing import Any

import mne
import numpy as np
from scipy import sparse
from tqdm import tqdm

from ..._warn import warn
from ...adapters.sensors.band import LEVELLING, band_after, drift_share, true_high_pass, with_band
from ...adapters.sensors.channels import (
    NoPositionsError,
    listing,
    pick_channels,
    positions_of,
    swamping_strays,
)
from ...adapters.sensors.excerpt import is_large, plan_excerpt
from ...adapters.sensors.matrix import Matrix, Selection, read_matrix
from ...adapters.sensors.montage import locate
from ...adapters.sensors.preprocessing import eeg_reference
from ...adapters.sensors.recording import Recording, Span, check_container
from ...adapters.sensors.scaling import Scaling, standardise
from ...core.arrays import FloatArray
from ...core.checks import checked_candidates
from ...core.events.detection import DRIFT_FREQUENCY
from ...core.events.peaks import WAVEFORM_TIMES, event_peaks, waveform
from ...core.events.regularising import is_gated
from ...core.events.segments import Segments
from ...core.events.sources import Guide, SourceFit, Timing, fit_sources
from ...core.fitting.options import Options
from ...core.fitting.variance import explained_variance_ratio
from ...core.linear.compiled import announcing_compilation
from ...core.penalties import GroupLasso, resolve_penalty
from ...core.side import CheckedSide, Side
from ...core.solvers.subproblem import LIGHT
from ...core.threads import Mapper, shared_threads
from ...core.tuning.noise import robust_spread
from ...operators.sensors import IMPLANTED, is_located, sensor_laplacian, squared
from .examples import Marks, read_examples
from .guides import guides_for
from .settings import Settings
from .state import SensorFit, Unmixing

_TOL = 1e-6
_LONG_FIT_VALUES = 5_000_000
_TYPICAL_RANK = 10  # for the memory estimate when n_components is "auto"
_TOO_FEW_TO_SMOOTH = 3  # channels, which then need no positions
_MOSTLY_DRIFT = 0.75  # of the variance
_TRANSITION = 1.15  # a low-pass lets something through up to this multiple of its edge


def fit_recording(
    settings: Settings,
    inst: Any,
    picks: Any,
    montage: Any,
    selection: Selection,
    examples: Any = None,
    *,
    may_thin: bool = False,
) -> SensorFit:
    """Fit `inst`, which is not changed; if it is large and `may_thin`, an excerpt of it."""
    check_container(inst)
    marks = read_examples(examples, inst)
    if not settings.seeks_events:  # its products are large, and BLAS shares them well
        return _fit(settings, inst, picks, montage, selection, marks, map, False)
    n_times = Recording(inst, inst.ch_names).n_times // selection.decim
    with shared_threads(inst.info["nchan"] * n_times) as each:
        return _fit(settings, inst, picks, montage, selection, marks, each, may_thin)


def _fit(
    settings: Settings,
    inst: Any,
    picks: Any,
    montage: Any,
    selection: Selection,
    marks: dict[str, Marks],
    each: Mapper,
    may_thin: bool,
) -> SensorFit:
    began = time.perf_counter()
    info = fitted_channels(inst, picks, montage, fewest=1 if marks else 2)
    if (
        marks
        and info["nchan"] <= _TOO_FEW_TO_SMOOTH
        and isinstance(settings.spatial_smoothness, str)
    ):
        settings = replace(settings, spatial_smoothness=0)
    check_positions(info, settings.spatial_smoothness)
    # One order for any order of the input, unless the user's own penalty refers to theirs.
    order = np.arange(info["nchan"])
    if isinstance(settings.spatial_penalty, str):
        order = np.argsort(info["ch_names"])
    ordered, back = mne.pick_info(info, order, verbose="error"), np.argsort(order)

    recording, spans = Recording(inst, ordered["ch_names"], skip_padding=True), None
    if may_thin and is_large(recording, recording.window(selection.start, selection.stop)):
        spans, decim = plan_excerpt(recording, selection, spans_of(marks))
        selection = replace(selection, decim=decim)
    matrix = _read(settings, recording, selection, spans)
    scaled, sfreq = matrix.data, matrix.sfreq
    high_pass = true_high_pass(scaled, matrix.lengths, sfreq, band_after(info, 1)[0])
    levelled = high_pass >= LEVELLING and getattr(inst, "baseline", None) is None
    scaling = standardise(
        scaled,
        matrix.offset,
        ordered,
        settings.noise_cov,
        levelled=levelled and settings.seeks_events,
    )
    _warn_of_data(matrix, scaling, levelled)
    for row in np.flatnonzero(scaling.flat):
        ordered["chs"][row]["loc"][:3] = np.nan  # so that it pulls no neighbour towards zero
    laplacian = sensor_laplacian(ordered)

    top = min(_TRANSITION * band_after(info, selection.decim)[1], sfreq / 2)
    implanted = not set(IMPLANTED).isdisjoint(info.get_channel_types())
    timing = Timing(Segments(matrix.lengths, sfreq), top, not levelled, implanted)
    sides = _sides(settings, ordered, laplacian, timing)
    guides = guides_for(settings, matrix, ordered, scaling, marks, gated=is_gated(sides[1]))
    found = _decompose(settings, scaled, sides, timing, guides, each)
    return SensorFit(
        info=info if high_pass == info["highpass"] else with_band(info, high_pass, info["lowpass"]),
        selection=selection,
        reference=eeg_reference(matrix.recording, int(matrix.starts[0])),
        bads=[name for name in inst.info["bads"] if name not in info["ch_names"]],
        scaling=scaling.take(back),
        covariance=found.covariance[np.ix_(back, back)],
        laplacian=laplacian[back][:, back],
        result=replace(found.result, u=found.result.u[back], v=found.result.v[:0].copy()),
        unmixing=_unmixing(found, scaled).take(back),
        removal=None,
        p_values=found.p_values,
        n_samples=scaled.shape[1],
        **_measures(found, scaled, timing),
        fit_time=time.perf_counter() - began,
        guides=found.guides,
    )


def spans_of(marks: dict[str, Marks]) -> list[Span]:
    return [(first, end) for each in marks.values() for first, end in np.transpose(each).tolist()]


def fitted_channels(inst: Any, picks: Any, montage: Any, *, fewest: int = 2) -> mne.Info:
    """The channels that a fit takes, with their positions."""
    info = pick_channels(inst.info, picks, fewest)
    if montage is not None:
        locate(info, montage, inst.ch_names)
    located = is_located(positions_of(info))
    if picks is not None or located.all() or not located.any():
        return info
    strays = swamping_strays(info, Recording(inst, info["ch_names"]).probe().var(axis=1))
    if not strays:
        return info
    warn(
        "These channels have no position on the head and would swamp the EEG, so they are "
        f'left out: {listing(strays)}. To fit them too, pass picks="data".'
    )
    return mne.pick_info(info, mne.pick_channels(info["ch_names"], [], strays, ordered=False))


def check_positions(info: mne.Info, smoothness: Any) -> None:
    alphas = checked_candidates(smoothness, "spatial_smoothness")
    if alphas is not None and not alphas.any():
        return
    located = is_located(positions_of(info))
    if not located.any():
        raise NoPositionsError(
            "The channels have no positions, which smoothing the maps needs. Pass montage= "
            "(a name such as standard_1005, or a file), call set_montage on the recording, "
            "or fit unsmoothed maps with spatial_smoothness=0."
        )
    if not located.all():
        warn(
            "These channels have no position, so they are fitted but neither smoothed nor drawn: "
            f"{listing(np.array(info['ch_names'])[~located].tolist())}. "
            "If they are not sensors on the head, leave them out with picks=."
        )


def _read(
    settings: Settings, recording: Recording, selection: Selection, spans: list[Span] | None
) -> Matrix:
    wanted = _TYPICAL_RANK if isinstance(settings.n_components, str) else settings.n_components
    count = min(wanted, len(recording.names))
    matrix = read_matrix(recording, selection, count, compact=settings.seeks_events, spans=spans)
    mne.utils.logger.info("Fitting SFPCA to {} channels × {} samples".format(*matrix.data.shape))
    first, end = recording.window(selection.start, selection.stop)
    if first < recording.lead_in:
        warn_of_padding("first", recording.lead_in)
    if end > recording.n_times - recording.padding:
        warn_of_padding("last", recording.padding)
    return matrix


def warn_of_padding(which: str, count: int) -> None:
    warn(
        f"The {which} {count} samples are zero on every channel, so they are taken for padding "
        "and left out."
    )


def _warn_of_data(matrix: Matrix, scaling: Scaling, levelled: bool) -> None:
    if scaling.flat.any():
        flat = listing(np.array(matrix.recording.names)[scaling.flat].tolist())
        warn(f"These channels are flat, and are zero in every map: {flat}.")
    if (
        not levelled
        and (share := drift_share(matrix.data, matrix.lengths, matrix.sfreq)) > _MOSTLY_DRIFT
    ):
        warn(
            f"The data have not been high-pass filtered, and {share:.0%} of their variance is "
            "drift. Fit a copy that is filtered at 1 Hz (--high-pass 1); the model can still clean "
            "the original."
        )


def _sides(
    settings: Settings, info: mne.Info, laplacian: sparse.csr_array, timing: Timing
) -> list[CheckedSide]:
    penalty = resolve_penalty(settings.spatial_penalty, "spatial_penalty")
    if isinstance(penalty, GroupLasso) and penalty.groups is None:
        penalty = replace(penalty, groups=_sensor_sites(info))
    space = Side(
        omega=squared(laplacian),
        alpha=settings.spatial_smoothness,
        lam=settings.spatial_sparsity,
        penalty=penalty,
        noise="white" if settings.noise == "white" else "neighbours",
        relative=True,
        names=("spatial_sparsity", "spatial_smoothness", "montage", "spatial_penalty"),
    )
    time = Side(
        omega=timing.segments.roughness,
        alpha=settings.temporal_smoothness,
        lam=settings.temporal_sparsity,
        penalty=settings.temporal_penalty,
        noise=settings.noise,
        relative=True,
        names=("temporal_sparsity", "temporal_smoothness", "inst", "temporal_penalty"),
    )
    solver = LIGHT if settings.seeks_events else "auto"
    return [CheckedSide(space, info["nchan"], solver), CheckedSide(time, timing.segments.size)]


def _sensor_sites(info: mne.Info) -> np.ndarray:
    """A label that the channels of one sensor, such as a Vectorview triplet, share."""
    positions = positions_of(info)
    gaps = np.linalg.norm(positions[:, None] - positions, axis=-1)
    together = (gaps < 1e-4) & is_located(positions)
    return (together | np.eye(len(gaps), dtype=bool)).argmax(axis=1)


def _decompose(
    settings: Settings,
    scaled: FloatArray,
    sides: list[CheckedSide],
    timing: Timing,
    guides: list[Guide],
    each: Mapper,
) -> SourceFit:
    with (
        announcing_compilation(mne.utils.logger.info),
        tqdm(
            total=None if isinstance(settings.n_components, str) else settings.n_components,
            desc="Fitting SFPCA",
            unit="component",
            leave=False,
            delay=0 if scaled.size > _LONG_FIT_VALUES else 2,
            disable=mne.utils.logger.getEffectiveLevel() > logging.INFO,
        ) as bar,
    ):
        options = Options(
            tol=_TOL, max_iter=settings.max_iter, random_state=settings.rng, progress=bar.update
        )
        count, whiten = settings.n_components, settings.seeks_events
        return fit_sources(
            scaled, count, sides, timing, options, whiten=whiten, guides=guides, each=each
        )


def _unmixing(found: SourceFit, scaled: FloatArray) -> Unmixing:
    readout = found.readout
    if any(rule.shape is not None for rule in readout.rules):
        return Unmixing(readout, *np.zeros((2, readout.maps.shape[1])))
    projections = readout.filters.T.astype(scaled.dtype) @ scaled
    spreads = np.array([robust_spread(row) for row in projections])
    return Unmixing(readout, np.median(projections, axis=1).astype(float), spreads)


def _measures(found: SourceFit, scaled: FloatArray, timing: Timing) -> dict[str, Any]:
    """What tables, figures and labels need of the fitted time courses."""
    maps, sources = found.readout.maps[:, found.readout.firsts], found.courses[found.readout.firsts]
    total = sum(float(row @ row) for row in scaled)
    prominence, waveforms, sfreq = [], [], timing.segments.sfreq
    for weights, source in zip(maps.T, sources, strict=True):
        peaks, channel = event_peaks(source, sfreq), np.abs(weights).argmax()
        height = np.quantile(np.abs(source[peaks]), 0.75) if peaks.size else 0.0
        quiet, signal = source == 0, scaled[channel : channel + 1]
        if timing.drifting:
            signal = signal - timing.segments.baseline(signal, quiet + 1e-3, DRIFT_FREQUENCY)
        ongoing = robust_spread(signal[0, quiet] if quiet.mean() > 0.1 else signal[0])
        prominence.append(height * abs(weights[channel]) / max(ongoing, 1e-3))
        waveforms.append(waveform(source, peaks, sfreq))
    projections = maps.T.astype(scaled.dtype) @ scaled
    return {
        "explained_variance_ratio": explained_variance_ratio(total, projections, maps, sources),
        "active_fraction": np.count_nonzero(sources, axis=1) / sources.shape[1],
        "scaled_peaks": np.array([source[np.abs(source).argmax()] for source in sources]),
        "prominence": np.array(prominence),
        "waveforms": np.reshape(waveforms, (len(sources), WAVEFORM_TIMES.size)),
    }
