"""Reading graphs: Matrix Market, DIMACS, Gset and edge lists."""

import functools
import re
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from subsetsel._utils.checks import check_choice
from subsetsel.datasets.cells import as_codes, as_numbers, is_number
from subsetsel.datasets.graph import Graph, from_edges
from subsetsel.datasets.headers import read_pairs
from subsetsel.datasets.table import Table
from subsetsel.datasets.text import FileFormatError, line_at, opened

FORMATS = ("mtx", "edgelist", "dimacs", "gset")
MAX_ISOLATED = 10_000_000  # Declared nodes beyond those that the entries could name.
_BANNER = re.compile(
    rb"\s*[%#]*[ \t]*(?:matrix[ _-]?market\b(?=.*(?:coord|array))|[%#]\s*\S+\s+matrix\s+coord).*",
    re.I,
)
_PROBLEM = re.compile(
    rb"(?:[ \t]*(?:[c%#](?:[ \t].*)?)?\n)*+"
    rb"[ \t]*p[ \t]+[a-z]+[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*\n"
)
_WHOLE = re.compile(r"[0-9]{1,30}")


class Size(NamedTuple):
    nodes: int | None = None
    entries: int | None = None


def read_graph(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    directed: bool = False,
    header: bool | None = None,
) -> Graph:
    """Read a graph from a text file, which may be compressed.

    The manual's page on file formats has the rules and the limits.

    Parameters
    ----------
    path : str or path
    format : {"mtx", "edgelist", "dimacs", "gset"}, optional
        By default it is told from the content.
    directed : bool, default=False
        Keep the direction of edges. A symmetric Matrix Market file has both directions.
    header : bool, optional
        Whether an edge list has a header row. By default it is told from the content.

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
        check_choice("format", format, FORMATS)
    with opened(path) as text:
        problem = _PROBLEM.match(text)
        if format == "dimacs" or (format is None and problem):
            return _dimacs(text, problem, directed)
        banner = _BANNER.match(text)
        words = banner[0].lower() if banner else b""
        if banner and not words.lstrip().startswith(b"%"):
            text = b"\n" * words.count(b"\n") + b"%" + text[banner.end() :]
        if b" {" in text[:1000]:  # The edge data that networkx writes.
            text = re.sub(rb"(?m) \{(?:'weight': ([^,}]*))?\}$", rb" \1", text)
        table = Table(text, n_labels=2)
        if format is None:
            named = ".mtx" in Path(path).suffixes
            format = "mtx" if banner else _format_of(table, named) if header is None else "edgelist"
        if format == "mtx":
            return _matrix_market(table, words, directed)
        if format == "gset":
            return _numbered(table, 1, _gset_size(table), directed)
        return _edge_list(table, header, directed)


def _integers(table: Table) -> list[int]:
    """Return the whole numbers in the first row."""
    cells = table.rows[0].cells if table.rows else []
    return [int(cell) for cell in cells if _WHOLE.fullmatch(cell)]


def _commented_size(table: Table) -> Size:
    for found in re.findall(
        r"(?m)^[%#]+[ \t]*(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*$", table.preamble
    ):
        one, two, three = map(int, found)
        if two in (one, three):  # The Network Repository also puts the entries first.
            return Size(two, three if one == two else one)
    return Size()


def _extent(table: Table) -> tuple[int, float]:
    """Return the number of rows below the first, and their highest node; inf unless from 1 up."""
    ends = table.columns(1, [0, 1])[:2]
    numbered = all(end.dtype == np.int64 and end.min(initial=1) >= 1 for end in ends)
    return len(ends[0]), max(end.max(initial=0) for end in ends) if numbered else np.inf


def _format_of(table: Table, named_mtx: bool) -> str:
    """Tell from the first row whether it is a size line, in a file that has no banner."""
    numbers = _integers(table)
    below = table.rows[1:]
    if len(numbers) < 2 or not all(
        _WHOLE.fullmatch(cell) for row in below for cell in row.cells[:2]
    ):
        return "edgelist"
    cells, width = table.rows[0].cells, len(below[-1].cells) if below else 0
    if len(numbers) == len(cells) == 3 and numbers[0] == numbers[1]:
        if width == 2 or (not below and numbers[2] == 0):
            return "mtx"
        count, highest = _extent(table)
        if (
            below
            and highest <= numbers[0]
            and (numbers[2] == count or (named_mtx and numbers[2] > count))
        ):
            return "mtx"
    if _commented_size(table).nodes and not any("0" in row.cells[:2] for row in table.rows):
        return "mtx"
    if width != 3 or len(cells) > 3 or numbers[0] > MAX_ISOLATED + len(table.text):
        return "edgelist"
    if len(cells) == 2 or not all(map(is_number, cells)):
        return "gset"
    nodes, edges = numbers[:2]
    if len(numbers) == 3 and all(int(cell) <= nodes for row in below for cell in row.cells[:2]):
        count, highest = _extent(table)
        if highest <= nodes < edges == count:
            return "gset"
        cut_off = (
            nodes >= 20
            and nodes / 2 <= highest
            and max(edges, numbers[2] * (nodes == edges)) > max(count, 1.5 * nodes)
        )
        if highest <= nodes and (edges == count or cut_off):
            raise table.error(
                table.rows[0].start,
                f"may be an edge, or give the size {' '.join(cells)} for {count} entries. "
                "If the file is not cut off, pass format (--format) to say which it is.",
            )
    return "edgelist"


def _matrix_market(table: Table, banner: bytes, directed: bool) -> Graph:
    if other := re.search(rb"\barray\b|complex|skew|hermitian", banner):
        raise FileFormatError(
            f"is a Matrix Market file of the kind {other[0].decode()!r}. Give a coordinate file "
            "that is general or symmetric, or load it with scipy.io.mmread."
        )
    numbers, size, first = _integers(table), _commented_size(table), 0
    if len(numbers) == 3 == len(table.rows[0].cells):
        rows, columns, entries = numbers
        unweighted = b"pattern" in banner and len(table.rows) == 1
        count, highest = _extent(table)
        if size.entries != count + 1 and (
            unweighted
            or table.width == 2
            or (rows == columns and (entries == count or highest <= rows))
            or (entries == count and highest <= max(rows, columns) and size.nodes is None)
        ):
            if rows != columns:
                raise table.error(
                    table.rows[0].start,
                    f"declares {rows} rows and {columns} columns, but a graph's matrix is square. "
                    "For items by elements, use Coverage(scipy.io.mmread(path)).",
                )
            size, first = Size(rows, entries), 1
    return _numbered(table, first, size, directed and b"symmetric" not in banner)


def _gset_size(table: Table) -> Size:
    if len(numbers := _integers(table)) < 2:
        raise FileFormatError("does not start with the numbers of nodes and edges, as Gset does.")
    return Size(*numbers[:2])


def _dimacs(text: bytes, problem: re.Match[bytes] | None, directed: bool) -> Graph:
    if problem is None:
        raise FileFormatError("does not start with a line like 'p edge 5 4', as DIMACS does.")
    body = b"\n" * line_at(text, problem.end() - 1) + text[problem.end() :]
    for tag in (b"e ", b"a "):  # The usual spelling first, which is quicker than a pattern.
        body = body.replace(b"\n" + tag, b"\n")
    if re.search(rb"[acen]", body):
        body = re.sub(rb"(?m)^[ \t]*(?:[ea][ \t]|[cn](?:[ \t].*|$))", b"", body)
    return _numbered(Table(body, n_labels=2), 0, Size(int(problem[1]), int(problem[2])), directed)


def _check_count(found: int, promised: int | None) -> None:
    if promised is not None and found != promised:
        cause = (
            "It is cut off; download it again." if found < promised else "Correct its size line."
        )
        raise FileFormatError(f"promises {promised} entries, but has {found}. {cause}")


def _numbered(table: Table, first: int, size: Size, directed: bool) -> Graph:
    """Read rows of two node numbers, from 1, and perhaps a weight."""
    columns, complain = table.columns(first, [0, 1]), functools.partial(table.row_error, first)
    _check_count(len(columns[0]), size.entries)
    if len(columns) < 2:
        raise complain(
            0, "has one field. Give two nodes per line, and check that it is not cut off."
        )
    ends = [
        c if c.dtype == np.int64 else as_numbers(c, table.separator, complain) for c in columns[:2]
    ]
    n = int(max(end.max(initial=0) for end in ends)) if size.nodes is None else size.nodes
    if not 0 < n <= min(MAX_ISOLATED + 2 * len(ends[0]), 2**31 - 1):
        raise FileFormatError(
            f"has {n} nodes for {len(ends[0])} entries. The limit is from 1 node to "
            f"{MAX_ISOLATED:,} more than the entries could name. "
            'If the numbers are labels, pass format="edgelist".'
        )
    for end in ends:
        wrong = (end < 1) | (end > n)
        if end.dtype != np.int64:
            wrong |= end % 1 != 0
        if wrong.any():
            row = int(wrong.argmax())
            raise complain(row, f"has the node {end[row]}. Number the nodes from 1 to {n}.")
    weights = as_numbers(columns[2], table.separator, complain) if len(columns) > 2 else None
    tails, heads = (end.astype(np.int32) - 1 for end in ends)
    return from_edges(tails, heads, np.arange(1, n + 1), weights, directed)


def _edge_list(table: Table, header: bool | None, directed: bool) -> Graph:
    pairs = read_pairs(table, header)
    snap = re.search(r"Nodes: \d+,? Edges: (\d{1,30})", table.preamble)
    promised = int(snap[1]) if snap else _commented_size(table).entries or 0
    if len(pairs.tails) < promised:  # There may be more, where both directions are listed.
        _check_count(len(pairs.tails), promised)
    complain = functools.partial(table.row_error, pairs.first)
    (tails, heads), nodes = as_codes([pairs.tails, pairs.heads], complain)
    return from_edges(tails, heads, nodes, pairs.weights, directed)
