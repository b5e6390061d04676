"""The files of one recording's derivative: its data, and the source's sidecars, amended."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne

from .. import writers
from ..readers import open_file
from .channels import derived_channels, restore_units
from .electrodes import position_files
from .events import derived_events, own_marks
from .layout import (
    datatype_of,
    derived_label,
    derived_name,
    derived_place,
    entities_of,
    kind_of,
    place_of,
    sidecars_of,
)
from .ledger import Files, Ledger
from .links import relinked, uri_of
from .tables import NA, Table, encode_json, merged_json, nearest_table

CLEAN, MARKED, SOURCES = "clean", "marked", "sources"
_DESCRIPTIONS = {
    CLEAN: "The recording less the components that sfpca-neuro removed.",
    MARKED: "The recording with its artefacts marked by sfpca-neuro.",
    SOURCES: "The time courses of sfpca-neuro's components, each as at its peak channel.",
}
_IEEG_COLUMNS = ("name", "type", "units", "low_cutoff", "high_cutoff")


@dataclass(frozen=True)
class Derivative:
    """What is made of the recording `source`.

    `reference` names a new one of its EEG, and `reading` are the arguments of `open_file`.
    """

    source: Path
    product: str
    reference: str | None
    reading: tuple[bool, str | None, dict[str, Any]]

    def place(self, kind: str) -> str:
        return derived_place(self.source, self.product, kind)

    def replaces(self, place: str) -> bool:
        """Tell whether a file that was made of the same source is of this product."""
        return entities_of(Path(place)).get("desc", "").lower().endswith(self.product)

    def check(self, inst: Any, ledger: Ledger, *, overwrite: bool) -> None:
        """Raise what would stop `write`, so that nobody waits for a fit first."""
        for place in () if overwrite else filter(self.replaces, ledger.claims):
            if not ledger.is_free(place):
                ledger.refuse(place)
        if self.product != SOURCES:
            try:
                writers.check_format(inst, self._format(inst))
            except ValueError as error:
                cause = str(error).partition(" Use format=")[0]
                raise ValueError(
                    f"Its BIDS derivative cannot be written. {cause} Clean a copy of the file "
                    "outside the data set."
                ) from error
        for kind in ("channels.json", "events.json"):
            merged_json(sidecars_of(self.source), kind)

    def write(self, inst: Any, ledger: Ledger, *, overwrite: bool) -> dict[str, str]:
        """Put the recording's own files in place, and return their checksums."""
        with ledger.staging() as staging:
            files = self._files(inst, staging)
            return ledger.write(files, staging, self.replaces, overwrite=overwrite)

    def _files(self, inst: Any, staging: Path) -> Files:
        """Write the data of `inst` into `staging`, and return them with their sidecars."""
        sidecars, datatype = sidecars_of(self.source), datatype_of(self.source)
        folder = place_of(self.source)[1].parent
        own = [] if self.product == SOURCES else sidecars
        with self._as_stored(inst, own):
            data = self._write_data(inst, staging)
        # The channels of MEG have no column for a reference.
        reference = None if datatype == "meg" else self.reference
        channels = derived_channels(
            inst, nearest_table(own, "channels.tsv"), _stored_units(data, inst), reference
        )
        if datatype == "ieeg":
            channels.columns = list(dict.fromkeys([*_IEEG_COLUMNS, *channels.columns]))
        facts = self._facts(inst, merged_json(sidecars, f"{datatype}.json"), channels)
        made = {
            f"{datatype}.json": encode_json(facts),
            "channels.tsv": channels.encode(),
            **_event_files(inst, sidecars),
        }
        if legend := merged_json(own, "channels.json"):
            made["channels.json"] = encode_json(legend)
        files: dict[str, Path | bytes] = {(folder / file.name).as_posix(): file for file in data}
        files |= {self.place(kind): content for kind, content in made.items()}
        # Positions belong to the whole session, unless they are named for the source's desc.
        label = derived_label(self.source, self.product)
        for file, content in position_files(self.source, named_for_desc=True).items():
            files[(folder / derived_name(file, label, kind_of(file))).as_posix()] = content
        return files

    @contextmanager
    def _as_stored(self, inst: Any, sidecars: list[Path]) -> Iterator[None]:
        """Within the block, `inst` has the source file's marks and units, not its sidecars'."""
        if not sidecars or not isinstance(inst, mne.io.BaseRaw):
            yield
            return
        stored = open_file(self.source, *self.reading)
        notes, channels = inst.annotations.copy(), deepcopy(inst.info["chs"])
        try:
            if events := nearest_table(sidecars, "events.tsv"):
                inst.set_annotations(own_marks(inst, stored, events), emit_warning=False)
            table = nearest_table(sidecars, "channels.tsv")
            if table and self._format(inst) == "brainvision":
                restore_units(inst, stored, table, _edf_units(self.source))
            yield
        finally:
            for channel, before in zip(inst.info["chs"], channels, strict=True):
                channel.update(before)
            if notes.orig_time is None:
                notes.onset -= inst.first_time
            inst.set_annotations(notes, emit_warning=False)

    def _format(self, inst: Any) -> str:
        if datatype_of(self.source) == "meg":
            return "fif"
        return "eeglab" if isinstance(inst, mne.BaseEpochs) else "brainvision"

    def _write_data(self, inst: Any, staging: Path) -> list[Path]:
        name = self._format(inst)
        ending = Path(writers.file_names("a", name, epochs=False)[0]).suffix
        path = staging / Path(self.place(datatype_of(self.source) + ending)).name
        writers.write_recording(inst, path, name, sidecar=False)
        return sorted(staging.iterdir())

    def _facts(self, inst: Any, stated: dict[str, Any], channels: Table) -> dict[str, Any]:
        """The source's JSON, with what has changed and what BIDS requires and it lacks."""
        root, place = place_of(self.source)
        datatype, facts = datatype_of(self.source), relinked(stated, self.source)
        required: dict[str, Any] = {
            "TaskName": entities_of(place).get("task", NA),
            "SamplingFrequency": inst.info["sfreq"],
            "PowerLineFrequency": inst.info["line_freq"] or NA,
            "SoftwareFilters": NA,
        }
        reference = "iEEGReference" if datatype == "ieeg" else "EEGReference"
        if datatype == "meg":
            kinds = {point["kind"] for point in inst.info["dig"] or ()}
            required["DewarPosition"] = NA
            required["DigitizedLandmarks"] = mne.io.constants.FIFF.FIFFV_POINT_CARDINAL in kinds
            required["DigitizedHeadPoints"] = mne.io.constants.FIFF.FIFFV_POINT_EXTRA in kinds
        else:
            required[reference] = NA
        if "space" in entities_of(place):
            required["SpatialReference"] = NA
        facts |= {key: value for key, value in required.items() if key not in facts}
        if self.reference and datatype != "ieeg":
            facts[reference] = self.reference
        if self.product == SOURCES:
            counts = Counter(re.sub("^MEG.*", "MEG", row["type"]) for row in channels.rows)
            for key in [key for key in facts if key.endswith("ChannelCount")]:
                facts[key] = counts[key.removesuffix("ChannelCount")]
        facts["Description"] = " ".join(
            filter(None, [str(facts.get("Description", "")), _DESCRIPTIONS[self.product]])
        )
        return facts | {"Sources": [uri_of(root, place)]}


