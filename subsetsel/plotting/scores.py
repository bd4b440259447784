"""Held-out scores by cost."""

from typing import Any

import numpy as np

from subsetsel.plotting.figures import axes_or_new


def plot_scores(
    costs: np.ndarray,
    scores: np.ndarray,
    errors: np.ndarray,
    *,
    chosen: tuple[float, float],
    xlabel: str,
    ax: Any,
) -> Any:
    ax = axes_or_new(ax)
    (line,) = ax.plot(costs, scores, marker=".", label="held-out score")
    band = {"color": line.get_color(), "alpha": 0.25, "label": "one standard error"}
    ax.fill_between(costs, scores - errors, scores + errors, **band)
    ax.plot(*chosen, "k*", markersize=12, label="chosen")
    ax.set(xlabel=xlabel, ylabel="score", title="How many features are enough?")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax
