"""The protocol of Neumann and Witt (2023), as one experiment."""

import hashlib
import math
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from subsetsel._utils.files import check_writable
from subsetsel.datasets import Graph, fetch_graph, read_graph
from subsetsel.experiments.folder import Folder
from subsetsel.experiments.runner import RESULTS, Instance, Trial, run_trials
from subsetsel.experiments.tables import write_tables
from subsetsel.objectives.coverage.objective import Coverage
from subsetsel.plotting import offscreen_axes, save
from subsetsel.selectors.evolutionary import GSEMOSelector, SWGSEMOSelector
from subsetsel.selectors.greedy import GreedySelector
from subsetsel.selectors.hybrid import HybridSelector

EVALUATIONS = (100_000, 500_000, 1_000_000)
SEED = 0
KEY = ["graph", "rule", "costs", "selector", "evaluations", "run"]
OUTPUTS = ("table1.csv", "table1.md", "table2.csv", "table2.md", "figure1.png")
COLUMNS = ["graph", "budget", "rule", "evaluations", "costs", "selector", "run", *RESULTS]


class Setting(NamedTuple):
    graph: str
    rule: str
    costs: str


class Method(NamedTuple):
    selector: str
    evaluations: int  # 0 for the baselines, which run at their defaults.


def random_costs(rng: np.random.Generator, n_items: int) -> np.ndarray:
    return rng.uniform(0.5, 1.5, n_items)


def instances_of(graphs: dict[str, Graph]) -> dict[Setting, Instance]:
    instances = {}
    for name, graph in graphs.items():
        objective, n = Coverage.from_graph(graph), len(graph.nodes)
        budgets = {
            "log2(n)": math.log2(n),
            "sqrt(n)": math.sqrt(n),
            "n/20": n // 20,
            "n/10": n // 10,
        }
        for rule, budget in budgets.items():
            instances[Setting(name, rule, "uniform")] = Instance(objective, math.floor(budget))
            instances[Setting(name, rule, "random")] = Instance(
                objective, budget, draw_cost=random_costs
            )
    return instances


def methods_of(baselines: bool) -> dict[Method, Any]:
    methods: dict[Method, Any] = {
        Method(name, evaluations): selector(max_evaluations=evaluations)
        for evaluations in EVALUATIONS
        for name, selector in (("gsemo", GSEMOSelector), ("sw-gsemo", SWGSEMOSelector))
    }
    if baselines:
        methods |= {Method("greedy", 0): GreedySelector(), Method("hybrid", 0): HybridSelector()}
    return methods


def load(name: str, data: Path | None) -> Graph:
    if data is None:
        return fetch_graph(name)
    for folder in (data, data / "graphs"):
        for path in (folder / f"{name}.mtx", folder / name, *sorted(folder.glob(f"{name}.*"))):
            if path.is_file():
                return read_graph(path)
    raise ValueError(f"There is no {name}.mtx in {data}. Put it there, or check --graphs.")


def _identity(graph: Graph) -> str:
    edges = np.concatenate([graph.adjacency.indptr, graph.adjacency.indices]).astype("<i8")
    return f"{len(graph.nodes)} nodes, sha256 {hashlib.sha256(edges.tobytes()).hexdigest()[:12]}"


def reproduce(
    out: Path, data: Path | None, names: Sequence[str], n_runs: int, n_jobs: int, baselines: bool
) -> str:
    """Run what is still missing from `out`, write the tables and the figure, and sum them up."""
    graphs = {name: load(name, data) for name in names}
    instances, methods = instances_of(graphs), methods_of(baselines)
    settings = {
        "graphs": {name: _identity(graph) for name, graph in graphs.items()},
        "runs": n_runs,
        "evaluations": list(EVALUATIONS),
        "baselines": baselines,
        "seed": SEED,
    }
    folder = Folder(out, settings, COLUMNS)
    # Run by run, so that any stretch is a fair sample of the whole and the time left is right.
    trials = [
        Trial(setting, method, run, selector, SEED)
        for run in range(n_runs)
        for setting in instances
        for method, selector in methods.items()
    ]
    with folder.claimed(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The sliding window")  # The paper has no repairs.
        for name in OUTPUTS:
            check_writable(out / name, [])
        done = set(folder.runs()[KEY].itertuples(index=False, name=None))
        missing = [t for t in trials if (*t.problem, *t.selector, t.run) not in done]
        counts = {"total": len(trials), "initial": len(trials) - len(missing), "unit": "run"}
        pause = 0.2 if sys.stderr.isatty() else 10
        finished = run_trials(instances, missing, n_jobs)
        for trial, results in tqdm(finished, smoothing=0, mininterval=pause, **counts):
            place = trial.problem._asdict() | trial.selector._asdict() | {"run": trial.run}
            folder.add(
                place | results | {"budget": math.floor(trial.budget(instances[trial.problem]))}
            )
        order = {(*t.problem, *t.selector, t.run): index for index, t in enumerate(trials)}
        runs = folder.runs()
        ranks = [order.get(key, -1) for key in runs[KEY].itertuples(index=False, name=None)]
        summary = write_tables(runs.iloc[np.argsort(ranks)], out)
        shown = Setting("ca-GrQc" if "ca-GrQc" in graphs else names[0], "n/10", "random")
        first = [t for t in trials if t.problem == shown and t.run == 0 and t.selector.evaluations]
        draw_fronts(instances[shown], first, out / "figure1.png")
    return summary


def draw_fronts(instance: Instance, trials: Sequence[Trial], path: Path) -> None:
    """Draw Figure 1. Repeating its six runs is quicker than storing the fronts of all."""
    axes = offscreen_axes()
    for trial in sorted(trials, key=lambda trial: trial.selector, reverse=True):
        name, evaluations = trial.selector
        trial.fit(instance).pareto_front_.plot(axes, label=f"{name.upper()}, {evaluations:,}")
    title = f"{trials[0].problem.graph}, random costs, B = {instance.budget}"
    axes.set_title(title, parse_math=False)
    axes.set_ylabel("nodes covered")
    axes.legend(handles=axes.lines, title="algorithm, evaluations")
    save(axes, path)
