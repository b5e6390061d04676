import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline

from sfpca_neuro import EvokedSFPCA

PAIR = ("target", "other")


def is_near(model, expected, share=0.1):
    return np.sum((model.get_evoked().data - expected) ** 2) < share * np.sum(expected**2)


def p3_of(truth):
    return np.outer(truth.maps[:, 2], truth.courses[2])


@pytest.fixture(scope="module")
def subjects(simulate):
    """Eight, of whom the last four have waves twice as large."""
    return [simulate(seed, 18, size=1 + seed // 4).epochs for seed in range(8)]


def test_a_contrast_finds_the_wave_that_differs(contrast, truth):
    assert contrast.latencies_ == pytest.approx([0.43], abs=0.03)
    assert is_near(contrast, p3_of(truth), 0.15)
    assert contrast.get_evoked().comment == "target − other"


def test_y_and_metadata_give_the_same_contrast(contrast, epochs):
    is_target = epochs.events[:, 2] == 1
    epochs.metadata = pd.DataFrame({"dose": 10.0 * is_target + 3})
    expected, names = contrast.get_evoked().data, np.where(is_target, "a", "b")
    assert is_near(EvokedSFPCA().fit(epochs, is_target), expected, 1e-8)
    assert is_near(EvokedSFPCA().fit(epochs, names), -expected, 1e-8)
    assert is_near(EvokedSFPCA(contrast=("a", "b")).fit(epochs, names), expected, 1e-8)
    assert is_near(EvokedSFPCA(contrast="dose").fit(epochs), expected / 10, 1e-8)


def test_a_slope_follows_its_column_and_leaves_out_missing_values(epochs, truth):
    sizes = np.r_[np.nan, truth.amplitudes[1:, 2]]
    epochs.metadata = pd.DataFrame({"size": sizes, "word": "a", "same": 1})
    model = EvokedSFPCA(contrast="size").fit(epochs)
    assert is_near(model, p3_of(truth)) and model.trial_weights_[0] == 0
    assert np.corrcoef(model.cross_validate_amplitudes(epochs)[1:, 0], sizes[1:])[0, 1] > 0.7
    for column, cause in ("word", "not numeric"), ("same", "does not vary"), ("x", "has 'size'"):
        with pytest.raises(ValueError, match=cause):
            EvokedSFPCA(contrast=column).fit(epochs)


def test_only_the_fitted_trials_show_a_contrast_that_is_not_there(simulate):
    fitted, held_out = [], []
    for seed in range(8):
        epochs = simulate(seed, 30, gain=0).epochs
        model, y = EvokedSFPCA(1, PAIR, n_permutations=19).fit(epochs), epochs.events[:, 2] == 1
        fitted.append(np.corrcoef(model.transform(epochs)[:, 0], y)[0, 1])
        held_out.append(np.corrcoef(model.cross_validate_amplitudes(epochs)[:, 0], y)[0, 1])
    assert np.mean(fitted) > 0.5 and abs(np.mean(held_out)) < 0.15


def test_cross_validation_needs_the_same_y(epochs):
    model = EvokedSFPCA(1).fit(epochs, epochs.events[:, 2])
    with pytest.raises(ValueError, match="Pass the y"):
        model.cross_validate_amplitudes(epochs)
    with pytest.raises(ValueError, match="n_folds"):
        model.cross_validate_amplitudes(epochs, epochs.events[:, 2], n_folds=1)
    with pytest.raises(ValueError, match="each of the 48 trials"):
        model.fit(epochs, "eeg")


@pytest.mark.parametrize("kind", ["Epochs", "Epochs and contrast", "array", "array and info"])
def test_in_a_pipeline(epochs, kind):
    options = {"contrast": PAIR} if "contrast" in kind else {}
    options |= {"info": epochs.info, "tmin": epochs.tmin} if "info" in kind else {}
    pipeline = make_pipeline(clone(EvokedSFPCA(1, **options)), LinearDiscriminantAnalysis())
    trials = epochs.get_data() if "array" in kind else epochs
    scores = cross_val_score(pipeline, trials, epochs.events[:, 2], cv=2, scoring="roc_auc")
    assert scores.mean() > 0.9


@pytest.mark.parametrize("averaged", [False, True])
def test_a_group_shares_components_and_each_subject_has_its_size(subjects, averaged):
    group = [epochs.average() for epochs in subjects] if averaged else subjects
    model = EvokedSFPCA().fit(group)
    assert np.sort(model.latencies_) == pytest.approx([0.1, 0.2, 0.43], abs=0.02)
    small, large = model.transform(group).reshape(2, 4, 3).mean(axis=1)
    assert large / small == pytest.approx([2] * 3, rel=0.25)
    assert model.p_values_[0] >= 1 / 128


def test_a_contrast_within_subjects(subjects, truth):
    model = EvokedSFPCA(contrast=PAIR).fit(subjects)
    assert is_near(model, 1.5 * p3_of(truth))
    assert model.cross_validate_amplitudes(subjects)[:, 0].min() > 0


def test_a_contrast_between_subjects_by_y_or_by_comment(subjects, truth):
    averages, groups = [epochs.average() for epochs in subjects], ["small"] * 4 + ["large"] * 4
    model = EvokedSFPCA(3, ("large", "small")).fit(averages, groups)
    assert is_near(model, truth.response, 0.2) and model.p_values_[0] == pytest.approx(2 / 70)
    for evoked, group in zip(averages, groups, strict=True):
        evoked.comment = group
    assert is_near(clone(model).fit(averages), model.get_evoked().data, 1e-12)
    interaction = EvokedSFPCA(1, PAIR).fit(subjects, groups)
    assert interaction.get_evoked().comment == "small − large, of target − other"
    assert is_near(interaction, -p3_of(truth), 0.3)


def test_a_subject_that_differs_is_named(subjects):
    def with_last(epochs):
        return [*subjects[:-1], epochs]

    last = subjects[-1]
    with pytest.raises(ValueError, match=r"Item 7.*Cz"):
        EvokedSFPCA().fit(with_last(last.copy().drop_channels("Cz")))
    with pytest.raises(ValueError, match=r"Item 7.*times differ"):
        EvokedSFPCA().fit(with_last(last.copy().crop(None, 0.4)))
    with pytest.raises(ValueError, match=r"Item 7.*'target'"):
        EvokedSFPCA(contrast=PAIR).fit(with_last(last["other"]))
    marked = last.copy()
    marked.info["bads"] = ["Cz"]
    with pytest.warns(RuntimeWarning, match="left out for all: Cz"):
        assert "Cz" not in EvokedSFPCA(1).fit(with_last(marked)).ch_names
