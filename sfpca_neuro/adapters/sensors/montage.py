"""Giving channels their positions, however the amplifier spelt their names."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne.channels import DigMontage

from ..._warn import warn
from .channels import listing
from .montage_files import read_montage

_ELECTRODE_TYPES = ("eeg", "seeg", "ecog", "dbs")
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_SYNONYMS = _OLD_NAMES | {new: old for old, new in _OLD_NAMES.items()}
_EARS = {"a1", "a2", "m1", "m2"}
_PREFIX = re.compile(r"^(eeg|seeg|ecog|pol)[\s_:.-]+(?=\S)")
_REFERENCE_SUFFIX = re.compile(r"[\s_:]+(ref|le|avg|av|ar|car)$")
_NUMBERED = re.compile(r"(?:eeg|ch|chan|channel)?[\s_-]*(\d+)", re.IGNORECASE)


def make_montage(montage: Any) -> DigMontage:
    """The montage that a name, a path or a DigMontage stands for."""
    if isinstance(montage, DigMontage):
        return montage
    if not isinstance(montage, str | os.PathLike):
        raise TypeError(
            f"montage must be a name, a file or a DigMontage, got {type(montage).__name__}."
        )
    if builtin := _builtin_name(montage):
        return mne.channels.make_standard_montage(builtin)
    path = Path(montage).expanduser()
    if path.is_file():
        return read_montage(path)
    close = get_close_matches(str(montage), mne.channels.get_builtin_montages())
    hint = f"Did you mean {' or '.join(close)}?" if close else "Try standard_1005."
    raise ValueError(f"montage={str(montage)!r} is neither a file nor a montage of MNE. {hint}")


def locate(info: mne.Info, montage: Any, all_names: Sequence[str] | None = None) -> None:
    """Set the positions of the electrodes in `info`, in place; those not in `montage` get none.

    `all_names` lists the channels of the whole recording, of which `info` may hold a part.
    """
    source = make_montage(montage)
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    names = [name for name, kind in types.items() if kind in _ELECTRODE_TYPES]
    if not names:
        return
    sites = _match_by_name(names, source.ch_names, all_names or names)
    if not sites and not _builtin_name(montage):
        sites = _match_by_number(names, source.ch_names, all_names or names)
    if not sites:
        raise ValueError(
            f"The montage= given has none of the channels: it names {listing(source.ch_names, 4)}, "
            f"the recording {listing(names, 4)}. Choose another, or rename the channels."
        )
    _check_cap(names, sites)
    points = source.get_positions()
    points["ch_pos"] = {name: points["ch_pos"][site] for name, site in sites.items()}
    if any(points[fiducial] is None for fiducial in ("nasion", "lpa", "rpa")):
        points["coord_frame"] = "head"
        if not _builtin_name(montage):
            points["ch_pos"] = _facing_forward(points["ch_pos"], sites)
    info.set_montage(mne.channels.make_dig_montage(**points), on_missing="ignore", verbose="error")


def electrode_key(name: str) -> str:
    """One spelling for every way to name an electrode: ``EEG T3-Ref`` and ``T7..`` give ``t7``."""
    active = _split(name)[0]
    return _OLD_NAMES.get(active, active)


def own_spelling(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Each of `wanted` as `names` spells it, if just one of them is that electrode."""
    spelt = []
    for name in wanted:
        alike = [own for own in names if electrode_key(own) == electrode_key(str(name))]
        spelt.append(alike[0] if name not in names and len(alike) == 1 else name)
    return spelt


def _check_cap(names: Sequence[str], sites: dict[str, str]) -> None:
    """Refuse a montage that shares a few names with the recording by chance, such as A1 and C3."""
    found, lacking = len(sites), [name for name in names if name not in sites]
    if len(lacking) < max(found + 1, 4):
        return
    prefixes = {re.sub(r"\d+$", "", electrode_key(name)) for name in sites}
    numbered_on = [n for n in lacking if re.sub(r"\d+$", "", electrode_key(n)) in prefixes]
    if found < 4 or len(numbered_on) > 2 * found:
        raise ValueError(
            f"The montage= given is not this recording's cap: it has only {found} of its "
            f"{len(names)} electrodes ({listing(list(sites), 6)}), "
            f"and lacks {listing(lacking, 6)}. "
            "Give the cap's own montage, or name the electrodes to fit with picks=."
        )


