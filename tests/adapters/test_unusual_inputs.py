import sys
import warnings

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sfpca_neuro import SFPCA
from sfpca_neuro.adapters.sensors.montage_files import read_montage


def eeg():
    montage = mne.channels.make_standard_montage("biosemi16")
    data = np.random.default_rng(0).normal(0, 1e-6, (16, 1000))
    data[:3, 400:430] += 1e-4 * np.hanning(30)
    raw = mne.io.RawArray(data, mne.create_info(montage.ch_names, 100, "eeg"))
    return raw.set_montage(montage)


def test_a_channel_repaired_since_the_fit_is_named_at_apply():
    raw = eeg()
    raw.info["bads"] = ["Cz"]
    model = SFPCA(1).fit(raw)

    def warnings_of(inst):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            model.apply(inst, exclude=[0])
        return " ".join(str(warning.message) for warning in caught)

    assert "Cz" not in warnings_of(raw.copy())
    assert "not cleaned: Cz" in warnings_of(raw.interpolate_bads(origin=(0, 0, 0.04)))


@pytest.mark.parametrize("n_components", [0.99, None])
def test_icas_ways_to_count_components_are_refused_with_advice(n_components):
    with pytest.raises((TypeError, ValueError), match=r'n_components.* or "auto"'):
        SFPCA(n_components).fit(eeg())


@pytest.mark.parametrize("ending", [".bvct", ".bvef", ".xml"])
def test_an_xml_montage_names_its_missing_package(tmp_path, monkeypatch, ending):
    monkeypatch.setitem(sys.modules, "defusedxml.ElementTree", None)
    path = tmp_path / f"cap{ending}"
    path.write_text("<Electrodes/>")
    with pytest.raises(ImportError, match=r"package defusedxml.*readers extra"):
        read_montage(path)


def test_a_captrak_file_is_read_in_metres(tmp_path):
    pytest.importorskip("defusedxml")
    sites = {"Nasion": (0, 90, 0), "LPA": (-80, 0, 0), "RPA": (80, 0, 0), "Cz": (0, 10, 95)}
    electrodes = "".join(
        f"<CapTrakElectrode><Name>{name}</Name><X>{x}</X><Y>{y}</Y><Z>{z}</Z></CapTrakElectrode>"
        for name, (x, y, z) in sites.items()
    )
    path = tmp_path / "cap.bvct"
    path.write_text(f"<Cap><CapTrakElectrodeList>{electrodes}</CapTrakElectrodeList></Cap>")
    assert_allclose(read_montage(path).get_positions()["ch_pos"]["Cz"], [0, 0.01, 0.095])
