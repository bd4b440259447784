"""Formats whose nodes are numbered from 1: Matrix Market, DIMACS and PACE, Gset and KONECT."""

import re
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.list_files import hypergraph
from subsetsel.datasets.formats.reading import (
    MAX_ISOLATED,
    Reading,
    check_count,
    numbers_to,
    option,
    two_mode,
)
from subsetsel.datasets.graph import from_edges
from subsetsel.datasets.text import line_at
from subsetsel.datasets.text.cells import as_numbers, is_number
from subsetsel.datasets.text.table import Table

BANNER = re.compile(
    rb"\s*+[%#]{0,9}[ \t]*+"
    rb"(?:matrix[ _-]?market\b(?=.*(?:coord|array))|[%#]\s*+\S++\s++matrix\s+coord).*",
    re.I,
)
PROBLEM = re.compile(
    rb"(?:[ \t]*(?:[c%#].*)?\n)*+"
    rb"[ \t]*p[ \t]+([a-z]+)[ \t]+(\d{1,30})[ \t]+(\d{1,30})[ \t]*\n",
    re.I,
)
_WHOLE = re.compile(r"[0-9]{1,30}")


class Size(NamedTuple):
    nodes: int | None = None
    entries: int | None = None
    elements: int | None = None  # Only where they are not the nodes; 0 if not declared.


def _integers(table: Table) -> list[int]:
    """Return the whole numbers in the first row."""
    return [int(cell) for row in table.rows[:1] for cell in row if _WHOLE.fullmatch(cell)]


def _commented_size(table: Table, marks: str = "%") -> Size:
    """Return the size that a comment gives, unless the rows below show it to be something else."""
    sizes = []
    line = rf"(?m)^[{marks}]+[ \t]*(\d{{1,30}})[ \t]+(\d{{1,30}})[ \t]+(\d{{1,30}})[ \t]*$"
    for found in re.findall(line, table.preamble):
        one, two, three = map(int, found)
        if two in (one, three):  # The Network Repository also puts the entries first.
            sizes.append((two, three if one == two else one))
    count = table.count_rows() if sizes else 0
    return Size(*min((size for size in sizes if size[1] >= count), key=itemgetter(1), default=()))


def _check_commented_count(table: Table, size: Size) -> None:
    if size.entries is not None and size.entries > (count := table.count_rows()):
        raise FileFormatError(
            f"promises {size.entries} entries in a comment, but has {count}. It is cut off; "
            "download it again. If the comment is no size line, remove it."
        )


def _fits(table: Table, height: int, width: int) -> bool:
    """Whether the rows below the first are entries of a matrix of this shape."""
    ends = table.columns(1, [])[:2]
    return all(
        end.dtype.kind in "if" and end.max(initial=0) <= most
        for end, most in zip(ends, (height, width), strict=False)
    )


def _extent(table: Table) -> tuple[int, float]:
    """Return the number of rows below the first, and their highest node; inf unless from 1 up."""
    ends = table.columns(1, [])[:2]
    numbered = all(end.dtype == np.int64 and end.min(initial=1) >= 1 for end in ends)
    return len(ends[0]), max(end.max(initial=0) for end in ends) if numbered else np.inf


def format_of(table: Table, named_mtx: bool) -> str:
    """Tell from the first row whether it is a size line, in a file that has no banner."""
    numbers = _integers(table)
    below = table.rows[1:]
    if len(numbers) < 2 or not all(_WHOLE.fullmatch(cell) for row in below for cell in row[:2]):
        return "edgelist"
    cells, width = table.rows[0], len(below[-1]) if below else 0
    nodes, edges = numbers[:2]
    if len(numbers) == len(cells) == 3 and (nodes == edges or named_mtx):
        entries = numbers[2]
        if nodes == edges and (width == 2 or not (below or entries)):
            return "mtx"
        count, highest = _extent(table)
        counted = entries == count or (named_mtx and entries > count)
        square = nodes == edges and below and highest <= nodes
        if counted and (square or (named_mtx and width in (2, 3) and _fits(table, nodes, edges))):
            return "mtx"
    if _commented_size(table).nodes and not any("0" in row[:2] for row in table.rows):
        return "mtx"
    if width != 3 or len(cells) > 3 or nodes > MAX_ISOLATED + len(table.text):
        return "edgelist"
    if len(cells) == 2 or not all(map(is_number, cells)):
        return "gset"
    if len(numbers) == 3 and all(int(cell) <= nodes for row in below for cell in row[:2]):
        count, highest = _extent(table)
        if highest <= nodes < edges == count:
            return "gset"
        cut_off = (
            nodes >= 20
            and nodes / 2 <= highest
            and max(edges, numbers[2] * (nodes == edges)) > max(count, 1.5 * nodes)
        )
        if highest <= nodes and (edges == count or cut_off):
            raise table.row_error(
                0,
                f"may be an edge, or give the size {' '.join(cells)} for {count} entries. "
                "If the file is not cut off, pass format (--format) to say which it is.",
            )
    return "edgelist"


