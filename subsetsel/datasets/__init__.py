"""Readers and generated instances."""

from subsetsel.datasets.generate import make_graph
from subsetsel.datasets.graph import Graph
from subsetsel.datasets.graph_files import read_graph

__all__ = ["Graph", "make_graph", "read_graph"]
