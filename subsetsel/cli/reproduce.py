"""`subsetsel reproduce`: the paper's study."""

import argparse
import contextlib
from pathlib import Path
from typing import Any

from subsetsel.cli.options import count
from subsetsel.cli.reports import show


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser("reproduce", help="repeat the study of Neumann and Witt (2023)")
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, required=True, help="for the results; resumes if begun")
    add("--data", metavar="DIR", type=Path, help="the folder of NAME.mtx; default: download them")
    add("--graphs", metavar="NAME", nargs="+", help="default: the paper's six")
    add("--runs", metavar="N", type=count, default=30, help="default: %(default)s")
    add("--jobs", metavar="N", type=int, default=-1, help="runs at once; default: one per core")
    add("--baselines", action="store_true", help="also run greedy and the hybrid")
    add("--scheduler", metavar="ADDRESS", help="run on this dask scheduler's workers")
    return parser


def run(arguments: argparse.Namespace) -> None:
    from subsetsel._utils.parallel import dask_cluster
    from subsetsel.datasets.download import PAPER_GRAPHS
    from subsetsel.experiments.paper import reproduce
    from subsetsel.plotting import require_matplotlib

    require_matplotlib()
    names, address = arguments.graphs or list(PAPER_GRAPHS), arguments.scheduler
    options = arguments.runs, arguments.jobs, arguments.baselines
    with dask_cluster(address) if address else contextlib.nullcontext():
        show(reproduce(arguments.out, arguments.data, names, *options))
    show(f"The runs, the tables and the figure are in {arguments.out}.")
