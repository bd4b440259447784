"""GSEMO and SW-GSEMO on ca-CondMat with B = 2136 and a million evaluations."""

import sys
import tempfile

import numba
import numpy as np
from common import (
    graph,
    in_new_process,
    neighbourhoods,
    peak_megabytes,
    race,
    random_costs,
    report,
    timed,
)

from subsetsel import Coverage, GSEMOSelector, SWGSEMOSelector
from subsetsel._jit.rng import new_rng
from subsetsel.search.gsemo.mutation import draw_flips, new_mutation

BUDGET, STEPS = 2136, 1_000_000
network = graph("ca-CondMat")
objective = Coverage.from_graph(network)


@numba.njit(_nrt=False)
def floor(starts, entries, mutation, rng):
    """Only draw the flips, with the library's own generator, and read those items' rows."""
    total = 0
    for _ in range(STEPS):
        for item in mutation.flips[: draw_flips(mutation, rng)]:
            for position in range(starts[item], starts[item + 1]):
                total += entries[position]
    return total


def fit(selector, cost=None, **options):
    return selector(BUDGET, max_evaluations=STEPS, random_state=0, **options).fit(objective, cost)


def speed():
    matrix = neighbourhoods(network)
    rows = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32)
    mutation = new_mutation(np.arange(objective.n_items), plus=True)
    subset = fit(SWGSEMOSelector).best_subset_
    mask = np.isin(np.arange(objective.n_items), subset).astype(float)
    seconds = race(
        {
            "floor": lambda: floor(*rows, mutation, new_rng(0)),
            "sw": lambda: fit(SWGSEMOSelector),
            "gsemo": lambda: fit(GSEMOSelector),
            "product": lambda: [np.count_nonzero(matrix @ mask) for _ in range(100)],
            "rows": lambda: [np.count_nonzero(matrix[subset].sum(axis=0)) for _ in range(100)],
        }
    )
    print({name: f"{value * 1000:.1f} ms" for name, value in seconds.items()})
    for name, title, most in (("sw", "SW-GSEMO", 1.5), ("gsemo", "GSEMO", 3)):
        ratio = seconds[name] / seconds["floor"]
        report(
            f"{title} ({seconds[name]:.2f} s), against the floor",
            f"{ratio:.2f}x",
            f"<= {most}x",
            ratio <= most,
        )
    ratio = min(seconds["product"], seconds["rows"]) / 100 / (seconds["sw"] / STEPS)
    report(
        "An evaluation: times as fast as scipy's afresh", f"{ratio:.0f}x", ">= 1500x", ratio >= 1500
    )
    seconds = race({n: lambda n=n: fit(SWGSEMOSelector, n_runs=30, n_jobs=n) for n in (1, 2)}, 3)
    ratio = seconds[1] / seconds[2]
    report("30 runs: times as fast on two cores", f"{ratio:.2f}x", ">= 1.7x", ratio >= 1.7)


def fresh_process():
    with numba.core.event.install_recorder("numba:compile") as recorder:
        first = timed(lambda: fit(SWGSEMOSelector))[1]
    again = timed(lambda: fit(SWGSEMOSelector))[1]
    for cost in (None, random_costs(objective.n_items)):
        fit(SWGSEMOSelector, cost), fit(GSEMOSelector, cost)
    print(first, first - again, len(recorder.buffer), peak_megabytes())


def start_up():
    with tempfile.TemporaryDirectory() as cache:
        first, _, _, cold = in_new_process(__file__, "fresh", NUMBA_CACHE_DIR=cache)
        _, load, compiled, warm = in_new_process(__file__, "fresh", NUMBA_CACHE_DIR=cache)
    peak = max(cold, warm)
    report("Peak memory, random costs too", f"{peak:.0f} MB", "<= 500 MB", peak <= 500)
    report("The first fit ever", f"{first:.1f} s", "<= 15 s", first <= 15)
    report("Loading in a later process", f"{load:.2f} s", "<= 1.5 s", load <= 1.5 and not compiled)


if __name__ == "__main__":
    if sys.argv[1:] == ["fresh"]:
        fresh_process()
    else:
        speed()
        start_up()
