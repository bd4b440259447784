"""What the objectives on distances between sites and clients share: how they are built."""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from subsetsel._utils.checks import (
    as_labels,
    check_amounts,
    check_subset,
    column_names,
    preview,
)
from subsetsel._utils.memory import check_fits
from subsetsel.datasets.graph import as_graph
from subsetsel.distances.layers import MapLayout, labels_of, located
from subsetsel.distances.metrics import Metric
from subsetsel.distances.sources import (
    Distances,
    ListedDistances,
    assignments,
    between_points,
    checked_distances,
    full_if_possible,
    nearest,
    read_long_table,
)
from subsetsel.objectives.base import Objective
from subsetsel.objectives.capacity.inputs import capacity_in

MAX_NODES = 15_000  # Of a graph, whose shortest paths fill a square matrix.


class Sites(Objective):
    _layout: MapLayout | None = None
    _capacity: np.ndarray | None = None

    def __init__(self, distances: Any, *, weights: Any = None, capacity: Any = None) -> None:
        sites = distances.index if isinstance(distances, pd.DataFrame) else None
        source = distances if isinstance(distances, Distances) else checked_distances(distances)
        self._build(source, weights, sites, column_names(distances))
        self._limit(capacity)

    @classmethod
    def _of(
        cls, distances: Distances, weights: Any, sites: Any, clients: Any, capacity: Any = None
    ) -> Self:
        objective = cls.__new__(cls)
        objective._build(distances, weights, sites, clients)
        objective._limit(capacity)
        return objective

    def _limit(self, capacity: Any) -> None:
        if capacity is not None:
            raise ValueError(
                f"{type(self).__name__} takes no capacity. Use PMedian for the least total "
                "distance, or Coverage for the most weight served within a radius."
            )

    @property
    def capacity(self) -> np.ndarray | None:
        """The most weight that each site serves, or None if there is no limit."""
        return None if self._capacity is None else self._capacity.copy()

    def _build(self, distances: Distances, weights: Any, sites: Any, clients: Any) -> None:
        n, m = distances.shape
        super().__init__(n, sites)
        self._distances, self._clients, self._weights = distances, as_labels(clients, m), np.ones(m)
        if weights is not None:
            self._weights = check_amounts("weights", weights, self._clients, "client")
        self._check_reach(np.arange(n), "site", "Give it a distance to some site, or leave it out.")

    def _check_reach(self, sites: np.ndarray, which: str, way_out: str) -> None:
        listed = isinstance(self._distances, ListedDistances)
        if listed and len(lost := self._clients[nearest(self._distances, sites)[1] < 0]):
            raise ValueError(f"No {which} reaches the client {preview(lost)}. {way_out}")

    @classmethod
    def from_points(
        cls,
        sites: Any,
        demand: Any,
        *,
        metric: Any = "euclidean",
        weights: Any = None,
        capacity: Any = None,
    ) -> Self:
        """Return the objective for coordinates. The arguments are those of `Coverage.from_points`.

        Examples
        --------
        >>> from subsetsel import PMedian
        >>> towns = pd.DataFrame({"lat": [52.52, 48.14], "lon": [13.40, 11.58]})
        >>> round(PMedian.from_points(towns, towns, metric="earth_km")([0]))
        -504
        """
        names = labels_of(sites), labels_of(demand)
        sites, demand, metric, layout = located(sites, demand, metric)
        distances = between_points(sites, demand, Metric(metric, sites, demand))
        objective = cls._of(distances, weights, *names, capacity=capacity)
        objective._layout = layout
        return objective

    @classmethod
    def from_graph(cls, graph: Any, *, weights: Any = None, capacity: Any = None) -> Self:
        """Return the objective in which each node is a site and a client, by shortest paths.

        An edge is as long as its weight, or 1. In a directed graph, paths lead from the site.
        `graph` is as for `Coverage.from_graph`, and `weights` and `capacity` are per node.
        """
        graph = as_graph(graph)
        if len(graph.nodes) > MAX_NODES:
            raise ValueError(
                f"The graph has {len(graph.nodes):,} nodes, and all paths between more than "
                f"{MAX_NODES:,} do not fit in memory. Pass the distances from your "
                "candidate sites, such as scipy.sparse.csgraph.dijkstra(..., indices=sites)."
            )
        if (graph.adjacency.data < 0).any():
            raise ValueError("The graph has a negative weight. Give lengths of at least 0.")
        way_out = "Pass the distances from your candidate sites alone."
        check_fits(f"{cls.__name__}.from_graph", graph.adjacency.shape, 3, way_out)
        lengths = csgraph.dijkstra(graph.adjacency.astype(np.float64))
        return cls._of(checked_distances(lengths), weights, graph.nodes, graph.nodes, capacity)

    @classmethod
    def from_table(
        cls,
        frame: Any,
        *,
        site: Any,
        client: Any,
        distance: Any,
        weight: Any = None,
        capacity: Any = None,
    ) -> Self:
        """Return the objective for a table with a row per site and client.

        The other arguments name its columns. A pair without a row is out of reach, and a client
        has the same weight in all its rows. `capacity` is as for the class, or the name of a
        column, as a string.
        """
        distances, sites, clients, weights = read_long_table(frame, site, client, distance, weight)
        capacity = capacity_in(frame, site, capacity)
        return cls._of(full_if_possible(distances), weights, sites, clients, capacity)

    def assign(self, subset: Any, *, whole: bool = False) -> pd.DataFrame:
        """Return a row per client: its nearest chosen ``site``, ``distance`` and ``weight``."""
        least, owners = nearest(self._distances, check_subset("subset", subset, self.n_items))
        return assignments(owners, least, self.labels, self._clients, self._weights.copy())

    def advice_on(self, subset: np.ndarray | None, others: np.ndarray) -> str | None:
        way_out = "Raise the budget, or allow the search more evaluations."
        return f"Each left a client out of reach. {way_out}" if subset is None else None
