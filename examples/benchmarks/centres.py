"""PCenter on the ten pmed graphs, beside the published optima and farthest-first."""

import pandas as pd
from common import data, report
from scipy.sparse import csgraph

from subsetsel import GreedySelector, HybridSelector, PCenter, read_graph


def graphs():
    rows = []
    for name, count, best in pd.read_csv(data("reference", "centres.csv")).to_numpy():
        distances = csgraph.dijkstra(read_graph(data("sites", f"{name}.csv.gz")).adjacency)
        objective, selector = PCenter(distances), HybridSelector(count, random_state=0)
        selector.fit(objective)
        radius = distances[selector.best_subset_].min(axis=0).max()
        greedy = -GreedySelector(count).fit(objective).best_value_
        print(f"{name}: {radius:g} for {best}, gap_ {selector.gap_:.1%}; greedy {greedy:g}")
        rows.append((radius == best, selector.gap_ == 0, selector.runs_.seconds[0]))
    optimal, proved, seconds = zip(*rows, strict=True)
    report("PCenter, pmed graphs: optimal", f"{sum(optimal)}", "10", all(optimal))
    report("PCenter, pmed graphs: proved", f"{sum(proved)}", "8", sum(proved) >= 8)
    report("PCenter, pmed graphs: slowest", f"{max(seconds):.1f} s", "3 s", max(seconds) <= 3)


if __name__ == "__main__":
    graphs()
