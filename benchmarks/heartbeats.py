"""Faint heartbeats in EEG with an ECG channel; and MEG with MNE's simulated heart and eyes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy.signal import find_peaks

from benchmarks import artefacts, blinks, peers, real_blinks, recordings
from sfpca_neuro import SFPCA

LEGEND = (
    "Heartbeats in EEG: the share of their average that is left, by the truth (and by the product "
    "of halves). SFPCA / FastICA."
)
MEG_LEGEND = "Simulated MEG: ‖cleaned − truth‖ / ‖added‖."
HOSTS = ("S001R03", "S002R02", "S004R02", "Subject01", "v108", "v204", "v117", "v121")
HEIGHTS = (5, 10, 20)  # µV


def with_heartbeats(data: Path, name: str, height: float, seed: int) -> tuple[Any, Any, Any]:
    """A host with a real ECG as a channel and across its head; the host alone; the R peaks."""
    host, rng = recordings.read(data, name), np.random.default_rng(seed)
    sfreq = host.info["sfreq"]
    ecg = recordings.ecg_of(data, f"Subject0{(0, 2, 3)[seed % 3]}", sfreq)[: round(57 * sfreq)]
    ecg = np.resize(ecg / ecg[np.abs(ecg).argmax()], host.n_times)
    beats = find_peaks(ecg, 0.5, distance=0.4 * sfreq)[0]
    field = artefacts.sites_of(host) @ (np.array([1, 0.5, 0.3]) + 0.3 * rng.standard_normal(3))
    added = np.outer(field / np.abs(field).max(), 1e-6 * height * ecg / np.median(ecg[beats]))
    dirty = recordings.like(host, host.get_data() + added).filter(*recordings.BAND)
    info = mne.create_info(["ECG"], sfreq, "ecg")
    dirty.add_channels([mne.io.RawArray(1e-3 * ecg[None], info)], force_update_info=True)
    inside = (beats > sfreq) & (beats < host.n_times - sfreq)
    return dirty, host.filter(*recordings.BAND), beats[inside]


def share_left(dirty: Any, cleaned: Any, truth: Any, beats: np.ndarray) -> float:
    """The size of the average beat, after over before. The truth is known, and taken off."""
    sfreq = dirty.info["sfreq"]
    windows = beats[:, None] + np.arange(round(-0.25 * sfreq), round(0.45 * sfreq))
    before, after = (
        np.linalg.norm((raw.get_data("eeg") - truth.get_data())[:, windows].mean(axis=1))
        for raw in (dirty, cleaned)
    )
    return float(after / before)


def share_in_halves(dirty: Any, cleaned: Any, beats: np.ndarray) -> float:
    """Without the truth: by the product of two halves' averages, in which noise cancels."""
    sfreq = dirty.info["sfreq"]
    windows = beats[:, None] + np.arange(round(-0.1 * sfreq), round(0.1 * sfreq))
    before, after = (
        np.sum(x[:, ::2].mean(axis=1) * x[:, 1::2].mean(axis=1))
        for x in (raw.get_data("eeg")[:, windows] for raw in (dirty, cleaned))
    )
    return float(np.sqrt(max(after, 0) / before)) if before > 0 else np.nan


def without_heartbeat(raw: Any) -> Any:
    model = SFPCA().fit(raw)
    model.label_components(raw)
    return model.apply(raw.copy(), exclude=model.labels_["heartbeat"])


def rows(data: Path) -> Iterator[dict[str, str]]:
    for seed, name in enumerate(HOSTS):
        row = {"Host": name, "Role": recordings.role_of(name)}
        for height in HEIGHTS:
            dirty, truth, beats = with_heartbeats(data, name, height, seed)
            ica = peers.fit_ica(dirty.copy().pick("eeg"))
            theirs = ica.apply(dirty.copy(), exclude=ica.find_bads_ecg(dirty)[0])
            row[f"{height} µV"] = " / ".join(
                f"{share_left(dirty, cleaned, truth, beats):.2f} "
                f"({share_in_halves(dirty, cleaned, beats):.2f})".replace("nan", "–")
                for cleaned in (without_heartbeat(dirty), theirs)
            )
        yield row


