"""Pictures. matplotlib is imported only when one is drawn."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from subsetsel._utils.files import replacing


def require_matplotlib() -> None:
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise ImportError(
            "Plotting needs matplotlib. Run `pip install matplotlib`, "
            "or install subsetsel with its `plot` extra."
        ) from error


def offscreen_axes(size: tuple[float, float] = (7, 4.5)) -> Any:
    """Return the axes of a figure that is only saved, and needs no display."""
    require_matplotlib()
    from matplotlib.figure import Figure

    return Figure(figsize=size, dpi=120, layout="constrained").subplots()


def check_picture(path: Path) -> None:
    """Refuse a picture's format before the work that it is to show, by saving a blank one."""
    axes = offscreen_axes((1, 1))
    try:
        axes.figure.savefig(io.BytesIO(), format=_format(path))
    except (ValueError, RuntimeError, OSError, KeyError) as error:
        raise ValueError(
            f"Cannot draw {path}: {str(error).rstrip('.')}. End its name in .png, .svg or .pdf."
        ) from None


def save(axes: Any, path: Path) -> None:
    with replacing(path) as draft:
        axes.figure.savefig(draft, format=_format(path))


def _format(path: Path) -> str:
    return path.suffix[1:] or "png"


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
    costs: np.ndarray,
    values: np.ndarray,
    bounds: np.ndarray,
    chosen: int,
    name: str,
    ax: Any,
    **style: Any,
) -> Any:
    ax = _axes(ax)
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


def plot_map(
    clients: np.ndarray,
    sites: np.ndarray,
    served: Any,
    radius: float | None,
    on_earth: bool,
    ax: Any,
) -> None:
    """Draw places, east first and then north. `served` is what an objective's `assign` returns."""
    from matplotlib.patches import Circle
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    if on_earth:  # Kilometres from the first place, which is true enough for a region.
        origin, per_degree = (
            clients[0],
            111.195 * np.array([np.cos(np.radians(clients[:, 1].mean())), 1]),
        )
        clients, sites = (((x - origin + 180) % 360 - 180) * per_degree for x in (clients, sites))
    weights, covered, unit = (
        served.weight.to_numpy(),
        served.site.notna().to_numpy(),
        " km" * on_earth,
    )
    sizes = np.clip(20_000 / len(weights), 2, 80) * np.clip(weights / weights.mean(), 0.15, 8)
    dots = {"linewidths": 0, "alpha": 0.8}
    if radius is None:
        drawn = ax.scatter(
            *clients.T, sizes, served.distance, cmap="viridis_r", label="client", **dots
        )
        ax.figure.colorbar(
            drawn, label=f"distance to the nearest site{unit and ' (km)'}", shrink=0.6
        )
    else:
        ax.scatter(*clients[covered].T, sizes[covered], "tab:blue", label="covered", **dots)
        ax.scatter(*clients[~covered].T, sizes[~covered], "tab:orange", label="not covered", **dots)
        for site in sites:
            ax.add_patch(Circle(site, radius, fill=False, linewidth=0.5, color="0.3"))
    ax.scatter(
        *sites.T, 90, "black", marker="*", edgecolors="white", linewidths=0.5, label="chosen site"
    )
    span = float(np.ptp(clients, axis=0).max()) or 1.0
    power = 10 ** np.floor(np.log10(span / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= span / 3.9)
    bar = AnchoredSizeBar(
        ax.transData,
        length,
        f"{length:g}{unit}",
        "lower right",
        frameon=False,
        size_vertical=span / 250,
        pad=0.6,
    )
    ax.add_artist(bar)
    ax.set_aspect("equal", "datalim")
    ax.set(
        xticks=[],
        yticks=[],
        xlabel="Larger dots stand for more people. North is up." if np.ptp(weights) else "",
    )
    for handle in ax.legend(loc="upper left").legend_handles:
        handle.set_sizes([60])
