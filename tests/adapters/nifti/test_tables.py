"""Tables of events, and fMRIPrep's tables of confounds."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sfpca_neuro.adapters.nifti.cleaning import Cleaning, read_confounds
from sfpca_neuro.adapters.nifti.events import read_design
from sfpca_neuro.adapters.nifti.runs import open_runs

MOTION = [f"{kind}_{axis}" for kind in ("trans", "rot") for axis in "xyz"]
EXPANDED = [a + b for a in MOTION for b in ("", "_derivative1", "_power2", "_derivative1_power2")]


@pytest.fixture
def fmriprep(tmp_path):
    """A run of 80 volumes, the path of its table, and the table. Volume 40 has moved."""
    rng = np.random.default_rng(0)
    names = [*MOTION, "global_signal", "csf", "white_matter"]
    plain = pd.DataFrame(rng.standard_normal((80, 9)), columns=names)
    table = plain.join(plain.diff().add_suffix("_derivative1"))
    table = table.join((table**2).add_suffix("_power2"))
    table["framewise_displacement"] = [np.nan, *[0.1] * 39, 2, *[0.1] * 39]
    table["std_dvars"] = [np.nan, *[1.0] * 79]
    table["cosine00"] = np.cos(np.pi * (np.arange(80) + 0.5) / 80).round(7)
    table["a_comp_cor_00"] = rng.standard_normal(80)
    path = tmp_path / "sub-1_task-a_desc-confounds_timeseries.tsv"
    table.to_csv(path, sep="\t", na_rep="n/a", index=False)
    about = {"a_comp_cor_00": {"Mask": "combined", "Method": "aCompCor", "Retained": True}}
    path.with_suffix(".json").write_text(json.dumps(about))
    image = tmp_path / "sub-1_task-a_space-T1w_desc-preproc_bold.nii.gz"
    nib.Nifti1Image(np.ones((2, 2, 2, 80), np.float32), np.eye(4)).to_filename(image)
    return open_runs(image), path, table


def assert_same_columns(found, table):
    expected = stats.zscore(table.bfill().to_numpy())
    assert found.shape == expected.shape
    np.testing.assert_allclose((found.T @ expected).max(axis=0), len(found))


@pytest.mark.parametrize("given", ["path", "DataFrame", "beside"])
def test_fmriprep_s_table_works_as_it_is(fmriprep, given):
    runs, path, table = fmriprep
    source = {"path": path, "DataFrame": table, "beside": None}[given]
    (found,) = read_confounds(source, runs, "simple" if source is None else None)
    assert_same_columns(found, table[[*EXPANDED, "csf", "white_matter", "cosine00"]])


def test_strategies_choose_other_columns(fmriprep):
    runs, path, table = fmriprep
    (found,) = read_confounds(path, runs, "compcor")
    assert_same_columns(found, table[[*EXPANDED, "a_comp_cor_00", "cosine00"]])
    (found,) = read_confounds(path, runs, {"strategy": ["motion"], "motion": "basic"})
    assert_same_columns(found, table[MOTION])
    chosen = table[["trans_x", "trans_x_derivative1", "framewise_displacement"]]
    assert_same_columns(read_confounds(chosen, runs)[0], chosen)


def test_a_scrubbed_volume_reaches_no_other(fmriprep):
    runs, path, _ = fmriprep
    (found,) = read_confounds(path, runs, "scrubbing")
    matrix = Cleaning(True, True, None, None, 1 / 128).matrix(runs[0], 2.0, found)
    np.testing.assert_allclose(matrix[40], 0, atol=1e-8)
    # The mean, the trend and two cosines, of which the table repeats one.
    assert np.trace(matrix) == pytest.approx(80 - 4 - (found.shape[1] - 1))


def test_a_strategy_that_cannot_be_applied_names_the_cause(fmriprep):
    runs, path, table = fmriprep
    with pytest.raises(ValueError, match=r"cannot be applied to confounds: .*csf"):
        read_confounds(table.drop(columns="csf"), runs, "simple")
    with pytest.raises(ValueError, match="has no header"):
        read_confounds(np.ones((80, 2)), runs, "simple")
    with pytest.raises(ValueError, match="a row for each of the 80"):
        read_confounds(table[:70], runs)
    path.unlink()
    with pytest.raises(ValueError, match="Pass the table as confounds"):
        read_confounds(None, runs, "simple")


@pytest.mark.parametrize(
    "text",
    [
        "onset\tduration\ttrial_type\n-2.5\tn/a\tgo\n",
        "\ufeffTrial_Type;Onset;Duration\r\ngo;-2,5;0\r\n",
    ],
)
def test_an_instant_gives_the_double_gamma_in_the_middle_of_each_volume(tmp_path, text):
    (tmp_path / "events.tsv").write_text(text, encoding="utf-8")
    design = read_design([None, tmp_path / "events.tsv"], [5, 30], 1.0)
    lags = np.arange(30) + 3
    expected = stats.gamma.pdf(lags, 6) - stats.gamma.pdf(lags, 16) / 6
    assert design.conditions == ["go"]
    assert not design.responses[:5].any()
    assert np.corrcoef(design.responses[5:, 0], expected)[0, 1] > 0.999


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ({"start": [1], "duration": [1]}, "needs one column 'onset'"),
        ({"onset": ["soon"], "duration": [1]}, "row 0: 'soon' is not a number"),
        ({"onset": [1], "duration": [-1]}, "duration of 0 or more"),
        ({"onset": [4000], "duration": [500]}, "no event within the 60 s"),
        ([{"onset": [1], "duration": [1]}] * 2, "one table for each run"),
    ],
)
def test_bad_events_name_their_cause(events, cause):
    with pytest.raises(ValueError, match=cause):
        read_design(events, [30], 2.0)


def test_events_after_the_run_are_warned_of():
    with pytest.warns(UserWarning, match="1 of the 2 events"):
        read_design({"onset": [4, 70], "duration": [1, 1]}, [30], 2.0)
