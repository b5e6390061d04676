import base64
import io
import re

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest

from sfpca_neuro.viz.report import add_figure


@pytest.mark.parametrize("width", [10.2, 11.8, 13.4, 14.2])
def test_a_vertical_line_stays_vertical_at_any_width(width):
    figure = plt.figure(figsize=(width, 2))
    figure.add_artist(plt.Line2D([0.5, 0.5], [0, 1], color="black", linewidth=2))
    report = mne.Report()
    add_figure(report, figure, "line")
    encoded = re.search(r'base64,([^"]+)"', report.html[0])[1]
    pixels = plt.imread(io.BytesIO(base64.b64decode(encoded)))
    assert np.ptp(pixels[..., 0].argmin(axis=1)) == 0
    assert pixels.shape[1] >= 100 * width
