"""The formats that networkx parses: GraphML, GEXF, GML and Pajek."""

import io
import re
from typing import Any

import numpy as np

from subsetsel.datasets.cells import as_codes, as_numbers
from subsetsel.datasets.errors import FileFormatError, optional
from subsetsel.datasets.foreign import refuse_entities
from subsetsel.datasets.graph import Graph, from_edges
from subsetsel.datasets.reading import Reading, TwoMode, numbers_to, two_mode

NAMES = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML", "pajek": "Pajek"}
_TWO_MODE = re.compile(rb"(?im)^[ \t]*\*vertices[ \t]+\d+[ \t]+(\d{1,30})")


def network_format(text: bytes) -> str | None:
    start = text[: 1 << 16].lstrip()
    if start.startswith(b"<") and (root := re.search(rb"<(graphml|gexf)[\s>]", start)):
        return root[1].decode()
    if start.startswith(b"<?xml"):
        raise FileFormatError("is XML, but neither GraphML nor GEXF. Export it as one of those.")
    if re.match(rb"(?i)(?:(?:#|creator|version).*\n\s*)*+graph\s*\[\s", start):
        return "gml"
    if re.match(rb"(?i)(?:(?:%|\*network).*\n\s*)*+\*vertices\s+\d", start):
        return "pajek"
    return None


def network(text: bytes, format: str, directed: bool) -> Reading:
    networkx = optional("networkx", "graphs", NAMES[format])
    try:
        if format == "pajek":
            graph = _pajek(networkx, text.decode())
        elif format == "gml":
            # Programs list an edge twice without declaring that they may.
            source = re.sub(
                r"(?s)\bgraph\s*\[(?!.*multigraph)", r"\g<0> multigraph 1 ", text.decode(), count=1
            )
            graph = networkx.parse_gml(source, label=None)
        else:
            refuse_entities(text)
            if text.count(b"<graph ") > 1 and format == "graphml":
                raise FileFormatError("holds several graphs. Export the one that you want.")
            xml = io.BytesIO(re.sub(rb"\A\s*<\?xml[^>]*>", b"", text))  # It is UTF-8 by now.
            graph = networkx.read_gexf(xml) if format == "gexf" else networkx.read_graphml(xml)
    except (FileFormatError, MemoryError, Warning):
        raise
    except Exception as error:  # The parsers raise errors of many kinds at damage.
        raise FileFormatError(
            f"cannot be read as {NAMES[format]} ({error}). Check that it is not cut off."
        ) from None
    if format == "pajek" and (modes := _TWO_MODE.search(text)):
        return Reading("Pajek, two-mode", _as_two_mode(graph, int(modes[1])))
    return Reading(NAMES[format], _as_graph(graph, format in ("gml", "gexf"), directed))


def _pajek(networkx: Any, text: str) -> Any:
    """Parse what networkx reads rightly, after listing the vertices that Pajek may leave out."""
    lines = [line for raw in text.splitlines() if (line := raw.strip()) and line[0] != "%"]
    marks = [place for place, line in enumerate(lines) if line[0] == "*"]
    lists = "arcs|edges" if _TWO_MODE.search(text.encode()) else "arcs|edges|matrix"
    for place in marks:
        if not re.fullmatch(
            rf"(?i)\*(network.*|vertices(\s+\d+){{1,2}}|({lists})\b.*)", lines[place]
        ):
            raise FileFormatError(
                f"has the Pajek section {lines[place]!r}, which is not read. Export the "
                "network with *Edges or *Arcs, or as a table of items and elements."
            )
    start = next(place for place in marks if lines[place].lower().startswith("*vertices"))
    end = next((place for place in marks if place > start), len(lines))
    listed = {line.split()[0]: line for line in lines[start + 1 : end] if len(line.split()) > 1}
    numbers = map(str, numbers_to(int(lines[start].split()[1]), len(lines)))
    vertices = [listed.get(number, f"{number} {number}") for number in numbers]
    if short := [line for line in lines[end:] if line[0] != "*" and len(line.split()) < 2]:
        raise FileFormatError(f"has the edge {short[0]!r}. Check that it is not cut off.")
    edges = [line.split()[0] if line[0] == "*" else line for line in lines[end:]]
    graph = networkx.parse_pajek([f"*vertices {len(vertices)}", *vertices, *edges])
    if len(graph) != len(vertices):
        raise FileFormatError(
            f"declares {len(vertices)} vertices, but names {len(graph)}. Give each its own label, "
            "and list edges only between them."
        )
    return graph


def _complain(_: int, message: str) -> FileFormatError:
    return FileFormatError(f"has a node or an edge that {message}")


def _as_two_mode(graph: Any, n_items: int) -> TwoMode:
    """The first nodes are the items, and the others the elements."""
    position = {name: place for place, name in enumerate(graph)}
    edges = [edge for edge in graph.edges(data="weight") if edge[2] != 0]
    ends = np.array([sorted((position[u], position[v])) for u, v, _ in edges], dtype=np.int64)
    rows, columns = ends.reshape(-1, 2).T
    if not 0 < n_items < len(graph) or (rows >= n_items).any() or (columns < n_items).any():
        raise FileFormatError(
            f"declares {n_items} of its {len(graph)} vertices as the first mode, but its edges "
            "must each join the two modes. Correct its *Vertices line."
        )
    names = np.array(list(graph), dtype=object)
    coded = (as_codes([mode], _complain) for mode in np.split(names, [n_items]))
    items, elements = (labels[codes] for (codes,), labels in coded)
    return two_mode(rows, columns - n_items, items, elements)


def _as_graph(graph: Any, labelled: bool, directed: bool) -> Graph:
    if not len(graph):
        raise FileFormatError("has no nodes. Export the graph again.")
    names = [label for _, label in graph.nodes(data="label")]
    if not labelled or {None, ""} & set(names) or len(set(names)) < len(names):
        names = list(graph)
    (codes,), nodes = as_codes([np.array([str(name) for name in names], dtype=object)], _complain)
    position = dict(zip(graph, codes, strict=True))
    edges = list(graph.edges(data="weight"))
    tails, heads = (np.array([position[e[end]] for e in edges], dtype=np.int64) for end in (0, 1))
    weights = None
    if any(edge[2] is not None for edge in edges):
        cells = np.array(["1" if edge[2] is None else str(edge[2]) for edge in edges], dtype=object)
        weights = as_numbers(cells, " ", _complain)
    return from_edges(tails, heads, nodes, weights, directed and graph.is_directed())
