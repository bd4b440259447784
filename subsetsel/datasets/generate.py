"""Generated instances."""

import numpy as np

from subsetsel._utils.checks import check_count
from subsetsel.datasets.graph import Graph, from_edges


def make_graph(n_nodes: int, n_edges: int, *, random_state: int | None = None) -> Graph:
    """Generate an undirected graph whose degrees are skewed, like those of a social network.

    Both ends of each edge are drawn with a chance proportional to ``rank ** -0.5``, which gives
    a power law with exponent 3. Loops and repeats are dropped, so slightly fewer edges remain.

    Examples
    --------
    >>> make_graph(100, 300, random_state=0).adjacency.shape
    (100, 100)
    """
    n_nodes, n_edges = check_count("n_nodes", n_nodes, 1), check_count("n_edges", n_edges, 0)
    rng = np.random.default_rng(random_state)
    ranks = (rng.random((2, n_edges)) ** 2 * n_nodes).astype(np.int32)
    tails, heads = rng.permutation(n_nodes).astype(np.int32)[ranks[:, ranks[0] != ranks[1]]]
    return from_edges(tails, heads, np.arange(n_nodes))
