"""Single steps of the tuning, against brute force or a constructed case."""

import numpy as np
import pytest

from sfpca_neuro.core.side import CheckedSide, Side
from sfpca_neuro.core.tuning import paper_constants
from sfpca_neuro.core.tuning.criterion import Bic, Candidates
from sfpca_neuro.core.tuning.lattice import Lattice, alpha_grid, sparsity_grid
from sfpca_neuro.core.tuning.leave_one_out import leave_one_out_alpha
from sfpca_neuro.core.tuning.rules import tune
from sfpca_neuro.core.tuning.sampling import spread_of_blocks


@pytest.mark.parametrize("seed", range(3))
def test_leaving_one_out_is_refitting_without_each_entry(seed):
    y = np.sin(np.arange(30) / 3) + 0.4 * np.random.default_rng(seed).standard_normal(30)
    differences, alphas = np.diff(np.eye(30), 2, axis=0), 2.0 ** np.arange(-3, 8)

    def missed(alpha, i):
        kept = np.diag(np.arange(30) != i)
        return y[i] - np.linalg.solve(kept + alpha * differences.T @ differences, kept @ y)[i]

    errors = [sum(missed(alpha, i) ** 2 for i in range(30)) for alpha in alphas]
    roughness = CheckedSide(Side(), 30).roughness
    assert leave_one_out_alpha(y, roughness, alphas, of_pulses=False) == alphas[np.argmin(errors)]


@pytest.mark.parametrize("seed", range(3))
def test_the_search_ends_near_the_best_of_the_whole_lattice(seed):
    y = 5 * np.pad(np.hanning(25), 30) + np.random.default_rng(seed).standard_normal(85)
    side = CheckedSide(Side(penalty="adaptive_lasso"), y.size)
    alphas, bic = alpha_grid(side.roughness), Bic(1.0, np.log(y.size))
    lattice = Lattice(side, Candidates(side, y, side.roughness), alphas)
    found, tried = bic(lattice[lattice.minimise(bic, None)]), len(lattice.candidates.tried)
    everywhere = [
        bic(lattice[at]) for at in np.ndindex(alphas.size, sparsity_grid(side.penalty).size)
    ]
    assert found < min(everywhere) + bic.per_df
    assert tried < len(everywhere) / 5


def test_a_steady_rhythm_is_no_transient_and_does_not_shrink_to_one_wave():
    y = np.sin(np.arange(2000) / 3) * (1 + 0.2 * np.sin(np.arange(2000) / 90))
    side = CheckedSide(Side(noise="background", penalty="adaptive_lasso"), y.size)
    first = tune(side, y, 0.0)
    x = side.subproblem(tune(side, y, 0.0, first).choice, y).solve(y, None, 1e-8)
    assert first.ongoing
    assert (y @ x) ** 2 / (x @ x) >= paper_constants.BURST_SHARE * (y @ y)


def test_the_sample_of_a_long_course_holds_its_peaks_and_its_background():
    y = np.random.default_rng(0).standard_normal(200_000)
    y[[1000, 199_000]] = 20, 10
    sample, roughness = spread_of_blocks(CheckedSide(Side(), y.size), y)
    assert sample.size == roughness.size < y.size / 10
    assert np.sort(sample)[-2:].tolist() == [10, 20]
    assert np.median(np.abs(sample)) == pytest.approx(0.674, abs=0.03)
