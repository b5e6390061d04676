import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from sfpca_neuro.operators import sensor_operator
from sfpca_neuro.viz import plot_operator
from sfpca_neuro.viz.sensors.topomap import SensorLayout

CAP = mne.channels.make_standard_montage("biosemi32")
POSITIONS = np.array(list(CAP.get_positions()["ch_pos"].values()))


def sensors(positions, ch_type="eeg", normals=None):
    info = mne.create_info(len(positions), 100, ch_type)
    for index, channel in enumerate(info["chs"]):
        channel["loc"][:3] = positions[index]
        channel["loc"][9:12] = np.nan if normals is None else normals[index]
    return info


def draw(info, values, **options):
    ax = plt.subplots()[1]
    layout = SensorLayout(info)
    layout.draw(ax, values, layout.ch_types[0], colorbar=True, **options)
    return ax


def picture(ax):
    return ax.images[0].get_array().filled(np.nan)


def test_the_map_is_mnes_in_microvolts_and_white_is_zero():
    info, values = sensors(POSITIONS), np.linspace(1, 5, 32)
    ax = draw(info, values * 1e-6)
    expected, _ = mne.viz.plot_topomap(values, info, axes=plt.subplots()[1], show=False)
    np.testing.assert_allclose(picture(ax), expected.get_array().filled(np.nan))
    assert ax.images[0].get_clim() == pytest.approx((-5, 5))
    assert ax.images[0].get_cmap().name == "RdBu_r"
    assert [text.get_text() for text in ax.texts] == ["µV", "−5", "0", "5"]
    ends = ax.collections[-1].get_facecolor()[[0, -1]]
    np.testing.assert_allclose(ends, plt.get_cmap("RdBu_r")([0.0, 1.0]))


def test_unlocated_channels_are_left_off_and_twins_are_averaged():
    values = np.linspace(-1, 1, 32)
    positions = np.vstack([POSITIONS, POSITIONS[0], [0, 0, 0], [np.nan] * 3])
    extended = np.r_[values[0] - 0.5, values[1:], values[0] + 0.5, 99, 99]
    np.testing.assert_allclose(
        picture(draw(sensors(positions), extended)),
        picture(draw(sensors(POSITIONS), values)),
        rtol=1e-6,
    )


def test_planar_pairs_show_their_rms():
    ax = draw(sensors(np.repeat(POSITIONS, 2, axis=0), "grad"), np.tile([3e-13, -4e-13], 32))
    assert "RMS" in ax.get_xlabel()
    assert np.nanmedian(picture(ax)) == pytest.approx(np.sqrt(12.5))


def test_triaxial_sensors_show_the_radial_axis():
    radial = POSITIONS / np.linalg.norm(POSITIONS, axis=1, keepdims=True)
    across = np.cross(radial, [1, 2, 3])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    normals = np.vstack([across, radial, np.cross(radial, across)])
    info = sensors(np.tile(POSITIONS, (3, 1)), "mag", normals)
    ax = draw(info, np.repeat([9e-15, 2e-15, -7e-15], 32))
    assert "radial" in ax.get_xlabel()
    assert np.nanmedian(picture(ax)) == pytest.approx(2)


def test_colour_stays_near_the_electrodes_of_a_partial_cap():
    back = POSITIONS[POSITIONS[:, 1] < -0.02]
    image = draw(sensors(back), np.arange(len(back), dtype=float)).images[0]
    assert (
        image.get_clip_path().get_fully_transformed_path().vertices[:, 1].max()
        < (image.axes.transData.transform((0, 0.02))[1])
    )


@pytest.mark.parametrize(
    "info",
    [
        mne.create_info(6, 100, "eeg"),
        sensors([(0, 0.09 * np.cos(a), 0.09 * np.sin(a)) for a in np.arange(7) / 2]),
        sensors(POSITIONS[:6], "seeg"),
    ],
    ids=["no positions", "midline", "depth"],
)
def test_bars_stand_in_where_there_can_be_no_map(info):
    values = np.arange(len(info["chs"])) - 1.0
    ax = draw(info, values * 1e-6)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(values)
    assert [label.get_text() for label in ax.get_xticklabels()] == info["ch_names"][-1:]


def test_a_headband_gets_a_named_bar_for_each_sensor():
    info = mne.create_info(["TP9", "AF7", "AF8", "TP10"], 100, "eeg").set_montage("easycap-M1")
    ax = draw(info, np.arange(4) * 1e-6)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx(range(4))
    assert [label.get_text() for label in ax.get_xticklabels()] == info["ch_names"]


def test_a_grid_is_drawn_flat_and_to_scale():
    grid = np.array([[0.05, 0.01 * y, 0.01 * z] for y in range(4) for z in range(3)])
    places = draw(sensors(grid, "ecog"), np.arange(12.0)).collections[0].get_offsets()
    assert np.ptp(places, axis=0).tolist() == pytest.approx([0.03, 0.02])


def test_names_are_never_mathtext():
    info = sensors(POSITIONS)
    mne.rename_channels(info, {"0": r"$\nonsense_1$"})
    ax = draw(info, np.arange(32.0), show_names=True)
    ax.figure.canvas.draw()
    assert ax.texts[0].get_text() == r"\$\nonsense_1\$"


def test_the_graph_joins_the_sensors_that_the_operator_links():
    info, omega = sensors(POSITIONS), np.zeros((32, 32))
    left, right = CAP.ch_names.index("C3"), CAP.ch_names.index("C4")
    omega[left, right] = omega[right, left] = -1
    ax = plot_operator(omega, info).axes[0]
    (link,) = ax.collections[-1].get_segments()
    assert link[0, 0] == pytest.approx(-link[1, 0])
    assert link[0, 0] < -0.03
    assert len(ax.lines[-1].get_xdata()) == 30
    with pytest.raises(ValueError, match="omega must have shape"):
        plot_operator(sensor_operator(POSITIONS[:20]), info)
    with pytest.raises(ValueError, match="No channel has a position"):
        plot_operator(omega, mne.create_info(32, 100, "eeg"))


def test_a_peak_that_the_map_cannot_show_is_named():
    info = sensors(np.vstack([POSITIONS, [0, 0, 0]]))
    assert "peak on 32" in draw(info, np.arange(33.0)).get_xlabel()
    assert draw(info, np.arange(33.0)[::-1]).get_xlabel() == ""


def test_rounding_errors_are_not_drawn_as_a_pattern():
    info = sensors(np.vstack([POSITIONS, POSITIONS]), ["eeg"] * 32 + ["mag"] * 32)
    ax = draw(info, np.r_[1e-16 * np.arange(32), np.ones(32)])
    assert np.nanmax(np.abs(picture(ax))) == 0
