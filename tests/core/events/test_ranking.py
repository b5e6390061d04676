import numpy as np

from sfpca_neuro.core.events.ranking import Ranking


def test_sources_come_clearest_first_and_once_each(bench):
    courses = [25 * bench.spikes(), 5 * bench.spindles(bench.peaks + 150)]
    fields = np.column_stack([bench.field, bench.other_field])
    ranking = Ranking(bench.whitened(bench.residual(bench.noise() + fields @ courses)))
    scores = []
    for field in fields.T:
        band, direction, score = ranking.pop()
        assert abs(bench.map_of(band, direction) @ field) > 0.9
        ranking.deflate(field[:, None])
        scores.append(score)
    assert scores[0] >= scores[1] > 3 * ranking.pop()[2]


def test_scores_never_rise_and_the_candidates_run_out(bench):
    ranking = Ranking(bench.whitened(bench.residual(bench.noise())))
    scores = [score for _, _, score in iter(ranking.pop, None)]
    assert len(scores) > 3
    assert scores == sorted(scores, reverse=True)
