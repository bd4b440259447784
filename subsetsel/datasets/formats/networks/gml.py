"""The Graph Modelling Language: keys, each with a number, a string or a list of more keys."""

import html
import re
from typing import Any

from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.networks.declared import (
    Edge,
    graph_of,
    labels_of,
    labels_or_ids,
    required,
)
from subsetsel.datasets.graph import Graph

Record = dict[str, list[Any]]  # A key may come many times.
MAX_DEPTH = 100
_TOKEN = re.compile(r'#.*|"[^"]*"?|[\[\]]|[^\s\[\]"#]+')
_KEY = re.compile(r"[A-Za-z_]\w*")


def gml(text: str, directed: bool) -> Graph:
    graphs = _records(_parse(text), "graph")
    if len(graphs) != 1:
        raise FileFormatError(f"holds {len(graphs)} graphs. Export the one that you want.")
    nodes, links = (_records(graphs[0], key) for key in ("node", "edge"))
    ids = [_id(node, "id") for node in nodes]
    position = {name: place for place, name in enumerate(ids)}
    if len(position) < len(ids):
        twice = next(name for place, name in enumerate(ids) if position[name] != place)
        raise FileFormatError(f"has two nodes with the id {twice!r}. Give each its own.")
    one_way = (_value(graphs[0], "directed") or "0").lower() not in ("0", "false")
    edges = []
    for link in links:
        tail, head = _id(link, "source"), _id(link, "target")
        if tail not in position or head not in position:
            raise FileFormatError(
                f"has an edge from {tail!r} to {head!r}, but not both nodes. Declare them."
            )
        edges.append(Edge(position[tail], position[head], _value(link, "weight"), one_way))
    if any("value" in link and "weight" not in link for link in links):
        warn("The edges' 'value' is not used. If it is their weight, rename it to 'weight'.")
    names = labels_or_ids([_value(node, "label") for node in nodes], ids)
    return graph_of(*labels_of(names), edges, directed and one_way)


def _parse(text: str) -> Record:
    stack: list[Record] = [{}]
    key = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(stack) > 1:
            stack.pop()
        elif key is None and _KEY.fullmatch(token):
            key = token.lower() if token == "Weight" else token
        elif key is None or token == "]" or len(stack) > MAX_DEPTH:
            line = text.count("\n", 0, match.start()) + 1
            raise FileFormatError(
                f"line {line} has {token[:30]!r}, which GML does not allow there. Give each key "
                f"a value, and nest at most {MAX_DEPTH} lists."
            )
        else:
            value: Any = {} if token == "[" else token
            stack[-1].setdefault(key, []).append(value)
            key = None
            if token == "[":
                stack.append(value)
    if key is not None or len(stack) > 1:
        raise FileFormatError("ends within a GML list. It is cut off; download or save it again.")
    return stack[0]


def _records(record: Record, key: str) -> list[Record]:
    if not all(isinstance(value, dict) for value in record.get(key, [])):
        raise FileFormatError(f"has a {key} that is no list. Write it as {key} [ ... ].")
    return record.get(key, [])


def _value(record: Record, key: str) -> str | None:
    values = record.get(key, [])
    if len(values) > 1 or (values and isinstance(values[0], dict)):
        raise FileFormatError(f"gives several values for one {key!r}. Keep one.")
    if not values:
        return None
    return re.sub(r"&#?\w{1,30};", lambda entity: html.unescape(entity[0]), values[0].strip('"'))


def _id(record: Record, key: str) -> str:
    name = required(_value(record, key), key)
    return str(int(name)) if re.fullmatch(r"[+-]?[0-9]{1,30}", record[key][0]) else name
