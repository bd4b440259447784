"""Weighted maximum coverage."""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.checks import (
    as_index,
    as_labels,
    check_amounts,
    check_matrix,
    check_positive,
    check_subset,
    column_names,
)
from subsetsel.datasets.graph import as_graph
from subsetsel.distances.layers import MapLayout, labels_of, located
from subsetsel.distances.metrics import Metric
from subsetsel.distances.neighbours import within
from subsetsel.distances.sources import (
    ListedDistances,
    MatrixDistances,
    PointDistances,
    assignments,
    nearest,
    read_long_table,
)
from subsetsel.model.abilities import Cover, Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, bit_rows
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import check_sum
from subsetsel.objectives.capacity.inputs import can_fill_up, capacity_in, check_capacity
from subsetsel.objectives.capacity.network import Network, distances_of
from subsetsel.objectives.capacity.objective import Capacitated
from subsetsel.objectives.capacity.parts import table_of_parts
from subsetsel.objectives.coverage.bound import relax_coverage
from subsetsel.objectives.coverage.cascades import sample_cascades
from subsetsel.objectives.coverage.oracles import BitOracle, CountOracle, SwapOracle
from subsetsel.objectives.eased import Clippable
from subsetsel.objectives.rows import Rows, positions_in, rows_of
from subsetsel.objectives.sites.rater import MAX_FILLED, NearestRater, Negated


