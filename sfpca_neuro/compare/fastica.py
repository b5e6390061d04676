"""MNE's ICA on a matrix of samples, with its maps and sources in physical units."""

import time
import warnings
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import mne
import numpy as np

from .._memory import check_memory
from ..core.arrays import FloatArray

_DEFAULT_COMPONENTS = 20


@dataclass(frozen=True, eq=False)
class IcaInput:
    """`data` (n_channels, n_samples) of the channels of `info`, whose types have these `scales`."""

    info: mne.Info
    data: FloatArray
    scales: FloatArray
    noise_cov: Any = None

    def fit(self, count: int, random_state: int) -> tuple[Any, float, str]:
        """Run FastICA; return it, its seconds, and a remark if it did not converge."""
        from sklearn.exceptions import ConvergenceWarning

        check_memory(5 * self.data.nbytes, "ICA", "Fit the model with decim or start/stop.")
        ica = mne.preprocessing.ICA(
            count, noise_cov=self.noise_cov, random_state=random_state, verbose="error"
        )
        raw = self._as_raw(self.info)
        started = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            ica.fit(raw, picks=raw.ch_names, verbose="error")
        seconds = time.perf_counter() - started
        stopped = ica.n_iter_ >= ica.max_iter
        note = f"FastICA had not converged after {ica.max_iter} iterations." if stopped else ""
        return ica, seconds, note

    def count(self, asked: int | None, fewest: int) -> int:
        """How many components to fit: `asked`, or else 20 and at least `fewest`, up to the rank."""
        power = np.linalg.eigvalsh(np.atleast_2d(np.cov(self.data / self.scales[:, None])))
        rank = int(np.sum(power > 1e-10 * power[-1]))
        if rank < 2:
            raise ValueError(f"ICA needs data of rank 2 or more, but these have rank {rank}.")
        if asked is None:
            return min(max(_DEFAULT_COMPONENTS, fewest), rank)
        if not isinstance(asked, Integral) or not 2 <= asked <= rank:
            raise ValueError(
                f"n_components must be an integer from 2 to {rank}, the rank of the data, "
                f"not {asked!r}."
            )
        return asked

    def read(self, ica: Any) -> tuple[FloatArray, FloatArray]:
        """The maps of a fitted ICA, and its sources on these samples."""
        names = self.info["ch_names"]
        _check_ica(ica, names)
        with mne.use_log_level("error"):
            sources = ica.get_sources(self._as_raw(ica.info)).get_data()
        whitener = ica.pre_whitener_
        if ica.noise_cov is None:
            maps = whitener * ica.get_components()
        else:
            size = self.scales[[names.index(name) for name in ica.ch_names]]
            maps = size[:, None] * np.linalg.pinv(whitener * size, 1e-10) @ ica.get_components()
        return at_peak_channels(
            maps[[ica.ch_names.index(name) for name in names]], sources, self.scales
        )

    def _as_raw(self, info: Any) -> Any:
        rows = [self.info["ch_names"].index(name) for name in info["ch_names"]]
        raw = mne.io.RawArray(self.data[rows], info.copy(), verbose="error")
        raw.info["bads"] = []
        return raw


def at_peak_channels(
    maps: FloatArray, sources: FloatArray, scales: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The same components, with each map 1 where it is largest against `scales`."""
    strongest = np.abs(maps / scales[:, np.newaxis]).argmax(axis=0)
    peaks = maps[strongest, np.arange(maps.shape[1])]
    return maps / peaks, sources * peaks[:, np.newaxis]


def _check_ica(ica: Any, names: list[str]) -> None:
    if not isinstance(ica, mne.preprocessing.ICA):
        raise TypeError(f"ica must be an mne.preprocessing.ICA, not {type(ica).__name__}.")
    if ica.current_fit == "unfitted":
        raise ValueError("ica is not fitted. Fit it first, or leave it out to run FastICA.")
    unshared = sorted(set(names) ^ set(ica.ch_names))
    if unshared:
        listed = ", ".join(unshared[:10]) + (", ..." if len(unshared) > 10 else "")
        raise ValueError(
            f"ica and the model must be fitted on the same channels, but only one has {listed}."
        )
