"""Pajek's networks, of one mode or two."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.networks.declared import Edge, edge_arrays, graph_of, labels_of
from subsetsel.datasets.formats.reading import Reading, TwoMode, numbers_to, two_mode
from subsetsel.datasets.text.cells import is_number

MAX_UNLABELLED = 500_000  # Beside labelled vertices, each costs a string.
_WORD = re.compile(r""""([^"]*)"|'([^']*)'(?!\S)|(\S+)""")
_WHOLE = re.compile(r"[0-9]{1,30}")
_DRAWING = re.compile(r"(?!nan?$|inf)[a-z]+\d?|\[.*", re.I)  # Or a span of time.
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_EXTRAS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")


class Line(NamedTuple):
    number: int
    words: list[str]

    def error(self, message: str) -> FileFormatError:
        return FileFormatError(f"line {self.number} {message}")


class Section(NamedTuple):
    kind: str
    head: Line
    lines: list[Line]


def pajek(text: str, directed: bool) -> Reading:
    vertices, *links = _network(_sections(text))
    counts = [int(word) for word in vertices.head.words[1:3] if _WHOLE.fullmatch(word)]
    if not counts:
        raise vertices.head.error("does not count the vertices. Write it like *Vertices 5.")
    n, n_items = counts[0], counts[1] if len(counts) > 1 else 0
    n_words = sum(len(line.words) for section in (vertices, *links) for line in section.lines)
    numbers = numbers_to(n, n_words)
    if not links and len(vertices.lines) < n:
        raise FileFormatError(
            f"ends after {len(vertices.lines)} of its {n} vertices. It is cut off; save it again."
        )
    if not links:
        warn("The network has no *Edges, *Arcs or *Matrix. Check that the file is not cut off.")
    names = _names(vertices, n, n_words)
    named = {name: place for place, name in enumerate(names)}

    def position(line: Line, word: str) -> int:
        if _WHOLE.fullmatch(word) and 1 <= int(word) <= n:
            return int(word) - 1
        if word not in named:
            raise line.error(f"has the vertex {word!r}. Number the vertices from 1 to {n}.")
        return named[word]

    edges: list[Edge] = []
    for section in links:
        is_matrix = section.kind == "*matrix"
        edges += _matrix(section, n, n_items) if is_matrix else _listed(section, position)
    if n_items:
        return Reading("Pajek, two-mode", _two_mode(names, numbers, n_items, edges))
    one_way = any(edge.one_way for edge in edges) or (
        not edges and any(section.kind == "*arcs" for section in links)
    )
    labels, codes = labels_of(names) if names else (numbers, numbers - 1)
    return Reading("Pajek", graph_of(labels, codes, edges, directed and one_way))


def _sections(text: str) -> list[Section]:
    sections: list[Section] = []
    for found_at, raw in enumerate(text.split("\n"), 1):
        if not (raw := raw.strip()) or raw[0] == "%":
            continue
        line = Line(found_at, ["".join(groups) for groups in _WORD.findall(raw)])
        if raw[0] == "*":
            sections.append(Section(line.words[0].lower(), line, []))
        elif raw.count('"') % 2:
            raise line.error("has a quote that it does not close. Check that it is not cut off.")
        elif sections:
            sections[-1].lines.append(line)
    return sections


def _network(sections: list[Section]) -> list[Section]:
    """Return the vertices and then the sections of links, without a project's other data."""
    kept: list[Section] = []
    extra = False
    for section in sections:
        if section.kind in _EXTRAS:
            extra = True
            warn(f"Line {section.head.number} starts a {section.head.words[0]}, which is not used.")
        elif section.kind == "*network":
            extra = False
        elif section.kind not in ("*vertices", *_LINKS):
            raise section.head.error(
                f"has the Pajek section {section.head.words[0]!r}, which is not read. Export the "
                "network with *Edges or *Arcs, and check that the file is not cut off."
            )
        elif section.kind != "*vertices" or not extra:
            if section.kind == "*vertices" and kept:
                raise section.head.error("starts a second network. Export the one that you want.")
            kept.append(section)
    if not kept or kept[0].kind != "*vertices":
        raise FileFormatError("does not start with a line like *Vertices 5, as Pajek's files do.")
    relations = {word for s in kept for word in s.head.words[1:2] if word.startswith(":")}
    if len(relations) > 1:
        warn(f"The network's {len(relations)} relations are read as one.")
    return kept


def _names(vertices: Section, n: int, n_words: int) -> list[str]:
    """Return each vertex's label, or else its number. Return nothing if none has a label."""
    given: dict[int, str] = {}
    for line in vertices.lines:
        number = int(line.words[0]) if _WHOLE.fullmatch(line.words[0]) else 0
        if not 1 <= number <= n or number in given:
            raise line.error(
                f"lists the vertex {line.words[0]!r}. List each of 1 to {n} at most once, and "
                "start the edges with *Edges or *Arcs."
            )
        given[number] = "".join(line.words[1:2])
    if not any(given.values()):
        return []
    if n > MAX_UNLABELLED + n_words:
        raise vertices.head.error(
            f"declares {n} vertices and lists {len(given)}, which is over the limit. "
            "Label all of them, or none."
        )
    return [given.get(number) or str(number) for number in range(1, n + 1)]


def _listed(section: Section, position: Callable[[Line, str], int]) -> Iterator[Edge]:
    one_way = section.kind.startswith("*arcs")
    for line in section.lines:
        words = line.words[bool(re.fullmatch(r"\d+:", line.words[0])) :]  # Its relation.
        if section.kind.endswith("list"):
            ends = [position(line, word.removeprefix("-")) for word in words]
            yield from (Edge(ends[0], head, None, one_way) for head in ends[1:])
        elif len(words) < 2:
            raise line.error("has an edge with one end. Check that the file is not cut off.")
        else:
            weight = words[2] if len(words) > 2 and not _DRAWING.fullmatch(words[2]) else None
            yield Edge(position(line, words[0]), position(line, words[1]), weight, one_way)


def _matrix(section: Section, n: int, n_items: int) -> Iterator[Edge]:
    """Yield the entries other than 0. A row may take several lines."""
    cells = [word for line in section.lines for word in line.words]
    height, width = n_items or n, n - n_items
    if len(cells) != height * width:
        raise section.head.error(
            f"starts a *Matrix of {height} by {width} entries, but {len(cells)} follow. "
            "Check the *Vertices line, and that the file is not cut off."
        )
    zeros = {cell for cell in set(cells) if is_number(cell) and re.match(r"[-+0.,]+($|[eE])", cell)}
    for at, cell in enumerate(cells):
        if cell not in zeros:
            yield Edge(at // width, n_items + at % width, cell, True)


def _two_mode(names: list[str], numbers: np.ndarray, n_items: int, edges: list[Edge]) -> TwoMode:
    """The first vertices are the items, and the others the elements."""
    tails, heads, weights = edge_arrays(edges)
    if weights is not None:
        tails, heads = tails[weights != 0], heads[weights != 0]
    rows, columns = np.minimum(tails, heads), np.maximum(tails, heads)
    if n_items >= len(numbers) or (rows >= n_items).any() or (columns < n_items).any():
        raise FileFormatError(
            f"declares {n_items} of its {len(numbers)} vertices as the first mode, but its edges "
            "must each join the two modes. Correct its *Vertices line."
        )
    items, elements = numbers[:n_items], numbers[n_items:]
    if names:
        coded = map(labels_of, (names[:n_items], names[n_items:]))
        items, elements = (labels[codes] for labels, codes in coded)
    return two_mode(rows, columns - n_items, items, elements)