class Coverage(Clippable):
    """The total weight of the elements that the chosen items cover.

    Parameters
    ----------
    matrix : array-like, sparse matrix or DataFrame of shape (n_items, n_elements)
        An item covers the elements at which its row is not zero. A DataFrame's index gives the
        labels. Sparse input stays sparse.
    weights : array-like or Series of shape (n_elements,), optional
        By default each element weighs 1. A Series is matched to the columns by label.
    capacity : float, array-like, Series or dict, optional
        The most weight that an item serves: one number, or one per item. An element's weight may
        then be split between items, and the value is the most that can be served.

    Examples
    --------
    >>> objective = Coverage([[1, 1, 0], [0, 1, 1]], weights=[5, 1, 2])
    >>> objective([1]), objective([0, 1])
    (3.0, 8.0)
    >>> Coverage([[1, 1, 0], [0, 1, 1]], weights=[5, 1, 2], capacity=4)([0, 1])
    7.0
    """

    traits = Traits(monotone=True, submodular=True, sign=1, value_name="weight covered")
    _elements: np.ndarray | None = None  # Their labels.
    _demand: np.ndarray | None = None  # The weights as given, where ticks have lost some.
    _distances: Any = None
    _capacity: np.ndarray | None = None
    _layout: MapLayout | None = None
    _ticks_name = "_weights"

    def __init__(self, matrix: Any, *, weights: Any = None, capacity: Any = None) -> None:
        names = matrix.index if isinstance(matrix, pd.DataFrame) else None, column_names(matrix)
        self._build(check_matrix("matrix", matrix), weights, *names)
        self._limit(capacity)

    def _build(self, matrix: sparse.csr_array, weights: Any, items: Any, elements: Any) -> None:
        super().__init__(matrix.shape[0], items)
        if elements is not None:
            self._elements = (
                self.labels if elements is items else as_labels(elements, matrix.shape[1])
            )
        if weights is None:
            weights = np.ones(matrix.shape[1])
        else:
            labels = as_labels(elements, matrix.shape[1])
            weights = check_amounts("weights", weights, labels, "element")
        covers = np.bincount(matrix.indices, minlength=len(weights))
        self._most_covers = int(covers.max(initial=0))
        if (weights != 1).any() and not covers.all():
            self._demand = weights
        if (weights != 1).any():  # What no item covers must not coarsen the ticks.
            weights = np.where(covers > 0, weights, 0.0)
        self._weights = self._in_ticks(weights, check_sum("weights", weights), len(weights))
        self._starts, self._entries = rows_of(matrix)
        self._narrow = _narrow_rows(matrix) if max(matrix.shape) <= 2**16 else None

    @classmethod
    def _of(
        cls, matrix: sparse.csr_array, weights: Any, items: Any, elements: Any, capacity: Any = None
    ) -> Self:
        coverage = cls.__new__(cls)
        coverage._build(matrix, weights, items, elements)
        coverage._limit(capacity)
        return coverage

    def _limit(self, capacity: Any) -> None:
        if capacity is not None:
            self._capacity = check_capacity(capacity, self.labels)
            self.traits = (self._flows or self).traits

    @property
    def capacity(self) -> np.ndarray | None:
        """The most weight that each item serves, or None if there is no limit."""
        return None if self._capacity is None else self._capacity.copy()

    @cached_property
    def _flows(self) -> Capacitated | None:
        """What gives the values instead, if an item can fill up."""
        if self._capacity is None:
            return None
        starts, entries, m = self._starts.astype(np.int64), self._entries, len(self._weights)
        pairs = ListedDistances(np.zeros(len(entries)), entries, starts, (self.n_items, m))
        weights = np.where(self._weights > 0, self._given_weights(), 0.0)
        if not can_fill_up(pairs, weights, self._capacity):
            return None
        network = Network(pairs, weights, self._capacity, serves_all=False)
        return Capacitated(network, self.labels, type(self).traits)

    def _given_weights(self) -> np.ndarray:
        if self._demand is not None:
            return self._demand
        return getattr(self, "_amounts", self._weights / self._scale)

    @classmethod
    def from_graph(cls, graph: Any, *, weights: Any = None, capacity: Any = None) -> Self:
        """Return the objective in which a node covers itself and its neighbours.

        Parameters
        ----------
        graph : Graph, adjacency matrix or networkx graph
            Edges count in both directions, whatever their weight.
        weights : array-like or Series of shape (n_nodes,), optional
            The worth of covering each node.
        capacity : float, array-like, Series or dict, optional
            The most weight that a node serves.
        """
        graph = as_graph(graph)
        edges = graph.pattern()
        loops = sparse.eye_array(len(graph.nodes), dtype=bool, format="csr")
        return cls._of(edges + edges.T + loops, weights, graph.nodes, graph.nodes, capacity)

    @classmethod
    def from_pairs(
        cls, items: Any, elements: Any, *, weights: Any = None, capacity: Any = None
    ) -> Self:
        """Return the objective in which ``items[i]`` covers ``elements[i]``, for every `i`.

        Parameters
        ----------
        items, elements : array-like of shape (n_pairs,)
            Labels, which are numbered in order of first appearance.
        weights : Series or dict, optional
            The worth of each element, by label.
        capacity : float, Series or dict, optional
            The most weight that an item serves, by label.

        Examples
        --------
        >>> Coverage.from_pairs(["north", "north", "south"], ["ann", "bob", "bob"])([0])
        2.0
        """
        (rows, items), (columns, elements) = (as_index(x).factorize() for x in (items, elements))
        if not 0 < len(rows) == len(columns):
            raise ValueError(
                f"items has {len(rows)} entries and elements has {len(columns)}. "
                "Give a label of each for every pair."
            )
        for name, codes in (("items", rows), ("elements", columns)):
            if codes.min() < 0:
                raise ValueError(
                    f"{name} has a missing label at position {codes.argmin()}. "
                    "Fill it in, or drop that pair, as with frame.dropna()."
                )
        matrix = sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, columns)))
        return cls._of(check_matrix("items", matrix), weights, items, elements, capacity)

    @classmethod
    def from_points(
        cls,
        sites: Any,
        demand: Any,
        radius: float,
        *,
        metric: Any = "euclidean",
        weights: Any = None,
        capacity: Any = None,
    ) -> Self:
        """Return the objective in which a site covers the demand points within `radius` of it.

        Parameters
        ----------
        sites : array-like or DataFrame of shape (n_sites, n_dimensions)
            A DataFrame's index gives the labels.
        demand : array-like or DataFrame of shape (n_points, n_dimensions)
        radius : float
            A point at exactly this distance is covered.
        metric : str or callable, default="euclidean"
            As for ``sklearn.neighbors.NearestNeighbors``. Also "earth_km", for degrees of latitude
            and longitude and a radius in kilometres. Columns with such names are taken by name.
            A GeoDataFrame or GeoSeries needs none: degrees give great circles in kilometres, and a
            projected system gives its own unit. A polygon stands for a point inside it.
        weights : array-like or Series of shape (n_points,), optional
        capacity : float, array-like, Series or dict, optional
            The most weight that a site serves.

        Examples
        --------
        >>> Coverage.from_points([[0], [5]], [[0], [1], [9]], radius=1)([0])
        2.0
        """
        radius = check_positive("radius", radius) if radius != 0 else 0.0
        names = labels_of(sites), labels_of(demand)
        sites, demand, metric, layout = located(sites, demand, metric, radius)
        distances = PointDistances(sites.copy(), demand.copy(), Metric(metric, sites, demand))
        near = within(distances.metric, sites, demand, radius)
        if metric == "haversine":
            _check_angle(radius, near.nnz == np.prod(near.shape) > 1)
        coverage = cls._of(near, weights, *names, capacity=capacity)
        coverage._layout = layout
        coverage._distances = (
            MatrixDistances(distances.metric.between(sites, demand).copy())
            if metric == "precomputed"
            else distances
        )
        return coverage

    @classmethod
    def from_table(
        cls,
        frame: Any,
        *,
        site: Any,
        client: Any,
        distance: Any,
        radius: float,
        weight: Any = None,
        capacity: Any = None,
    ) -> Self:
        """Return the objective in which a site covers the clients within `radius` of it.

        The other arguments are those of :meth:`PMedian.from_table`.
        """
        radius = check_positive("radius", radius) if radius != 0 else 0.0
        distances, sites, clients, weights = read_long_table(frame, site, client, distance, weight)
        near = distances._replace(amounts=distances.amounts <= radius).as_matrix()
        capacity = capacity_in(frame, site, capacity)
        coverage = cls._of(check_matrix("frame", near), weights, sites, clients, capacity)
        coverage._distances = distances
        return coverage

    @classmethod
    def from_cascades(
        cls, graph: Any, probability: Any, *, n_samples: int | None = None, random_state: Any = None
    ) -> Self:
        """Return the expected number of nodes that a cascade from the chosen ones reaches.

        This is influence maximisation under the independent cascade model. The value is estimated
        from samples, and a bound holds for that estimate, not for the true expectation.

        Parameters
        ----------
        graph : Graph, adjacency matrix or networkx graph
            Entry ``[i, j]`` lets `i` activate `j`. Read a file with ``directed=True`` to keep that.
        probability : float or "weight"
            The chance that an edge passes the cascade on; "weight" takes each edge's weight.
            Parallel edges of a networkx graph each get their own try.
        n_samples : int, optional
            The number of reverse-reachable sets. By default, as many as hold four million nodes
            in all, or 20 per node of a larger graph, and at most 2,000 sets per node.
        random_state : int, Generator or RandomState, optional
        """
        matrix, weights, nodes = sample_cascades(graph, probability, n_samples, random_state)
        return cls._of(matrix, weights, nodes, None)

    @property
    def work(self) -> float | np.ndarray:
        return self._flows.work if self._flows else 20.0 + np.diff(self._starts)

    def work_factor(self, size: int) -> float:
        return self._flows.work_factor(size) if self._flows else 1.0

    def evaluate(self, subset: np.ndarray) -> float:
        return self._flows.evaluate(subset) if self._flows else super().evaluate(subset)

    def oracle_value(self, subset: np.ndarray) -> float:
        return self._flows.oracle_value(subset) if self._flows else super().oracle_value(subset)

    def ordinary_size(self, sign: float) -> tuple[float, bool]:
        if self._flows is None:
            return super().ordinary_size(sign)
        return self._flows.network.total / self._flows.network.scale, False

    def eased(self, sign: float, deterrent: float) -> Self:
        return self if self._flows else super().eased(sign, deterrent)

    def uncovered(self, subset: Any) -> np.ndarray:
        """Return the labels of the elements that a subset leaves out, wholly or in part.

        Examples
        --------
        >>> Coverage.from_pairs(["north", "north", "south"], ["ann", "bob", "bob"]).uncovered([1])
        array(['ann'], dtype=object)
        """
        subset = check_subset("subset", subset, self.n_items)
        if self._flows is None:
            left = np.flatnonzero(~self._covered(subset))
        else:
            parts = self._parts(subset, np.arange(self.n_items), np.arange(len(self._weights)))
            left = parts.index[parts.site.isna()].to_numpy()
        return left if self._elements is None else self._elements[left]

    def assign(self, subset: Any, *, whole: bool = False) -> pd.DataFrame:
        """Return a row per element: the chosen ``site`` that covers it, ``distance``, ``weight``.

        The site is the nearest if there are distances, and otherwise the first. An element that is
        not covered has neither.

        With a capacity there is a row for each part of an element, and one for what stays unserved.
        Of the ways to serve the most, it is one with the least distance. `whole` serves each
        element from one site or not at all, which may serve less.
        """
        subset, m = check_subset("subset", subset, self.n_items), len(self._weights)
        if self._flows is not None:
            return self._parts(subset, self.labels, as_labels(self._elements, m), whole=whole)
        least, owners = np.full(m, np.inf), np.full(m, -1)
        for item in subset[::-1]:
            owners[self._entries[self._starts[item] : self._starts[item + 1]]] = item
        if self._distances is not None:
            covered = np.flatnonzero(owners >= 0)
            least[covered], owners[covered] = nearest(self._distances, subset, covered)
        weights = self._given_weights().copy()
        return assignments(owners, least, self.labels, as_labels(self._elements, m), weights)

    def _parts(
        self, subset: np.ndarray, sites: np.ndarray, clients: np.ndarray, *, whole: bool = False
    ) -> pd.DataFrame:
        assert self._capacity is not None
        pairs, weights = distances_of(self._matrix, subset, self._distances), self._given_weights()
        demand = np.where(self._weights > 0, weights, 0.0)
        network = Network(pairs, demand, self._capacity, serves_all=False)
        parts = table_of_parts(network, subset, sites, clients, weights, whole=whole)
        return parts if self._distances is not None else parts.assign(distance=np.nan)

    def _terms(self, subset: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        return (self._weights if amounts is None else amounts)[self._covered(subset)]

    def _covered(self, subset: np.ndarray) -> np.ndarray:
        covered = np.zeros(len(self._weights), dtype=bool)
        covered[self._entries[positions_in(Rows(self._starts, self._entries), subset)]] = True
        return covered

    def report_totals(self) -> dict[str, Any]:
        reached = np.zeros(len(self._weights), dtype=bool)
        reached[self._entries] = True
        everything = float(self._weights[reached].sum() / self._scale)
        if self._flows is not None:
            everything = self._flows.evaluate(np.arange(self.n_items))
        return {"everything": everything, "uncovered": int((~reached).sum())}

    def cover_table(self) -> Cover | None:
        if type(self).evaluate is not Coverage.evaluate:  # A subclass has a value of its own.
            return None
        if self._flows is not None:
            return None
        return Cover(self._starts, self._entries, self._weights, self._scale)

    def batch_rater(self) -> Rater | None:
        if self._flows is not None:
            return self._flows.batch_rater()
        if self.n_items * (m := len(self._weights)) > MAX_FILLED or not m:
            return None
        table = np.zeros((self.n_items, m), dtype=bool)
        table[np.repeat(np.arange(self.n_items), np.diff(self._starts)), self._entries] = True
        return NearestRater(Negated(table), self._weights * 1.0, np.zeros(m), self._scale)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self.relax_part(Subproblem(include, prices, budget), start)

    def relax_part(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        if self._flows is not None:
            return self._flows.relax_part(part, start)
        step = np.gcd.reduce(self._weights) / self._scale
        return relax_coverage(self._matrix, self._weights / self._scale, step, part, start)

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        kind = np.int32 if len(self._entries) < 2**31 else np.int64
        stored = (
            np.ones(len(self._entries)),
            self._entries.view(np.int32),
            self._starts.astype(kind),
        )
        return sparse.csr_array(stored, shape=(self.n_items, len(self._weights)))

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        if self._flows is not None:
            return self._flows.oracle(chosen, max_size)
        n_states, n_elements = len(chosen), len(self._weights)
        weights = self._weights[:0] if (self._weights == 1).all() else self._weights
        totals = np.zeros(n_states, dtype=np.int64)
        if n_states == 1:
            counts, owners = np.zeros((2, n_elements), dtype=np.uint32)
            losses, rescues = np.zeros((2, self.n_items), dtype=np.int64)
            rows = Rows(self._starts, self._entries)
            return SwapOracle(rows, weights, self._scale, counts, owners, losses, rescues, totals)
        if self._narrow is None:
            kind = np.uint16 if self._most_covers < 2**16 else np.uint32
            counts = np.zeros((n_states, n_elements), dtype=kind)
            return CountOracle(
                Rows(self._starts, self._entries), weights, self._scale, counts, totals
            )
        return BitOracle(
            elements=Rows(*self._narrow[0]),
            items=Rows(*self._narrow[1]),
            weights=weights,
            scale=self._scale,
            chosen=chosen,
            covered=bit_rows(n_states, n_elements),
            totals=totals,
            seen=np.zeros(n_elements, dtype=np.uint8),
            question=np.zeros(1, dtype=np.uint8),
        )


def _check_angle(radius: float, covers_all: bool) -> None:
    advice = 'metric="haversine" takes the radius in radians: kilometres / 6371 on Earth.'
    if radius > np.pi:
        raise ValueError(f"radius is {radius:g}, but {advice}")
    if radius >= 0.5 or (covers_all and radius > 0.01):
        reach = f"radius={radius:g} reaches {6371 * radius:,.0f} km"
        warnings.warn(f"{reach}, because {advice}", UserWarning, stacklevel=3)


def _narrow_rows(matrix: sparse.csr_array) -> tuple[tuple[np.ndarray, np.ndarray], ...]:
    """Return the rows and the columns of a small matrix in as few bytes as possible."""
    by_size = np.argsort(-np.diff(matrix.indptr), kind="stable")
    ranked = matrix[by_size].tocsc()
    columns = ranked.indptr.astype(np.uint32), by_size[ranked.indices].astype(np.uint16)
    if matrix.shape[0] == matrix.shape[1] and (matrix != matrix.T).nnz == 0:
        return columns, columns
    return (matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint16)), columns
