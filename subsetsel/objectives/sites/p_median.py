"""The p-median problem: sites for which clients travel the least in all."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph

from subsetsel._utils.checks import (
    as_array,
    as_labels,
    as_native,
    check_amounts,
    check_subset,
    column_names,
    preview,
    without_rounding,
)
from subsetsel._utils.memory import check_fits
from subsetsel._utils.storage import stamp
from subsetsel.datasets.graph import as_graph
from subsetsel.distances.points import Metric, paired_points
from subsetsel.distances.sources import (
    ALL,
    ClassDistances,
    Distances,
    ListedDistances,
    MatrixDistances,
    PointDistances,
    assignments,
    nearest,
    read_long_table,
)
from subsetsel.model.oracle import Oracle
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import (
    MAX_VALUE_TICKS,
    SHARP_TICKS,
    Precision,
    check_sum,
    choose_scale,
    in_ticks,
)
from subsetsel.objectives.base import Objective
from subsetsel.objectives.eased import eased_if_needed, ordinary_limit
from subsetsel.objectives.sites.near_sites import NearSites, near_sites

SMALL = 250_000  # Pairs up to which every site is searched for every client.
MAX_MATRIX = 40_000_000  # Pairs of points up to which all distances are kept.
MAX_NODES = 15_000  # Of a graph, whose shortest paths fill a square matrix.


class PMedian(Objective):
    """Minus the weighted sum of each client's distance to its nearest chosen site.

    The sign is as with scikit-learn's ``neg_`` scores, so ``gap_`` is a share of that distance. A
    subset that leaves a client out of reach, such as the empty one, is worth ``-inf`` and is on no
    front. On large inputs the search looks only at each client's nearer sites. Values and bounds
    are still true, but points of the front far below the budget get less care.

    Parameters
    ----------
    distances : array-like, sparse matrix or DataFrame of shape (n_sites, n_clients)
        An entry that is NaN, infinite, or not stored in a sparse matrix means out of reach. A
        DataFrame's index and columns give the labels.
    weights : array-like, Series or dict, optional
        Per client, such as its population. By default each weighs 1.

    Examples
    --------
    >>> objective = PMedian([[0, 4, 9], [9, 5, 0]], weights=[1, 10, 1])
    >>> objective([0]), objective([0, 1])
    (-49.0, -40.0)
    """

    monotone = True
    submodular = True
    _sign = -1
    _value_name = "minus the total distance"

    def __init__(self, distances: Any, *, weights: Any = None) -> None:
        sites = distances.index if isinstance(distances, pd.DataFrame) else None
        self._build(_checked(distances), weights, sites, column_names(distances))

    @classmethod
    def _of(cls, distances: Distances, weights: Any, sites: Any, clients: Any) -> Self:
        objective = cls.__new__(cls)
        objective._build(distances, weights, sites, clients)
        return objective

    def _build(
        self, distances: Distances, weights: Any, sites: Any, clients: Any, deterrent: float = 0.0
    ) -> None:
        """The oracle rates a subset that is ruled out at least `deterrent` under all others."""
        n, m = distances.shape
        super().__init__(n, sites)
        self._distances, self._clients = distances, as_labels(clients, m)
        self._weights = (
            np.ones(m)
            if weights is None
            else check_amounts("weights", weights, self._clients, "client")
        )
        farthest, partial = self._farthest()
        worst = check_sum("distances", farthest * self._weights)
        # A client out of reach counts for more than all others together can lose.
        largest = (worst + deterrent or 1.0) * (2 + 4 * partial.sum())
        amounts = np.array([math.pi])
        if isinstance(distances, ListedDistances):
            amounts = distances.amounts * self._weights[distances.clients]
        elif isinstance(distances, MatrixDistances):
            amounts = (
                distances.matrix if weights is None else distances.matrix * self._weights
            ).ravel()
        self._scale, decimal = choose_scale(
            amounts,
            largest + 2 * m * (worst == 0),
            MAX_VALUE_TICKS - 4 * m * (1 + int(partial.sum())),
        )
        # On a large input, twelve digits are not worth summing every point of the front afresh.
        sharp = SHARP_TICKS / self._scale / (1 if n * m <= SMALL else 4096)
        self._precision = Precision(1 / self._scale, *(() if decimal else (sharp, m / self._scale)))
        if decimal and largest * self._scale < 1e11:  # The bound needs finer ticks than the values.
            self._scale *= 1024
        ticks = in_ticks(farthest * self._weights, self._scale)
        total = int(ticks.sum())
        self._worst = -total / self._scale
        extra = math.ceil(deterrent * self._scale)
        beyond = ticks + total // (1000 * m) + 1 + extra // m
        self._caps = np.where(partial, 2 * total + 1 + extra, beyond)

    def _farthest(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each client's greatest distance, and whether some site does not reach it."""
        distances, (n, m) = self._distances, self._distances.shape
        if isinstance(distances, MatrixDistances):
            return distances.matrix.max(axis=0), np.zeros(m, dtype=bool)
        if not isinstance(
            distances, ListedDistances
        ):  # All pairs take too long, so this is generous.
            far = max(distances.block(slice(8)).max(), distances.block(ALL, slice(8)).max())
            return np.full(m, 16 * far), np.zeros(m, dtype=bool)
        counts, farthest = np.bincount(distances.clients, minlength=m), np.zeros(m)
        if not counts.all():
            raise ValueError(
                f"No site reaches the client {preview(self._clients[counts == 0])}. "
                "Give it a distance to some site, or leave it out."
            )
        np.maximum.at(farthest, distances.clients, distances.amounts)
        return farthest, counts < n

    @classmethod
    def from_points(
        cls, sites: Any, demand: Any, *, metric: Any = "euclidean", weights: Any = None
    ) -> Self:
        """Return the objective for coordinates. The arguments are those of `Coverage.from_points`.

        Examples
        --------
        >>> towns = pd.DataFrame({"lat": [52.52, 48.14], "lon": [13.40, 11.58]})
        >>> round(PMedian.from_points(towns, towns, metric="earth_km")([0]))
        -504
        """
        names = [x.index if isinstance(x, pd.DataFrame) else None for x in (sites, demand)]
        sites, demand = paired_points(sites, demand, metric)
        return cls._of(
            between_points(sites, demand, Metric(metric, sites, demand)), weights, *names
        )

    @classmethod
    def from_graph(cls, graph: Any, *, weights: Any = None) -> Self:
        """Return the objective in which each node is a site and a client, by shortest paths.

        An edge is as long as its weight, or 1. In a directed graph, paths lead from the site.
        `graph` is as for `Coverage.from_graph`, and `weights` are per node.
        """
        graph = as_graph(graph)
        if len(graph.nodes) > MAX_NODES:
            raise ValueError(
                f"The graph has {len(graph.nodes):,} nodes, and all paths between more than "
                f"{MAX_NODES:,} do not fit in memory. Pass PMedian the distances from your "
                "candidate sites, such as scipy.sparse.csgraph.dijkstra(..., indices=sites)."
            )
        if (graph.adjacency.data < 0).any():
            raise ValueError("The graph has a negative weight. Give lengths of at least 0.")
        way_out = "Pass PMedian the distances from your candidate sites alone."
        check_fits("PMedian.from_graph", graph.adjacency.shape, 3, way_out)
        lengths = csgraph.dijkstra(graph.adjacency.astype(np.float64))
        return cls._of(_checked(lengths), weights, graph.nodes, graph.nodes)

    @classmethod
    def from_table(
        cls, frame: Any, *, site: Any, client: Any, distance: Any, weight: Any = None
    ) -> Self:
        """Return the objective for a table with a row per site and client.

        The other arguments name its columns. A pair without a row is out of reach, and a client
        has the same weight in all its rows.
        """
        distances, sites, clients, weights = read_long_table(frame, site, client, distance, weight)
        return cls._of(_full_if_possible(distances), weights, sites, clients)

    def assign(self, subset: Any) -> pd.DataFrame:
        """Return a row per client: its nearest chosen ``site``, ``distance`` and ``weight``."""
        least, owners = nearest(self._distances, check_subset("subset", subset, self.n_items))
        return assignments(owners, least, self.labels, self._clients, self._weights.copy())

    def evaluate(self, subset: np.ndarray) -> float:
        least = nearest(self._distances, subset)[0]
        if np.isinf(least).any():
            return -np.inf
        value = float(-in_ticks(least * self._weights, self._scale).sum() / self._scale)
        return 0.0 - math.fsum(least * self._weights) if -value < self._precision.sharp else value

    @cached_property
    def _all_sites(self) -> NearSites:
        if not isinstance(self._distances, ListedDistances):
            way_out = "Take fewer sites. Alone, outside a sum, PMedian needs no such table."
            check_fits("PMedian", self._distances.shape, 4, way_out)
        far = (
            np.full(len(self._caps), np.inf)
            if isinstance(self._distances, PointDistances | ClassDistances)
            else None
        )
        return NearSites(self, self._caps, far)

    def _listed(self) -> np.ndarray:
        """Return the distances that were given, as opposed to computed from points."""
        if isinstance(self._distances, ListedDistances):
            return self._distances.amounts
        stored = isinstance(self._distances, MatrixDistances)
        return self._distances.block(ALL).ravel() if stored else np.zeros(0)  # type: ignore[union-attr]

    def _roads(self) -> ListedDistances | None:
        """Return the distances without those that stand for "no road", if there are such."""
        distances, amounts, (n, m) = self._distances, self._listed(), self._distances.shape
        if (limit := ordinary_limit(amounts, m)) == np.inf:
            return None
        listed = isinstance(distances, ListedDistances)
        pairs = distances.as_matrix().tocoo().coords if listed else np.indices((n, m))  # type: ignore[union-attr]
        sites, clients = (each.ravel() for each in pairs)
        kept = (amounts <= limit) | (self._weights[clients] == 0)
        if kept.all() or len(np.unique(clients[kept])) < m:
            return None
        return ListedDistances.of(sites[kept], clients[kept], amounts[kept], (n, m))

    def ordinary_size(self, sign: float) -> tuple[float, bool]:
        if sign < 0 or (roads := self._roads()) is None:
            return -self._worst, False
        return -self._rebuilt(roads, 0.0)._worst, True

    def eased(self, sign: float, deterrent: float) -> "PMedian":
        if sign < 0:
            return self
        if (roads := self._roads()) is not None:
            eased, amounts = self._rebuilt(roads, deterrent), self._listed()
            least = amounts[amounts > ordinary_limit(amounts, len(self._weights))].min()
            if (
                2 * eased._caps.max() / eased._scale
                < least * self._weights[self._weights > 0].min()
            ):
                return eased
        return self._rebuilt(self._distances, deterrent)

    def _rebuilt(self, distances: Distances, deterrent: float) -> "PMedian":
        other = PMedian.__new__(PMedian)
        other._build(distances, self._weights, self.labels, self._clients, deterrent)
        return other

    def advice(self, subset: np.ndarray | None, others: np.ndarray) -> str | None:
        return "Each left a client out of reach. Raise the budget." if subset is None else None

    def stand_in(self, problem: Problem) -> Objective:
        distances = self._distances
        if isinstance(distances, ListedDistances):
            lost = nearest(distances, np.append(problem.include, problem.free))[1] < 0
            if lost.any():
                raise ValueError(
                    f"No allowed site reaches the client {preview(self._clients[lost])}. "
                    "Exclude fewer sites."
                )
        if (eased := eased_if_needed(self, [(1.0, self)])) is not self:
            return eased
        if math.prod(distances.shape) > SMALL and not isinstance(distances, ListedDistances):
            return near_sites(self, problem) or self._all_sites
        return self._all_sites

    @property
    def work(self) -> np.ndarray:
        return self._all_sites.work

    def _rounded(self, subset: np.ndarray) -> float:
        return self._all_sites._rounded(subset)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        return self._all_sites.oracle(chosen, max_size)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self._all_sites.relax(include, prices, budget, start)

    def _relax(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        return self._all_sites._relax(part, start)

    def __getstate__(self) -> dict[str, Any]:
        return stamp({name: value for name, value in vars(self).items() if name != "_all_sites"})


def between_points(sites: Any, clients: Any, metric: Metric) -> Distances:
    if sites.shape[0] * clients.shape[0] > MAX_MATRIX and metric.metric != "precomputed":
        sites, clients, norms = metric.centred(sites, clients)
        return PointDistances(sites, clients, metric, norms)
    return _checked(metric.between(sites, clients), copy=metric.metric == "precomputed")


def _checked(given: Any, *, copy: bool = True) -> Distances:
    if isinstance(given, pd.DataFrame) and any(
        isinstance(kind, pd.SparseDtype) for kind in given.dtypes
    ):
        given = given.apply(np.asarray)
    try:
        if sparse.issparse(given):
            given = sparse.coo_array(given, dtype=np.float64)
        elif isinstance(given, pd.DataFrame):
            given = as_native(given).to_numpy(dtype=np.float64, na_value=np.nan)
        table: Any = (
            given
            if sparse.issparse(given)
            else as_array(given).astype(np.float64, order="C", copy=copy)
        )
    except (TypeError, ValueError) as error:
        raise ValueError(f"distances must be a table of numbers, but: {error}.") from None
    if table.ndim != 2 or 0 in table.shape:
        raise ValueError(
            f"distances has the shape {table.shape}. Give a row per site and a column per client."
        )
    table = without_rounding(table)
    stored = table.data if sparse.issparse(table) else table
    if (lowest := np.fmin.reduce(stored, axis=None, initial=0)) < 0:
        raise ValueError(f"distances has negative entries, down to {lowest}. Give at least 0.")
    if sparse.issparse(table):
        return _full_if_possible(ListedDistances.of(table.row, table.col, stored, table.shape))
    if table.max() < np.inf:
        return MatrixDistances(table)
    rows, columns = np.nonzero(np.isfinite(table))
    return ListedDistances.of(rows, columns, table[rows, columns], table.shape)


def _full_if_possible(distances: ListedDistances) -> Distances:
    full = len(distances.amounts) == math.prod(distances.shape)
    return MatrixDistances(distances.amounts.reshape(distances.shape)) if full else distances
