"""Reading the UCI EEG Database."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from ..._files import StrPath
from ..._text import decode_text
from .archives import is_archive, walk_files
from .trials import (
    CHANNELS,
    CONDITIONS,
    N_SAMPLES,
    SUBJECT,
    Trial,
    is_trial_table,
    parse_condition,
    parse_table_trials,
    parse_text_trial,
)

_SFREQ = 256.0
_TEXT_NAME = re.compile(r"\.rd\.\d+(\.gz)?$", re.IGNORECASE)
_TABLE_NAME = re.compile(r"\.csv(\.gz)?$", re.IGNORECASE)
_KAGGLE_NAME = re.compile(r"\bData\d+\.csv(\.gz)?$", re.IGNORECASE)


@mne.verbose
def read_uci_eeg(
    path: StrPath,
    subject: str | None = "co2a0000364",
    condition: str | None = "S2 nomatch",
    *,
    verbose: bool | str | int | None = None,
) -> mne.EpochsArray:
    """Read one subject's trials of the UCI EEG Database.

    Parameters
    ----------
    path : path-like
        The downloaded zip file, any of its tar archives, a folder of them or of unpacked trials
        (``.rd.NNN``, ``.rd.NNN.gz`` or Kaggle's ``DataN.csv``), or one trial. Archives are read
        in memory. A trial file over 16 MiB, or an archive member over 2 GiB, is refused.
    subject : str or None
        The subject's code; by default that of the paper's case study. None takes the only
        subject in `path`.
    condition : {"S1 obj", "S2 match", "S2 nomatch"} or None
        The trials to read. None reads all.
    verbose : bool, str, int or None
        MNE's logging level.

    Returns
    -------
    mne.EpochsArray
        Shape (n_trials, 57, 256), in volts at 256 Hz, with 10-05 positions, in the order of the
        trial numbers, neither filtered nor baseline-corrected. ``epochs.selection`` holds the
        trial numbers, ``epochs.events[:, 2]`` and ``epochs.event_id`` the conditions, and
        ``epochs.info["subject_info"]["his_id"]`` the subject. ``epochs.drop_log[number]`` is
        ``("err",)`` or ``("empty",)`` for a skipped trial, so
        ``epochs.drop_log.count(("err",))`` counts them. An empty file names no condition and is
        counted whichever is asked for.
    """
    location = Path(path).expanduser()
    if not location.exists():
        raise FileNotFoundError(f"{location} does not exist.")
    if subject is not None and not SUBJECT.fullmatch(str(subject)):
        raise ValueError(f"subject must be a code such as 'co2a0000364', got {subject!r}.")
    wanted, marked = (None, False) if condition is None else parse_condition(str(condition))
    if condition is not None and (wanted is None or marked):
        raise ValueError(f"condition must be one of {CONDITIONS} or None, got {condition!r}.")
    search = _Search(location, None if subject is None else subject.lower(), wanted)
    trials = _without_copies(search.trials())
    if not trials:
        raise ValueError(search.why_nothing())
    skipped = Counter(trial.skipped for trial in trials.values())
    counts = f"{skipped['err']} marked err and {skipped['empty']} empty"
    if not skipped[None]:
        held = sorted({trial.condition for trial in trials.values() if trial.condition})
        raise ValueError(
            f"{location} holds no usable {wanted or 'EEG'} trial of {search.subject} "
            f"(skipped {counts}; conditions found: {', '.join(held) or 'none'})."
        )
    mne.utils.logger.info(f"Read {skipped[None]} trials of {search.subject}; skipped {counts}.")
    return _make_epochs(trials, str(search.subject))


def is_uci_name(name: str) -> bool:
    """Tell whether a file of this name may be a trial of the database, or an archive of them."""
    return bool(is_archive(name) or _TEXT_NAME.search(name) or _KAGGLE_NAME.search(name))


class _Search:
    """One pass over a copy of the database, which remembers the other subjects it met."""

    def __init__(self, path: Path, subject: str | None, condition: str | None) -> None:
        self.path, self.subject, self.condition = path, subject, condition
        self.any_subject = subject is None
        self.others: set[str] = set()

    def trials(self) -> Iterator[tuple[str, Trial]]:
        for name, content in walk_files(self.path, self._may_hold_trials):
            expected = (
                name == str(self.path) or _TEXT_NAME.search(name) or _KAGGLE_NAME.search(name)
            )
            try:
                text = decode_text(content, name)
            except ValueError:
                if expected:
                    raise
                continue
            if is_trial_table(text) or _TABLE_NAME.search(name):
                if expected or is_trial_table(text):
                    yield from ((name, trial) for trial in self._table_trials(text, name))
            elif self._is_chosen(_owner(text, name)):
                yield name, parse_text_trial(text, name, self.condition)

    def _table_trials(self, text: str, name: str) -> list[Trial]:
        owners = sorted({owner.lower() for owner in set(re.findall(r"[cC][oO]\d\w+", text))})
        chosen = [self._is_chosen(owner) for owner in owners if SUBJECT.fullmatch(owner)]
        if chosen:
            wanted = any(chosen)
            return (
                parse_table_trials(text, name, str(self.subject), self.condition) if wanted else []
            )
        if len(text.strip().split("\n")) > 1 or (text.strip() and not is_trial_table(text)):
            raise ValueError(
                f"{name} is not a trial of the UCI EEG Database: it names no subject "
                "such as co2a0000364."
            )
        # Nothing says whose trial it was, so it cannot enter the drop log.
        warnings.warn(f"Skipped {name}, which is empty.", RuntimeWarning, stacklevel=2)
        return []

    def _may_hold_trials(self, name: str) -> bool:
        if not (is_archive(name) or _TEXT_NAME.search(name) or _TABLE_NAME.search(name)):
            return False
        owner = SUBJECT.search(name)
        return owner is None or self._is_chosen(owner[0].lower())

    def _is_chosen(self, owner: str) -> bool:
        if self.subject is None:
            self.subject = owner
        if owner != self.subject:
            if self.any_subject:
                raise ValueError(
                    f"{self.path} holds several subjects ({self.subject}, {owner}, ...). "
                    "Choose one with subject=, or give one subject's folder or archive."
                )
            self.others.add(owner)
        return owner == self.subject

    def why_nothing(self) -> str:
        if not self.others:
            return (
                f"{self.path} holds no trials of the UCI EEG Database "
                "(files named like co2a0000364.rd.000, co2a0000364.rd.000.gz or Data1.csv)."
            )
        others = sorted(self.others)
        more = f" and {len(others) - 6} more" if len(others) > 6 else ""
        return (
            f"{self.path} holds no trials of {self.subject}. "
            f"Choose with subject= among {', '.join(others[:6])}{more}."
        )


def _owner(text: str, name: str) -> str:
    owner = SUBJECT.search(text[:200]) or SUBJECT.search(Path(name).name)
    if owner is None:
        raise ValueError(
            f"{name} is not a trial of the UCI EEG Database: it names no subject "
            "such as co2a0000364."
        )
    return owner[0].lower()


def _without_copies(found: Iterator[tuple[str, Trial]]) -> dict[int, Trial]:
    """Keep each trial once: the small, large and full sets overlap."""
    kept: dict[int, tuple[str, Trial]] = {}
    for name, trial in found:
        first_name, first = kept.setdefault(trial.number, (name, trial))
        if first.skipped == "empty":
            kept[trial.number] = name, trial
        elif first.microvolts is None or trial.microvolts is None:
            continue
        elif not np.array_equal(first.microvolts, trial.microvolts):
            warnings.warn(
                f"{first_name} and {name} differ but are both trial {trial.number}; "
                "the first is used.",
                RuntimeWarning,
                stacklevel=2,
            )
    return {number: kept[number][1] for number in sorted(kept)}


def _make_epochs(trials: dict[int, Trial], subject: str) -> mne.EpochsArray:
    used = [trial for trial in trials.values() if trial.skipped is None]
    code_of = {name: code for code, name in enumerate(CONDITIONS, start=1)}
    event_id = {
        name: code for name, code in code_of.items() if any(t.condition == name for t in used)
    }
    drop_log: list[tuple[str, ...]] = [("IGNORED",)] * (max(trials) + 1)
    for trial in trials.values():
        drop_log[trial.number] = (trial.skipped,) if trial.skipped else ()
    info = mne.create_info(list(CHANNELS), _SFREQ, "eeg")
    info["subject_info"] = {"his_id": subject}
    # MNE 1.13 renamed this montage.
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    info.set_montage("colin27_1005" if renamed else "standard_1005", match_case=False)
    return mne.EpochsArray(
        np.array([trial.microvolts for trial in used]) * 1e-6,
        info,
        events=np.array([[t.number * N_SAMPLES, 0, code_of[str(t.condition)]] for t in used]),
        event_id=event_id,
        selection=np.array([trial.number for trial in used]),
        drop_log=tuple(drop_log),
        verbose=False,
    )
