import itertools
from typing import NamedTuple

import naive
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, assert_sound, instances, make, random_matrix
from hypothesis import given
from scipy import sparse

from subsetsel import (
    Coverage,
    FacilityLocation,
    HybridSelector,
    MaxCut,
    Objective,
    RSquared,
    SetFunction,
    check_objective,
    compiled_oracle,
)
from subsetsel.objectives.features.grouped import Grouped
from subsetsel.search.batch import proofs

RNG = np.random.default_rng(0)
SIMILARITY = RNG.integers(0, 6, (9, 14)) * random_matrix(9, 14, 0.6) / 3
EDGES = np.triu(RNG.integers(-2, 6, (9, 9)) / 10, 1)


def served(similarity):
    return lambda subset: similarity[list(subset)].max(axis=0, initial=0).sum()


def cut(subset):
    return sum(w for (i, j), w in np.ndenumerate(EDGES) if (i in subset) != (j in subset))


CASES = {
    "dense": (FacilityLocation(SIMILARITY), served(SIMILARITY)),
    "sparse": (FacilityLocation(sparse.coo_array(SIMILARITY)), served(SIMILARITY)),
    "symmetric": (MaxCut(EDGES + EDGES.T + np.eye(9)), cut),
    "triangle": (MaxCut(sparse.csr_array(EDGES)), cut),
    "networkx": (MaxCut(nx.from_numpy_array(EDGES + EDGES.T)), cut),
}


@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("case", CASES)
def test_against_brute_force(optimizer, case):
    objective, value = CASES[case]
    selector = make(optimizer, 4).fit(objective, include=[2])
    assert_sound(selector, value)
    exact = naive.brute_front(value, len, 9, 4, include=[2])
    assert selector.best_value_ <= exact[-1][1] + 1e-9 <= selector.upper_bound_ + 2e-9
    if optimizer is HybridSelector:
        np.testing.assert_allclose(selector.pareto_front_, exact)


@given(instances())
def test_the_facility_bound_holds_for_every_budget(instance):
    matrix, weights, costs, budget, include, exclude = instance
    similarity = matrix * weights * np.arange(1, len(costs) + 1)[:, None]
    selector = make(HybridSelector, budget, max_evaluations=300)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proofs, "count_subsets", lambda *_: np.inf)
        selector.fit(FacilityLocation(similarity), costs, include=include, exclude=exclude)
    value, cost = served(similarity), naive.total(costs)
    assert_sound(selector, value, cost)
    for spent, best in naive.brute_front(value, cost, len(costs), budget, include, exclude):
        assert selector.pareto_front_.best_within(spent).upper_bound >= best - 1e-9


@pytest.mark.compiled
def test_the_facility_bound_is_tight():
    places = np.random.default_rng(0).random((200, 2))
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    assert HybridSelector(8, random_state=0).fit(FacilityLocation(2 - distances)).gap_ < 0.001


def test_negative_similarities_are_refused():
    with pytest.raises(ValueError, match="negative"):
        FacilityLocation([[1, -1]])


R_SQUARED = RSquared(RNG.normal(size=(20, 9)), RNG.normal(size=(20, 2)))


@pytest.mark.parametrize(
    "objective",
    [
        *(CASES[name][0] for name in ("dense", "sparse", "triangle")),
        Coverage(random_matrix(40, 30), weights=np.arange(30) / 7),
        R_SQUARED,
        Grouped(R_SQUARED, np.split(np.arange(9), [1, 4, 6])),
        SetFunction(np.sum, 5),
    ],
    ids=repr,
)
def test_oracles_keep_the_contract(objective):
    check_objective(objective)


@compiled_oracle
class FaultyOracle(NamedTuple):
    totals: np.ndarray
    fault: int

    def add(self, state, item):
        self.totals[state] += item

    def remove(self, state, item):
        self.totals[state] -= item + (self.fault == 1)

    def value(self, state):
        return float(self.totals[state])

    def copy(self, source, target):
        self.totals[target] = self.totals[target if self.fault == 2 else source]


class Faulty(Objective):
    def __init__(self, fault):
        super().__init__(9)
        self.fault = fault

    def evaluate(self, subset):
        return subset.sum()

    def oracle(self, chosen, max_size):
        return FaultyOracle(np.zeros(len(chosen)), self.fault)


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        (Faulty(1), "value"),
        (Faulty(2), "copy"),
        (SetFunction(lambda subset: -len(subset), 5, monotone=True), "monotone"),
        (SetFunction(lambda subset: len(subset) ** 2, 5, submodular=True), "submodular"),
    ],
)
def test_check_objective_finds_faults(objective, message):
    with pytest.raises(AssertionError, match=message):
        check_objective(objective)


def test_cascades_against_every_outcome_of_a_directed_graph():
    edges = [(0, 1, 0.5), (1, 2, 0.9), (0, 2, 0.2), (3, 2, 1.0), (2, 4, 0.3), (4, 0, 0.1)]
    graph = nx.DiGraph()
    graph.add_nodes_from(range(6))
    graph.add_weighted_edges_from(edges)
    objective = Coverage.from_cascades(graph, "weight", n_samples=30_000, random_state=0)
    for seeds in ([0], [2], [1, 3], [5]):
        expected = 0
        for live in itertools.product([False, True], repeat=len(edges)):
            working = nx.DiGraph([edge[:2] for edge in itertools.compress(edges, live)])
            working.add_nodes_from(seeds)
            chance = np.prod([p if on else 1 - p for (*_, p), on in zip(edges, live, strict=True)])
            expected += chance * len(set(seeds).union(*(nx.descendants(working, s) for s in seeds)))
        assert objective(seeds) == pytest.approx(expected, rel=0.02)


def test_certain_and_impossible_cascades():
    path = nx.path_graph(4)
    assert [Coverage.from_cascades(path, p, n_samples=40)([0]) for p in (0, 1)] == [1, 4]
    with pytest.raises(ValueError, match=r"probability is 1\.5"):
        Coverage.from_cascades(path, 1.5)


def test_points_within_a_radius_are_covered():
    sites, demand = RNG.random((6, 2)), RNG.random((30, 2))
    near = np.abs(sites[:, None] - demand).sum(axis=2) <= 0.4
    objective = Coverage.from_points(sites, demand, 0.4, metric="manhattan", weights=np.arange(30))
    assert all(objective(s) == naive.coverage(near, np.arange(30))(s) for s in naive.subsets(6))
    assert Coverage.from_points([[0, 0]], [[0, 0], [3, 4]], 5)([0]) == 2


def test_haversine_takes_radians():
    # One degree along the equator is 111.2 km.
    sites = pd.DataFrame({"lat": [0, 60], "lon": [179.5, 0]}, index=["date line", "north"])
    demand = pd.DataFrame({"lon": [-179.5, 2, 2.1], "lat": [0, 60, 60]})
    objective = Coverage.from_points(
        np.radians(sites), np.radians(demand), 112 / 6371, metric="haversine"
    )
    assert [objective([0]), objective([1])] == [1, 1] and objective.labels[1] == "north"
    with pytest.raises(ValueError, match="radians"):
        Coverage.from_points(sites, demand, 112, metric="haversine")
