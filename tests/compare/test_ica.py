import mne
import numpy as np
import pytest
from mne.preprocessing import ICA

from sfpca_neuro import SFPCA, compare_with_ica
from sfpca_neuro.datasets import simulate_eeg


@pytest.fixture(scope="module")
def truth():
    return simulate_eeg(duration=12, sfreq=128, montage="biosemi32")


@pytest.fixture(scope="module")
def model(truth):
    return SFPCA(2).fit(truth.raw)


def fitted_ica(raw, **options):
    return ICA(3, random_state=0, **options).fit(raw, verbose="error")


def test_both_methods_find_the_blink(model, truth):
    original = truth.raw.get_data()
    comparison = compare_with_ica(model, truth.raw)
    assert comparison.n_ica_components == 20
    blink = np.argmax([np.corrcoef(truth.time_courses[0], s)[0, 1] for s in comparison.ica.sources])
    assert np.corrcoef(truth.maps[:, 0], comparison.ica.maps[:, blink])[0, 1] > 0.9
    row = comparison.table[blink]
    assert min(row["map r"], row["time r"]) > 0.8
    assert row["SFPCA time zeros"] > 0.5 > row["ICA time zeros"]
    assert row["ICA fit time (s)"] > 0
    np.testing.assert_array_equal(truth.raw.get_data(), original)


@pytest.mark.parametrize("whitened", [False, True])
def test_a_users_ica_gives_what_its_own_apply_removes(model, truth, whitened):
    raw = truth.raw.copy().reorder_channels(truth.raw.ch_names[::-1])
    noise_cov = mne.make_ad_hoc_cov(raw.info, std={"eeg": np.linspace(1e-6, 2e-6, 32)})
    with mne.use_log_level("error"):
        ica = fitted_ica(raw, noise_cov=noise_cov if whitened else None)
        comparison = compare_with_ica(model, raw, ica=ica)
        cleaned = ica.apply(raw.copy(), exclude=[comparison.pairs[0][1]])
    removed = raw.get_data(model.ch_names) - cleaned.get_data(model.ch_names)
    modelled = np.outer(comparison.ica.maps[:, 0], comparison.ica.sources[0])
    np.testing.assert_allclose(modelled, removed, atol=1e-12)
    assert comparison.table[0]["ICA fit time (s)"] is None


def test_ica_sees_the_models_samples_and_no_more_than_their_rank(truth):
    raw = truth.raw.copy().pick(range(0, 32, 4)).set_eeg_reference()
    raw.set_annotations(mne.Annotations([4], [2], ["BAD_"]))
    raw[:, 520:760] = np.nan
    model = SFPCA(1).fit(raw, stop=10.0)
    first, again = compare_with_ica(model, raw), compare_with_ica(model, raw)
    assert first.n_ica_components == 7
    assert first.ica.sources.shape == (1, model.n_samples_)
    np.testing.assert_array_equal(first.ica.sources, again.ica.sources)


def test_the_figure_draws_the_pairs(model, truth):
    comparison = compare_with_ica(model, truth.raw, n_components=3)
    axes = comparison.plot(stop=5).axes
    assert len(axes) == 8
    np.testing.assert_allclose(axes[7].lines[1].get_ydata(), comparison.ica.sources[1] * 1e6)
    assert f"time r = {comparison.time_correlation[1]:.2f}" in axes[7].get_title("left")
    report = mne.Report()
    comparison.add_to_report(report)
    assert "<th>roughness</th>" in "".join(report.html)


def test_mistakes_are_named(model, truth):
    raw = truth.raw
    fewer = fitted_ica(raw.copy().drop_channels(["Cz"]))
    for options, error, cause in [
        ({"ica": fewer}, ValueError, "only one has Cz"),
        ({"ica": ICA()}, ValueError, "not fitted"),
        ({"ica": "fastica"}, TypeError, "ica must be"),
        ({"ica": fewer, "n_components": 3}, ValueError, "cannot be given with ica"),
        ({"n_components": 33}, ValueError, "from 2 to 32"),
    ]:
        with pytest.raises(error, match=cause):
            compare_with_ica(model, raw, **options)
    with pytest.raises(TypeError, match="not ICA"):
        compare_with_ica(fewer, raw)
