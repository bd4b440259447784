"""Formats that list a varying number of things per line: adjacency lists, PACE, OR-Library."""

import re

import numpy as np

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.reading import Reading, check_count, numbers_to, two_mode
from subsetsel.datasets.graph import from_edges
from subsetsel.datasets.text import line_at
from subsetsel.datasets.text.cells import as_codes
from subsetsel.datasets.text.table import SPACE, Table, split


def adjacency_lists(table: Table, header: bool | None, directed: bool) -> Reading:
    """Read a node and its neighbours per line."""
    lines = list(table.lines())[bool(header) :]
    separator = next((mark for mark in "\t;," if any(mark in line for line in lines)), SPACE)
    lists = [[cell for cell in split(line, separator) if cell] for line in lines]
    if not (lists := list(filter(None, lists))):
        raise FileFormatError("has no rows of data. Give a node and its neighbours per line.")
    if all(cells[0].endswith(":") for cells in lists):
        lists = [[cells[0][:-1], *cells[1:]] for cells in lists]
    table.check_comments(any_width=True)
    lengths = np.array(list(map(len, lists)))
    starts = np.cumsum(lengths) - lengths
    (codes,), nodes = as_codes(
        [np.array([cell for cells in lists for cell in cells], dtype=object)],
        lambda at, m: table.row_error(bool(header) + int(np.sum(starts <= at)) - 1, m),
    )
    tails, heads = np.repeat(codes[starts], lengths - 1), np.delete(codes, starts)
    return Reading("adjacency lists", from_edges(tails, heads, nodes, None, directed))


def hypergraph(body: bytes, n_vertices: int, n_sets: int, numbered: bool) -> Reading:
    """Read a set of vertices per line, perhaps after its number. A vertex covers its sets."""
    body = re.sub(rb"(?mi)^[ \t]*[c%#].*", b"", body)
    vertices = _whole_numbers(body)
    lengths = np.array([n for line in body.splitlines() if (n := len(line.split()))], dtype=int)
    check_count(len(lengths), n_sets)
    if numbered:
        vertices, lengths = np.delete(vertices, np.cumsum(lengths) - lengths), lengths - 1
    items, elements = (numbers_to(n, len(vertices)) for n in (n_vertices, n_sets))
    if (wrong := (vertices < 1) | (vertices > n_vertices)).any():
        raise FileFormatError(
            f"has the vertex {vertices[wrong][0]}. Number the vertices from 1 to {n_vertices}."
        )
    content = two_mode(vertices - 1, np.repeat(elements - 1, lengths), items, elements)
    return Reading("PACE hypergraph", content)


def set_cover(table: Table) -> Reading:
    """Read OR-Library's layouts: costs and then a list per element, or a cost and list per item."""
    numbers = _whole_numbers(re.sub(rb"(?m)^[ \t]*[%#].*", b"", table.text))
    n_elements, n_items = numbers[:2].tolist() if len(numbers) > 2 else (0, 0)
    for by_item in (False, True):
        stream = numbers[2:] if by_item else numbers[2 + n_items :]
        n_lists, highest = (n_items, n_elements) if by_item else (n_elements, n_items)
        if (counts := _places_of_counts(stream, n_lists, by_item)) is None:
            continue
        listed = np.delete(stream, np.concatenate([counts, counts - 1]) if by_item else counts) - 1
        if len(listed) and 0 <= listed.min() <= listed.max() < highest:
            owners = np.repeat(np.arange(n_lists), stream[counts])
            rows, columns = (owners, listed) if by_item else (listed, owners)
            costs = stream[counts - 1] if by_item else numbers[2 : 2 + n_items]
            items, elements = (numbers_to(n, len(listed)) for n in (n_items, n_elements))
            content = two_mode(rows, columns, items, elements, costs.astype(np.float64))
            return Reading("OR-Library set cover", content)
    raise FileFormatError(
        f"does not list {n_elements} elements and {n_items} items as OR-Library's set cover files "
        "do. It may be cut off; download it again."
    )


def _places_of_counts(stream: np.ndarray, n_lists: int, after_cost: bool) -> np.ndarray | None:
    """Return where each list's length stands, if so many lists fill the stream exactly."""
    places: list[int] = []
    at = 0
    while len(places) < n_lists and at + after_cost < len(stream):
        places.append(at + after_cost)
        at = places[-1] + 1 + int(stream[places[-1]])
    return np.array(places) if 0 < len(places) == n_lists and at == len(stream) else None


def _whole_numbers(text: bytes) -> np.ndarray:
    if stray := re.search(rb"[^\d\s]|\d{16}", text):
        raise FileFormatError(
            f"line {line_at(text, stray.start())} has something else where whole numbers belong. "
            'Correct it, or start a comment with "# ".'
        )
    return np.fromstring(text.strip(), dtype=np.int64, sep=" ")
