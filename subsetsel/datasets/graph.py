"""Graphs, whichever form they come in."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.checks import as_labels, check_matrix, in_order_of_index
from subsetsel.datasets.errors import warn


@dataclass(frozen=True, eq=False)
class Graph:
    """A graph with labelled nodes.

    Attributes
    ----------
    adjacency : scipy.sparse.csr_array of shape (n_nodes, n_nodes)
        Entry ``[i, j]`` is the weight of the edge from `i` to `j`, or 1 if it has none. Every
        stored entry is an edge, even with a weight of 0. Symmetric unless `directed`.
    nodes : ndarray of shape (n_nodes,)
        The label of each row.
    directed : bool
    weighted : bool
        False if the source gave no weights.
    """

    adjacency: sparse.csr_array
    nodes: np.ndarray
    directed: bool = False
    weighted: bool = True

    @property
    def n_edges(self) -> int:
        """The number of edges, without loops."""
        edges = self.pattern()
        return int(edges.nnz - edges.diagonal().sum()) // (1 if self.directed else 2)

    def pattern(self) -> sparse.csr_array:
        """Return the adjacency matrix with True for each edge."""
        matrix = self.adjacency
        stored = (np.ones(matrix.nnz, dtype=bool), matrix.indices, matrix.indptr)
        return sparse.csr_array(stored, shape=matrix.shape)

    def __repr__(self) -> str:
        kind = "directed edges" if self.directed else "edges"
        return f"Graph({len(self.nodes)} nodes, {self.n_edges} {kind})"


def as_graph(graph: Any) -> Graph:
    """Accept a Graph, a networkx graph, or an adjacency matrix, whose zeros are no edges."""
    if isinstance(graph, Graph):
        return graph
    if hasattr(graph, "is_directed") and hasattr(graph, "edges"):
        labels, tails, heads, weights = _networkx_edges(graph, 1.0)
        adjacency = sparse.csr_array((weights, (tails, heads)), shape=(len(labels),) * 2)
        return Graph(adjacency, labels, graph.is_directed())
    if isinstance(graph, str) or hasattr(graph, "__fspath__"):
        raise TypeError(f"graph is the path {str(graph)!r}. Pass read_graph(path) instead.")
    nodes = None
    if isinstance(graph, pd.DataFrame):
        nodes, graph = graph.index, in_order_of_index(graph)
    adjacency = check_matrix("graph", graph)
    if adjacency.shape[0] != adjacency.shape[1]:
        raise ValueError(
            f"graph has the shape {adjacency.shape}, but an adjacency matrix is square. "
            "For a table of items by elements, use Coverage(matrix)."
        )
    directed = (adjacency != adjacency.T).nnz > 0
    if directed and is_nearly_symmetric(adjacency):
        adjacency, directed = sparse.csr_array(adjacency / 2 + adjacency.T / 2), False
    labels = as_labels(nodes, adjacency.shape[0])
    return Graph(adjacency, labels, directed, weighted=adjacency.dtype != bool)


def is_nearly_symmetric(matrix: Any) -> bool:
    """Whether a matrix differs from its transpose by no more than computing it would round."""
    if matrix.dtype.kind != "f":
        return False
    precision = np.finfo(matrix.dtype).eps
    # Entries near 0, such as correlations, keep the rounding of the larger terms behind them.
    excess = abs(matrix - matrix.T) - (abs(matrix) + abs(matrix.T)) * precision**0.6
    return bool(excess.max() <= 16 * precision * abs(matrix).max())


def listed_edges(graph: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the nodes, and the tail, head and weight of each edge, in each direction that it has.

    Parallel edges stay apart, and a missing weight is NaN.
    """
    if hasattr(graph, "is_directed") and hasattr(graph, "edges"):
        return _networkx_edges(graph, np.nan)
    graph = as_graph(graph)
    edges = graph.adjacency.tocoo()
    weights = edges.data.astype(np.float64) if graph.weighted else np.full(edges.nnz, np.nan)
    return graph.nodes, edges.row, edges.col, weights


def _networkx_edges(graph: Any, default: float) -> tuple[Any, Any, Any, Any]:
    position = {node: index for index, node in enumerate(graph.nodes)}
    edges = [
        (position[u], position[v], w) for u, v, w in graph.edges(data="weight", default=default)
    ]
    if not graph.is_directed():
        edges += [(head, tail, weight) for tail, head, weight in edges if tail != head]
    tails, heads, weights = pd.DataFrame(edges, columns=range(3), dtype=object).to_numpy().T
    weights = pd.to_numeric(weights, errors="coerce").astype(np.float64)
    return as_labels(list(position), len(position)), tails.astype(int), heads.astype(int), weights


def from_edges(
    tails: np.ndarray,
    heads: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray | None = None,
    directed: bool = False,
) -> Graph:
    """Return the graph with these edges between positions in `nodes`.

    An edge that is listed more than once is one edge. If its weights differ, they are added.
    """
    shape = (len(nodes), len(nodes))
    if not directed:
        tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
    if weights is None:
        entries = np.ones(len(tails), dtype=bool)
    else:
        entries = _once_if_repeated(tails, heads, weights, len(nodes))
    edges = sparse.csr_array((entries, (tails, heads)), shape=shape)
    edges.sum_duplicates()
    if not directed and weights is None:
        edges = edges + edges.T
    elif not directed:
        # A loop is first in its row, and is about to be counted twice.
        edges.data[edges.indptr[np.unique(tails[tails == heads])]] /= 2
        edges.data[edges.data == 0] = np.nan  # A sum would drop an edge of weight 0.
        edges = edges + edges.T
        edges.data[np.isnan(edges.data)] = 0
    stored = edges.data.astype(np.float64, copy=False), edges.indices, edges.indptr
    return Graph(sparse.csr_array(stored, shape=shape), nodes, directed, weights is not None)


def _once_if_repeated(
    tails: np.ndarray, heads: np.ndarray, weights: np.ndarray, n_nodes: int
) -> np.ndarray:
    """Return the weights, with 0 for the further listings of an edge whose listings all agree."""
    keys = tails.astype(np.int64)
    keys *= n_nodes
    keys += heads
    keys.sort()
    repeated = keys[1:][keys[1:] == keys[:-1]]
    del keys
    if not len(repeated):
        return weights
    near = np.flatnonzero((np.bincount(repeated // n_nodes, minlength=n_nodes) > 0)[tails])
    edge = pd.factorize(tails[near].astype(np.int64) * n_nodes + heads[near])[0]
    first = near[np.unique(edge, return_index=True)[1]][edge]
    same = np.bincount(edge, weights[near] != weights[first]) == 0
    weights = weights.copy()
    weights[near[same[edge] & (near != first)]] = 0
    if not same.all():
        warn(
            f"{np.sum(~same)} edges are listed more than once with different weights, which are "
            "added. If those are the two directions of an edge, pass directed=True.",
        )
    return weights
