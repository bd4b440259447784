"""`subsetsel solve`: coverage of a graph, or of a table of pairs."""

import argparse
from pathlib import Path
from typing import Any

import subsetsel
from subsetsel.cli.fitting import Question, fit_and_report
from subsetsel.cli.options import add_shared


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser("solve", help="choose the nodes that cover the most of a graph")
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        type=Path,
        help="a graph: Matrix Market, an edge list, DIMACS or Gset",
    )
    formats = ["mtx", "edgelist", "dimacs", "gset", "pairs"]
    add("--format", choices=formats, help="pairs: rows of an item and an element that it covers")
    add("--header", action=argparse.BooleanOptionalAction, help="whether FILE has a header row")
    add("--weights", metavar="FILE", type=Path, help="an element and its worth per row; default: 1")
    add_shared(parser)
    return parser


def run(arguments: argparse.Namespace) -> None:
    fit_and_report(
        arguments,
        lambda given: Question(_objective(given), {}),
        [arguments.file, arguments.weights],
    )


def _objective(arguments: argparse.Namespace) -> Any:
    from subsetsel.datasets.table_files import read_memberships

    weights = subsetsel.read_costs(arguments.weights) if arguments.weights else None
    if arguments.format == "pairs":
        pairs = read_memberships(arguments.file, arguments.header)
        return subsetsel.Coverage.from_pairs(*pairs, weights=weights)
    graph = subsetsel.read_graph(arguments.file, format=arguments.format, header=arguments.header)
    return subsetsel.Coverage.from_graph(graph, weights=weights)
