"""ChanceCost on 18 instances of IOHexperimenter's submodular suite, and the price of a step."""

import sys
import time

import numpy as np
import pandas as pd
from common import data, graph, random_costs, report
from scipy import sparse

from subsetsel import ChanceCost, Coverage, HybridSelector, SWGSEMOSelector


def instance(name):
    """Return the objective, the cost and the budget. In the suite, z is 1."""
    stored = np.load(data("chance", f"{name}.npz"))
    indices, n = stored["indices"], len(stored["mean"])
    matrix = sparse.csr_array((np.ones(len(indices), bool), indices, stored["indptr"]), (n, n))
    cost = ChanceCost(stored["mean"], stored["std"], risk=0.5, assume="any")
    return Coverage(matrix), cost, float(stored["budget"])


def cpu_seconds(selector, *arguments):
    began = time.process_time()
    selector.fit(*arguments)
    return time.process_time() - began


def suite(seed):
    reached, seconds, gaps = [], [], []
    for name, best, _ in pd.read_csv(data("reference", "chance.csv")).to_numpy():
        objective, cost, budget = instance(name)
        selector = HybridSelector(budget, random_state=seed)
        if name in (2100, 2112):  # The first of each kind of cost may have to compile.
            selector.fit(objective, cost)
        seconds.append(cpu_seconds(selector, objective, cost))
        assert cost(selector.best_subset_) <= budget * (1 + 1e-12)
        reached.append(selector.best_value_ >= best)
        gaps += [selector.gap_] * bool(np.ptp(cost.std))
        found = f"{selector.best_value_:g} for {best}, gap_ {selector.gap_:.1%}"
        print(f"{name}: {found}, {seconds[-1]:.1f} s", flush=True)
    report("Chance suite: best known", f"{sum(reached)}", "18", all(reached))
    report("Chance suite: slowest", f"{max(seconds):.1f} s", "5 s", max(seconds) <= 5)
    report("Unequal variances: largest gap_", f"{max(gaps):.1%}", "3%", max(gaps) <= 0.03)


def steps(count=2_000_000):
    """Plain costs get the budget that their answer of the same size would take."""
    options = {"max_evaluations": count, "window_width": "auto", "random_state": 0}
    cases = {name: instance(name) for name in (2119, 2137)}
    objective = Coverage.from_graph(graph("ca-GrQc"))
    means = random_costs(objective.n_items)
    cases["ca-GrQc"] = objective, ChanceCost(means, means[::-1] / 3), 200
    for name, (objective, cost, budget) in cases.items():
        uncertain = SWGSEMOSelector(budget, **options)
        spent = cost.mean[uncertain.fit(objective, cost).best_subset_].sum()
        plain = SWGSEMOSelector(spent, **options)
        runs = (uncertain, objective, cost), (plain, objective, cost.mean)
        ours, theirs = np.min([[cpu_seconds(*run) for run in runs] for _ in range(9)], axis=0)
        measure = f"SW-GSEMO on {name}: {ours / count * 1e9:.0f} ns a step, against plain costs"
        report(measure, f"{ours / theirs:.2f}x", "1.3x", ours <= 1.3 * theirs)


if __name__ == "__main__":
    suite(int(sys.argv[1]) if sys.argv[1:] else 0)
    steps()
