"""Facility location, maximum cut and influence, beside peers, records and a simulation.

The part "facility" needs `pip install submodlib-py apricot-select`. The others: cut, influence.
"""

import sys

import numpy as np
from common import data, graph, race, report, timed
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.datasets import load_digits
from sklearn.metrics import pairwise_distances

from subsetsel import Coverage, FacilityLocation, GreedySelector, HybridSelector, MaxCut


def facility():
    from apricot import FacilityLocationSelection
    from submodlib import FacilityLocationFunction

    squares = pairwise_distances(load_digits().data, metric="sqeuclidean")
    similarity = squares.max() - squares  # apricot's own default.
    n = len(similarity)

    def submodlib(size):
        function = FacilityLocationFunction(n=n, mode="dense", sijs=similarity, separate_rep=False)
        return [item for item, _ in function.maximize(size, "LazyGreedy", show_progress=False)]

    def apricot(size):
        return (
            FacilityLocationSelection(size, metric="precomputed", optimizer="lazy")
            .fit(similarity)
            .ranking
        )

    def greedy(size):
        return GreedySelector(size).fit(FacilityLocation(similarity)).best_subset_

    for size in (40, 100):
        methods = {f.__name__: lambda f=f, size=size: f(size) for f in (greedy, submodlib, apricot)}
        values = {name: similarity[select()].max(axis=0).sum() for name, select in methods.items()}
        seconds = race(methods, 3)
        hybrid = HybridSelector(size, random_state=0).fit(FacilityLocation(similarity))
        value = similarity[hybrid.best_subset_].max(axis=0).sum()
        print(size, *(f"{name} {values[name]:.0f} in {seconds[name]:.2f} s," for name in methods))
        print(f"hybrid {value:.0f} in {hybrid.runs_.seconds[0]:.1f} s, gap_ {hybrid.gap_:.3%}")
        lead = value / max(values["submodlib"], values["apricot"]) - 1
        report(
            f"Facility location, {size} rows: above both peers (gap {hybrid.gap_:.2%})",
            f"{lead:.3%}",
            "> 0",
            lead > 0,
        )
        ratio = min(seconds["submodlib"], seconds["apricot"]) / seconds["greedy"]
        report("Greedy, times as fast as the faster one", f"{ratio:.1f}x", "> 1x", ratio > 1)


def cut():
    for name, record in (("G14", 3064), ("G43", 6660)):
        tails, heads, weights = np.loadtxt(data("cut", f"{name}.txt"), skiprows=1, dtype=int).T
        n = max(tails.max(), heads.max())
        objective = MaxCut(sparse.coo_array((weights, (tails - 1, heads - 1)), shape=(n, n)))
        values = []
        for seed in range(5):
            selector = HybridSelector(n // 2, random_state=seed).fit(objective)
            side = selector.best_subset_ + 1
            values.append(weights[np.isin(tails, side) != np.isin(heads, side)].sum().item())
        short = 1 - min(values) / record
        measure = f"{name}, five seeds: the most under the best known cut"
        report(measure, f"{short:.2%}", "<= 1%", short <= 0.01)


def simulate(network, seeds, probability, rounds=5000):
    """An undirected cascade reaches the components of its seeds, among the edges that work."""
    edges, rng, total = sparse.triu(network.adjacency).tocoo(), np.random.default_rng(1), 0
    for _ in range(rounds):
        live = rng.random(edges.nnz) < probability
        working = sparse.coo_array(
            (edges.data[live], (edges.row[live], edges.col[live])), edges.shape
        )
        components = connected_components(working, directed=False)[1]
        total += np.isin(components, components[seeds]).sum()
    return total / rounds


def influence():
    network = graph("ca-GrQc")
    for probability in (0.01, 0.05, 0.1):
        objective = Coverage.from_cascades(network, probability, random_state=0)
        selector, seconds = timed(lambda o=objective: HybridSelector(50, random_state=0).fit(o))
        truth = simulate(network, selector.best_subset_, probability)
        error = abs(selector.best_value_ / truth - 1)
        measure = f"Influence on ca-GrQc, p = {probability} ({seconds:.1f} s): off a simulation by"
        report(measure, f"{error:.2%}", "<= 2%", error <= 0.02)


if __name__ == "__main__":
    for part in (facility, cut, influence):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
