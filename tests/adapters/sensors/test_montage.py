import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro.adapters.sensors.channels import positions_of
from sfpca_neuro.adapters.sensors.montage import locate, make_montage
from sfpca_neuro.adapters.sensors.spelling import electrode_key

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
        ("cap.sfp", "Fp1 -3 8 1\nCz 0 0 far\n", "line 2: 'far'"),
        ("cap.locs", "", "no positions"),
        ("cap.doc", TABLE, "locs"),
    ],
)
def test_a_bad_file_is_named(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"{name}.*{cause}"):
        make_montage(tmp_path / name)


def in_head(montage, names):
    return positions_of(mne.create_info(names, 100.0, "eeg").set_montage(montage))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cap.txt", TABLE.replace(",", "  ")),
        ("cap.txt", TABLE.partition("\n")[2].replace(",", " ").replace(".", ",")),
        ("cap.csv", "sep=;\n" + TABLE.replace(",", ";")),
        ("cap.csv", TABLE.replace("z\n", "z\n-,m,m,m\n")),
        ("cap.xyz", "1 -30 80 10 Fp1\n2\t\t0 1\t90 Cz\n3 30 −80 20 O2"),
        ("cap.ced", "Number\tlabels\tX\tY\tZ\n1\tFp1\t-3\t8\t1\n2\tCz\t0\t.1\t9\n3\tO2\t3\t-8\t2"),
    ],
)
def test_cartesian_columns_are_found_in_any_kind_of_file(tmp_path, name, text):
    (tmp_path / name).write_text(text, "utf-8")
    assert_allclose(located(list(SITES), tmp_path / name), list(SITES.values()))


