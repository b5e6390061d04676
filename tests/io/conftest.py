"""Writers of small files in the formats of amplifiers. Each holds only what a reader needs."""

import gc
import inspect
import struct
import warnings
from datetime import UTC, datetime

import mne
import numpy as np
import pytest
from scipy.io import savemat

RATE = 250
NAMES = ["Fp1", "Fp2", "C3", "C4", "Cz", "P7", "P8", "Oz"]
CAP = mne.channels.make_standard_montage("biosemi32").get_positions()["ch_pos"]
SITES = np.array([CAP[name] for name in NAMES])


def block(size, *fields):
    """`size` bytes of zeros but for the (offset, format, *values) given."""
    content = bytearray(size)
    for offset, layout, *values in fields:
        struct.pack_into(layout, content, offset, *values)
    return bytes(content)


def by_sample(counts, dtype):
    return counts.T.astype(dtype).tobytes()


def written(path, *parts):
    path.write_bytes(b"".join(parts))
    return path


def neuroscan(folder, counts, dtype="<i2", stated=None):
    data = by_sample(counts, dtype)
    header = block(
        900,
        (0, "11s", b"Version 3.0"),
        (225, "10s12s", b"01/02/20", b"10:00:00"),
        (370, "<H4xH", len(NAMES), RATE),
        (864, "<i", counts.shape[1] if stated is None else stated),
        (886, "<i", 900 + 75 * len(NAMES) + len(data)),
    )
    channels = [
        block(75, (0, "10s", name.encode()), (19, "<2f", x, -y), (59, "<f8xf", 204.8, 1))
        for name, (x, y, _) in zip(NAMES, SITES, strict=True)
    ]
    return written(folder / "a.cnt", header, *channels, data, struct.pack("<Bll", 2, 0, 0))


def ant(folder, counts, described=True):
    pyeep = pytest.importorskip("antio.libeep.pyeep")
    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "ref", "uV")
    handle = pyeep.write_cnt(str(folder / "a.cnt"), RATE, channels, 0)
    pyeep.add_samples(handle, counts.T.astype(float).ravel().tolist(), len(NAMES))
    pyeep.close(handle)
    about = b"[StartDate]\n43832.0\n[SubjectName]\nabc\n"
    chunks = (folder / "a.cnt").read_bytes()[8:]
    chunks += (b"info" + struct.pack("<I", len(about)) + about) * described
    return written(folder / "a.cnt", b"RIFF", struct.pack("<I", len(chunks)), chunks)


def egi(folder, counts, version=4):
    fields = (version, 2020, 1, 2, 10, 0, 0, 0, RATE, len(NAMES), 1, 0, 0, counts.shape[1], 0)
    return written(folder / "a.raw", struct.pack(">i6hi5hih", *fields), by_sample(counts, ">f4"))


def mff(folder, counts):
    mffpy = pytest.importorskip("mffpy")
    writer, signal = mffpy.Writer(str(folder / "a.mff")), mffpy.bin_writer.BinWriter(RATE)
    writer.addxml("fileInfo", recordTime=datetime(2020, 1, 2, tzinfo=UTC))
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    signal.add_block(np.resize(counts, (33, counts.shape[1])).astype(np.float32))
    writer.addbin(signal)
    writer.write()
    return folder / "a.mff"


def nedf(folder, counts):
    montage = "".join(f"<Channel>{name}</Channel>" for name in NAMES)
    header = (
        "<nedf><NEDFversion>1.4</NEDFversion>"
        "<NumberOfChannelsOfAccelerometer>3</NumberOfChannelsOfAccelerometer><EEGSettings>"
        f"<TotalNumberOfChannels>{len(NAMES)}</TotalNumberOfChannels>"
        f"<EEGSamplingRate>{RATE}</EEGSamplingRate><EEGMontage>{montage}</EEGMontage>"
        f"<NumberOfRecordsOfEEG>{counts.shape[1]}</NumberOfRecordsOfEEG></EEGSettings></nedf>"
    )
    steps = np.round(counts.T * 1e-6 * 6 * 8388607 / 2.4).astype(int).tolist()
    samples = [b"".join(v.to_bytes(3, signed=True) for v in row) + bytes(4) for row in steps]
    records = [bytes(6) + b"".join(samples[at : at + 5]) for at in range(0, len(samples), 5)]
    return written(folder / "a.nedf", header.encode().ljust(10240, b"\0"), *records)


