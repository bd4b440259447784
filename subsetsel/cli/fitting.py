"""What every searching command does with its question: fit, report, and write files."""

import argparse
import contextlib
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from subsetsel._utils.escapes import printable
from subsetsel._utils.files import check_writable, is_terminal
from subsetsel.cli.options import fit_parameters, selector_of
from subsetsel.cli.reports import say, show, write_front
from subsetsel.selectors.report import lines_of, report, summary_of


class Question:
    """An objective, what was understood of its file, and how to tell of an answer."""

    def __init__(self, objective: Any, understood: dict[str, str], cost: Any = None) -> None:
        self.objective, self.understood, self.cost = objective, understood, cost
        self.notes: list[str] = []  # What was assumed.

    def summary(self, method: str, selector: Any) -> dict[str, Any]:
        return summary_of(method, selector)

    def lines(self, summary: dict[str, Any]) -> dict[str, str]:
        return lines_of(summary, self.objective._facts())

    def share(self, target: str, reach: float) -> str | None:
        """Say what a target such as 95% is a share of, where that is not everything."""
        facts = self.objective._facts()
        if reach == facts["everything"] and not facts["uncovered"]:
            return None
        return f"{target} is a share of the {reach:.15g} that the allowed items cover together"

    def writers(self) -> list[Callable[[Any], None]]:
        """Return what writes each of the command's own files, given the selector."""
        return []


def fit_and_report(
    arguments: argparse.Namespace,
    read: Callable[[argparse.Namespace], Question],
    files: Iterable[Path | None],
    tables: Iterable[Path | None] = (),
    pictures: Iterable[Path | None] = (),
) -> None:
    """Answer the question that `read` makes of `files`, after checking the output paths."""
    from subsetsel.plotting import check_picture

    inputs = [path for path in (*files, arguments.costs, arguments.groups) if path]
    drawn = [path for path in (arguments.plot, *pictures) if path]
    for path in filter(None, (arguments.out, *tables, *drawn)):
        check_writable(path, inputs)
        inputs.append(path)
    for path in drawn:
        if is_terminal(path):
            raise ValueError(f"{path} is a terminal, which shows no picture. Name a file.")
        check_picture(path)
    question = read(arguments)
    selector, parameters = selector_of(arguments), fit_parameters(arguments, question.objective)
    if parameters["cost"] is None:
        parameters["cost"] = question.cost
    try:
        selector.fit(question.objective, **parameters)
    finally:  # After Ctrl-C too, the best so far is reported.
        if hasattr(selector, "pareto_front_"):
            _deliver(arguments, question, selector, parameters["exclude"])


def _deliver(
    arguments: argparse.Namespace, question: Question, selector: Any, excluded: list[Any]
) -> None:
    """Print the report and write the files. If one of them fails, the others are still done."""
    from subsetsel.plotting import offscreen_axes, save

    def draw() -> None:
        save(selector.pareto_front_.plot(offscreen_axes()), arguments.plot)

    with contextlib.ExitStack() as steps:  # The last one runs first.
        for write in reversed(question.writers()):
            steps.callback(write, selector)
        if arguments.plot:
            steps.callback(draw)
        if arguments.out:
            steps.callback(write_front, selector.pareto_front_, arguments.out)
        _report(arguments, question, selector, excluded)


def _report(
    arguments: argparse.Namespace, question: Question, selector: Any, excluded: list[Any]
) -> None:
    summary, notes = question.summary(arguments.method, selector), list(question.notes)
    if isinstance(arguments.target, str):
        objective, left_out = question.objective, set(excluded)
        allowed = [i for i, label in enumerate(objective.labels.tolist()) if label not in left_out]
        notes += filter(None, [question.share(arguments.target.strip(), objective(allowed))])
    if arguments.json:
        show(json.dumps(summary))
        for note in notes:
            say(f"note: {note}")
        return
    lines = [*(question.understood | question.lines(summary)).items()]
    lines += [("Note", note) for note in notes]
    show("\n".join(report({name: printable(text)}) for name, text in lines))
