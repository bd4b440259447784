"""Sites that can fill up, against the usual mixed-integer model in HiGHS. Times are CPU seconds.

Usage: capacity.py [medians] [san-francisco] [new-york]
"""

import sys
import time

import numpy as np
import pandas as pd
from common import data, report
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from subsetsel import Coverage, HybridSelector, PMedian


def cpu_timed(func, *args):
    start = time.process_time()
    return func(*args), time.process_time() - start


def fit(objective, budget):
    return HybridSelector(budget, random_state=0).fit(objective)


def peer(worths, weights, capacity, budget, serves_all=True):
    """Return the best value, or None. A unit is worth `worths[site, client]`, or NaN if barred."""
    (n, m), (sites, clients) = worths.shape, np.nonzero(~np.isnan(worths))
    pairs, ones = np.arange(len(sites)), np.ones(len(sites))
    of_site = sparse.csr_array((ones, (sites, pairs)), (n, len(pairs)))
    of_client = sparse.csr_array((ones, (clients, n + pairs)), (m, n + len(pairs)))
    loads = of_site @ sparse.diags_array(weights[clients] * 1.0)
    is_site = np.arange(n + len(pairs)) < n
    rules = [
        (of_client, float(serves_all), 1),
        (sparse.hstack([-capacity * sparse.eye_array(n), loads]), -np.inf, 0),
        (sparse.hstack([-of_site.T, sparse.eye_array(len(pairs))]), -np.inf, 0),
        (is_site * 1.0, 0, budget),
    ]
    costs = np.append(np.zeros(n), -worths[sites, clients] * weights[clients])
    found = optimize.milp(costs, constraints=rules, integrality=is_site, bounds=(0, 1))
    assert found.status in (0, 2)
    return None if found.status else -found.fun


def medians():
    ours = theirs = 0.0
    for row in pd.read_csv(data("reference", "capacity.csv")).itertuples():
        points = pd.read_csv(data("capacity", f"{row.instance}.csv"))
        lengths, demand = cdist(points[["x", "y"]], points[["x", "y"]]), points.demand.to_numpy()
        lengths = (np.floor(lengths) if "pmedcap" in row.instance else lengths) / demand
        objective = PMedian(lengths, weights=demand, capacity=row.capacity)
        if not ours:
            fit(objective, row.sites)  # It may compile.
        selector, seconds = cpu_timed(fit, objective, row.sites)
        peer_seconds = cpu_timed(peer, -lengths, demand, row.capacity, row.sites)[1]
        ours, theirs = ours + seconds, theirs + peer_seconds
        over = max(-selector.best_value_ / row.split - 1, 0)
        measure = (
            f"{row.instance}: over the optimum, in {seconds:.1f} s against {peer_seconds:.1f} s"
        )
        report(measure, f"{over:.3%}", "0.1%", over <= 0.001)
        report(f"{row.instance}: gap_", f"{selector.gap_:.2%}", "3%", selector.gap_ <= 0.03)
        parts = objective.assign(selector.best_subset_, whole=True)
        over = parts.weight @ parts.distance / row.whole - 1
        report(f"{row.instance}: whole, over the published", f"{over:.2%}", "2%", over <= 0.02)
    measure = f"All eight: {ours:.1f} s against {theirs:.1f} s of HiGHS"
    report(measure, f"{ours / theirs:.3f}x", "0.2x", ours <= theirs / 5)


def san_francisco(room=200_000, radius=5000):
    pairs = pd.read_csv(
        data("sites", "san-francisco-distances.csv"), dtype={"DestinationName": str}
    )
    names = {"site": "name", "client": "DestinationName", "distance": "distance"}
    table = pairs.pivot(index="name", columns="DestinationName", values="distance")
    people = pairs.groupby("DestinationName").demand.first()[table.columns].to_numpy()
    given, near = {**names, "weight": "demand", "capacity": room}, (table <= radius).to_numpy()
    cases = {
        "distance": (PMedian.from_table(pairs, **given), -table.to_numpy(), True),
        f"served within {radius:,} m": (
            Coverage.from_table(pairs, radius=radius, **given),
            np.where(near, 1.0, np.nan),
            False,
        ),
        f"distance, all within {radius:,} m": (
            PMedian(table.where(near), weights=people, capacity=room),
            -table.where(near).to_numpy(),
            True,
        ),
    }
    for name, (objective, worths, serves_all) in cases.items():
        for budget in 4, 5, 6:
            best = peer(worths, people, room, budget, serves_all)
            try:
                value = fit(objective, budget).best_value_
            except ValueError:
                value = None
            same = value == best if None in (value, best) else value >= best - 1e-9 * abs(best)
            shown = ["none" if each is None else f"{abs(each):,.0f}" for each in (value, best)]
            report(f"San Francisco, {budget} sites: {name}", *shown, same)


def new_york():
    def plan():
        blocks = pd.read_csv(data("sites", "NewYork.csv"))
        places, given = blocks[["lat", "lon"]], {"weights": blocks.population, "capacity": 25_000}
        return fit(Coverage.from_points(places, places, 0.4, metric="earth_km", **given), 50)

    selector, seconds = cpu_timed(plan)
    measure = f"New York, 50 sites that serve {selector.best_value_:,.0f}: gap_"
    report(measure, f"{selector.gap_:.2%}", "3%", selector.gap_ <= 0.03)
    report("New York: time", f"{seconds:.1f} s", "60 s", seconds <= 60)


PARTS = {"medians": medians, "san-francisco": san_francisco, "new-york": new_york}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
