"""`subsetsel solve`: coverage of a graph, or of a table of items and elements."""

import argparse
from pathlib import Path
from typing import Any

import subsetsel
from subsetsel.cli.fitting import Question, fit_and_report
from subsetsel.cli.options import Roles, add_shared


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser("solve", help="choose the items or nodes that cover the most")
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        type=Path,
        help="a graph, or a table of items and the elements that they cover",
    )
    add(
        "--format",
        metavar="NAME",
        help="a graph: edgelist, adjlist, matrix, mtx, dimacs, gset, konect, graphml, gexf, gml or "
        "pajek; items and elements: pairs, table, hgr or orlib; default: told from the content",
    )
    add(
        "--columns",
        metavar="ROLE=NAME,...",
        action=Roles,
        help="settle which column is source, target or weight, or else item, element or cost",
    )
    add("--header", action=argparse.BooleanOptionalAction, help="whether FILE has a header row")
    add("--weights", metavar="FILE", type=Path, help="an element and its worth per row; default: 1")
    add_shared(parser)
    return parser


def run(arguments: argparse.Namespace) -> None:
    fit_and_report(arguments, _question, [arguments.file, arguments.weights])


def _question(arguments: argparse.Namespace) -> Question:
    from subsetsel.datasets import Graph
    from subsetsel.datasets.edge_lists import Request
    from subsetsel.datasets.formats import read_file
    from subsetsel.objectives.coverage.files import coverage_of

    weights = subsetsel.read_costs(arguments.weights) if arguments.weights else None
    request = Request(arguments.format, False, arguments.header, arguments.columns)
    reading = read_file(arguments.file, request)
    objective, cost = coverage_of(reading, weights)
    content = reading.content
    if isinstance(content, Graph):
        counts = f"{len(content.nodes):,} nodes and {content.n_edges:,} edges"
        counts += "; a node covers itself and its neighbours"
        counts += ", whatever the weight" if content.weighted else ""
    else:
        counts = f"{len(content.items):,} items and {len(content.elements):,} elements"
        if cost is not None:
            counts += "; --costs replaces the file's costs" if arguments.costs else ", with costs"
    understood = {
        "Format": reading.format,
        "Title": " / ".join(reading.titles),
        "Columns": reading.columns,
        "Read": counts,
    }
    return Question(objective, {name: text for name, text in understood.items() if text}, cost)
