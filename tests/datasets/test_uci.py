"""The reader, on made-up trials in the database's formats and on the real ones."""

import functools
import gzip
import io
import stat
import tarfile
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sfpca_neuro.datasets import read_uci_eeg
from sfpca_neuro.io.uci import archives
from sfpca_neuro.io.uci.trials import CHANNELS

SUBJECT, OTHER = "co2a0000364", "co2c0000337"
NAMES = ["nd", *reversed(CHANNELS)]
HEADER = (
    ",trial number,sensor position,sample num,sensor value,subject identifier,"
    "matching condition,channel,name,time\n"
)


def microvolts(number):
    return np.random.default_rng(number).normal(0, 10, (len(NAMES), 256)).round(3)


@functools.cache
def text(number, label="S2 nomatch,", subject=SUBJECT):
    lines = [f"# {subject}.rd", "# 120 trials, 64 chans, 416 samples", f"# {label} trial {number}"]
    for index, (name, values) in enumerate(zip(NAMES, microvolts(number).tolist(), strict=True)):
        lines.append(f"# {name} chan {index}")
        lines += [f"{number} {name} {sample} {value:.3f}" for sample, value in enumerate(values)]
    return "\n".join(lines) + "\n"


@functools.cache
def table(number, subject=SUBJECT):
    return HEADER + "".join(
        f'5,{number},{name},{sample},{value},a,"S2 nomatch,",0,{subject},0\n'
        for name, values in zip(NAMES, microvolts(number).tolist(), strict=True)
        for sample, value in enumerate(values)
    )


def packed(content):
    return gzip.compress(content, compresslevel=1)


def tar(files):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        link = zipfile.ZipInfo("eeg_full.tar")
        link.external_attr = (stat.S_IFLNK | 0o777) << 16
        archive.writestr(link, "../" * 200)
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def trials(folder=SUBJECT, subject=SUBJECT):
    return {
        f"{folder}/{subject}.rd.{number:03}.gz": packed(text(number, subject=subject).encode())
        for number in (12, 7)
    }


def full_set():
    return {f"eeg_full/{s}.tar.gz": packed(tar(trials(s, s))) for s in (OTHER, SUBJECT)}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def assert_holds(epochs, numbers):
    assert epochs.selection.tolist() == numbers
    rows = [NAMES.index(name) for name in epochs.ch_names]
    assert_allclose(epochs.get_data(), [microvolts(n)[rows] * 1e-6 for n in numbers], rtol=1e-12)


