"""The command line: arguments in, report out.

The library is imported inside the commands, so that `--help` and a mistyped flag answer at once.
"""

import argparse
import contextlib
import json
import os
import sys
import unicodedata
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import subsetsel
from subsetsel._utils.files import check_writable, replacing
from subsetsel.cli.reports import proof, report, summary_of, write_front

METHODS = {
    "hybrid": "HybridSelector",
    "greedy": "GreedySelector",
    "sw-gsemo": "SWGSEMOSelector",
    "gsemo": "GSEMOSelector",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"subsetsel: error: {message}. See `{self.prog} --help`.\n")


def _count(text: str) -> int:
    """Read a whole number above 0, also as 1e6."""
    try:
        number = float(text)
    except ValueError:
        number = 0.0
    if number < 1 or not number.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least 1")
    return int(number)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="subsetsel", description=subsetsel.__doc__)
    parser.add_argument("--version", action="version", version=subsetsel.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    solve = commands.add_parser("solve", help="choose the nodes that cover the most of a graph")
    solve.set_defaults(command=_solve)
    add = solve.add_argument
    add(
        "file",
        metavar="FILE",
        type=Path,
        help="a graph: Matrix Market, an edge list, DIMACS or Gset",
    )
    add("--budget", metavar="B", type=float, required=True, help="the most that may be spent")
    add("--costs", metavar="FILE", type=Path, help="a label and a cost per row; default: 1 each")
    add("--weights", metavar="FILE", type=Path, help="the same for the worth of what is covered")
    for flag, text in (("--include", "must be chosen"), ("--exclude", "must not be chosen")):
        add(
            flag, metavar="LABEL", nargs="+", action="extend", default=[], help=f"items that {text}"
        )
    formats = ["mtx", "edgelist", "dimacs", "gset", "pairs"]
    add("--format", choices=formats, help="pairs: rows of an item and an element that it covers")
    add("--header", action=argparse.BooleanOptionalAction, help="whether FILE has a header row")
    add("--method", choices=METHODS, default=next(iter(METHODS)), help="default: %(default)s")
    add("--evaluations", metavar="N", type=_count, help="per run; default: by the problem's size")
    add("--time-limit", metavar="SECONDS", type=float, help="search for this long at most")
    add("--runs", metavar="N", type=_count, help="independent runs, on all cores; default: 1")
    add("--seed", metavar="S", type=int, default=0, help="default: %(default)s")
    add("--out", metavar="FILE.csv", type=Path, help="write the front, a row per point")
    add("--plot", metavar="PNG", type=Path, help="draw the front into this file")
    add("--json", action="store_true", help="print one JSON object instead of the report")

    demo = commands.add_parser("demo", help="compare the methods on a generated graph")
    demo.set_defaults(command=_demo)

    reproduce = commands.add_parser("reproduce", help="repeat the study of Neumann and Witt (2023)")
    reproduce.set_defaults(command=_reproduce)
    add = reproduce.add_argument
    add("--out", metavar="DIR", type=Path, required=True, help="for the results; resumes if begun")
    add("--data", metavar="DIR", type=Path, help="the folder of NAME.mtx; default: download them")
    add("--graphs", metavar="NAME", nargs="+", help="default: the paper's six")
    add("--runs", metavar="N", type=_count, default=30, help="default: %(default)s")
    add("--jobs", metavar="N", type=int, default=-1, help="runs at once; default: one per core")
    add("--baselines", action="store_true", help="also run greedy and the hybrid")
    add("--scheduler", metavar="ADDRESS", help="run on this dask scheduler's workers")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            arguments.command(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, ImportError, OSError, MemoryError) as error:
        filename = getattr(error, "filename", None)
        _say(f"error: {filename}: {error.args[-1]}." if filename else f"error: {error}")
        return 1
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    return 0


def _say(message: str) -> None:
    print("subsetsel:", " ".join(message.splitlines()), file=sys.stderr)


def _selector(method: str, budget: float, **options: Any) -> Any:
    """Return the method's selector, with those of the given options that it takes."""
    selector = getattr(subsetsel, METHODS[method])(budget)
    taken = selector.get_params()
    return selector.set_params(**{k: v for k, v in options.items() if k in taken and v is not None})


def _solve(arguments: argparse.Namespace) -> None:
    from subsetsel.plotting import offscreen_axes

    inputs = [path for path in (arguments.file, arguments.costs, arguments.weights) if path]
    for path in filter(None, (arguments.out, arguments.plot)):
        check_writable(path, inputs)
        inputs.append(path)
    axes = offscreen_axes() if arguments.plot else None
    objective = _objective(arguments)
    cost = subsetsel.read_costs(arguments.costs) if arguments.costs else None
    forced = {name: _labels(getattr(arguments, name), objective) for name in ("include", "exclude")}
    selector = _selector(
        arguments.method,
        arguments.budget,
        max_evaluations=arguments.evaluations,
        time_limit=arguments.time_limit,
        n_runs=arguments.runs,
        n_jobs=-1,
        random_state=arguments.seed,
        verbose=sys.stderr.isatty(),
    )
    try:
        selector.fit(objective, cost, **forced)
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


def _objective(arguments: argparse.Namespace) -> Any:
    from subsetsel.datasets.table_files import read_memberships

    weights = subsetsel.read_costs(arguments.weights) if arguments.weights else None
    if arguments.format == "pairs":
        pairs = read_memberships(arguments.file, arguments.header)
        return subsetsel.Coverage.from_pairs(*pairs, weights=weights)
    graph = subsetsel.read_graph(arguments.file, format=arguments.format, header=arguments.header)
    return subsetsel.Coverage.from_graph(graph, weights=weights)


def _labels(words: list[str], objective: Any) -> list[Any]:
    """Return the labels that words spell. A word that is no label may list several, by commas."""
    known = {str(label): label for label in objective.labels.tolist()} if words else {}
    words = [unicodedata.normalize("NFC", word) for word in words]
    parts = [
        part.strip() for word in words for part in ([word] if word in known else word.split(","))
    ]
    return [known.get(part, part) for part in parts]


def _demo(arguments: argparse.Namespace) -> None:
    graph, budget = subsetsel.datasets.make_graph(5000, 25000, random_state=0), 250
    objective = subsetsel.Coverage.from_graph(graph)
    _say("the first run compiles the search, which takes some seconds")
    print(f"Choose {budget} of {objective.n_items} nodes to cover the most of a generated graph.\n")
    print(f"{'method':<10}{'covered':>8}{'seconds':>9}  proof")
    for method in reversed(METHODS):
        paper = {"max_evaluations": 1_000_000} if "gsemo" in method else {}
        selector = _selector(method, budget, random_state=0, **paper).fit(objective)
        verdict = proof(summary_of(method, selector)).partition(";")[0]
        print(
            f"{method:<10}{selector.best_value_:>8.0f}{selector.runs_.seconds[0]:>9.2f}  {verdict}"
        )


def _reproduce(arguments: argparse.Namespace) -> None:
    from subsetsel._utils.parallel import dask_cluster
    from subsetsel.datasets.download import PAPER_GRAPHS
    from subsetsel.experiments.paper import reproduce
    from subsetsel.plotting import require_matplotlib

    require_matplotlib()
    names, address = arguments.graphs or list(PAPER_GRAPHS), arguments.scheduler
    options = arguments.runs, arguments.jobs, arguments.baselines
    with dask_cluster(address) if address else contextlib.nullcontext():
        print(reproduce(arguments.out, arguments.data, names, *options))
    print(f"The runs, the tables and the figure are in {arguments.out}.")
