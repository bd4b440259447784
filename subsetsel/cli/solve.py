"""`subsetsel solve`: coverage of a graph, or of a table of items and elements."""

import argparse
from typing import Any

import subsetsel
from subsetsel.cli.options import add_columns, add_file, add_shared, labels_named


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser("solve", help="choose the items or nodes that cover the most")
    add = parser.add_argument
    add_file(parser, "file", "a graph, a table of items and what they cover, or .coverage")
    add(
        "--format",
        metavar="NAME",
        help="a graph: edgelist, adjlist, matrix, mtx, dimacs, gset, konect, graphml, gexf, gml or "
        "pajek; items and elements: pairs, table, hgr or orlib; default: told from the content",
    )
    add_columns(parser, "source, target or weight, or else item, element or cost")
    add("--header", action=argparse.BooleanOptionalAction, help="whether FILE has a header row")
    add_file(parser, "--weights", "an element and its worth per row; default: 1")
    add_shared(parser)
    return parser


def run(arguments: argparse.Namespace) -> None:
    from subsetsel.cli.fitting import check_outputs, fit_and_report
    from subsetsel.datasets import Graph
    from subsetsel.datasets.formats import read_file
    from subsetsel.datasets.formats.edge_lists import Request
    from subsetsel.datasets.formats.suites.junit import is_junit
    from subsetsel.objectives.coverage.files import coverage_of
    from subsetsel.selectors.questions import Question

    check_outputs(arguments, [arguments.file, arguments.weights])
    weights = subsetsel.read_costs(arguments.weights) if arguments.weights else None
    request = Request(arguments.format, False, arguments.header, arguments.columns)
    reading = read_file(arguments.file, request)
    content, seconds, of_run = reading.content, None, dict[str, str]()
    if arguments.costs and is_junit(arguments.costs) and not isinstance(content, Graph):
        content, seconds, of_run = _with_run(arguments, content)
    objective, cost = coverage_of(reading._replace(content=content), weights)
    if isinstance(content, Graph):
        counts = f"{len(content.nodes):,} nodes and {content.n_edges:,} edges"
        counts += "; a node covers itself and its neighbours"
        counts += ", whatever the weight" if content.weighted else ""
    else:
        counts = f"{len(content.items):,} items and {len(content.elements):,} elements"
        counts = reading.described or counts
        if cost is not None:
            counts += "; --costs replaces the file's costs" if arguments.costs else ", with costs"
    understood = {
        "Format": reading.format,
        "Title": " / ".join(reading.titles),
        "Columns": reading.columns,
        "Read": counts,
        **of_run,
    }
    if seconds is not None:
        cost, arguments.costs = seconds, None
    understood = {name: text for name, text in understood.items() if text}
    fit_and_report(arguments, Question(objective, understood, cost))


def _with_run(arguments: argparse.Namespace, table: Any) -> tuple[Any, Any, dict[str, str]]:
    """Exclude the tests that did not pass. Return the table, the seconds and the report's lines."""
    import numpy as np

    from subsetsel._utils.checks import preview
    from subsetsel.datasets.formats.suites.junit import read_run

    tests = table.items.tolist()
    seconds, not_passed = read_run(arguments.costs, tests)
    missing = [test for test in tests if test not in seconds.index]
    matched = f"{len(tests) - len(missing):,} of {len(tests):,} tests matched"
    if missing:
        raise ValueError(
            f"Only {matched} in {arguments.costs}; it lacks {preview(missing, 3)}. Write both "
            "files in one run: `pytest --cov --cov-context=test --junitxml=junit.xml`."
        )
    idle = seconds.index.difference(tests)
    others = f", and {len(idle):,} more ran no measured line" * (len(idle) > 0)
    lines = {"Times": f"{matched}{others}; all take {seconds.sum():.6g} s"}
    included = labels_named(arguments.include, seconds.index)
    if barred := set(not_passed).difference(included):
        lines["Barred"] = f"{len(barred):,} tests that failed, were skipped or xfailed"
        arguments.exclude = [*arguments.exclude, *barred.intersection(tests)]
    # A test that only starts a subprocess has no row, and needs one to be included.
    items = np.array([*tests, *idle.intersection(included)], dtype=object)
    table.matrix.resize(len(items), len(table.elements))
    return table._replace(items=items, costs=None), seconds, lines
