"""What a map of sites shows, whether it is a picture or a page."""

from typing import Any

import numpy as np

from subsetsel._utils.checks import as_index, check_subset, preview
from subsetsel.plotting import globe

# Red is kept for who is left out.
COLOURS = (
    *("#1f66b4", "#2a9235", "#8a4fc0", "#d98200", "#0e97a5"),
    *("#8c564b", "#cc55aa", "#7f8a12", "#26357a", "#5c6b73"),
)
LEFT_OUT = "#d7191c"


class Scene:
    """`served` is what `assign` returns for the sites at the sorted positions `subset`."""

    def __init__(self, objective: Any, subset: np.ndarray, served: Any, title: str = "") -> None:
        layout = objective._layout
        self.on_earth, self.unit, self.radius = layout.on_earth, layout.unit, layout.radius
        self.sites, self.clients = layout.sites[subset], layout.clients.copy()
        self._layout = layout
        everyone = objective.assign([])  # A row per client, in their order.
        self.site_names, self.client_names = objective.labels[subset], everyone.index
        self.weights = everyone.weight.to_numpy()
        capacity = getattr(objective, "capacity", None)
        self.capacity = None if capacity is None else capacity[subset]

        # A part is what one site takes of one client.
        clients, reached = _positions(everyone.index, served.index), served.site.notna().to_numpy()
        amounts, size = served.weight.to_numpy(), len(everyone)
        self.part_sites = as_index(self.site_names).get_indexer(as_index(served.site[reached]))
        self.part_clients, self.amounts = clients[reached], amounts[reached]
        self.distances = served.distance.to_numpy()[reached]
        self.loads = np.bincount(self.part_sites, self.amounts, len(subset))
        self.unserved = np.bincount(clients[~reached], amounts[~reached], size)
        self.left_out = np.bincount(clients[~reached], minlength=size) > 0
        self.main_sites = np.full(size, -1)  # Where most of each client goes.
        order = np.argsort(self.amounts, kind="stable")
        self.main_sites[self.part_clients[order]] = self.part_sites[order]
        self.title = title or self._title()

        self.west = 0.0
        if self.on_earth:
            ours, theirs = self.sites[:, 0], self.clients[:, 0]
            ends = ours[self.part_sites], theirs[self.part_clients]
            self.west = globe.western_edge(np.append(ours, theirs), *ends)
            ours[:], theirs[:] = (globe.wrapped(east, self.west) for east in (ours, theirs))

    @classmethod
    def of(cls, objective: Any, subset: Any, whole: bool) -> "Scene":
        if getattr(objective, "_layout", None) is None:
            raise ValueError(
                f"A map needs to know where the places lie, which {type(objective).__name__} does "
                "not here. Pass a PMedian, PCenter or Coverage that was built with from_points, "
                "from geometries or two coordinates."
            )
        if hasattr(subset, "fit"):
            if not hasattr(subset, "best_subset_"):
                raise ValueError("The selector is not fitted. Call its fit(objective) first.")
            subset = subset.best_subset_
        subset = check_subset("subset", subset, objective.n_items)
        limited = getattr(objective, "capacity", None) is not None
        options = {"whole": True} if whole and limited else {}
        return cls(objective, subset, objective.assign(subset, **options))

    def _title(self) -> str:
        served, total = self.amounts.sum(), self.weights.sum()
        title = f"{len(self.sites)} sites serve {amount(served)} of {amount(total)}"
        if not served:
            return title
        mean = amount(self.amounts @ self.distances / served)
        return f"{title}, at a mean distance of {mean} {self.unit}".rstrip()

    def load_in_words(self, site: int) -> str:
        room = "" if self.capacity is None else f" of {amount(self.capacity[site])}"
        return amount(self.loads[site]) + room

    def ways(self) -> list[list[np.ndarray]]:
        """Return the pieces of a line for each part."""
        starts, ends = self.sites[self.part_sites], self.clients[self.part_clients]
        if self.on_earth:
            return globe.arcs(starts, ends, self.west)
        return [[way] for way in np.stack([starts, ends], axis=1)]

    def circles(self) -> list[list[np.ndarray]]:
        """Return the pieces of each site's radius."""
        if self.radius is None or not self._layout.circles:
            return []
        if self.on_earth:
            kilometres = self.radius * self._layout.kilometres
            return [globe.circle(site, kilometres, self.west) for site in self.sites]
        turns = np.linspace(0, 2 * np.pi, 73)
        return [[site + self.radius * np.c_[np.cos(turns), np.sin(turns)]] for site in self.sites]


def _positions(clients: Any, parts: Any) -> np.ndarray:
    if len(parts) == len(clients) and parts.equals(clients):
        return np.arange(len(clients))
    if clients.has_duplicates:
        raise ValueError(
            f"Several clients are called {preview(clients[clients.duplicated()].unique())}, so "
            "their parts cannot be told apart. Give each its own label, as with reset_index()."
        )
    return clients.get_indexer(parts)


def amount(number: float) -> str:
    if abs(number) < 1:
        return f"{number:z.3g}"
    return f"{number:,.2f}".rstrip("0").rstrip(".")


def colour(site: int) -> str:
    return COLOURS[site % len(COLOURS)]
