"""`subsetsel demo`: all methods on one generated graph."""

import argparse
from typing import Any

import subsetsel
from subsetsel.cli.options import METHODS, new_selector
from subsetsel.selectors.report import proof, summary_of


def add_parser(commands: Any) -> argparse.ArgumentParser:
    return commands.add_parser("demo", help="compare the methods on a generated graph")


def run(arguments: argparse.Namespace) -> None:
    graph, budget = subsetsel.datasets.make_graph(5000, 25000, random_state=0), 250
    objective = subsetsel.Coverage.from_graph(graph)
    print(f"Choose {budget} of {objective.n_items} nodes to cover the most of a generated graph.\n")
    print(f"{'method':<10}{'covered':>8}{'seconds':>9}  proof")
    for method in reversed(METHODS):
        paper = {"max_evaluations": 1_000_000} if "gsemo" in method else {}
        selector = new_selector(method, budget, random_state=0, **paper).fit(objective)
        verdict = proof(summary_of(method, selector)).partition(";")[0]
        print(
            f"{method:<10}{selector.best_value_:>8.0f}{selector.runs_.seconds[0]:>9.2f}  {verdict}"
        )