def simulated_meg(data: Path, seed: int, references: bool, picks: str = "meg") -> tuple[Any, Any]:
    """Two minutes of Vectorview MEG from 300 dipoles of 1/f noise, with and without artefacts."""
    rng, sfreq, size = np.random.default_rng(seed), 200.0, 24_000
    template = mne.read_evokeds(data / "recordings/vectorview-ave.fif.gz", 0, proj=False)
    template = template.pick("meg").del_proj().resample(sfreq)
    info = template.info
    radius, centre, _ = mne.bem.fit_sphere_to_headshape(info, units="m")
    places = rng.standard_normal((300, 3))
    places *= rng.uniform(0.5, 0.8, (300, 1)) * radius / np.linalg.norm(places, axis=1)[:, None]
    places[:, 2] = np.abs(places[:, 2])
    space = mne.setup_volume_source_space(pos={"rr": centre + places, "nn": places})
    sphere = mne.make_sphere_model(centre, None)
    gain = mne.make_forward_solution(info, None, space, sphere, eeg=False)["sol"]["data"]
    gain = np.einsum("cdx,dx->cd", gain.reshape(len(gain), -1, 3), rng.standard_normal((300, 3)))
    slope = np.maximum(np.fft.rfftfreq(size, 1 / sfreq), 1) ** -0.5
    brain = gain @ np.fft.irfft(np.fft.rfft(rng.standard_normal((300, size))) * slope)
    is_mag = np.array(info.get_channel_types()) == "mag"
    brain *= 200e-15 / brain[is_mag].std()
    brain += np.where(is_mag, 30e-15, 5e-13)[:, None] * rng.standard_normal(brain.shape)
    truth = mne.io.RawArray(brain, info)
    if references:
        extra = mne.create_info(["EOG", "ECG"], sfreq, ["eog", "ecg"])
        truth.add_channels([mne.io.RawArray(np.zeros((2, size)), extra)], force_update_info=True)
    dirty = truth.copy()
    mne.simulation.add_ecg(dirty, random_state=seed)
    mne.simulation.add_eog(dirty, random_state=seed)
    kept = [picks] + ["eog", "ecg"] * references
    return tuple(raw.pick(kept).filter(*recordings.BAND) for raw in (dirty, truth))


def in_type_scales(raw: Any, truth: Any) -> Any:
    """The MEG, with each channel type in units of its ongoing activity."""
    out = raw.copy().pick("meg")
    for kind in set(out.get_channel_types()):
        spread = truth.get_data(kind).std()
        out.apply_function(lambda x, spread=spread: x / spread, picks=kind)
    return out


def meg_rows(data: Path) -> Iterator[dict[str, str]]:
    cases = (("meg", True), ("meg", False), ("meg", False), ("mag", False), ("grad", False))
    for seed, (picks, references) in enumerate(cases):
        dirty, truth = simulated_meg(data, seed, references, picks)
        scaled = in_type_scales(dirty, truth), in_type_scales(truth, truth)

        def error(cleaned: Any, scaled: Any = scaled, truth: Any = truth) -> float:
            return real_blinks.error(scaled[0], in_type_scales(cleaned, truth), scaled[1])

        ica = peers.fit_ica(dirty.copy().pick("meg"))
        told = [k for k in range(20) if error(ica.apply(dirty.copy(), exclude=[k])) < 0.999]
        yield {
            "Sensors": picks,
            "EOG and ECG": "yes" if references else "no",
            "SFPCA, by label": f"{error(blinks.cleaned_by_label(dirty)):.2f}",
            "FastICA, told its components": f"{error(ica.apply(dirty.copy(), exclude=told)):.2f}",
        }
