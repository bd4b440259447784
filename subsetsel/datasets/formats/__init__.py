"""Telling a file's format, and handing it to that format's reader."""

import contextlib
import re
from os import PathLike
from pathlib import Path

from subsetsel._utils.checks import check_choice
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats import graph_files, list_files
from subsetsel.datasets.formats.edge_lists import (
    Columns,
    Request,
    check_roles,
    edge_list,
    without_edge_data,
)
from subsetsel.datasets.formats.matrices import matrix
from subsetsel.datasets.formats.networks import NAMES, network, network_format
from subsetsel.datasets.formats.reading import Reading, option
from subsetsel.datasets.formats.suites.measured import coverage_data, is_coverage_data
from subsetsel.datasets.graph import Graph
from subsetsel.datasets.text import FilePath, opened
from subsetsel.datasets.text.sheets import Sheet
from subsetsel.datasets.text.table import SPACE, Table

GRAPHS = ("edgelist", "adjlist", "matrix", "mtx", "dimacs", "gset", "konect", *NAMES)
FORMATS = (*GRAPHS, "pairs", "table", "hgr", "orlib")


def read_graph(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    directed: bool = False,
    header: bool | None = None,
    columns: Columns | None = None,
) -> Graph:
    """Read a graph from a file, which may be compressed.

    The manual's page on file formats has the rules and the limits.

    Parameters
    ----------
    path : str or path
    format : str, optional
        "edgelist", "adjlist", "matrix", "mtx", "dimacs", "gset", "konect", "graphml", "gexf",
        "gml" or "pajek". By default it is told from the content.
    directed : bool, default=False
        Keep the direction of edges. A symmetric Matrix Market file has both directions.
    header : bool, optional
        Whether a table has a header row. By default it is told from the content.
    columns : dict, optional
        The columns of an edge list for "source", "target" and perhaps "weight", each by its
        header or by its number from 1.

    Returns
    -------
    Graph
        With ``adjacency``, a CSR matrix of the edges' weights, and the file's labels as ``nodes``.

    Raises
    ------
    subsetsel.datasets.FileFormatError
        A ``ValueError`` that names the cause and the line.
    """
    if format is not None:
        check_choice("format", format, GRAPHS)
    reading = read_file(path, Request(format, directed, header, columns, graph_only=True))
    if not isinstance(reading.content, Graph):
        rows, elements = reading.content.matrix.shape
        raise FileFormatError(
            f"{path} holds {rows} items by {elements} elements ({reading.format}), but a graph's "
            "matrix is square, with the same nodes on both sides. Use read_coverage(path)."
        )
    return reading.content


def read_file(path: FilePath, request: Request) -> Reading:
    """Return the graph, or the items and elements, in a file of any format."""
    if request.format is not None:
        check_choice("format", request.format, FORMATS)
    if request.columns:
        check_roles(request.columns)
        if request.format not in (None, "edgelist", "pairs"):
            raise ValueError(f"format {request.format!r} has no columns to choose. Drop either.")
    if is_coverage_data(path):
        if request.format or request.columns or request.header is not None:
            raise ValueError(f"{path} is coverage.py's data. Drop format, columns and header.")
        return coverage_data(path)
    with opened(path) as text:
        if not isinstance(text, Sheet):
            return _read_text(text, request, Path(path).suffixes)
        if text.kind == "Parquet" and request.header is None:
            request = request._replace(header=True)
        reading = _read_table(Table(text, n_labels=2), request, False)
        return reading._replace(format=f"{reading.format}, from {text.kind}")


def _read_text(text: bytes, request: Request, suffixes: list[str]) -> Reading:
    format = request.format or network_format(text)
    problem, banner = graph_files.PROBLEM.match(text), graph_files.BANNER.match(text)
    if request.columns and not request.format and (format or problem or banner):
        raise FileFormatError("is not a table, so it has no columns to choose. Drop columns.")
    if format in NAMES:
        return network(text, format, request.directed)
    if format in ("dimacs", "hgr") or (format is None and (problem or ".hgr" in suffixes)):
        return graph_files.dimacs(text, problem, request.directed)
    words = banner[0].lower() if banner else b""
    if banner and not words.lstrip().startswith(b"%"):
        text = b"\n" * words.count(b"\n") + b"%" + text[banner.end() :]
    table = Table(without_edge_data(text), n_labels=2)
    if banner and format in (None, "mtx", "table"):
        return graph_files.matrix_market(table, words, request.directed, format == "table")
    return _read_table(table, request, ".mtx" in suffixes)


def _read_table(table: Table, request: Request, named_mtx: bool) -> Reading:
    format, directed, header, columns, _ = request
    if format in (None, "konect") and not columns and graph_files.is_two_mode_konect(table):
        return graph_files.two_mode_konect(table)
    if format == "adjlist":
        return list_files.adjacency_lists(table, header, directed)
    if format == "orlib":
        return list_files.set_cover(table)
    if format in ("matrix", "table") and (reading := matrix(table, format, header, directed)):
        return reading
    if columns or format not in (None, "konect"):
        return _read_rows(table, request, format)
    widths = set(map(len, table.rows[1:]))
    varied = header is None and widths not in ({2}, {3}, set())
    if counted := varied and re.fullmatch(r"\d+ \d+", " ".join(table.rows[0])):
        with contextlib.suppress(FileFormatError):
            return list_files.set_cover(table)
    try:
        konect = re.match(r"\s*%\s*a?sym\b", table.preamble, re.I)
        if not konect and (reading := matrix(table, None, header, directed)):
            return reading
        told = graph_files.format_of(table, named_mtx) if header is None else None
        reading = _read_rows(
            table, request._replace(format="edgelist") if konect else request, told
        )
        return reading._replace(format="KONECT") if konect else reading
    except FileFormatError as error:
        uneven = len(set(map(len, table.rows))) > 1
        if not uneven or "--format" in str(error) or "has the columns" in str(error):
            raise
        hint = f"For a node and its neighbours per line, pass {option('adjlist')}."
        if counted and table.separator == SPACE:
            hint += " If it is a set cover file of OR-Library, it is cut off or damaged."
        raise FileFormatError(f"{error} {hint}") from None


def _read_rows(table: Table, request: Request, format: str | None) -> Reading:
    if format == "mtx":
        return graph_files.matrix_market(table, b"", request.directed, False)
    if format == "gset":
        return graph_files.gset(table, request.directed)
    return edge_list(table, request, graph_files.promised_edges(table))
