"""What every searching command does with its question: fit, report, and write files."""

import argparse
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from subsetsel._utils.files import check_writable, replacing
from subsetsel.cli.options import fit_parameters, selector_of
from subsetsel.cli.reports import write_front
from subsetsel.selectors.summary import lines_of, report, summary_of


class Question:
    """An objective, what was understood of its file, and how to tell of an answer."""

    def __init__(self, objective: Any, understood: dict[str, str], cost: Any = None) -> None:
        self.objective, self.understood, self.cost = objective, understood, cost

    def summary(self, method: str, selector: Any) -> dict[str, Any]:
        return summary_of(method, selector)

    def lines(self, summary: dict[str, Any]) -> dict[str, str]:
        return lines_of(summary, self.objective._facts())

    def write(self, selector: Any) -> None:
        """Write the command's own files."""


def fit_and_report(
    arguments: argparse.Namespace,
    read: Callable[[argparse.Namespace], Question],
    files: Iterable[Path | None],
    outputs: Iterable[Path | None] = (),
) -> None:
    """Answer the question that `read` makes of `files`, after checking the output paths."""
    from subsetsel.plotting import offscreen_axes

    inputs = [path for path in (*files, arguments.costs, arguments.groups) if path]
    for path in filter(None, (arguments.out, arguments.plot, *outputs)):
        check_writable(path, inputs)
        inputs.append(path)
    axes = offscreen_axes() if arguments.plot else None
    question = read(arguments)
    selector, parameters = selector_of(arguments), fit_parameters(arguments, question.objective)
    if parameters["cost"] is None:
        parameters["cost"] = question.cost
    try:
        selector.fit(question.objective, **parameters)
    finally:  # After Ctrl-C too, the best so far is reported.
        if hasattr(selector, "pareto_front_"):
            summary = question.summary(arguments.method, selector)
            lines = question.understood | question.lines(summary)
            print(json.dumps(summary) if arguments.json else report(lines))
            if arguments.out:
                write_front(selector.pareto_front_, arguments.out)
            if axes is not None:
                save(selector.pareto_front_.plot(axes), arguments.plot)
            question.write(selector)


def save(axes: Any, path: Path) -> None:
    with replacing(path) as draft:
        axes.figure.savefig(draft, format=path.suffix[1:] or "png")
