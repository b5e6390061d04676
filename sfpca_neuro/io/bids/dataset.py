"""The files that a derivative's recordings share, from its description to their electrodes.

They are brought up to date after every run, whether or not a recording was fitted in it.
"""

import os
import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._files import atomic_path
from ..._version import __version__
from ..._warn import warn
from ..checksums import checksum
from .electrodes import position_files
from .layout import POSITIONS, kind_of, of_kind, place_of, root_of, sidecars_of
from .ledger import Ledger
from .links import link_name
from .listings import listings_of, row_in
from .tables import Row, Table, encode_json, read_json, read_table

GENERATOR = "sfpca-neuro"
DESCRIPTION = "dataset_description.json"
_README = f"""This data set was derived with {GENERATOR} from those that {DESCRIPTION} links to.
Its sidecars are theirs, amended where the derivative differs. Beside the subjects lies a folder for
each recording, with its model and a report.
"""
_DATA_ENDINGS = (".vhdr", ".fif", ".set")

#: For each source, the places of its derivative's own files.
Derived = dict[Path, list[str]]


def is_derivative(folder: Path) -> bool:
    """Tell whether `folder` is a data set of ours."""
    file = folder / DESCRIPTION
    return file.is_file() and GENERATOR.encode() in file.read_bytes()


def check_destination(out: Path, sources: Iterable[Path]) -> None:
    """Refuse to write derivatives among their sources, or into someone else's data set."""
    roots = {root for source in sources if (root := root_of(source))}
    if out in roots or ((out / DESCRIPTION).is_file() and not is_derivative(out)):
        raise FileExistsError(
            f"{out} is another BIDS data set. Give out= a folder of its own, such as "
            f"{out / 'derivatives' / 'sfpca'}."
        )


def update_data_set(out: Path, derived: Derived, ignored: list[str], *, overwrite: bool) -> None:
    """Write the shared files. `ignored` are patterns for what in `out` is no part of BIDS."""
    ledger = Ledger(out, out)
    roots = list(dict.fromkeys(place_of(source)[0] for source in derived))
    with ledger.staging() as staging:
        files = _copies(derived)
        _leave_edited(files, ledger, overwrite=overwrite)
        if not any(out.glob("README*")):
            files["README"] = _README.encode()
        for place, content in {**_description(ledger, roots), **_listings(ledger, derived)}.items():
            if ledger.is_free(place) or _is_bare(out / place):
                files[place] = content
            else:  # the user's own, only added to
                _replace(out / place, content)
        folders = {folder for source in derived for folder in place_of(source)[1].parents}

        def is_stale(place: str) -> bool:
            own = place.replace("electrodes.json", "electrodes.tsv")  # whose legend may be ours
            is_positions = kind_of(Path(place)) in POSITIONS and Path(place).parent in folders
            return is_positions and not any((root / own).exists() for root in roots)

        ledger.write(files, staging, is_stale, overwrite=True)
    _ignore(out / ".bidsignore", ignored)


def set_aside_unclaimed(out: Path, source: Path, folder: Path) -> None:
    """Move into `folder` the positions that an earlier release made for the session of `source`.

    It kept no checksum of them, so they may have been edited.
    """
    ledger, session = Ledger(out, out), out / place_of(source)[1].parent
    for file in sorted(session.glob("sub-*")):
        if kind_of(file) in POSITIONS and file.relative_to(out).as_posix() not in ledger.claims:
            with suppress(FileNotFoundError):  # another of the session's recordings was quicker
                file.replace(folder / f"earlier_{file.name}")


def _copies(derived: Derived) -> dict[str, Path | bytes]:
    """The positions, the legends of the listings, and the stimuli, which BIDS wants present."""
    files: dict[str, Path | bytes] = {}
    for source in derived:
        (root, place), sidecars = place_of(source), sidecars_of(source)
        for file, content in position_files(source, named_for_desc=False).items():
            if files.setdefault(file.relative_to(root).as_posix(), content) != content:
                warn(f"{file} is left out, as another data set has one too. Clean them apart.")
        wanted = []
        for listing in listings_of(place):
            legend = listing.place.with_suffix(".json")
            wanted += [legend, Path(kind_of(legend))]
        for file in of_kind(sidecars, "events.tsv")[-1:]:
            named = {row.get("stim_file", "n/a") for row in read_table(file).rows} - {"n/a"}
            wanted += [Path("stimuli", name.lstrip("/")) for name in sorted(named)]
        for each in wanted:
            if ".." not in each.parts and (root / each).is_file():
                files[each.as_posix()] = root / each
    return files


