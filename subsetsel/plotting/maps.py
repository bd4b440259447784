"""A picture of clients, and of the sites that serve them."""

import textwrap
from typing import Any

import numpy as np

from subsetsel._utils.escapes import printable
from subsetsel.plotting import globe
from subsetsel.plotting.figures import axes_or_new
from subsetsel.plotting.scene import LEFT_OUT, Scene, colour

MAX_NAMED = 20  # Sites that get their name and load written beside them.
REGION = 20.0  # Degrees beyond which a map gets continents instead of a scale.


def plot_sites(objective: Any, subset: Any, *, whole: bool = False, ax: Any = None) -> Any:
    """Draw the chosen sites with their loads, who goes where, and who is left out.

    Parameters
    ----------
    objective : PMedian, PCenter or Coverage
        Built with ``from_points``, from geometries or from two coordinates.
    subset : array-like of item indices, or a fitted selector
    whole : bool, default=False
        As for ``assign``: under capacities, keep each client at one site.
    ax : matplotlib Axes, optional
        By default a new figure is made.

    Returns
    -------
    matplotlib Axes
    """
    return plot_map(Scene.of(objective, subset, whole), ax)


def size_for(scene: Scene) -> tuple[float, float]:
    """Return a figure's size in inches. Much of the world needs a wide one."""
    return (14, 7) if scene.on_earth and np.ptp(scene.clients[:, 0]) > 180 else (8, 8)


def plot_map(scene: Scene, ax: Any) -> Any:
    ax, weights, clients = axes_or_new(ax), scene.weights, scene.clients
    from matplotlib.collections import LineCollection

    ways = [
        (piece, colour(site))
        for site, way in zip(scene.part_sites, scene.ways(), strict=True)
        for piece in way
    ]
    style = {"linewidths": 0.6 if len(ways) < 2000 else 0.2, "alpha": 0.5, "zorder": 1}
    ax.add_collection(LineCollection([w[0] for w in ways], colors=[w[1] for w in ways], **style))
    rings = [piece for circle in scene.circles() for piece in circle]
    ax.add_collection(LineCollection(rings, colors="0.3", linewidths=0.5, zorder=1))
    shares = weights / (weights.mean() or 1)
    sizes = np.clip(20_000 / len(weights), 2, 40) * np.clip(shares, 0.15, 6)
    served, lost = scene.main_sites >= 0, scene.left_out
    if served.any():
        colours = [colour(site) for site in scene.main_sites[served]]
        label = "client, in its site's colour"
        ax.scatter(*clients[served].T, sizes[served], colours, lw=0, alpha=0.8, label=label)
    if lost.any():
        ring = {"facecolors": "none", "edgecolors": LEFT_OUT, "linewidths": 0.7}
        label = "left out, or a part of it" if (lost & served).any() else "left out"
        ax.scatter(*clients[lost].T, sizes[lost], label=label, **ring)
    star = {"marker": "*", "edgecolors": "white", "linewidths": 0.5, "zorder": 4}
    ax.scatter(*scene.sites.T, 130, "black", label="chosen site", **star)
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0, "alpha": 0.75}
    words = {"textcoords": "offset points", "ha": "center", "size": 7, "parse_math": False}
    for site, name in enumerate(scene.site_names if len(scene.sites) <= MAX_NAMED else ()):
        text = f"{printable(str(name))}\n{scene.load_in_words(site)}"
        ax.annotate(text, scene.sites[site], (0, 8), bbox=box, **words)
    _frame(ax, scene)
    hint = "Larger dots stand for more people. North is up." if np.ptp(weights) else ""
    ax.set(xticks=[], yticks=[], xlabel=hint)
    ax.set_title(textwrap.fill(scene.title, 80), parse_math=False)
    for handle in ax.legend(
        loc="best" if len(weights) < 2000 else "lower left", fontsize="small"
    ).legend_handles:
        if hasattr(handle, "set_sizes"):
            handle.set_sizes([60])
    return ax


def _frame(ax: Any, scene: Scene) -> None:
    """Set the proportions, and add a scale or the continents."""
    points = np.vstack([scene.clients, scene.sites])
    spans = np.ptp(points, axis=0)
    if not scene.on_earth:
        ax.set_aspect("equal", "datalim")
        _add_scale(ax, float(spans.max()) or 1.0, 1.0, "")
        return
    narrowing = max(np.cos(np.radians(points[:, 1].min() + spans[1] / 2)), 0.05)
    if spans.max() <= REGION:
        ax.set_aspect(1 / narrowing, "datalim")
        per_degree = np.radians(globe.EARTH_KM) * narrowing
        _add_scale(ax, float(spans.max()) or 0.01, per_degree, " km")
        return
    from matplotlib.collections import PolyCollection

    for holes, fill in ((False, "0.92"), (True, "white")):
        rings = [ring for shape in globe.land() for ring in (shape[1:] if holes else shape[:1])]
        turns = np.array([[-360, 0], [0, 0], [360, 0]])
        shifted = [np.reshape(ring, (-1, 2)) + turn for ring in rings for turn in turns]
        shapes = PolyCollection(shifted, facecolors=fill, linewidths=0, zorder=0)
        ax.add_collection(shapes, autolim=False)
    ax.autoscale_view()
    left, right = ax.get_xlim()
    ax.set_xlim(max(left, scene.west), min(right, scene.west + 360))
    ax.set_aspect(1 / narrowing)


def _add_scale(ax: Any, span: float, per_step: float, unit: str) -> None:
    """`span` is in steps of the axes, and one step to the east is `per_step` long."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    power = 10 ** np.floor(np.log10(span * per_step / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= span * per_step / 3.9)
    style = {"frameon": False, "size_vertical": span / 300, "pad": 0.6}
    ax.add_artist(
        AnchoredSizeBar(
            ax.transData, length / per_step, f"{length:g}{unit}", "lower right", **style
        )
    )