@pytest.mark.parametrize(
    "text",
    [
        "Site Theta Phi\nCz 0 0\nT8 90 0\nFz 22.5 90",
        "Cz\t0\t0\nT8\t90\t0\nFz\t22,5\t90",
        "Cap 3\n\nPhi\tTheta\tSite\n0\t0\tCz\n0\t90\tT8\n90\t22.5\tFz",
    ],
    ids=["plain", "no heading", "title, reordered"],
)
def test_angles_keep_their_fractions_and_their_first_row(tmp_path, text):
    (tmp_path / "cap.txt").write_text(text)
    expected = [[0, 0, 1], [1, 0, 0], [0, np.sin(np.pi / 8), np.cos(np.pi / 8)]]
    found = located(["Cz", "T8", "Fz"], tmp_path / "cap.txt")
    assert_allclose(found, 0.095 * np.array(expected), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "cap.sfp",
            "FidNz 0 9 -2\nFidT9 -7 0 -3\nFidT10 7 0 -3\nFp1 -3 8 1\nCz 0 0 9\nO2 3 -8 2\n",
        ),
        ("cap.elp", "EEG Fp1 -92 -72 85\nEEG Cz 0 0 85\nEEG O2 92 -72 85\n"),
        ("cap.locs", LOCS.replace(" ", "\t \t")),
    ],
)
def test_a_file_that_mne_converts_gives_its_positions_under_a_title_too(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    expected = mne.channels.read_custom_montage(path).get_positions()["ch_pos"]
    path.write_text(f"Our cap\n{text}")
    found = make_montage(path).get_positions()["ch_pos"]
    assert list(found) == list(expected)
    assert_allclose(list(found.values()), list(expected.values()))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_brainvision_electrode_file(tmp_path, encoding):
    electrodes = "".join(
        f"<Electrode><Name>{name}</Name><Theta>{theta}</Theta><Phi>{phi}</Phi>"
        "<Radius>1</Radius></Electrode>"
        for name, theta, phi in [("Cz", 0, 0), ("T7", -90, 0), ("Fpz", 90, 90)]
    )
    text = f'<?xml version="1.0" encoding="{encoding}"?>\n<Electrodes>{electrodes}</Electrodes>'
    (tmp_path / "cap.bvef").write_text(text, encoding)
    expected = 0.095 * np.array([[0, 0, 1], [-1, 0, 0], [0, 1, 0]])
    assert_allclose(located(["Cz", "T7", "Fpz"], tmp_path / "cap.bvef"), expected, atol=1e-12)


@pytest.mark.parametrize("names", [["E1", "E2", "E3"], ["EEG 001", "EEG 002", "EEG 003"]])
def test_egi_coordinates_fit_either_way_to_number_the_net(tmp_path, names):
    points = [("", 0, 100 * np.array(site)) for site in SITES.values()] + [("", 1, (0, 0, 9))]
    points += [("Nasion", 2, (0, 9, 0)), ("Left periauricular point", 2, (-7, 0, 0))]
    points += [("Right periauricular point", 2, (7, 0, 0))]
    sensors = "".join(
        f"<sensor><name>{name}</name><number>{number}</number><type>{kind}</type>"
        f"<x>{x}</x><y>{y}</y><z>{z}</z></sensor>"
        for number, (name, kind, (x, y, z)) in enumerate(points, start=1)
    )
    (tmp_path / "coordinates.xml").write_text(
        f'<coordinates xmlns="egi"><sensorLayout><sensors>{sensors}</sensors></sensorLayout>'
        "</coordinates>"
    )
    assert_allclose(located(names, tmp_path / "coordinates.xml"), list(SITES.values()), atol=1e-9)


@pytest.mark.parametrize(
    "change",
    [
        lambda x, y, z: (y, -x, z),
        lambda x, y, z: (-x, y, z),
        lambda x, y, z: (x, z, -y),
        lambda x, y, z: (x, y, -z),
        lambda x, y, z: (1e3 * x + 128, 1e3 * y + 128, 1e3 * z + 128),
        lambda x, y, z: (x / 0.0254, y / 0.0254, z / 0.0254),
    ],
    ids=["nose along x", "mirrored", "y up", "z down", "voxels", "inches"],
)
def test_other_axes_are_told_by_the_names_and_put_right(tmp_path, change):
    names = make_montage("biosemi32").ch_names
    expected = in_head(make_montage("standard_1020"), names)
    rows = [",".join(map(str, [n, *change(*p)])) for n, p in zip(names, expected, strict=True)]
    (tmp_path / "cap.csv").write_text("\n".join(rows))
    with pytest.warns(RuntimeWarning, match="has been turned"):
        assert_allclose(located(names, tmp_path / "cap.csv"), expected, atol=1e-3)


@pytest.mark.parametrize("cap", ["biosemi16", "biosemi64", "easycap-M1", "standard_1020"])
def test_a_table_of_a_usual_cap_is_left_as_it_is(cap):
    sites = make_montage(cap).get_positions()["ch_pos"]
    bare = mne.channels.make_dig_montage(sites)
    assert_allclose(located(list(sites), bare), list(sites.values()))


@pytest.mark.parametrize(
    ("own", "other"),
    [
        ("GSN-HydroCel-64_1.0", "GSN-HydroCel-128"),
        ("GSN-HydroCel-64_1.0", "GSN-HydroCel-32"),
        ("biosemi128", "biosemi256"),
    ],
)
def test_a_numbered_cap_of_another_size_is_warned_of(own, other):
    names = make_montage(own).ch_names
    assert np.isfinite(located(names, own)).all()
    with pytest.warns(RuntimeWarning, match=f"recording numbers {len(names)}"):
        located(names, other)


def test_digitised_points_saved_on_windows(tmp_path):
    lines = [f"eeg {name} {1e3 * x} {1e3 * y} {1e3 * z}" for name, (x, y, z) in SITES.items()]
    (tmp_path / "cap.hpts").write_text("\r\n".join(lines), "utf-16")
    assert_allclose(located(list(SITES), tmp_path / "cap.hpts"), list(SITES.values()))
