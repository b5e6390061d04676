"""The many ways in which amplifiers spell the name of an electrode."""

import re
from collections.abc import Sequence

_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
SYNONYMS = _OLD_NAMES | {new: old for old, new in _OLD_NAMES.items()}
_PREFIX = re.compile(r"^(eeg|seeg|ecog|pol)[\s_:.-]+(?=\S)")
_REFERENCE_SUFFIX = re.compile(r"[\s_:]+(ref|le|avg|av|ar|car)$")


def electrode_key(name: str) -> str:
    """One spelling for every way to name an electrode: ``EEG T3-Ref`` and ``T7..`` give ``t7``."""
    active = split_name(name)[0]
    return _OLD_NAMES.get(active, active)


def own_spelling(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Each of `wanted` as `names` spells it, if just one of them is that electrode."""
    spellings: dict[str, list[str]] = {}
    for own in names:
        spellings.setdefault(electrode_key(own), []).append(own)
    spelt = []
    for name in wanted:
        alike = spellings.get(electrode_key(str(name)), [])
        spelt.append(alike[0] if name not in names and len(alike) == 1 else name)
    return spelt


def plain_name(name: str) -> str:
    """In lower case, without a type before it, a common reference after it, or padding."""
    return _REFERENCE_SUFFIX.sub("", _PREFIX.sub("", name.strip().lower())).strip(". ")


def split_name(name: str) -> tuple[str, str]:
    """The electrode and the reference, if any, that a channel's name gives."""
    active, _, reference = plain_name(name).partition("-")
    # MNE numbers repeated names: T8-P8-0, T8-P8-1.
    return plain_name(active), plain_name(reference.partition("-")[0])
