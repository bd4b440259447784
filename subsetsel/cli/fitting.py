"""What every searching command does with its objective: fit, report, and write files."""

import argparse
import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from subsetsel._utils.files import check_writable, replacing
from subsetsel.cli.options import fit_parameters, selector_of
from subsetsel.cli.reports import report, summary_of, write_front


def fit_and_report(
    arguments: argparse.Namespace,
    read: Callable[[argparse.Namespace], Any],
    files: Iterable[Path | None],
) -> None:
    """Search the objective that `read` makes of `files`, after checking the output paths."""
    from subsetsel.plotting import offscreen_axes

    inputs = [path for path in (*files, arguments.costs, arguments.groups) if path]
    for path in filter(None, (arguments.out, arguments.plot)):
        check_writable(path, inputs)
        inputs.append(path)
    axes = offscreen_axes() if arguments.plot else None
    objective = read(arguments)
    selector = selector_of(arguments)
    try:
        selector.fit(objective, **fit_parameters(arguments, objective))
    finally:  # After Ctrl-C too, the best so far is reported.
        if hasattr(selector, "pareto_front_"):
            summary = summary_of(arguments.method, selector)
            print(json.dumps(summary) if arguments.json else report(summary, objective))
            if arguments.out:
                write_front(selector.pareto_front_, arguments.out)
            if axes is not None:
                selector.pareto_front_.plot(axes)
                with replacing(arguments.plot) as draft:
                    axes.figure.savefig(draft, format=arguments.plot.suffix[1:] or "png")
