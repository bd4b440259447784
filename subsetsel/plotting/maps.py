"""Clients, and the sites that serve them."""

import functools
from typing import Any

import numpy as np

from subsetsel.plotting.figures import axes_or_new


def plot_map(
    clients: np.ndarray,
    sites: np.ndarray,
    served: Any,
    radius: float | None,
    on_earth: bool,
    ax: Any,
) -> Any:
    """Draw places, east first and then north. `served` is what an objective's `assign` returns."""
    ax, unit = axes_or_new(ax), " km" * on_earth
    from matplotlib.patches import Circle

    if on_earth:  # Kilometres from the first place, which is true enough for a region.
        origin = clients[0]
        per_degree = 111.195 * np.array([np.cos(np.radians(clients[:, 1].mean())), 1])
        clients, sites = (((x - origin + 180) % 360 - 180) * per_degree for x in (clients, sites))
    weights, covered = served.weight.to_numpy(), served.site.notna().to_numpy()
    sizes = np.clip(20_000 / len(weights), 2, 80) * np.clip(weights / weights.mean(), 0.15, 8)
    dots = functools.partial(ax.scatter, linewidths=0, alpha=0.8)
    if radius is None:
        drawn = dots(*clients.T, sizes, served.distance, cmap="viridis_r", label="client")
        label = f"distance to the nearest site{unit and ' (km)'}"
        ax.figure.colorbar(drawn, label=label, shrink=0.6)
    else:
        dots(*clients[covered].T, sizes[covered], "tab:blue", label="covered")
        dots(*clients[~covered].T, sizes[~covered], "tab:orange", label="not covered")
        for site in sites:
            ax.add_patch(Circle(site, radius, fill=False, linewidth=0.5, color="0.3"))
    star = {"marker": "*", "edgecolors": "white", "linewidths": 0.5}
    ax.scatter(*sites.T, 90, "black", label="chosen site", **star)
    _add_scale(ax, float(np.ptp(clients, axis=0).max()) or 1.0, unit)
    ax.set_aspect("equal", "datalim")
    hint = "Larger dots stand for more people. North is up." if np.ptp(weights) else ""
    ax.set(xticks=[], yticks=[], xlabel=hint)
    for handle in ax.legend(loc="upper left").legend_handles:
        handle.set_sizes([60])
    return ax


def _add_scale(ax: Any, span: float, unit: str) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    power = 10 ** np.floor(np.log10(span / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= span / 3.9)
    style = {"frameon": False, "size_vertical": span / 250, "pad": 0.6}
    ax.add_artist(
        AnchoredSizeBar(ax.transData, length, f"{length:g}{unit}", "lower right", **style)
    )
