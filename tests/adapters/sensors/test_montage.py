import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.adapters.sensors.channels import positions_of
from sfpca_neuro.adapters.sensors.montage import electrode_key, locate, make_montage

SITES = {"Fp1": [-0.03, 0.08, 0.01], "Cz": [0.0, 0.001, 0.09], "O2": [0.03, -0.08, 0.02]}
TABLE = "name,x,y,z\nFp1,-0.03,0.08,0.01\nCz,0,0.001,0.09\nO2,0.03,-0.08,0.02\n"
LOCS = "1 -18 0.51 Fp1\n2 0 0.01 Cz\n3 162 0.51 O2\n"


def located(names, montage="standard_1005"):
    info = mne.create_info(names, 100.0, "eeg")
    locate(info, montage)
    assert info["ch_names"] == names
    return positions_of(info)


@pytest.mark.parametrize("montage", ["standard_1005", "colin27_1005", "biosemi64"])
def test_every_spelling_lands_where_mne_puts_the_plain_name(montage):
    odd = ["FPZ", "Fc5.", "EEG Fp1-Ref", "fp2-le", "T3", "T5", "O1..", "C3-A2", "EEG F4_avg"]
    plain = ["Fpz", "FC5", "Fp1", "Fp2", "T7", "P7", "O1", "C3", "F4"]
    expected = mne.create_info(plain, 100.0, "eeg").set_montage(make_montage(montage))
    assert_allclose(located(odd, montage), positions_of(expected))
    assert [electrode_key(name) for name in odd] == [name.lower() for name in plain]


def test_two_names_may_share_a_site_and_unknown_names_get_none():
    positions = located(["T3", "T7", "EXG1"], "biosemi64")
    assert_allclose(positions[0], positions[1])
    assert np.isnan(positions[2]).all()


@pytest.mark.parametrize(
    "names", [["Fp1-F7", "F7-T3", "T3-T5"], ["Cz", "Pz", "EEG Fp1-F7"], ["FP1-F7", "T8-P8-0"]]
)
def test_bipolar_channels_are_refused_by_name(names):
    with pytest.raises(ValueError, match=f"bipolar.*{names[-1]}"):
        located(names)


def test_a_shared_reference_is_not_bipolar():
    assert_allclose(located(["Fp1-Cz", "O1-Cz", "T7-Cz"]), located(["Fp1", "O1", "T7"]))


def test_numbered_channels_take_a_custom_montage_in_order():
    montage = mne.channels.make_dig_montage(SITES, coord_frame="head")
    expected = [SITES["O2"], SITES["Fp1"], SITES["Cz"]]
    assert_allclose(located(["EEG 002", "EEG 000", "EEG 001"], montage), expected)
    for names in (["EEG 000", "EEG 001"], ["a", "b", "c"]):
        with pytest.raises(ValueError, match="has none of the channels"):
            located(names, montage)


def test_an_unknown_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean biosemi64"):
        make_montage("biosemi-64")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8-sig"),
        (TABLE.replace("\n", "\r\n\r\n"), "utf-16"),
        (TABLE.replace(",", ";").replace(".", ","), "utf-8"),
        (TABLE.upper().replace(",", "\t"), "utf-8"),
        (TABLE.replace(",", ",,"), "utf-8"),
        (TABLE.partition("\n")[2], "utf-8"),
        ("Cap 3\nZ (mm),X (mm),Y (mm),Label\n10,-30,80,Fp1\n90,0,1,Cz\n20,30,-80,O2", "utf-8"),
    ],
    ids=["bom", "utf-16", "semicolons", "tabs", "empty columns", "no heading", "reordered, in mm"],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "cap.CSV").write_bytes(text.encode(encoding))
    assert_allclose(located(list(SITES), tmp_path / "cap.CSV"), list(SITES.values()))


def test_column_files_as_people_save_them(tmp_path):
    (tmp_path / "clean.locs").write_text(LOCS)
    (tmp_path / "odd.locs").write_text(LOCS.replace(".", ",").replace("\n", "\n\n"), "utf-16")
    expected = mne.channels.read_custom_montage(tmp_path / "clean.locs").get_positions()["ch_pos"]
    assert_allclose(located(list(SITES), str(tmp_path / "odd.locs")), list(expected.values()))


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("cap.csv", TABLE + "Pz,1,2\n", "line 5"),
        ("cap.csv", TABLE + "Pz,1,2,far\n", "'far' is not a number"),
        ("cap.csv", TABLE + "Cz,1,2,3\n", "Cz a second time"),
        ("cap.csv", "", "no positions"),
        ("cap.locs", "", "no positions"),
        ("cap.doc", TABLE, "locs"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        make_montage(tmp_path / name)
