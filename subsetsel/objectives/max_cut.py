"""The weight of a cut."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from subsetsel.datasets.graph import as_graph
from subsetsel.model.abilities import Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, has_bit, lean_oracle
from subsetsel.model.ticks import check_sum
from subsetsel.objectives.eased import Clippable
from subsetsel.objectives.pairs import PairRater
from subsetsel.objectives.rows import Rows, row, rows_of

MAX_DENSE = 1000  # Nodes up to which moves are rated in batches, from a full matrix.


@lean_oracle
class CutOracle(NamedTuple):
    """The search's own bits tell which side a node is on, so a state is just its total."""

    edges: Rows
    weights: np.ndarray  # In ticks.
    scale: float
    chosen: np.ndarray
    moving: np.ndarray  # Scratch per node, all False between calls.
    totals: np.ndarray

    def gain(self, state: int, node: int, side: int) -> int:
        """Return what moving a node to `side` adds, on its edges to nodes that stay."""
        gain = 0
        for position in row(self.edges, node):
            other = self.edges.entries[position]
            sign = 1 if has_bit(self.chosen, state, other) != side else -1
            gain += self.weights[position] * sign * (not self.moving[other])
        return gain

    def add(self, state: int, item: int) -> None:
        self.totals[state] += self.gain(state, item, 1)

    def remove(self, state: int, item: int) -> None:
        self.totals[state] += self.gain(state, item, 0)

    def value(self, state: int) -> float:
        return self.totals[state] / self.scale

    def copy(self, source: int, target: int) -> None:
        self.totals[target] = self.totals[source]

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        self.mark(added, removed, True)
        total = self.totals[state]
        for item in added:
            total += self.gain(state, item, 1)
        for item in removed:
            total += self.gain(state, item, 0)
        self.mark(added, removed, False)
        return total / self.scale

    def mark(self, added: np.ndarray, removed: np.ndarray, moving: bool) -> None:
        for item in added:
            self.moving[item] = moving
        for item in removed:
            self.moving[item] = moving

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        """Suggest the plain addition alone: no node makes another redundant."""
        partners[0], values[0] = -1, (self.totals[state] + self.gain(state, item, 1)) / self.scale
        return 1


class MaxCut(Clippable):
    """The weight of the edges between the chosen nodes and the others. It is not monotone.

    Parameters
    ----------
    adjacency : Graph, adjacency matrix or networkx graph
        Weights may be negative. In a directed graph or an asymmetric matrix every entry is an
        edge of its own, and counts whichever way it crosses the cut. A matrix that is symmetric but
        for rounding counts as symmetric.

    Examples
    --------
    >>> objective = MaxCut([[0, 2, 0], [2, 0, 3], [0, 3, 0]])
    >>> objective([1]), objective([0, 1])
    (5.0, 3.0)
    """

    traits = Traits(value_name="weight of the cut")
    _ticks_name = "_weights"

    def __init__(self, adjacency: Any) -> None:
        graph = as_graph(adjacency)
        super().__init__(len(graph.nodes), graph.nodes)
        matrix = graph.adjacency.astype(np.float64)
        if not np.isfinite(matrix.data).all():
            raise ValueError("adjacency has NaN or infinite weights. Give each edge a number.")
        upper = sparse.triu(matrix + matrix.T if graph.directed else matrix, k=1)
        matrix = sparse.csr_array(upper + upper.T)
        self._starts, self._entries = rows_of(matrix)
        total = check_sum("adjacency", matrix.data)
        self._weights = self._in_ticks(matrix.data, total, matrix.nnz)
        self.traits = self.traits._replace(submodular=bool((self._weights >= 0).all()))

    @property
    def work(self) -> np.ndarray:
        return 10.0 + np.diff(self._starts)

    def _terms(self, subset: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        inside = np.isin(np.arange(self.n_items), subset)
        leaving = np.repeat(inside, np.diff(self._starts)) & ~inside[self._entries]
        return (self._weights if amounts is None else amounts)[leaving]

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        moving, totals = np.zeros(self.n_items, dtype=bool), np.zeros(len(chosen), dtype=np.int64)
        edges = Rows(self._starts, self._entries)
        return CutOracle(edges, self._weights, self._scale, chosen, moving, totals)

    def batch_rater(self) -> Rater | None:
        if (n := self.n_items) > MAX_DENSE:
            return None
        edges = sparse.csr_array((self._weights, self._entries, self._starts), (n, n)).toarray()
        return PairRater(edges.sum(axis=1), -2 * edges, self._scale)