def _leave_edited(files: dict[str, Path | bytes], ledger: Ledger, *, overwrite: bool) -> None:
    for place in [] if overwrite else [place for place in files if not ledger.is_free(place)]:
        if (new := checksum(files[place])) == checksum(ledger.root / place):
            continue
        del files[place]
        if new not in ledger.claims.get(place, []):
            warn(
                f"{ledger.root / place} was written or edited by something else, so it does not "
                "follow its source. Move it, or pass overwrite=True (--overwrite) to replace it."
            )


def _description(ledger: Ledger, roots: list[Path]) -> dict[str, bytes]:
    file = ledger.root / DESCRIPTION
    present = _json_or_nothing(file)
    if file.exists() and not present:
        return {}
    fresh: dict[str, Any] = {
        "Name": "SFPCA",
        "BIDSVersion": "1.10.0",
        "DatasetType": "derivative",
        "GeneratedBy": [{"Name": GENERATOR, "Version": __version__}],
    }
    links = dict(present.get("DatasetLinks", {}))
    for root in roots:
        stated = _json_or_nothing(root / DESCRIPTION)
        fresh |= {key: stated[key] for key in ("License", "HEDVersion") if key in stated}
        fresh["BIDSVersion"] = max(fresh["BIDSVersion"], stated.get("BIDSVersion"), key=_version)
        for name, link in stated.get("DatasetLinks", {}).items():
            links.setdefault(name, link if ":" in link else _path_to(root / link, ledger.root))
        links[link_name(root)] = _path_to(root, ledger.root)
    is_ours = ledger.is_free(DESCRIPTION) or _is_bare(file)
    content = present | fresh if is_ours else fresh | present
    content["DatasetLinks"] = links
    return {} if content == present else {DESCRIPTION: encode_json(content)}


def _version(text: Any) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", str(text))]


def _path_to(root: Path, out: Path) -> str:
    try:
        return Path(os.path.relpath(root, out)).as_posix()
    except ValueError:  # on another drive
        return root.as_uri()


def _json_or_nothing(file: Path) -> dict[str, Any]:
    try:
        return read_json(file) if file.is_file() else {}
    except ValueError as error:
        warn(f"{error} It is not used.")
        return {}


def _is_bare(file: Path) -> bool:
    """Whether it holds nothing but what earlier releases wrote, who kept no checksum of it."""
    if file.name == DESCRIPTION:
        content = _json_or_nothing(file)
        return len(content) == 4 and content.get("Name") == "SFPCA"
    return file.name == "participants.tsv" and b"\t" not in file.read_bytes()


def _listings(ledger: Ledger, derived: Derived) -> dict[str, bytes]:
    """The source's rows of the participants, sessions and scans that the derivative holds."""
    wanted: dict[tuple[Path, str], dict[str, Row]] = defaultdict(dict)
    for source, places in derived.items():
        root, place = place_of(source)
        rows = [row_in(root, listing) for listing in listings_of(place)]
        for data in (Path(each) for each in places if each.endswith(_DATA_ENDINGS)):
            for (table, column, name), row in zip(listings_of(data), rows, strict=True):
                wanted[table, column][name] = {column: name} | row | {column: name}
    tables = {key[0].as_posix(): _listing(ledger, *key, rows) for key, rows in wanted.items()}
    return {place: table.encode() for place, table in tables.items() if table}


def _listing(ledger: Ledger, place: Path, column: str, new: dict[str, Row]) -> Table | None:
    file = ledger.root / place
    if not file.exists() and file.name != "participants.tsv" and max(map(len, new.values())) == 1:
        return None
    try:
        table = read_table(file) if file.exists() else Table([column])
    except ValueError as error:
        warn(f"{error} It is left as it is.")
        return None
    rows = {row[column]: row for row in table.rows}
    if ledger.is_free(place.as_posix()) or _is_bare(file):
        rows = {name: row for name, row in (rows | new).items() if (file.parent / name).exists()}
        rows, table = dict(sorted(rows.items())), Table([column])
    elif new.keys() <= rows.keys():
        return None
    else:
        rows |= {name: row for name, row in new.items() if name not in rows}
    if file.name == "participants.tsv":  # also of runs that were killed, or of earlier releases
        subjects = sorted(path.name for path in ledger.root.glob("sub-*") if "_" not in path.name)
        rows |= {name: {column: name} for name in subjects if name not in rows}
    table.rows = list(rows.values())
    table.add_columns(key for row in [*new.values(), *table.rows] for key in row)
    return table


def _ignore(file: Path, patterns: list[str]) -> None:
    lines = file.read_bytes().splitlines() if file.is_file() else []
    if new := [pattern.encode() for pattern in patterns if pattern.encode() not in lines]:
        _replace(file, b"\n".join([*lines, *new, b""]))


def _replace(file: Path, content: bytes) -> None:
    with atomic_path(file, overwrite=True) as temporary:
        temporary.write_bytes(content)
