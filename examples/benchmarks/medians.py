"""PMedian beside the optima and FasterPAM. Needs `pip install kmedoids`.

Name the parts to run: graphs, points, large.
"""

import sys
import time

import kmedoids
import numpy as np
import pandas as pd
from common import data, in_new_process, peak_megabytes, report, tally, timed
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from subsetsel import HybridSelector, PMedian, read_graph

ROWS = pd.read_csv(data("reference", "medians.csv")).to_numpy()


def ours(distances, count, **options):
    """Return the total distance, recomputed from the subset, the gap, and the seconds."""
    selector, objective = HybridSelector(count, random_state=0, **options), PMedian(distances)
    seconds = timed(lambda: selector.fit(objective))[1]
    assert len(selector.best_subset_) <= count
    return distances[selector.best_subset_].min(axis=0).sum(), selector.gap_, seconds


def peer(distances, count, seconds=0.0):
    """Return the best total of FasterPAM, restarted for so long, and the seconds."""
    began, totals = time.perf_counter(), []
    while not totals or time.perf_counter() - began < seconds:
        totals.append(kmedoids.fasterpam(distances, count, random_state=len(totals), n_cpu=1).loss)
    return min(totals), time.perf_counter() - began


def graphs():
    rows = []
    with tally("pmed graphs solved in 3 s, with a gap of at most 1.5%") as note:
        for name, count, best in ROWS[:10]:
            distances = csgraph.dijkstra(read_graph(data("sites", f"{name}.csv.gz")).adjacency)
            total, gap, seconds = ours(distances, count)
            rows.append((gap == 0, peer(distances, count, seconds)[0] <= best))
            met = total <= best and gap <= 0.015 and seconds <= 3
            note(f"{name}: gap {gap:.2%}, {seconds:.1f} s", f"{total:g}", str(best), met)
    report("Of them proved, and solved by FasterPAM", ", ".join(map(str, np.sum(rows, axis=0))))


def points():
    with (
        tally("The same, given one FasterPAM run's time: within 2%, in 1.3 times that") as brief,
        tally("TSPLIB rows within 0.2% of the optimum, and no worse than FasterPAM") as note,
    ):
        for name, count, best in ROWS[10:]:
            places = pd.read_csv(data("sites", f"{name}.csv")).to_numpy()
            distances = np.floor(cdist(places, places))
            total, gap, seconds = ours(distances, count)
            rival = peer(distances, count, seconds)[0]
            measure = f"{name}, {count}: gap {gap:.2%}; FasterPAM {rival / best - 1:+.3%}"
            met = total <= min(1.002 * best, rival) and gap <= 0.02
            note(measure, f"{total / best - 1:+.3%}", "0.2%", met)
            rival, limit = peer(distances, count)
            total, _, seconds = ours(distances, count, time_limit=limit)
            measure = f"{name}, {count}: {seconds:.3f} s for {limit:.3f} s"
            met = total <= 1.02 * rival and seconds <= 1.3 * limit
            brief(measure, f"{total / rival - 1:+.1%}", "2%", met)


def run_large():
    rng = np.random.default_rng(0)
    objective = PMedian.from_points(rng.random((10_000, 2)), rng.random((100_000, 2)))
    selector, seconds = timed(lambda: HybridSelector(100, random_state=0).fit(objective))
    assert np.isclose(selector.best_value_, objective(selector.best_subset_), rtol=1e-12)
    print(seconds, selector.gap_, peak_megabytes())


def large():
    seconds, gap, peak = in_new_process(__file__, "run_large")
    measure = f"100 of 10,000 sites for 100,000 clients: gap, in {seconds:.0f} s"
    report(measure, f"{gap:.1%}", "3%", gap <= 0.03)
    report("Memory", f"{peak:.0f} MB", "2000 MB", peak <= 2000)


if __name__ == "__main__":
    ours(np.random.default_rng(0).random((600, 600)), 30)  # Compile first.
    for part in sys.argv[1:] or ["graphs", "points", "large"]:
        globals()[part]()
