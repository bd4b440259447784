"""The command line: arguments in, report out.

The library is imported inside the commands, so that `--help` and a mistyped flag answer at once.
"""

import argparse
import contextlib
import json
import math
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import subsetsel

JSON_VERSION = 1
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
    add("file", metavar="FILE", type=Path, help="a graph: Matrix Market or an edge list")
    add("--budget", metavar="B", type=float, required=True, help="the most that may be spent")
    add("--method", choices=METHODS, default=next(iter(METHODS)), help="default: %(default)s")
    add("--evaluations", metavar="N", type=_count, help="per run; default: by the problem's size")
    add("--runs", metavar="N", type=_count, help="independent runs, on all cores; default: 1")
    add("--seed", metavar="S", type=int, default=0, help="default: %(default)s")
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
    from subsetsel.files import check_writable, replacing
    from subsetsel.plotting import offscreen_axes

    if arguments.plot:
        check_writable(arguments.plot)
        axes = offscreen_axes()
    objective = subsetsel.Coverage.from_graph(subsetsel.read_graph(arguments.file))
    selector = _selector(
        arguments.method,
        arguments.budget,
        max_evaluations=arguments.evaluations,
        n_runs=arguments.runs,
        n_jobs=-1,
        random_state=arguments.seed,
        verbose=sys.stderr.isatty(),
    )
    try:
        selector.fit(objective)
    finally:  # After Ctrl-C too, the best so far is reported.
        if hasattr(selector, "pareto_front_"):
            summary = _summary(arguments.method, selector)
            print(
                json.dumps(summary, allow_nan=False)
                if arguments.json
                else _report(summary, objective)
            )
            if arguments.plot:
                selector.pareto_front_.plot(axes)
                with replacing(arguments.plot) as draft:
                    axes.figure.savefig(draft, format=arguments.plot.suffix[1:] or "png")


def _summary(method: str, selector: Any) -> dict[str, Any]:
    front = selector.pareto_front_
    return {
        "format_version": JSON_VERSION,
        "method": method,
        "budget": _finite(selector.budget),
        "subset": selector.best_labels_.tolist(),
        "value": selector.best_value_,
        "cost": selector.best_cost_,
        "upper_bound": _finite(selector.upper_bound_),
        "gap": _finite(selector.gap_),
        "evaluations": selector.n_evaluations_,
        "front": {
            "costs": front.costs.tolist(),
            "values": front.values.tolist(),
            "upper_bounds": [_finite(bound) for bound in front.upper_bounds.tolist()],
        },
    }


def _finite(number: float) -> float | None:
    return number if abs(number) < float("inf") else None


def _proof(bound: float | None, gap: float | None) -> str:
    if bound is None or gap is None:
        return "none; this method computes no bound"
    if gap == 0:
        return "optimal; no affordable subset covers more"
    percent = math.ceil(gap * 1e4) / 100
    return f"within {percent:.2f}% of optimal; no affordable subset covers more than {bound:.12g}"


def _report(summary: dict[str, Any], objective: Any) -> str:
    subset, most = summary["subset"], 20
    more = f" and {len(subset) - most} more (--json lists all)" if len(subset) > most else ""
    everything = objective(range(objective.n_items))
    lines = {
        "Value": f"{summary['value']:.12g} covered, of {everything:.12g}",
        "Proof": _proof(summary["upper_bound"], summary["gap"]),
        "Cost": f"{summary['cost']:.12g}, for {len(subset)} of {objective.n_items} items",
        "Subset": (", ".join(map(str, subset[:most])) or "nothing") + more,
        "Front": f"{len(summary['front']['costs'])} points",
        "Search": f"{summary['method']}, {summary['evaluations']:,} evaluations",
    }
    return "\n".join(f"{name:<8}{text}" for name, text in lines.items())


def _demo(arguments: argparse.Namespace) -> None:
    graph, budget = subsetsel.datasets.make_graph(5000, 25000, random_state=0), 250
    objective = subsetsel.Coverage.from_graph(graph)
    _say("the first run compiles the search, which takes some seconds")
    print(f"Choose {budget} of {objective.n_items} nodes to cover the most of a generated graph.\n")
    print(f"{'method':<10}{'covered':>8}{'seconds':>9}  proof")
    for method in reversed(METHODS):
        paper = {"max_evaluations": 1_000_000} if "gsemo" in method else {}
        selector = _selector(method, budget, random_state=0, **paper).fit(objective)
        proof = _proof(_finite(selector.upper_bound_), _finite(selector.gap_)).partition(";")[0]
        print(f"{method:<10}{selector.best_value_:>8.0f}{selector.runs_.seconds[0]:>9.2f}  {proof}")


def _reproduce(arguments: argparse.Namespace) -> None:
    from subsetsel.datasets.download import PAPER_GRAPHS
    from subsetsel.experiments.paper import reproduce
    from subsetsel.parallel import dask_cluster
    from subsetsel.plotting import require_matplotlib

    require_matplotlib()
    names, address = arguments.graphs or list(PAPER_GRAPHS), arguments.scheduler
    options = arguments.runs, arguments.jobs, arguments.baselines
    with dask_cluster(address) if address else contextlib.nullcontext():
        print(reproduce(arguments.out, arguments.data, names, *options))
    print(f"The runs, the tables and the figure are in {arguments.out}.")