def _facing_forward(positions: dict[str, Any], sites: dict[str, str]) -> dict[str, Any]:
    """Turn positions without fiducials, if their 10-20 names show that the nose is not along y."""
    standard = make_montage("standard_1005").get_positions()["ch_pos"]
    known = {electrode_key(name): place for name, place in standard.items()}
    pairs = [
        (place[:2], known[electrode_key(sites[name])][:2])
        for name, place in positions.items()
        if electrode_key(sites[name]) in known and np.isfinite(place).all()
    ]
    if len(pairs) < max(5, len(positions) / 2):
        return positions
    own, usual = (np.array(side) - np.mean(side, axis=0) for side in zip(*pairs, strict=True))
    left, sizes, right = np.linalg.svd(own.T @ usual)
    turn = left @ right
    agrees = sizes.sum() > 0.9 * np.linalg.norm(own) * np.linalg.norm(usual)
    if not agrees or sizes[1] < 0.1 * sizes[0] or np.trace(turn) > np.sqrt(2):
        return positions
    warn(
        "By the names of its electrodes, the montage does not have the nose along y and the right "
        "ear along x, as MNE expects. It has been turned so; check the maps, or add rows for "
        "Nasion, LPA and RPA."
    )
    return {name: np.append(place[:2] @ turn, place[2]) for name, place in positions.items()}


def _builtin_name(montage: Any) -> str | None:
    if not isinstance(montage, str):
        return None
    known = {name.lower(): name for name in mne.channels.get_builtin_montages()}
    # MNE renamed the standard_* montages to colin27_*; either name works on any version.
    name = montage.lower()
    spellings = (name.replace("standard_", "colin27_"), name.replace("colin27_", "standard_"))
    return next((known[spelling] for spelling in spellings if spelling in known), None)


def _match_by_name(
    names: Sequence[str], sites: Sequence[str], all_names: Sequence[str]
) -> dict[str, str]:
    site_of = {_plain(site): site for site in sites}
    site_of = {_SYNONYMS[key]: site for key, site in site_of.items() if key in _SYNONYMS} | site_of
    references = Counter(_split(name)[1] for name in all_names)
    electrodes = {*site_of} - _EARS
    n_pairs = sum(count for reference, count in references.items() if reference in electrodes)
    matched, bipolar = {}, []
    for name in names:
        active, reference = _split(name)
        if name in sites:
            matched[name] = name
        elif _plain(name) in site_of:
            matched[name] = site_of[_plain(name)]
        elif active in site_of:
            # Fp1-Cz, Fp2-Cz, ... all share one reference, and are no chain.
            if reference in electrodes and references[reference] < max(n_pairs, 3):
                bipolar.append(name)
            else:
                matched[name] = site_of[active]
    if bipolar:
        raise ValueError(
            f"These channels are bipolar, so they have no single position: {listing(bipolar)}. "
            "Leave them out with picks=, or fit with spatial_smoothness=0 and no montage."
        )
    return matched


def _match_by_number(
    names: Sequence[str], sites: Sequence[str], all_names: Sequence[str]
) -> dict[str, str]:
    """Pair channels that have only numbers with the rows of a montage of the same length."""
    numbers = {name: int(found[1]) for name in all_names if (found := _NUMBERED.fullmatch(name))}
    ordered = sorted(numbers, key=numbers.__getitem__)
    if len(ordered) != len(sites) or np.any(np.diff(sorted(numbers.values())) != 1):
        return {}
    mne.utils.logger.info(
        f"The channels have numbers only, so they take the montage's positions in order: "
        f"{ordered[0]} is {sites[0]}, {ordered[-1]} is {sites[-1]}."
    )
    return {name: site for name, site in zip(ordered, sites, strict=True) if name in names}


def _plain(name: str) -> str:
    return _REFERENCE_SUFFIX.sub("", _PREFIX.sub("", name.strip().lower())).strip(". ")


def _split(name: str) -> tuple[str, str]:
    """The electrode and the reference, if any, that a channel's name gives."""
    active, _, reference = _plain(name).partition("-")
    # MNE numbers repeated names: T8-P8-0, T8-P8-1.
    return _plain(active), _plain(reference.partition("-")[0])
