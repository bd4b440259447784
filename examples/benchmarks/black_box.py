"""Python functions with few calls, and slow ones on several workers.

Needs the `dask` extra. Name the parts to run: few, others, workers, resumed.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from common import data, graph, neighbourhoods, random_costs, report, timed

from subsetsel import GSEMOSelector, HybridSelector, MaxCut, SetFunction, SWGSEMOSelector
from subsetsel.datasets import make_graph

CERTAIN, CALLS, SEEDS = (2100, 2103, 2104, 2106, 2108, 2110), (300, 1000, 10_000), range(5)


def coverage(starts, elements, pause=0.0, log=None):
    rows = [sum(1 << int(each) for each in row) for row in np.split(elements, starts[1:-1])]

    def covered(subset):
        union = 0
        for item in subset.tolist():
            union |= rows[item]
        if pause:
            time.sleep(pause)
        if log:
            with open(log, "a") as file:
                file.write(f"{subset.tolist()}\n")
        return union.bit_count()

    return covered


def instance(number, **options):
    file = np.load(data("chance", f"{number}.npz"))
    return coverage(file["indptr"], file["indices"], **options), file["mean"], float(file["budget"])


def sampled_greedy(func, cost, budget, calls, seed, fresh):
    """Greedy by gain per cost, on as many items as the calls pay for: one sample, or one a pick."""
    rng, chosen, value, best = np.random.default_rng(seed), [], 0, 0
    order, count = rng.permutation(len(cost)), int(calls / (budget / np.quantile(cost, 0.25)))
    while calls:
        order = rng.permutation(order) if fresh else order
        room = budget - cost[chosen].sum()
        options = [i for i in order[: None if fresh else count] if i not in chosen]
        if not (options := [i for i in options if cost[i] <= room][: min(count, calls)]):
            break
        values = np.array([func(np.array([*chosen, i])) for i in options])
        place, calls = ((values - value) / cost[options]).argmax(), calls - len(options)
        chosen, value, best = [*chosen, options[place]], values[place], max(best, values.max())
    return best


def values(func, cost, budget, calls):
    def mean(kind, **options):
        selectors = (kind(budget, max_evaluations=calls, random_state=s, **options) for s in SEEDS)
        return np.mean([s.fit(SetFunction(func, len(cost)), cost).best_value_ for s in selectors])

    found = {
        "hybrid": mean(HybridSelector),
        "SW-GSEMO": mean(SWGSEMOSelector),
        "SW-GSEMO, auto": mean(SWGSEMOSelector, window_width="auto", empty_window="below"),
        "GSEMO": mean(GSEMOSelector),
    }
    for name, fresh in ("one sample", False), ("fresh samples", True):
        found[name] = np.mean([sampled_greedy(func, cost, budget, calls, s, fresh) for s in SEEDS])
    return pd.Series(found)


def tell(name, shares, least=0.0):
    rival = shares.drop("hybrid")
    measure = f"{name}; best other: {rival.idxmax()}, {rival.max():.3f}"
    met = shares["hybrid"] > rival.max() and shares["hybrid"] >= least
    report(measure, f"{shares['hybrid']:.3f}", f"ahead, {least}" if least else "ahead", met)


def few():
    best = pd.read_csv(data("reference", "chance.csv"), index_col=0).best_known
    for calls in CALLS:
        shares = sum(values(*instance(number), calls) / best[number] for number in CERTAIN) / 6
        tell(f"Six instances, {calls} calls", shares, 0.95 * (calls == 1000))


def others():
    table, cut = neighbourhoods(graph("ca-CSphd")), MaxCut(make_graph(200, 800, random_state=0))
    problems = {
        "ca-CSphd, B = 188": (coverage(table.indptr, table.indices), random_costs(1882), 188),
        "A cut of 200 nodes": (cut, np.ones(200), 150),
    }
    for name, problem in problems.items():
        for calls in 300, 1000:
            found = values(*problem, calls)
            tell(f"{name}, {calls} calls", found / found["hybrid"])


def slow_fit(func, cost, budget, n_jobs):
    selector = HybridSelector(budget, max_evaluations=1500, n_jobs=n_jobs, random_state=0)
    return selector.fit(SetFunction(func, len(cost)), cost).pareto_front_.to_frame().astype(str)


def workers():
    from distributed import Client

    problem = instance(2104, pause=0.02)
    front, alone = timed(lambda: slow_fit(*problem, 1))
    found = {"processes, started anew": timed(lambda: slow_fit(*problem, 4))}
    options = {"n_workers": 4, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", **options), joblib.parallel_config(backend="dask"):
        found["dask"] = timed(lambda: slow_fit(*problem, 4))
    for name, (other, seconds) in found.items():
        met = front.equals(other) and alone >= 3 * seconds
        report(f"Calls of 20 ms, four workers: {name}", f"{alone / seconds:.1f} times", "3", met)


def run_cached(folder):
    func, cost, budget = instance(2104, pause=0.02, log=Path(folder, "calls"))
    slow_fit(joblib.Memory(folder, verbose=0).cache(func), cost, budget, 1)


def resumed():
    with tempfile.TemporaryDirectory() as folder:
        command, log = [sys.executable, __file__, "run_cached", folder], Path(folder, "calls")
        with subprocess.Popen(command) as first:
            while first.poll() is None and (not log.exists() or log.read_text().count("\n") < 750):
                time.sleep(0.05)
            first.kill()
        subprocess.run(command, check=True)
        calls = log.read_text().splitlines()
    again = len(calls) - len(set(calls))
    report(f"Killed half-way: calls made twice, of {len(set(calls))}", again, "0", again == 0)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The s(liding window|earch ended)")
    if sys.argv[1:2] == ["run_cached"]:
        run_cached(sys.argv[2])
    else:
        for part in sys.argv[1:] or ["few", "others", "workers", "resumed"]:
            globals()[part]()
