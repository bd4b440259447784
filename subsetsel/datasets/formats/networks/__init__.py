"""Telling GraphML, GEXF, GML and Pajek apart. GEXF is parsed by networkx."""

import io
import re
from xml.etree import ElementTree

from subsetsel.datasets.errors import FileFormatError, optional, parsing
from subsetsel.datasets.formats.networks.declared import Edge, graph_of, labels_of, labels_or_ids
from subsetsel.datasets.formats.networks.gml import gml
from subsetsel.datasets.formats.networks.graphml import graphml
from subsetsel.datasets.formats.networks.pajek import pajek
from subsetsel.datasets.formats.reading import Reading
from subsetsel.datasets.graph import Graph
from subsetsel.datasets.text import line_at
from subsetsel.datasets.text.cells import DAMAGED, NOT_TEXT
from subsetsel.datasets.text.foreign import refuse_entities

NAMES = {"graphml": "GraphML", "gexf": "GEXF", "gml": "GML", "pajek": "Pajek"}
_ADVICE = "Check that it is not cut off."
_GML = re.compile(
    rb'(?:(?:[a-z]\w*+[ \t]++"[^"]*+"|(?:#|creator|version).*\n)\s*+)*+graph\s*+\[[\sa-z]', re.I
)


def network_format(text: bytes) -> str | None:
    start = text[: 1 << 16].lstrip()
    if start.startswith(b"<") and (root := re.search(rb"<(?:\w+:)?(graphml|gexf)[\s/>]", start)):
        return root[1].decode()
    if start.startswith(b"<") and re.search(rb"<(coverage|testsuites?)[\s>]", start):
        raise FileFormatError(
            "is a report, which does not say which test ran which line. Give the file .coverage, "
            "from `pytest --cov --cov-context=test`. JUnit XML goes to --costs, or read_costs."
        )
    if start.startswith(b"<?xml"):
        raise FileFormatError("is XML, but neither GraphML nor GEXF. Export it as one of those.")
    if _GML.match(start):
        return "gml"
    if re.match(rb"(?i)(?:(?:%|\*network).*\n\s*)*+\*vertices\s+\d", start):
        return "pajek"
    return None


def network(text: bytes, format: str, directed: bool) -> Reading:
    if (damage := text.find(DAMAGED.encode())) >= 0:
        raise FileFormatError(f"line {line_at(text, damage)} {NOT_TEXT}")
    if format == "pajek":
        return pajek(text.decode(), directed)
    if format == "gml":
        return Reading("GML", gml(text.decode(), directed))
    refuse_entities(text)
    xml = re.sub(rb"\A\s*<\?xml[^>]*>", b"", text)  # It is UTF-8 by now.
    if format == "gexf":
        return Reading("GEXF", _gexf(xml, directed))
    with parsing("GraphML", _ADVICE):
        root = ElementTree.fromstring(xml)
    return Reading("GraphML", graphml(root, directed))


def _gexf(xml: bytes, directed: bool) -> Graph:
    networkx = optional("networkx", "graphs", "GEXF")
    with parsing("GEXF", _ADVICE):
        graph = networkx.read_gexf(io.BytesIO(xml))
    position, one_way = {node: place for place, node in enumerate(graph)}, graph.is_directed()
    edges = [
        Edge(position[tail], position[head], None if weight is None else str(weight), one_way)
        for tail, head, weight in graph.edges(data="weight")
    ]
    names = labels_or_ids([label for _, label in graph.nodes(data="label")], list(map(str, graph)))
    return graph_of(*labels_of(names), edges, directed and one_way)
