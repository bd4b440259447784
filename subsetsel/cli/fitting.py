"""What every searching command does with its question: fit, report, and write files."""

import argparse
import contextlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from subsetsel._utils.files import check_writable, is_terminal
from subsetsel.cli.options import fit_parameters, selector_of
from subsetsel.cli.reports import say, show, write_chosen, write_front
from subsetsel.plotting import check_picture, offscreen_axes, save
from subsetsel.selectors.questions import Question

Paths = Iterable[Path | None]
Writer = tuple[Path | None, Callable[[Any, Path], None]]  # A file, and how a selector fills it.


def check_outputs(
    arguments: argparse.Namespace, files: Paths, tables: Paths = (), pictures: Paths = ()
) -> None:
    """Refuse what could not be written, or would replace one of the `files` that are read."""
    options = arguments.costs, arguments.cost_spread, arguments.groups
    inputs = [path for path in (*files, *options) if path]
    drawn = [path for path in (arguments.plot, *pictures) if path]
    for path in filter(None, (arguments.out, arguments.chosen, *tables, *drawn)):
        check_writable(path, inputs)
        inputs.append(path)
    for path in drawn:
        if is_terminal(path):
            raise ValueError(f"{path} is a terminal, which shows no picture. Name a file.")
        check_picture(path)


def fit_and_report(arguments: argparse.Namespace, question: Question, *own: Writer) -> None:
    """Print the report and write the files. If one of them fails, the others are still done."""
    writers: list[Writer] = [
        (arguments.out, lambda fit, path: write_front(fit.pareto_front_, path)),
        (arguments.chosen, lambda fit, path: write_chosen(fit.best_labels_, question.cost, path)),
        (arguments.plot, lambda fit, path: save(fit.pareto_front_.plot(offscreen_axes()), path)),
    ]
    selector = selector_of(arguments)
    parameters = fit_parameters(arguments, question.objective, question.cost)
    question.cost = parameters["cost"]
    try:
        selector.fit(question.objective, **parameters)
    finally:  # After Ctrl-C too, the best so far is reported.
        if hasattr(selector, "pareto_front_"):
            with contextlib.ExitStack() as steps:  # The last one runs first.
                for path, write in reversed([*writers, *own]):
                    if path:
                        steps.callback(write, selector, path)
                _report(arguments, question, selector, set(parameters["exclude"]))


def _report(
    arguments: argparse.Namespace, question: Question, selector: Any, excluded: set[Any]
) -> None:
    if isinstance(arguments.target, str):
        question.note_share(arguments.target, excluded)
    summary = question.summary(arguments.method, selector)
    show(json.dumps(summary) if arguments.json else question.report(summary))
    for note in question.notes if arguments.json else ():
        say(f"note: {note}")
