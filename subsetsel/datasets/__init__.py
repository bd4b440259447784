"""Readers, generated instances and downloads."""

from subsetsel.datasets.download import fetch_graph
from subsetsel.datasets.generate import make_graph
from subsetsel.datasets.graph import Graph
from subsetsel.datasets.graph_files import read_graph

__all__ = ["Graph", "fetch_graph", "make_graph", "read_graph"]
