import numpy as np

from sfpca_neuro.viz.panel import Panel


def test_matched_maps_are_drawn_at_peaks_of_the_same_sign():
    maps = np.array([[1.0, 1.0], [0.5, -1.0]])
    ours = Panel(maps, np.array([[3.0, -2.0], [-3.0, 2.0]]), ["a", "b"])
    theirs = Panel(maps, np.array([[3.0, -4.0], [-3.0, 4.0]]), ["a", "b"])
    assert theirs.map_at_peak(0).tolist() == [-4, -2]
    assert theirs.with_signs_of(ours).map_at_peak(0).tolist() == [3, 1.5]
    assert theirs.with_signs_of(ours).take(range(1, 2)).map_at_peak(0).tolist() == [-3, 3]
