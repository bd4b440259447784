"""Amounts of very different sizes, subsets that are ruled out, and optima of 0."""

import itertools

import numpy as np
import pytest
from helpers import SELECTORS, make, python
from scipy import sparse
from scipy.spatial.distance import cdist
from test_exact import Instance, solve

from subsetsel import (
    Additive,
    Coverage,
    Diversity,
    GreedySelector,
    HybridSelector,
    LogDeterminant,
    MaxCut,
    PMedian,
    Quota,
)


def places(*counts, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.random((count, 2)) * 100 for count in counts]


def brute_force(value, n, most):
    subsets = (
        each for size in range(1, most + 1) for each in itertools.combinations(range(n), size)
    )
    return max(value(list(subset)) for subset in subsets)


@pytest.mark.compiled
def test_prices_under_a_solver_s_tolerances_make_no_proof(data):
    given = np.load(data / "files/mixed-costs.npz")
    objective = Coverage(given["table"], weights=given["weights"])
    selector = HybridSelector(int(given["budget"]), time_limit=5, max_evaluations=10**6)
    selector.set_params(random_state=0).fit(objective, given["costs"])
    assert selector.upper_bound_ >= selector.best_value_ >= 3993


@pytest.mark.compiled
def test_a_time_limit_leaves_no_true_distance_unseen():
    sites, clients = places(300, 900)
    objective, distances = PMedian.from_points(sites, clients), cdist(sites, clients)
    costs = np.where(sites[:, 0] < 50, 1.0, 30.0)  # The cheap sites are far from half the clients.
    target = -1.2 * distances[costs == 1].min(axis=0).sum()
    selector = HybridSelector(target=target, time_limit=2, random_state=0).fit(objective, costs)
    assert -distances[selector.best_subset_].min(axis=0).sum() >= target
    far, chosen = sites[:, 0] > 15, []
    for _ in range(20):  # Greedy on the true distances.
        least = distances[chosen].min(axis=0, initial=np.inf)
        closed = far & (far[chosen].sum() == 3)
        chosen.append(np.where(closed, np.inf, np.minimum(distances, least).sum(axis=1)).argmin())
    selector = HybridSelector(20, time_limit=2, random_state=0)
    selector.fit(objective, quota=Quota(far, at_most={True: 3}))
    assert selector.best_value_ >= -distances[chosen].min(axis=0).sum()


@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("fee", [20, 2e9])
def test_sites_with_opening_costs(optimizer, fee, as_python):
    objective = PMedian([[0, 4, 9], [9, 5, 0]]) - Additive([fee, fee])
    assert make(optimizer, 2, max_evaluations=100).fit(objective).best_value_ == -13 - fee


def test_the_farthest_site_is_no_empty_subset(as_python):
    assert HybridSelector(2).fit(-PMedian([[0, 4, 9], [9, 5, 0]])).best_value_ == 14


@pytest.mark.parametrize("far", [1e12, 1e18, 1e200])
def test_a_huge_distance_is_no_road(far):
    distances = cdist(*places(14, 40))
    distances[distances > 55] = far
    best = brute_force(lambda subset: -distances[subset].min(axis=0).sum(), 14, 4)
    selector = HybridSelector(4, random_state=0).fit(PMedian(distances))
    assert selector.best_value_ == pytest.approx(best, rel=1e-12) and selector.gap_ < 1e-9
    one = HybridSelector(1, random_state=0).fit(PMedian(distances))
    assert one.best_value_ == pytest.approx(-distances.sum(axis=1).min(), rel=1e-12)


@pytest.mark.parametrize("as_function", [False, True])
def test_a_huge_cost_is_never(as_function):
    rng = np.random.default_rng(0)
    matrix, costs = cdist(*places(12, 60)) < 30, rng.uniform(1, 10, 12)
    costs[::4] = 1e20
    masks = np.array(list(itertools.product([0, 1], repeat=12)))
    least = (masks @ costs)[(masks @ matrix > 0).sum(axis=1) >= 40].min()
    cost = (lambda subset: costs[subset].sum()) if as_function else costs
    selector = HybridSelector(target=40, random_state=0).fit(Coverage(matrix), cost)
    assert selector.best_cost_ == pytest.approx(least) and least < 100


