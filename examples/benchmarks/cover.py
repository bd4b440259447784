"""Cheapest covers and nearly full ones, beside the best known values and HiGHS at equal time.

Name the parts to run: easy, hard, pace, partial, counties, proofs. All take 40 minutes.
"""

import lzma
import sys

import numpy as np
import pandas as pd
from common import data, graph, neighbourhoods, random_costs, report, tally, timed
from scipy import optimize, sparse
from sklearn.neighbors import radius_neighbors_graph

from subsetsel import Coverage, HybridSelector

PACE = {"pace-087": 75_806, "pace-068": 86_173}


def set_cover(name, costs="given"):
    stored = np.load(data("cover", f"{name}.npz"))
    parts = np.ones(len(stored["indices"])), stored["indices"], stored["indptr"]
    matrix = sparse.csr_array(parts, shape=(len(stored["costs"]), int(stored["n_elements"])))
    return matrix, stored["costs"] * 1.0 if costs == "given" else np.ones(matrix.shape[0])


def dominating_set(name):
    with lzma.open(data("cover", f"{name}.gr.xz"), "rt") as file:
        n = int(next(line for line in file if line.startswith("p")).split()[2])
        ends = pd.read_csv(file, sep=" ", header=None, comment="c").to_numpy().T - 1
    edges = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n, n))
    return sparse.csr_array(edges + edges.T + sparse.eye_array(n) != 0).astype(float), np.ones(n)


def county(name, metres):
    blocks = pd.read_csv(data("sites", f"{name}.csv"))
    angles = np.radians(blocks[["lat", "lon"]].to_numpy())
    near = radius_neighbors_graph(angles, metres / 6_378_100, metric="haversine", include_self=True)
    return sparse.csr_array(near), blocks.population.to_numpy(float)


def cheapest(matrix, costs, share=100, **options):
    """Return the cost, recomputed from the subset, its lower bound, and the seconds."""
    selector = HybridSelector(target=f"{share}%", random_state=0, **options)
    seconds = timed(lambda: selector.fit(Coverage(matrix), costs))[1]
    covered = len(np.unique(matrix[selector.best_subset_].indices))
    assert 100 * covered >= share * len(np.unique(matrix.indices))
    return costs[selector.best_subset_].sum(), selector.lower_bound_, seconds


def highs(matrix, costs, seconds, share=100, whole=True):
    n, m = matrix.shape
    rules, prices = [(matrix.T, 1, np.inf)], costs
    if share < 100:
        counted, prices = np.r_[np.zeros(n), np.ones(m)], np.r_[costs, np.zeros(m)]
        rules = [(sparse.hstack([matrix.T, -sparse.eye_array(m)]), 0, np.inf)]
        rules.append((counted, np.ceil(share * m / 100), np.inf))
    options = {"time_limit": seconds, "mip_rel_gap": 0}
    result = optimize.milp(
        prices, constraints=rules, integrality=int(whole), bounds=(0, 1), options=options
    )
    return np.inf if result.x is None else round(result.fun, 6)


def easy():
    with tally("scp41 to scpnre1 at the best known cost in 3 s, with the linear bound") as note:
        for name, costs, best in pd.read_csv(data("reference", "cover.csv")).to_numpy()[:8]:
            instance = set_cover(name, costs)
            cost, bound, seconds = cheapest(*instance)
            linear, peer = highs(*instance, 60, whole=False), highs(*instance, seconds)
            measure = (
                f"{name}: {seconds:.1f} s, bound {bound:g}, linear {linear:.1f}, HiGHS {peer:g}"
            )
            note(
                measure,
                f"{cost:g}",
                str(best),
                cost <= best and seconds <= 3 and bound >= 0.99 * linear,
            )


def hard():
    with (
        tally("The same in 30 s: at the best known cost, and no worse than HiGHS") as longer,
        tally("Eight hard covers within 2% or 1 of the best known cost") as note,
    ):
        for name, costs, best in pd.read_csv(data("reference", "cover.csv")).to_numpy()[8:]:
            instance = set_cover(name, costs)
            cost, bound, seconds = cheapest(*instance)
            met = cost <= max(1.02 * best, best + 1)
            note(f"{name}, {costs}: {seconds:.1f} s, bound {bound:g}", f"{cost:g}", str(best), met)
            cost, peer = cheapest(*instance, time_limit=30)[0], highs(*instance, 30)
            longer(
                f"{name}, {costs}; HiGHS {peer:g}", f"{cost:g}", str(best), cost <= min(best, peer)
            )


def pace():
    for name, best in PACE.items():
        instance = dominating_set(name)
        cost, bound, _ = cheapest(*instance, time_limit=60)
        measure = f"{name} in 60 s: {cost:g}, bound {bound:g}, HiGHS {highs(*instance, 60):g}"
        report(measure, f"{cost / best - 1:+.2%}", "1%", cost <= 1.01 * best)


def partial():
    matrix = neighbourhoods(graph("ca-GrQc"))
    with tally("90% and 99% of ca-GrQc and scpa1 within 0.5% or 1 of HiGHS's optimum") as note:
        for name, instance in (
            ("ca-GrQc", (matrix, np.ones(matrix.shape[0]))),
            ("scpa1", set_cover("scpa1")),
        ):
            for share in (90, 99):
                (cost, bound, seconds), best = (
                    cheapest(*instance, share),
                    highs(*instance, 300, share),
                )
                measure = f"{name}, {share}%: {seconds:.1f} s, bound {bound:g}"
                note(measure, f"{cost:g}", f"{best:g}", cost <= max(1.005 * best, best + 1))


def counties():
    matched = 0
    with (
        tally("The same in 30 s, within 0.03%") as longer,
        tally("Rows of two counties within 0.15% of the records") as default,
    ):
        for name, metres, sites, best, _ in pd.read_csv(data("reference", "counties.csv")).values:
            matrix, people = county(name, metres)
            for note, limit, most in ((default, None, 0.0015), (longer, 30, 0.0003)):
                selector = HybridSelector(sites, time_limit=limit, random_state=0)
                subset = selector.fit(Coverage(matrix, weights=people)).best_subset_
                short = 1 - people[np.unique(matrix[subset].indices)].sum() / best
                measure = f"{name}, {sites} sites, {selector.runs_.seconds[0]:.0f} s"
                note(measure, f"{short:.3%}", f"{most:.2%}", len(subset) <= sites and short <= most)
                matched += limit is not None and short <= 0
    report("Records matched in 30 s", str(matched), "4", matched >= 4)


def proofs():
    gaps = []
    for row in pd.read_csv(data("reference", "coverage.csv")).itertuples():
        objective = Coverage(neighbourhoods(graph(row.graph)))
        costs = None if row.costs == "uniform" else random_costs(objective.n_items)
        selector = HybridSelector(row.budget, time_limit=10, random_state=0).fit(objective, costs)
        assert row.best_known <= selector.upper_bound_ and selector.best_value_ <= row.upper_bound
        gaps.append(selector.gap_)
    report("The paper's 48 in 10 s: proved", str(gaps.count(0)), "38", gaps.count(0) >= 38)
    report("The largest gap", f"{max(gaps):.2%}", "0.3%", max(gaps) <= 0.003)


if __name__ == "__main__":
    for part in (easy, hard, pace, partial, counties, proofs):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            HybridSelector(target="100%").fit(Coverage(set_cover("scpclr11")[0]))  # Compile first.
            part()