def check_distinct(derivatives: Iterable[Derivative]) -> None:
    """Refuse sources whose derivatives would replace each other."""
    sources = defaultdict(list)
    for derivative in derivatives:
        sources[derivative.place("").casefold()].append(str(derivative.source))
    for same in sources.values():
        if len(same) > 1:
            raise ValueError(
                f"{' and '.join(same)} would have BIDS derivatives of the same name. Give one of "
                "them at a time, each with an out= of its own."
            )


def _event_files(inst: Any, sidecars: list[Path]) -> dict[str, bytes]:
    table, legend = nearest_table(sidecars, "events.tsv"), merged_json(sidecars, "events.json")
    if isinstance(inst, mne.io.BaseRaw) and (table or len(inst.annotations)):
        table, legend = derived_events(inst, table, legend)
    if table is None:
        return {}
    return {"events.tsv": table.encode()} | ({"events.json": encode_json(legend)} if legend else {})


def _edf_units(source: Path) -> dict[str, str]:
    """The unit of each signal in the header of an EDF or BDF file; nothing for other formats."""
    if source.suffix.lower() not in (".edf", ".bdf"):
        return {}
    with source.open("rb") as file:
        count = int(file.read(256)[252:].strip(b" \0"))
        labels, _, units = (
            [file.read(width).decode("latin-1").strip(" \0") for _ in range(count)]
            for width in (16, 80, 8)
        )
    return dict(zip(labels, units, strict=True))


def _stored_units(data: list[Path], inst: Any) -> dict[str, str]:
    """The unit of each channel in a BrainVision header."""
    text = "".join(file.read_text("utf-8") for file in data if file.suffix == ".vhdr")
    units = re.findall(r"^Ch\d+=[^,\n]*,[^,\n]*,[^,\n]*,([^,\n]+)$", text, re.MULTILINE)
    return dict(zip(inst.ch_names, units, strict=True)) if len(units) == len(inst.ch_names) else {}