def curry(folder, counts, n_trials=1):
    def listed(name, rows):
        lines = [f"{name} START", f"{name} END", f"{name} START_LIST", *rows, f"{name} END_LIST"]
        return "\n" + "\n".join(lines) + "\n"

    fields = {"FileVersion": 804, "NumSamples": counts.shape[1] // n_trials, "NumChannels": 8}
    fields |= {"NumTrials": n_trials, "SampleFreqHz": RATE, "SampleTimeUsec": 1e6 / RATE}
    fields |= {f"Start{part}": 1 for part in ("Year", "Month", "Day", "Hour", "Min", "Sec")}
    fields |= {"StartMillisec": 0, "DataByteOrder": "INTEL", "AmplifierInfo": "none"}
    header = "".join(f"{key} = {value}\n" for key, value in fields.items())
    header += "DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = 8\nDEVICE_PARAMETERS END"
    header += listed("LABELS", NAMES) + listed("IMPEDANCE_VALUES", ["5 " * len(NAMES)])
    header += listed("SENSORS", [" ".join(map(str, 1e3 * site)) for site in SITES])
    trials = range(n_trials if n_trials > 1 else 0)
    header += listed("EPOCH_LABELS", ["go" for _ in trials])
    header += listed("EPOCH_INFORMATION", ["1 1 1 1 0 0 0" for _ in trials])
    (folder / "a.cdt.dpa").write_text(header)
    return written(folder / "a.cdt", by_sample(counts, "<f4"))


def eeglab_hdf5(folder, counts):
    eeglabio = pytest.importorskip("eeglabio.raw")
    if "fmt" not in inspect.signature(eeglabio.export_set).parameters:
        pytest.skip("this eeglabio writes no HDF5")
    eeglabio.export_set(str(folder / "a.set"), 1e-6 * counts, RATE, NAMES, fmt="v7.3")
    return folder / "a.set"


def fieldtrip(folder, counts, name="data", n_trials=1):
    trials, times = np.empty((2, n_trials), object)
    for index, trial in enumerate(np.split(counts.astype(float), n_trials, axis=1)):
        trials[index], times[index] = trial, np.arange(trial.shape[1]) / RATE
    content = {"label": np.array(NAMES, object), "trial": trials, "time": times, "fsample": RATE}
    savemat(folder / "a.mat", {name: content})
    return folder / "a.mat"


def nsx(folder, counts, pause=0):
    """With `pause` samples lost in the middle."""
    period, half = 30_000 // RATE, counts.shape[1] // (2 if pause else 1)
    header = block(
        314,
        (0, "<8sBBI", b"NEURALCD", 2, 3, 314 + 66 * len(NAMES)),
        (286, "<2I8HI", period, 30_000, 2020, 1, 4, 2, 10, 0, 0, 0, len(NAMES)),
    )
    channels = [
        struct.pack("<2sH16s2x4h16s10xI6x", b"CC", k, name.encode(), -9, 9, -9, 9, b"uV", 100_000)
        for k, name in enumerate(NAMES)
    ]
    packets = [
        struct.pack("<BII", 1, first * period, part.shape[1]) + by_sample(part, "<i2")
        for first, part in ((0, counts[:, :half]), (half + pause, counts[:, half:]))
        if part.size
    ]
    return written(folder / "a.ns2", header, *channels, *packets)


def edf(folder, counts, onsets=None):
    """EDF+ in records of a second, which begin at `onsets`."""
    records = np.split(counts.astype("<i2"), counts.shape[1] // RATE, axis=1)
    kind, n = "EDF+C" if onsets is None else "EDF+D", len(NAMES) + 1
    fields = [("0", 8), ("X X X X", 80), ("Startdate X X X X", 80), ("02.01.20", 8)]
    fields += [("10.00.00", 8), (256 * (n + 1), 8), (kind, 44), (len(records), 8), (1, 8), (n, 4)]
    fields += [(name, 16) for name in [*NAMES, "EDF Annotations"]]
    for field in [("", 80), ("uV", 8), *[(-32768, 8), (32767, 8)] * 2, ("", 80), (RATE, 8)]:
        fields += [field] * n
    header = "".join(str(value).ljust(width) for value, width in fields) + " " * 32 * n
    parts = [
        record.tobytes() + f"+{onset}\x14\x14".encode().ljust(2 * RATE, b"\0")
        for onset, record in zip(onsets or range(len(records)), records, strict=True)
    ]
    return written(folder / "a.edf", header.encode(), *parts)


def ctf(folder, counts, n_trials=4, clock=None):
    """With a reference coil. `clock` is the system clock, where 0 marks the end of the data."""
    rows = np.vstack([counts, 0 * counts[0]] + [clock] * (clock is not None))
    names = [*NAMES, "BG1", "SCLK01-177"][: len(rows)]
    header = block(1846, (1288, ">ih2xd8xh", rows.shape[1] // n_trials, len(rows), RATE, n_trials))
    sensors = [
        block(1328, (0, ">h6x2d", kind, 1e15, 1), (48, ">3d8x3d", *100 * site, *site / 0.095))
        for kind, site in zip([5] * len(NAMES) + [0, 17], [*SITES, *SITES[:2]], strict=True)
    ]
    balance = block(1994, (0, ">h32s4s4xh31s", 1, b"Cz", b"G1BR", 1, b"BG1"))
    (folder := folder / "a.ds").mkdir()
    labels = [struct.pack("32s", name.encode()) for name in names]
    written(folder / "a.res4", header, *labels, *sensors[: len(rows)], balance)
    trials = [trial.astype(">i4").tobytes() for trial in np.split(rows, n_trials, axis=1)]
    written(folder / "a.meg4", b"MEG41CP\0", *trials)
    return folder


def kit(folder, counts):
    n = len(NAMES) + 1  # with a trigger line
    sensors = [block(128, (0, "<i3d", 2, *site)) for site in SITES] + [block(128, (0, "<i", -1))]
    sections = {
        1: block(736, (0, "<2i", 2, 4), (268, "<i", n), (716, "<d3i", 2.0**16, 0, 16, 16)),
        4: b"".join(sensors),
        5: struct.pack("<2d", 0, 1e-15) * n,
        7: bytes(4),
        8: struct.pack("<id4xi", 1, RATE, counts.shape[1]),
        9: by_sample(np.vstack([counts, 0 * counts[:1]]), "<i2"),
    }
    entries, offset = [(0, "<I3i", 0, 16, 30, 30)], 16 * 30
    for index, section in sections.items():
        entries.append((16 * index, "<Ii", offset, 128))
        offset += len(section)
    return written(folder / "a.con", block(16 * 30, *entries), *sections.values())


def bti(folder, counts, n_trials=1):
    def placed(site):
        return np.block([[np.eye(3), site[:, None]], [np.ones(4)]]).astype(">f8").tobytes()

    def table(kind, size):
        return block(104, (4, "20s", kind), (64, ">I", size)) + block(size + 4, (0, ">i", 2))

    config = [block(112, (58, ">h8x2h", len(NAMES), 1, 2)), placed(np.zeros(3))]
    config += [table(b"B_E_table_used", 60), table(b"B_weights_used", 204)]
    channels = []
    for k, site in enumerate(SITES, start=1):
        config += [block(96, (0, ">16s2h4x2f", b"A%d" % k, k, 1, 1, 1e-15)), bytes(48)]
        config += [placed(site), bytes(40)]
        channels.append(block(104, (0, ">16sh2xf", b"A%d" % k, k, 1), (64, ">i", k - 1)))
    written(folder / "config", *config)
    data = by_sample(counts, ">i2")
    header = block(96, (8, ">h2xi12xf16xih", 1, n_trials, 1 / RATE, 1, len(NAMES)))
    trials = [block(56, (0, ">i", counts.shape[1] // n_trials))] * n_trials
    ending = bytes(360) + struct.pack(">q", len(data))
    return written(folder / "c,rfDC", data, header, *trials, *channels, ending)


WRITERS = (neuroscan, ant, egi, mff, nedf, curry, eeglab_hdf5, fieldtrip, nsx, edf, ctf, kit, bti)


@pytest.fixture
def counts():
    """Four seconds in µV or fT: noise about an offset, and a frontal pulse at 0.6 s."""
    values = np.random.default_rng(0).normal(0, 3, (len(NAMES), 4 * RATE)) + 500
    values[:2, 125:176] += 200 * np.hanning(51)
    return values.round()


@pytest.fixture
def write(tmp_path, counts):
    """Writes `counts` in the format that is named, and returns the path to open."""
    writers = {writer.__name__: writer for writer in WRITERS}
    yield lambda kind, **options: writers[kind](tmp_path, counts, **options)
    if (tmp_path / "a.mff").exists():  # mffpy leaves its files open
        with warnings.catch_warnings(action="ignore", category=ResourceWarning):
            gc.collect()
