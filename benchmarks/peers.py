"""The other ways to remove blinks. Picard, ARMBR and ASR come with the `benchmarks` extra."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import mne
import numpy as np
from scipy.signal.windows import tukey

from benchmarks import real_blinks, recordings

_EYE_CORRELATION = 0.5
_GATE = (-0.7, 0.9)  # seconds around a blink, of which the outer eighths are tapered


def fit_ica(inst: Any, count: int | None = 20, method: str = "fastica", seed: int = 0) -> Any:
    """MNE's ICA with up to `count` components; None is full rank."""
    size = inst.info["nchan"] if count is None else min(count, inst.info["nchan"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # its advice to high-pass, and to iterate longer
        return mne.preprocessing.ICA(size, method=method, random_state=seed).fit(inst)


def without_eye_components(raw: Any, method: str = "fastica") -> Any:
    """Remove the components that correlate by 0.5 with a frontal channel, and at least the best."""
    ica = fit_ica(raw, method=method)
    sources, front = ica.get_sources(raw).get_data(), raw.get_data(real_blinks.frontal(raw))
    scores = np.abs(np.corrcoef(sources, front)[: len(sources), len(sources) :]).max(axis=1)
    found = np.flatnonzero(scores >= min(_EYE_CORRELATION, scores.max()))
    return ica.apply(raw.copy(), exclude=found)


def gated(raw: Any, cleaned: Any) -> Any:
    """The control: what another method removed, but only around the blinks."""
    offsets = np.arange(*(round(edge * raw.info["sfreq"]) for edge in _GATE))
    gate = np.zeros(raw.n_times)
    for peak in real_blinks.find_blinks(raw):
        gate[peak + offsets] = np.maximum(gate[peak + offsets], tukey(offsets.size, 0.25))
    return recordings.like(raw, raw.get_data() - gate * (raw.get_data() - cleaned.get_data()))


def _armbr(raw: Any) -> Any:
    from ARMBR import ARMBR

    cleaned = raw.copy()
    ARMBR(ch_name=real_blinks.frontal(raw)).fit(cleaned, verbose=False).apply(
        cleaned, verbose=False
    )
    return cleaned


def _asr(raw: Any) -> Any:
    from mne_denoise.asr import ASR

    return ASR().fit_transform(raw.copy())


_OPTIONAL: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "Picard": ("picard", lambda raw: without_eye_components(raw, "picard")),
    "ARMBR": ("ARMBR", _armbr),
    "ASR": ("mne_denoise", _asr),
}


def cleaned_by_each(raw: Any) -> dict[str, Any]:
    """A cleaned copy of `raw` from every peer that is installed."""
    cleaned = {"FastICA": without_eye_components(raw)}
    cleaned["FastICA, gated"] = gated(raw, cleaned["FastICA"])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, (package, clean) in _OPTIONAL.items():
            if find_spec(package):
                cleaned[name] = clean(raw)
    return cleaned
