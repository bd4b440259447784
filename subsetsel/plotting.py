"""Pictures. matplotlib is imported only when one is drawn."""

from typing import Any

import numpy as np


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Run `pip install matplotlib`, "
            "or install subsetsel with its `plot` extra."
        ) from error


def offscreen_axes() -> Any:
    """Return the axes of a figure that is only saved, and needs no display."""
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=(7, 4.5), dpi=120, layout="constrained").subplots()


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots()[1]


def plot_scores(
    costs: np.ndarray,
    scores: np.ndarray,
    errors: np.ndarray,
    *,
    chosen: tuple[float, float],
    xlabel: str,
    ax: Any,
) -> Any:
    ax = _axes(ax)
    (line,) = ax.plot(costs, scores, marker=".", label="held-out score")
    band = {"color": line.get_color(), "alpha": 0.25, "label": "one standard error"}
    ax.fill_between(costs, scores - errors, scores + errors, **band)
    ax.plot(*chosen, "k*", markersize=12, label="chosen")
    ax.set(xlabel=xlabel, ylabel="score", title="How many features are enough?")
    ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def plot_front(
    costs: np.ndarray, values: np.ndarray, bounds: np.ndarray, ax: Any = None, **style: Any
) -> Any:
    ax = _axes(ax)
    style.setdefault("marker", "." if len(costs) <= 60 else None)
    (line,) = ax.step(costs, values, where="post", **style)
    if np.isfinite(bounds).all():
        ax.fill_between(costs, values, bounds, step="post", color=line.get_color(), alpha=0.25)
    ax.set(xlabel="cost", ylabel="value")
    return ax