def never_together(rng):
    clashes = np.triu(np.where(rng.random((12, 12)) < 0.2, 1e20, rng.random((12, 12))), 1)
    return clashes + clashes.T


@pytest.mark.parametrize("kind", ["score", "pair", "cut"])
def test_a_huge_penalty_is_never(kind, as_python):
    rng = np.random.default_rng(0)
    scores, fees, pairs = rng.uniform(1, 9, 12), rng.random(12), never_together(rng)
    fees[::3] = 1e20
    edges = np.where(pairs > 1, 0, pairs)
    edges[0, 1] = edges[1, 0] = -1e20
    objective, truth = {
        "score": (Additive(scores) - Additive(fees), lambda s: (scores - fees)[s].sum()),
        "pair": (
            Additive(scores) - Diversity(pairs),
            lambda s: scores[s].sum() - pairs[np.ix_(s, s)].sum() / 2,
        ),
        "cut": (MaxCut(edges), lambda s: np.delete(edges[s], s, axis=1).sum()),
    }[kind]
    selector = HybridSelector(3, random_state=0).fit(objective)
    assert selector.best_value_ == pytest.approx(brute_force(truth, 12, 3))


@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(3))
def test_a_table_that_is_cut_off_has_a_bound(seed):
    (towns,) = places(70, seed=seed)
    minutes = np.ceil(0.6 * cdist(towns, towns))
    minutes[minutes > 15] = np.nan
    instance, ones = Instance(PMedian(minutes), -minutes, np.zeros(70), True), np.ones(70)
    budget = len(solve(instance, ones, [], target=-1e9))
    selector = HybridSelector(budget, random_state=0).fit(instance.objective)
    assert selector.upper_bound_ >= instance.value(solve(instance, ones, [], budget))
    assert selector.gap_ < 0.05


@pytest.mark.parametrize("optimizer", [GreedySelector, HybridSelector])
def test_no_distance_at_all_is_optimal(optimizer):
    (towns,) = places(20)
    selector = make(optimizer, 20).fit(PMedian.from_points(towns, towns))
    assert (selector.best_value_, selector.gap_) == (0, 0) and "is optimal" in selector.summary()


def test_a_determinant_says_when_it_needs_a_ridge(as_python):
    (towns,) = places(20)
    with pytest.warns(UserWarning, match="empty subset is the best.*ridge"):
        selector = make(HybridSelector, 3).fit(LogDeterminant(np.exp(-cdist(towns, towns) / 50)))
    assert (selector.best_value_, selector.gap_) == (0, 0)
    flat = LogDeterminant(towns @ towns.T)
    with pytest.warns(UserWarning, match="rank is too low for more than 2 items.*ridge"):
        GreedySelector(5).fit(flat)
    with pytest.raises(ValueError, match=r"rank is too low.*ridge"):
        GreedySelector(5).fit(flat, quota=Quota(at_least=5))


@pytest.mark.parametrize("kind", [Diversity, LogDeterminant])
def test_a_dense_objective_that_cannot_fit_says_so(kind):
    with pytest.raises(MemoryError, match=r"2,000,000 by 2,000,000 numbers.*sample of the items"):
        kind(sparse.eye_array(2_000_000))


INTERRUPTED = """
import os, signal, threading
import highspy, numpy as np
from subsetsel import Coverage, HybridSelector

signal.signal(signal.SIGINT, signal.default_int_handler)
run = highspy.Highs.run

def interrupted(solver):
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    return run(solver)

highspy.Highs.run = interrupted
objective = Coverage(np.random.default_rng(0).random((300, 300)) < 0.03)
selector = HybridSelector({question}, time_limit=1e4, random_state=0)
try:
    selector.fit(objective)
except KeyboardInterrupt:
    print(selector.best_value_ == objective(selector.best_subset_) > 0)
"""


@pytest.mark.compiled
@pytest.mark.parametrize("question", ["25", "target='100%'"])
def test_ctrl_c_stops_highs_cleanly(question):
    assert python(INTERRUPTED.format(question=question), timeout=300) == "True"
