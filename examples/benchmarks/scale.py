"""Millions of nodes, and soc-douban. Each case has a process, for its own memory.

Name the parts to run: steps, hybrid, cores, huge.
"""

import sys
import warnings

import numpy as np
from common import graph, in_new_process, peak_megabytes, race, random_costs, report, tally, timed

from subsetsel import Coverage, GreedySelector, HybridSelector, SWGSEMOSelector
from subsetsel.datasets import make_graph

STEPS = 10_000_000


def instance(name, costs):
    network = (
        graph(name)
        if name == "soc-douban"
        else make_graph(int(name), 5 * int(name), random_state=0)
    )
    objective = Coverage.from_graph(network)
    return objective, random_costs(objective.n_items) if costs == "random" else None


def run_steps(name, costs, budget, steps, empty_window):
    objective, cost = instance(name, costs)
    selector = SWGSEMOSelector(int(budget), empty_window=empty_window, random_state=0)
    selector.set_params(max_evaluations=100).fit(objective, cost)  # Compile first.
    seconds = timed(lambda: selector.set_params(max_evaluations=int(steps)).fit(objective, cost))[1]
    assert objective(selector.best_subset_) == selector.best_value_
    return seconds / int(steps) * 1e9, selector.best_cost_


def run_hybrid(name, costs, budget):
    objective, cost = instance(name, costs)
    greedy = GreedySelector(int(budget)).fit(objective, cost).best_value_
    selector, seconds = timed(
        lambda: HybridSelector(int(budget), random_state=0).fit(objective, cost)
    )
    return objective(selector.best_subset_), greedy, selector.gap_, seconds


def steps():
    with tally("A step takes at most 3 times as long as on a tenth of the graph") as note:
        for costs, rule in (("unit", "uniform"), ("random", "uniform"), ("random", "below")):
            given = 10**6, costs, 20_000, STEPS, rule
            large, _, peak = in_new_process(__file__, "run_steps", *given)
            measure = f"SW-GSEMO, {costs} costs, {rule} ({large / 1000:.1f} µs a step): memory"
            report(measure, f"{peak:.0f} MB", "<= 2000 MB", peak <= 2000)
            for budget, count in ((20_000, STEPS), (2000, STEPS), (2000, STEPS // 10)):
                small = in_new_process(__file__, "run_steps", 10**5, costs, budget, count, rule)[0]
                measure = f"{costs} costs, {rule}, against B = {budget} and {count:,} steps"
                note(measure, f"{large / small:.1f}x", "<= 3x", large <= 3 * small)


def hybrid():
    for name, budget in ((10**6, 20_000), ("soc-douban", 1000), ("soc-douban", 7745)):
        for costs in ("unit", "random"):
            value, greedy, gap, seconds, peak = in_new_process(
                __file__, "run_hybrid", name, costs, budget
            )
            facts = f"{value / greedy - 1:.2%} above greedy, {seconds:.0f} s, {peak:.0f} MB"
            met = (value > greedy or gap == 0) and gap <= 0.01 and seconds <= 60 and peak <= 2000
            measure = f"Hybrid, {name}, {costs} costs, B = {budget} ({facts}): gap"
            report(measure, f"{gap:.2%}", "<= 1%", met)


def cores():
    for budget in (1000, 7745):
        for costs in ("unit", "random"):
            given = instance("soc-douban", costs)
            fits = {n: HybridSelector(budget, n_jobs=n, random_state=0) for n in (1, 2)}
            seconds = race({n: lambda s=s, g=given: s.fit(*g) for n, s in fits.items()}, 3)
            assert np.array_equal(fits[1].pareto_front_, fits[2].pareto_front_)
            ratio = seconds[1] / seconds[2]
            report(
                f"soc-douban on two cores, {costs} costs, B = {budget}",
                f"{ratio:.2f}x",
                ">= 1.5x",
                ratio >= 1.5,
            )


def run_both(n_nodes):
    budget, (objective, _) = int(n_nodes) // 100, instance(n_nodes, "unit")
    window = SWGSEMOSelector(budget, max_evaluations=int(n_nodes), random_state=0)
    search = HybridSelector(budget, random_state=0)
    for selector in (window, search):
        selector.fit(objective)
        assert objective(selector.best_subset_) == selector.best_value_
    return window.runs_.seconds[0], search.runs_.seconds[0], search.gap_


def huge():
    small, large = (in_new_process(__file__, "run_both", n) for n in (10**6, 10**7))
    for name, tenth, whole in zip(("SW-GSEMO", "Hybrid"), small, large, strict=False):
        measure = f"{name} on ten million nodes ({whole:.0f} s), against a tenth"
        report(measure, f"{whole / tenth:.1f}x", "<= 15x", whole <= 15 * tenth)
    report("Its gap", f"{large[2]:.3%}", "<= 1%", large[2] <= 0.01)
    report("Peak memory", f"{large[3]:.0f} MB", "<= 10000 MB", large[3] <= 10_000)


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1].startswith("run_"):
        warnings.filterwarnings("ignore", "The sliding window")
        print(*globals()[sys.argv[1]](*sys.argv[2:]), peak_megabytes())
    else:
        for part in (steps, hybrid, cores, huge):
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                part()
