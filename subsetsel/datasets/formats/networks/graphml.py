"""GraphML. Graphs within nodes are part of the graph around them."""

from xml.etree.ElementTree import Element

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.networks.declared import Edge, graph_of, labels_of, required
from subsetsel.datasets.graph import Graph


def graphml(root: Element, directed: bool) -> Graph:
    graphs = root.findall("{*}graph")
    if len(graphs) != 1:
        several = "several graphs" if graphs else "no graph"
        raise FileFormatError(f"holds {several}. Export the one that you want.")
    keys = {key.get("id"): key for key in root.findall("{*}key")}
    weights = {
        name: (key.findtext("{*}default") or "").strip()
        for name, key in keys.items()
        if key.get("attr.name", name or "").lower() == "weight"
        and key.get("for", "all") in ("edge", "all")
    }
    default = next(filter(None, weights.values()), None)
    inner = [graphs[0], *graphs[0].iterfind(".//{*}graph")]
    for kind in ("hyperedge", "locator"):
        if any(graph.find(f"{{*}}{kind}") is not None for graph in inner):
            raise FileFormatError(
                f"has a GraphML {kind}, which is not read. Export plain nodes and edges, "
                "or a table of items and elements."
            )
    nodes = (node for graph in inner for node in graph.iterfind("{*}node"))
    ids = dict.fromkeys(required(node.get("id"), "id") for node in nodes)
    position = {name: place for place, name in enumerate(ids)}
    links = ((graph, link) for graph in inner for link in graph.iterfind("{*}edge"))
    edges = []
    for graph, link in links:
        ends = (required(link.get(end), end) for end in ("source", "target"))
        tail, head = (position.setdefault(name, len(position)) for name in ends)
        weight = default
        for data in link.findall("{*}data"):
            if (name := data.get("key")) not in keys:
                raise FileFormatError(f"has data for the key {name!r}, but no such key. Add it.")
            if name in weights:
                weight = (data.text or "").strip() or default
        direction = link.get("directed", str(graph.get("edgedefault") == "directed"))
        edges.append(Edge(tail, head, weight, direction.lower() in ("true", "1")))
    one_way = graphs[0].get("edgedefault") == "directed" or any(edge.one_way for edge in edges)
    return graph_of(*labels_of(list(position)), edges, directed and one_way)
