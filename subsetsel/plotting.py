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


def plot_front(
    costs: np.ndarray, values: np.ndarray, bounds: np.ndarray, ax: Any = None, **style: Any
) -> Any:
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.subplots()[1]
    style.setdefault("marker", "." if len(costs) <= 60 else None)
    (line,) = ax.step(costs, values, where="post", **style)
    if np.isfinite(bounds).all():
        ax.fill_between(costs, values, bounds, step="post", color=line.get_color(), alpha=0.25)
    ax.set(xlabel="cost", ylabel="value")
    return ax
