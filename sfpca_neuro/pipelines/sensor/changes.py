"""Channels, units and filters that have changed since the fit."""

import numpy as np

from ..._warn import warn
from ...adapters.sensors.band import band_after, band_pass
from ...adapters.sensors.channels import listing
from ...adapters.sensors.preprocessing import changed_projectors, eeg_reference
from ...adapters.sensors.recording import Recording
from ...core.arrays import FloatArray
from .state import SensorFit

# A channel has gone bad if the others miss it by this many times as much as they did in the fit.
_GONE_BAD = 1.7
_GONE_BAD_UNMARKED = 6.0  # without the user's word for it, another session must not be enough
_OTHER_UNIT = 300.0
_RIDGE = 1e-4
_CHECKED_SECONDS, _FEWEST_SECONDS = 10.0, 2.0


def without_new_bads(fit: SensorFit, recording: Recording, filters: FloatArray) -> FloatArray:
    """`filters` that predict, rather than read, the marked channels that have gone bad."""
    names = np.array(recording.names)
    marked = np.isin(names, recording.inst.info["bads"]) & ~np.isin(names, fit.info["bads"])
    if not marked.any():
        return filters
    if fit.covariance is None or marked.all():
        warn(
            f"These channels are marked bad, but were fitted: {listing(names[marked].tolist())}. "
            "Their noise can spread to the others. Interpolate them, or fit again without them."
        )
        return filters
    covariance = _with_ridge(_in_type_scales(fit, fit.covariance))
    probe = recording.probe() / fit.type_scales[:, None]
    precision = np.linalg.inv(covariance[np.ix_(~marked, ~marked)])
    prediction = covariance[np.ix_(marked, ~marked)] @ precision
    # The good channels show how much larger the misses are for another band or session alone.
    usual = np.median((precision @ probe[~marked]).var(axis=1) / precision.diagonal())
    expected = covariance.diagonal()[marked] - np.sum(
        prediction * covariance[marked][:, ~marked], 1
    )
    missed = (probe[marked] - prediction @ probe[~marked]).var(axis=1)
    if np.all(missed <= _GONE_BAD**2 * usual * expected) and probe[marked].any(axis=1).all():
        return filters
    warn(
        f"These channels have gone bad since the fit: {listing(names[marked].tolist())}. Sources "
        "are read with them predicted from the others; a new fit without them would do better."
    )
    repaired = filters * ~marked
    scales = fit.type_scales
    repaired[:, ~marked] += filters[:, marked] * scales[marked] @ prediction / scales[~marked]
    return repaired


def warn_of_unmarked_changes(fit: SensorFit, recording: Recording) -> None:
    """Warn of another unit, and of channels that have gone flat or noisy without being marked."""
    sample = _in_fitted_band(fit, recording) / fit.type_scales[:, None]
    if sample.shape[1] < _FEWEST_SECONDS * recording.sfreq or not sample.any():
        return
    size = np.median(sample.std(axis=1)[~fit.scaling.flat])
    if size and not 1 / _OTHER_UNIT < size < _OTHER_UNIT:
        warn(
            f"The recording is {size:.0e} times as large as the fitted data, so the model's "
            "thresholds do not suit it. Give both the same unit; MNE expects volts and tesla."
        )
        return
    if (
        changed_projectors(fit.info, recording.inst.info)
        or eeg_reference(recording) != fit.reference
    ):
        return  # every channel has changed, which has its own warning
    names = np.array(recording.names)
    trusted = ~np.isin(names, recording.inst.info["bads"]) & ~fit.scaling.flat
    if fit.covariance is None or trusted.sum() < 3:
        return
    sample = sample[trusted]
    covariance = _in_type_scales(fit, fit.covariance)[np.ix_(trusted, trusted)]
    precision = np.linalg.inv(_with_ridge(covariance))
    usual = np.sqrt(np.abs(np.sum(precision @ covariance * precision, axis=1)))
    missed = np.median(np.abs(precision @ sample), axis=1) / usual
    # One channel's noise spoils the prediction of its neighbours too, but less.
    noisy = (missed > _GONE_BAD_UNMARKED * np.quantile(missed, 0.25)) & (missed == missed.max())
    flat = sample.std(axis=1) < 1e-6 * size
    if (suspects := flat if flat.any() else noisy).any():
        warn(
            f"These channels have gone {'flat' if flat.any() else 'noisy'} since the fit: "
            f"{listing(names[trusted][suspects].tolist())}. Add them to info['bads'], or the "
            "cleaning may spread their fault to the others."
        )


def _in_type_scales(fit: SensorFit, covariance: FloatArray) -> FloatArray:
    """The covariance of the scaled data as that of the channels."""
    colorer = fit.scaling.colorer / fit.type_scales[:, None]
    return colorer @ covariance @ colorer.T


def _with_ridge(covariance: FloatArray) -> FloatArray:
    return covariance + _RIDGE * np.trace(covariance) / len(covariance) * np.eye(len(covariance))


def _in_fitted_band(fit: SensorFit, recording: Recording) -> FloatArray:
    """The first seconds of good data, centred, and filtered as the fitted data were."""
    spans, good = recording.segments((0, recording.n_times), True)
    pieces = [np.empty((len(recording.names), 0))]
    wanted = round(_CHECKED_SECONDS * recording.sfreq)
    for first, last in np.array(spans)[good].tolist():
        piece = np.nan_to_num(recording.read(first, min(last, first + wanted)), posinf=0, neginf=0)
        if np.mean(piece.any(axis=0)) < 0.9:  # a gap that was filled with zeros tells nothing
            continue
        pieces.append(piece - piece.mean(axis=1, keepdims=True))
        if not (wanted := wanted - piece.shape[1]):
            break
    lengths = np.array([piece.shape[1] for piece in pieces[1:]], np.intp)
    if not lengths.size:
        return pieces[0]
    return band_pass(np.hstack(pieces), lengths, recording.sfreq, *missing_filters(fit, recording))


def missing_filters(fit: SensorFit, recording: Recording) -> tuple[float | None, float | None]:
    """The high-pass and low-pass that the fitted data had, and this recording has not."""
    low, high = band_after(fit.info, fit.selection.decim)
    own_low, own_high = band_after(recording.inst.info, 1)
    return low if low > 1.01 * own_low else None, high if high < 0.99 * own_high else None
