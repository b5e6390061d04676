"""Small BIDS data sets written by hand, and the official validator."""

import csv
import json
import os
import subprocess
import warnings
from pathlib import Path

import mne
import numpy as np
import pytest

from sfpca_neuro import clean_cohort
from sfpca_neuro.datasets import simulate_eeg

FACTS = {"TaskName": "a", "PowerLineFrequency": 50, "SoftwareFilters": "n/a"}
TYPES = {"stim": "TRIG", "mag": "MEGMAG", "grad": "MEGGRADPLANAR"}


class Study:
    """A data set at `root`, whose derivative goes to `out`."""

    def __init__(self, folder, raw):
        self.root, self.out, self.raw = folder / "study", folder / "out", raw
        self.write("dataset_description.json", {"Name": "A study", "BIDSVersion": "1.10.0"})

    def write(self, place, content):
        """Text, bytes, a dictionary as JSON, or a list of rows as a table."""
        if isinstance(content, dict):
            content = json.dumps(content)
        elif isinstance(content, list):
            content = "".join("\t".join(map(str, row)) + "\n" for row in content)
        (file := self.root / place).parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return file

    def add(self, stem="sub-01/eeg/sub-01_task-a", raw=None, markers=()):
        """A recording with its JSON and its channels. `markers` are lines of a ``.vmrk`` file."""
        raw, kind = raw or self.raw, Path(stem).parent.name
        facts = FACTS | {"SamplingFrequency": raw.info["sfreq"]}
        states = dict.fromkeys(raw.info["bads"], "bad")
        rows = [
            [name, TYPES.get(own, own.upper()), "µV", "n/a", "n/a", states.get(name, "good")]
            for name, own in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]
        header = ["name", "type", "units", "low_cutoff", "high_cutoff", "status"]
        self.write(f"{stem}_channels.tsv", [header, *rows])
        if kind == "meg":
            self.write(f"{stem}_meg.json", facts)
            raw.save(path := self.root / f"{stem}_meg.fif", fmt="double", verbose="error")
            return path
        reference = "iEEGReference" if kind == "ieeg" else "EEGReference"
        self.write(f"{stem}_{kind}.json", facts | {reference: "left mastoid"})
        name = f"{Path(stem).name}_{kind}"
        is_volts = np.array([each["unit"] == 107 for each in raw.info["chs"]])
        is_volts &= np.array(raw.get_channel_types()) != "stim"
        values = raw.get_data().T * np.where(is_volts, 1e6, 1)
        self.write(f"{stem}_{kind}.eeg", values.astype("<f4").tobytes())
        common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={name}.eeg\n"
        marks = "".join(f"Mk{number}={line}\n" for number, line in enumerate(markers, 1))
        self.write(
            f"{stem}_{kind}.vmrk",
            f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n{marks}",
        )
        names = [own.replace(",", r"\1") for own in raw.ch_names]
        units = np.where(is_volts, "µV", "n/a")
        return self.write(
            f"{stem}_{kind}.vhdr",
            f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={name}.vmrk\n"
            f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(names)}\n"
            f"SamplingInterval={1e6 / raw.info['sfreq']!r}\n"
            "[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
            + "".join(f"Ch{k + 1}={own},,1,{units[k]}\n" for k, own in enumerate(names)),
        )

    def locate(self, stem="sub-01/eeg/sub-01", system="CapTrak", positions=None, **more):
        """Electrodes in millimetres, by default those of `raw`."""
        positions = positions or self.raw.get_montage().get_positions()["ch_pos"]
        prefix = "iEEG" if "/ieeg/" in stem else "EEG"
        rows = [[name, *(1e3 * np.array(point)), 1] for name, point in positions.items()]
        facts = {f"{prefix}CoordinateSystem": system, f"{prefix}CoordinateUnits": "mm"}
        self.write(f"{stem}_coordsystem.json", facts | more)
        last = "size" if prefix == "iEEG" else "impedance"
        return self.write(f"{stem}_electrodes.tsv", [["name", "x", "y", "z", last], *rows])

    def clean(self, **options):
        """The status or else the error of each recording; `said` keeps the warnings."""
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            options = {"n_components": 1, "components": 0} | options
            rows = clean_cohort(self.root, self.out, **options)
        self.said = " ".join(str(each.message) for each in said)
        return [row["error"] or row["status"] for row in rows]

    def table(self, place):
        with (self.out / place).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file, delimiter="\t"))

    def json(self, place):
        return json.loads((self.out / place).read_bytes())

    def errors(self):
        """What bids-validator finds in the derivative. Deno is not allowed the network."""
        bundle = Path(pytest.importorskip("bids_validator_deno").__file__).with_name(
            "bids-validator.js"
        )
        deno = [pytest.importorskip("deno").find_deno_bin(), "run", "--no-prompt"]
        command = [*deno, "--allow-read", "--allow-env", bundle, "--format=json", self.out]
        quiet = os.environ | {"DENO_NO_UPDATE_CHECK": "1"}
        done = subprocess.run(command, capture_output=True, env=quiet, check=False)
        assert done.stdout, done.stderr
        result = json.loads(done.stdout)
        assert result["summary"]["subjects"]
        return [each for each in result["issues"]["issues"] if each["severity"] == "error"]


@pytest.fixture(scope="session")
def short_raw():
    with mne.use_log_level("error"):
        raw = simulate_eeg(duration=8, sfreq=64, montage="biosemi16", random_state=0).raw
    return raw.set_annotations(None)


@pytest.fixture
def study(tmp_path, short_raw, monkeypatch):
    """An empty data set, and no drawing, which is most of the time."""
    monkeypatch.setattr("sfpca_neuro.cohort.export.write_report", lambda *a, **k: None)
    monkeypatch.setattr("sfpca_neuro.cohort.summary.report.add_matches", lambda *a, **k: None)
    monkeypatch.setattr("sfpca_neuro.cohort.summary.report.save_report", lambda *a, **k: None)
    return Study(tmp_path, short_raw.copy())
