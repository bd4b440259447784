"""Readers, generated instances and downloads."""

from subsetsel.datasets.download import fetch_graph
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats import read_graph
from subsetsel.datasets.formats.table_files import read_costs
from subsetsel.datasets.generate import make_graph
from subsetsel.datasets.graph import Graph

__all__ = ["FileFormatError", "Graph", "fetch_graph", "make_graph", "read_costs", "read_graph"]
