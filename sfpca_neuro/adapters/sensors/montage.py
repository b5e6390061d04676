"""Giving channels their positions, however the amplifier spelt their names."""

import itertools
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
from .spelling import SYNONYMS, electrode_key, plain_name, split_name

ELECTRODE_TYPES = ("eeg", "seeg", "ecog", "dbs")
_CAP_SIZES = (32, 64, 128, 160)
_EARS = {"a1", "a2", "m1", "m2"}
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
    names = [name for name, kind in types.items() if kind in ELECTRODE_TYPES]
    if not names:
        return
    sites = _match_by_name(names, source.ch_names, all_names or names)
    sites = _match_egi_numbers(names, source.ch_names, all_names or names) | sites
    if not sites and not _builtin_name(montage):
        sites = _match_by_number(names, source.ch_names, all_names or names)
    if not sites:
        raise ValueError(
            f"The montage= given has none of the channels: it names {listing(source.ch_names, 4)}, "
            f"the recording {listing(names, 4)}. Choose another, or rename the channels."
        )
    _check_cap(names, sites)
    if _builtin_name(montage):
        _check_cap_size(all_names or names, source.ch_names)
    points = source.get_positions()
    points["ch_pos"] = {name: points["ch_pos"][site] for name, site in sites.items()}
    if any(points[fiducial] is None for fiducial in ("nasion", "lpa", "rpa")):
        points["coord_frame"] = "head"
        if not _builtin_name(montage) and (turned := as_on_a_head(points["ch_pos"], sites)):
            points["ch_pos"] = turned
            warn(
                "By the names of its electrodes, the montage is not a head around the origin with "
                "the nose along y and the right ear along x, as MNE expects. It has been turned "
                "and placed so; check the maps, or add rows for Nasion, LPA and RPA."
            )
    info.set_montage(mne.channels.make_dig_montage(**points), on_missing="ignore", verbose="error")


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


def _check_cap_size(names: Sequence[str], cap: Sequence[str]) -> None:
    """Caps that number their electrodes share the names of all smaller ones, at other places."""
    if not all(re.fullmatch(r"[A-H]\d+", site) for site in cap[:32]):
        return
    own = {key for key in map(electrode_key, names) if re.fullmatch(r"[a-h]\d+", key)}
    sites = [site.lower() for site in cap]
    is_smaller = len(own) in _CAP_SIZES and own == {*sites[: len(own)]} and len(cap) > len(own) + 1
    if is_smaller or len(own) >= 1.5 * len(cap):
        warn(
            f"The montage has {len(cap)} electrodes, and the recording numbers {len(own)}. Caps of "
            "different sizes use the same names for other places; check that montage= is this cap."
        )


def as_on_a_head(positions: dict[str, Any], sites: dict[str, str]) -> dict[str, Any] | None:
    """Positions without fiducials turned, moved or scaled, if their 10-20 names show the need."""
    standard = make_montage("standard_1005")
    standard.apply_trans(mne.channels.compute_native_head_t(standard))
    known = {electrode_key(name): at for name, at in standard.get_positions()["ch_pos"].items()}
    pairs = [
        (place, known[electrode_key(sites[name])])
        for name, place in positions.items()
        if electrode_key(sites[name]) in known and np.isfinite(place).all() and place.any()
    ]
    if len(pairs) < max(5, len(positions) / 2):
        return None
    own, usual = (np.array(side) for side in zip(*pairs, strict=True))
    centre, usual_centre = own.mean(axis=0), usual.mean(axis=0)
    own, usual = own - centre, usual - usual_centre
    # Positions in a plane do not show which way is up.
    spread = np.linalg.svd(own, compute_uv=False)
    axes = 3 if spread[2] > 0.25 * spread[0] else 2
    own, usual = own[:, :axes], usual[:, :axes]
    left, sizes, right = np.linalg.svd(own.T @ usual)
    if (
        sizes.sum() <= 0.9 * np.linalg.norm(own) * np.linalg.norm(usual)
        or sizes[1] < 0.1 * sizes[0]
    ):
        return None
    turn = np.eye(3)
    turn[:axes, :axes] = left @ right
    scale = np.linalg.norm(usual) / np.linalg.norm(own)
    is_turned = np.trace(turn) < 1 + np.sqrt(2)  # by more than 45°
    is_off = np.linalg.norm(centre @ turn - usual_centre) > 0.1 or not 0.6 < scale < 1.6
    if not (is_turned or is_off):
        return None
    if is_off:
        positions = {
            name: scale * (place - centre) + turn @ usual_centre if place.any() else place
            for name, place in positions.items()
        }
    return {name: place @ turn for name, place in positions.items()}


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
    site_of = {plain_name(site): site for site in sites}
    site_of = {SYNONYMS[key]: site for key, site in site_of.items() if key in SYNONYMS} | site_of
    references = Counter(split_name(name)[1] for name in all_names)
    electrodes = {*site_of} - _EARS
    n_pairs = sum(count for reference, count in references.items() if reference in electrodes)
    matched, bipolar = {}, []
    for name in names:
        active, reference = split_name(name)
        if name in sites:
            matched[name] = name
        elif plain_name(name) in site_of:
            matched[name] = site_of[plain_name(name)]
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


def _match_egi_numbers(
    names: Sequence[str], sites: Sequence[str], all_names: Sequence[str]
) -> dict[str, str]:
    """MNE calls an electrode of EGI's nets ``E1`` in some readers and ``EEG 001`` in others."""
    for own, theirs in (("E{}", "EEG {:03d}"), ("EEG {:03d}", "E{}")):
        count = next(n for n in itertools.count() if own.format(n + 1) not in all_names)
        size = next(n for n in itertools.count() if theirs.format(n + 1) not in sites)
        # Either may lack the reference, which comes last.
        if count > 1 and abs(count - size) <= 1 and own.format(0) not in all_names:
            pairs = {own.format(n): theirs.format(n) for n in range(1, min(count, size) + 1)}
            return {name: pairs[name] for name in names if name in pairs}
    return {}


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