LAYOUTS = {
    "download": lambda: {
        "eeg+database.zip": zipped(
            {**full_set(), "SMNI_CMI_TRAIN.tar.gz": packed(tar(trials())), "eeg.html": b"<p>"}
        )
    },
    "eeg_full.tar": lambda: {"eeg_full.tar": tar(full_set())},
    "unzipped": lambda: {**full_set(), "eeg_full.tar": b"../gone.tar"},
    "folders": lambda: {**trials(), **trials(OTHER, OTHER), f"._{SUBJECT}.rd.007.gz": b"\0\5"},
    "plain": lambda: {f"{SUBJECT}.rd.{n:03}": text(n).encode() for n in (7, 12)},
    "small set": lambda: trials(f"a_n_{SUBJECT}"),
    "small set packed": lambda: {
        "smni_eeg_data.tar.gz": packed(tar({f"a_n_{SUBJECT}.tar.gz": packed(tar(trials("a")))}))
    },
    "kaggle": lambda: {
        "Data1.csv": table(12).encode(),
        "Data2.csv": table(3, OTHER).encode(),
        "Data10.csv": table(7).encode(),
        "notes.csv": b"caf\xe9,1\n",
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_epochs_and_nothing_is_extracted(tmp_path, layout):
    files = LAYOUTS[layout]()
    write(tmp_path, files)
    before = sorted(tmp_path.rglob("*"))
    epochs = read_uci_eeg(tmp_path / next(iter(files)) if len(files) == 1 else tmp_path)
    assert_holds(epochs, [7, 12])
    assert sorted(tmp_path.rglob("*")) == before


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF and blank lines": lambda text: text.replace("\n", "\r\n\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "semicolons, decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
}


@pytest.mark.parametrize("variant", SAVED_AS)
@pytest.mark.parametrize(("name", "make"), [("trial.rd.007", text), ("Data1.csv", table)])
def test_text_saved_another_way_reads_the_same(tmp_path, variant, name, make):
    assert_holds(read_uci_eeg(write(tmp_path, {name: SAVED_AS[variant](make(7))})), [7])


def test_conditions_are_chosen_and_bad_trials_counted(tmp_path):
    labels = {0: "S1 obj ,", 1: "S2 match ,", 3: "S2 nomatch,", 4: "S2 nomatch err,"}
    labels[5] = "S2 match err,"
    files = {f"{SUBJECT}.rd.{n:03}": text(n, label).encode() for n, label in labels.items()}
    files[f"{SUBJECT}.rd.006.gz"] = packed(b"")
    files[f"{SUBJECT}.rd.008"] = f"# {SUBJECT}.rd\n".encode()
    epochs = read_uci_eeg(write(tmp_path, files), None, None)
    assert_holds(epochs, [0, 1, 3])
    assert_holds(epochs["S2 match"], [1])
    assert (epochs.drop_log.count(("err",)), epochs.drop_log.count(("empty",))) == (2, 2)
    epochs = read_uci_eeg(tmp_path, condition="s2 no-match")
    assert_holds(epochs, [3])
    assert epochs.drop_log.count(("err",)) == 1
    assert (epochs.info["sfreq"], epochs.info["subject_info"]["his_id"]) == (256, SUBJECT)
    position = epochs.get_montage().get_positions()["ch_pos"]
    assert position["T7"][0] < -0.06 and position["FPZ"][1] > 0.08 and position["CZ"][2] > 0.1


def test_an_empty_table_and_a_differing_copy_warn(tmp_path):
    changed = text(9).replace("trial 9", "trial 7")
    files = {"a.rd.007": text(7).encode(), "b.rd.007": changed.encode(), "Data1.csv": b""}
    with pytest.warns(RuntimeWarning) as caught:
        assert_holds(read_uci_eeg(write(tmp_path, files)), [7])
    assert "Data1.csv, which is empty" in str(caught[0].message)
    assert "b.rd.007 differ" in str(caught[1].message)


def cut_at_second_header():
    files = trials()
    return tar(files)[: 512 + -(-len(next(iter(files.values()))) // 512) * 512 + 100]


DAMAGED = {
    "cut.rd.007.gz": (lambda: packed(text(7).encode())[:9000], "truncated or corrupt"),
    "cut.rd.007": (lambda: text(7)[: text(7).index("7 FP1 9 ")].encode(), "FP1 has 9 of 256"),
    "word.rd.007": (lambda: (text(7) + "7 CZ 3 x\n").encode(), r"line \d+: 'x' is not a number"),
    "nan.rd.007": (lambda: (text(7) + "7 CZ 3 nan\n").encode(), "CZ has the value nan"),
    "twice.rd.007": (lambda: (text(7) + "7 CZ 3 1\n").encode(), "sample 3 of CZ comes twice"),
    "far.rd.007": (lambda: (text(7) + "7 CZ 256 1\n").encode(), "not a sample number"),
    "binary.rd.007": (lambda: bytes(range(256)), "damaged"),
    "bomb.rd.007.gz": (lambda: packed(bytes(17 * 2**20)), "more than 16 MiB"),
    "Data1.csv": (lambda: table(7)[:-30].encode(), "cells under 10 column names"),
    "Data2.csv": (lambda: table(7).replace("sample num", "n").encode(), "column 'sample num'"),
    "cut.zip": (lambda: zipped(trials())[:-200], "truncated or corrupt"),
    "cut.tar.gz": (lambda: packed(tar(trials()))[:-9000], "truncated or corrupt"),
    "cut.tar": (cut_at_second_header, "truncated or corrupt"),
    "deep.tar": (
        lambda: functools.reduce(lambda inner, _: tar({"a.tar": inner}), range(5), tar(trials())),
        "nested",
    ),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_is_named_with_the_cause(tmp_path, name):
    make, cause = DAMAGED[name]
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        read_uci_eeg(write(tmp_path, {name: make()}))


def test_an_oversized_member_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_MEMBER_BYTES", 1000)
    with pytest.raises(ValueError, match=r"rd.012.gz is larger than"):
        read_uci_eeg(write(tmp_path, {"all.tar": tar(trials())}))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"subject": "co3c0000402"}, f"among {SUBJECT}, {OTHER}"),
        ({"subject": None}, "several subjects"),
        ({"subject": "364"}, "subject must be"),
        ({"condition": "S3"}, "condition must be"),
        ({"condition": "S1 obj"}, "conditions found: S2 nomatch"),
    ],
)
def test_a_wrong_choice_says_what_there_is(tmp_path, arguments, message):
    with pytest.raises(ValueError, match=message):
        read_uci_eeg(write(tmp_path, full_set()), **arguments)


def test_no_database_there(tmp_path):
    (tmp_path / "loop").symlink_to(tmp_path)
    with pytest.raises(ValueError, match="holds no trials of the UCI"):
        read_uci_eeg(tmp_path)
    with pytest.raises(FileNotFoundError, match="absent"):
        read_uci_eeg(tmp_path / "absent")


def test_real_trials_equal_what_numpy_reads(real_data):
    epochs = read_uci_eeg(real_data / "uci-eeg")
    assert epochs.get_data().shape == (10, 57, 256)
    file = real_data / "uci-eeg" / SUBJECT / f"{SUBJECT}.rd.{epochs.selection[-1]:03}.gz"
    names = np.loadtxt(file, usecols=1, dtype="U3")[::256]
    values = np.loadtxt(file, usecols=3).reshape(64, 256)
    kept = ~np.isin(names, ["X", "Y", "nd", "AF1", "AF2", "PO1", "PO2"])
    assert_array_equal(epochs.ch_names, names[kept])
    assert_array_equal(epochs.get_data()[-1], values[kept] * 1e-6)