def matrix_market(table: Table, banner: bytes, directed: bool, as_table: bool) -> Reading:
    if other := re.search(rb"\barray\b|complex|skew|hermitian", banner):
        raise FileFormatError(
            f"is a Matrix Market file of the kind {other[0].decode()!r}. Give a coordinate file "
            "that is general or symmetric, or load it with scipy.io.mmread."
        )
    if table.rows and re.compile(rb"[\d.][dD][+-]?\d").search(table.text, table.starts[0]):
        fortran = re.sub(rb"(?<=[\d.])[dD](?=[+-]?\d)", b"e", table.text)
        table = Table(fortran, n_labels=2)
    numbers, first = _integers(table), 0
    size = _commented_size(table, "%#")
    if len(numbers) == 3 == len(table.rows[0]):
        rows, columns, entries = numbers
        count, highest = _extent(table)
        fits = _fits(table, rows, columns)
        counted = entries == count and (rows == columns or highest <= max(rows, columns))
        # Some files lack the size line, or have it in a comment, and start with an entry.
        if (
            (b"pattern" in banner and count == 0)
            or table.width == 2
            or (fits and entries == count)
            or (size.entries != count + 1 and (fits or counted))
        ):
            size, first = Size(rows, entries, None if rows == columns else columns), 1
    if not first:
        _check_commented_count(table, size)
    symmetric = b"symmetric" in banner
    if symmetric and size.elements is not None:
        raise FileFormatError(
            f"is called symmetric, but has {size.nodes} rows and {size.elements} columns. "
            "Correct its size line, or call it general."
        )
    if as_table and size.elements is None:
        if symmetric:
            raise FileFormatError("stores half of a symmetric matrix. Read it as a graph.")
        size = size._replace(elements=size.nodes or 0)
    return _numbered("Matrix Market", table, first, size, directed and not symmetric)


def gset(table: Table, directed: bool) -> Reading:
    if len(numbers := _integers(table)) < 2:
        raise FileFormatError("does not start with the numbers of nodes and edges, as Gset does.")
    return _numbered("edges below their counts (Gset)", table, 1, Size(*numbers[:2]), directed)


def dimacs(text: bytes, problem: re.Match[bytes] | None, directed: bool) -> Reading:
    if problem is None:
        raise FileFormatError(
            "does not start with a line like 'p edge 5 4' or 'p hs 5 4', as DIMACS and PACE do."
        )
    kind, nodes, entries = problem[1].lower(), int(problem[2]), int(problem[3])
    body = b"\n" * line_at(text, problem.end() - 1) + text[problem.end() :].lower()
    if kind in (b"hs", b"htd"):
        return hypergraph(body, nodes, entries, numbered=kind == b"htd")
    for tag in (b"e ", b"a "):  # The usual spelling first, which is quicker than a pattern.
        body = body.replace(b"\n" + tag, b"\n")
    if re.search(rb"[acen]", body):
        if node := re.search(rb"(?m)^[ \t]*n[ \t]", body):
            warn(
                f"Line {line_at(body, node.start())} and the other 'n' lines are not used. "
                "Give the nodes' costs or weights in a file of their own."
            )
        body = re.sub(rb"(?m)^[ \t]*(?:[ea][ \t]|c.*|n(?:[ \t].*|$))", b"", body)
    return _numbered(
        "DIMACS or PACE graph", Table(body, n_labels=2), 0, Size(nodes, entries), directed
    )


def is_two_mode_konect(table: Table) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*%[ \t]*bip\b", table.preamble))


def two_mode_konect(table: Table) -> Reading:
    counts = re.search(r"(?m)^%\s*(\d{1,30})[ \t]+(\d{1,30})[ \t]+(\d{1,30})\s*$", table.preamble)
    size = Size(int(counts[2]), int(counts[1]), int(counts[3])) if counts else Size(elements=0)
    return _numbered("KONECT, two-mode", table, 0, size, False)


def promised_edges(table: Table) -> int:
    """Return how many edges the comments above an edge list announce."""
    snap = re.search(r"Nodes: \d+,? Edges: (\d{1,30})", table.preamble)
    if snap:
        return int(snap[1])
    _check_commented_count(table, _commented_size(table))
    if (size := _commented_size(table, "#")).entries and size.entries == table.count_rows():
        warn(
            f"A comment may give a size of {size.nodes} nodes, but only the nodes with edges are "
            f"read. If it is the size line, pass {option('mtx')}."
        )
    return 0


def _numbered(format: str, table: Table, first: int, size: Size, directed: bool) -> Reading:
    """Read rows of two node numbers, from 1, and perhaps a weight."""
    columns, complain = table.columns(first, []), table.complaints(first)
    check_count(len(columns[0]), size.entries)
    if len(columns) < 2:
        raise complain(
            0, "has one field. Give two nodes per line, and check that it is not cut off."
        )
    ends = [
        c if c.dtype == np.int64 else as_numbers(c, table.separator, complain) for c in columns[:2]
    ]
    highest = [int(end.max(initial=0)) for end in ends]
    if size.elements is None:
        labels = [numbers_to(max(highest) if size.nodes is None else size.nodes, len(ends[0]))] * 2
    else:
        declared = (size.nodes or highest[0], size.elements or highest[1])
        labels = [numbers_to(count, len(ends[0])) for count in declared]
    for end, n in zip(ends, map(len, labels), strict=True):
        wrong = (end < 1) | (end > n)
        if end.dtype != np.int64:
            wrong |= end % 1 != 0
        if wrong.any():
            row = int(wrong.argmax())
            raise complain(row, f"has the node {end[row]}. Number the nodes from 1 to {n}.")
    weights = as_numbers(columns[2], table.separator, complain) if len(columns) > 2 else None
    if len(columns) > 3:
        warn(f"Of the {len(columns)} columns, those after the third are not used.")
    tails, heads = (np.subtract(end, 1, dtype=np.int32, casting="unsafe") for end in ends)
    if size.elements is None:
        return Reading(format, from_edges(tails, heads, labels[0], weights, directed))
    told = "item=1, element=2"
    if weights is not None:
        tails, heads = tails[weights != 0], heads[weights != 0]
        told += "; an item covers an element unless column 3 is 0"
    return Reading(format, two_mode(tails, heads, *labels), told)
