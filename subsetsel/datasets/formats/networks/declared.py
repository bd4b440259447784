"""What the formats that declare their nodes have in common."""

from typing import Any, NamedTuple

import numpy as np

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.graph import Graph, from_edges
from subsetsel.datasets.text.cells import as_codes, as_numbers


class Edge(NamedTuple):
    tail: int  # The node's position.
    head: int
    weight: str | None
    one_way: bool


def _complain(_: int, message: str) -> FileFormatError:
    return FileFormatError(f"has a node or an edge that {message}")


def required(value: str | None, key: str) -> str:
    if value is None:
        raise FileFormatError(f"has a node or an edge without its {key!r}. Give it one.")
    return value


def labels_of(names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return the labels, and where each name stands among them."""
    if not names:
        raise FileFormatError("has no nodes. Export the graph again.")
    (codes,), labels = as_codes([np.array(names, dtype=object)], _complain)
    if len(labels) < len(names):
        raise FileFormatError(
            f"declares {len(names)} nodes, but names {len(labels)}. Give each its own label."
        )
    return labels, codes


def labels_or_ids(labels: list[Any], ids: list[str]) -> list[str]:
    """Return the labels if they tell all nodes apart."""
    given = [name for label in labels if label is not None and (name := str(label).strip())]
    return given if len(set(given)) == len(ids) else ids


def edge_arrays(edges: list[Edge]) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Return the tails, the heads and, if any edge has one, the weights. The others weigh 1."""
    tails, heads = (np.array([edge[end] for edge in edges], dtype=np.int64) for end in (0, 1))
    if not any(edge.weight for edge in edges):
        return tails, heads, None
    cells = np.array([edge.weight or "1" for edge in edges], dtype=object)
    return tails, heads, as_numbers(cells, " ", _complain)


def graph_of(labels: np.ndarray, codes: np.ndarray, edges: list[Edge], directed: bool) -> Graph:
    """In a directed graph, an edge without a direction goes both ways."""
    if directed:
        edges = edges + [
            Edge(head, tail, weight, True)
            for tail, head, weight, one_way in edges
            if not one_way and tail != head
        ]
    tails, heads, weights = edge_arrays(edges)
    return from_edges(codes[tails], codes[heads], labels, weights, directed)
