"""Fronts, with the room up to their bounds."""

from typing import Any

import numpy as np

from subsetsel.plotting.figures import axes_or_new


def plot_front(
    costs: np.ndarray,
    values: np.ndarray,
    bounds: np.ndarray,
    chosen: int,
    name: str,
    ax: Any,
    **style: Any,
) -> Any:
    ax = axes_or_new(ax)
    shown = ax.get_legend_handles_labels()[1]  # Several fronts explain their marks once.
    style = {"marker": "." if len(costs) <= 60 else None, "label": "best found"} | style
    (line,) = ax.step(costs, values, where="post", **style)
    if np.isfinite(bounds).all():
        label = None if "room up to the bound" in shown else "room up to the bound"
        ax.fill_between(
            costs, values, bounds, step="post", color=line.get_color(), alpha=0.25, label=label
        )
    star = {"marker": "*", "s": 160, "color": line.get_color(), "edgecolors": "black", "zorder": 3}
    ax.scatter(costs[chosen], values[chosen], label=None if "chosen" in shown else "chosen", **star)
    ax.set(xlabel="cost", ylabel=name, title="The best subset for each cost")
    ax.legend(loc="lower right")
    return ax
