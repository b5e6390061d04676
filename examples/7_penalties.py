"""
Tuning, and other penalties
===========================

`sfpca` works on any matrix X, in the paper's notation: it finds a vector u for the rows and a
vector v for the columns, λ sets their sparsity, and α their smoothness. Here you let the data
choose λ and α, and try other kinds of sparsity.

The data are simulated, so that every fit can be held against the truth: 30 rows that share two
pulses, under noise.
"""

import matplotlib.pyplot as plt
import numpy as np

from sfpca_neuro import sfpca, viz
from sfpca_neuro.penalties import GroupLasso, SparseFusedLasso

rng = np.random.default_rng(0)


def observe(time_course: np.ndarray) -> np.ndarray:
    """Return 30 noisy rows, each with some multiple of the time course."""
    weights = np.linspace(0.2, 1, 30)
    signal = np.outer(weights / np.linalg.norm(weights), time_course)
    return signal + rng.standard_normal(signal.shape)


def draw(fits: dict, truth: np.ndarray) -> None:
    """Plot the v of each fit over the truth, both at unit length."""
    truth = truth / np.linalg.norm(truth)
    size = (8, 1.4 * len(fits))
    _, axes = plt.subplots(len(fits), sharex=True, sharey=True, figsize=size, layout="constrained")
    for ax, (name, fit) in zip(axes, fits.items(), strict=True):
        v = fit.v[:, 0]
        ax.plot(truth, color="0.8", linewidth=4)
        ax.plot(v, linewidth=1)
        error = np.linalg.norm(v - truth)
        ax.set_title(f"{name}: error {error:.2f}, {np.mean(v == 0):.0%} zeros", loc="left")
    axes[-1].set_xlabel("Sample")
    plt.show()


pulses = np.zeros(400)
pulses[60:120] = 5 * np.hanning(60)
pulses[240:320] = 4 * np.hanning(80) * np.sin(np.linspace(0, 4 * np.pi, 80))
X = observe(pulses)  # Your own: any matrix, with time along its columns

# %%
# Letting the data choose
# -----------------------
#
# With no penalty, `sfpca` gives the singular vectors, as PCA does. With `"auto"`, a search weighs
# how well each candidate fits against how many free numbers it has. A list of numbers limits the
# search to those. The truth is drawn in grey.

auto = {"lambda_v": "auto", "alpha_v": "auto"}
tuned = {
    "PCA": sfpca(X),
    "Lasso": sfpca(X, **auto),
    "Adaptive lasso": sfpca(X, penalty_v="adaptive_lasso", **auto),
}
draw(tuned, pulses)

# %%
# The lasso shrinks everything by the same amount, so a λ that spares the pulses leaves ripples
# between them. The **adaptive lasso** penalises the quiet stretches more, and the pulses less. The
# baseline becomes exactly zero, at the price of the pulses' faint edges.
#
# `plot_search` draws a dot for each candidate of the last search, and rings its choice. That need
# not have the lowest BIC, which is only one step of :doc:`the rule </method-paper>`.

figure = viz.plot_search(tuned["Adaptive lasso"])

# %%
# Other penalties
# ---------------
#
# A penalty says what kind of signal you expect. For a signal that jumps between levels, smoothing
# is the wrong guess. The **sparse fused lasso** gives flat pieces on a zero baseline; `l1_ratio` is
# the share of its penalty that asks for zeros, and the rest asks for flatness. The **group lasso**
# keeps or drops whole blocks, such as trials, and keeps the noise inside them.

steps = np.repeat([0, 3, 0, 0, -2, 2, 0, 0], 50)
Y = observe(steps)
others = {
    "Adaptive lasso, smoothed": sfpca(Y, penalty_v="adaptive_lasso", **auto),
    "Sparse fused lasso": sfpca(Y, lambda_v="auto", penalty_v=SparseFusedLasso(l1_ratio=0.1)),
    "Group lasso": sfpca(Y, lambda_v="auto", penalty_v=GroupLasso(50)),
}
draw(others, steps)

# %%
# :doc:`The manual </penalties>` lists all the penalties, and shows how to write your own.
