"""Readers, generated instances and downloads."""

from subsetsel.datasets.download import fetch_graph
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats import read_graph
from subsetsel.datasets.generate import make_graph
from subsetsel.datasets.graph import Graph
from subsetsel.datasets.table_files import read_costs

__all__ = ["FileFormatError", "Graph", "fetch_graph", "make_graph", "read_costs", "read_graph"]
