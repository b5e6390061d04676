"""The tables that list participants, sessions and scans, and a recording's own row in each."""

from pathlib import Path
from typing import NamedTuple

from ..._warn import warn
from .layout import entities_of, place_of
from .tables import Row, read_table

_BRAINVISION = (".vhdr", ".eeg", ".vmrk")


class Listing(NamedTuple):
    """A table's place in the data set, the column that names its rows, and one such name."""

    place: Path
    column: str
    name: str


def listings_of(place: Path) -> list[Listing]:
    """Where the recording at `place` is listed: by participant, by any session, and last itself."""
    entities, subject = entities_of(place), Path(place.parts[0])
    found = [Listing(Path("participants.tsv"), "participant_id", subject.name)]
    if "ses" in entities:
        sessions = subject / f"{subject}_sessions.tsv"
        found.append(Listing(sessions, "session_id", f"ses-{entities['ses']}"))
    folder = place.parents[1]
    scans = folder / "_".join([*folder.parts, "scans.tsv"])
    return [*found, Listing(scans, "filename", place.relative_to(folder).as_posix())]


def row_in(root: Path, listing: Listing) -> Row:
    """Empty if there is none. A table that cannot be read stops no recording."""
    if not (file := root / listing.place).is_file():
        return {}
    try:
        rows = {row[listing.column].replace("\\", "/"): row for row in read_table(file).rows}
    except ValueError as error:
        warn(f"{error} It is not used.")
        return {}
    stem, dot, ending = listing.name.rpartition(".")
    others = [stem + other for other in _BRAINVISION if dot + ending in _BRAINVISION]
    return next((rows[name] for name in (listing.name, *others) if name in rows), {})


def listed_facts(path: Path) -> Row:
    """What the tables say of a recording that goes into its measurement info."""
    root, place = place_of(path)
    person, *_, scan = listings_of(place)
    of_person, of_scan = row_in(root, person), row_in(root, scan)
    facts = {key: of_person.get(key) for key in ("participant_id", "sex", "hand", "handedness")}
    facts["acq_time"] = of_scan.get("acq_time")
    return {key: value for key, value in facts.items() if value not in (None, "n/a")}
