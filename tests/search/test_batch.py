"""The search by batches, and every rater against `evaluate`."""

import numpy as np
import pytest
from helpers import assert_sound, points, random_matrix
from scipy.spatial.distance import cdist
from test_brute_force import OBJECTIVES

from subsetsel import Coverage, Diversity, GreedySelector, HybridSelector, PMedian, SetFunction
from subsetsel._jit.kernels import Kernel
from subsetsel.model.abilities import oracle_value, rater_of
from subsetsel.search.hybrid import tuning


# With a capacity they are estimates, which objectives/test_capacity.py checks.
@pytest.mark.parametrize("kind", [kind for kind in OBJECTIVES if "capacity" not in str(kind)])
def test_ratings_are_the_objective_s_values(kind):
    rated = 0
    for seed in range(30):
        rng = np.random.default_rng(seed)
        objective = OBJECTIVES[kind](rng, 7)[0]
        if (rater := rater_of(objective)) is None or objective.traits.rates_roughly:
            continue
        for size in rng.integers(5, size=4):  # One rater follows several subsets.
            subset, others = map(np.sort, np.split(rng.permutation(7), [size]))
            if oracle_value(objective, subset) == -np.inf:
                continue
            rests = [*(np.delete(subset, place) for place in range(size)), subset]
            extras = [*others[:, None], others[:0]]
            moves = [[np.union1d(rest, extra) for rest in rests] for extra in extras]
            expected = np.array([[oracle_value(objective, each) for each in row] for row in moves])
            ends = oracle_value(objective, others[:0]), *expected.ravel()
            noise = 1e-9 * max(abs(value) for value in ends if value > -np.inf)
            noise += 2 * objective.traits.precision.error
            assert rater.swap_values(subset, others) == pytest.approx(expected, abs=noise), seed
            assert rater.add_values(subset, others) == pytest.approx(expected[:-1, -1], abs=noise)
            rated += 1
    assert rated or getattr(kind, "__name__", "") in (
        "SetFunction",
        "PCenter",
        "CrossValScore",
        "LogLikelihood",
    )


def test_a_subclass_with_its_own_value_inherits_no_rater():
    class Halved(Coverage):
        def evaluate(self, subset):
            return super().evaluate(subset) / 2

    assert rater_of(Coverage(np.eye(2))) is not None and rater_of(Halved(np.eye(2))) is None


@pytest.mark.parametrize("seed", range(5))
def test_greedy_by_batches_is_greedy(seed):
    objective = Coverage(random_matrix(400, 500, 0.02, seed))
    costs = np.random.default_rng(seed).integers(1, 4, 400)
    plain = SetFunction(objective, 400, monotone=True, submodular=True)
    assert points(GreedySelector(20).fit(objective, costs)) == points(
        GreedySelector(20).fit(plain, costs)
    )


@pytest.mark.parametrize("selector", [GreedySelector(6), HybridSelector(6, random_state=0)])
def test_small_problems_call_no_kernel(selector, monkeypatch):
    monkeypatch.setattr(Kernel, "__call__", None)
    places = np.random.default_rng(0).random((150, 2))
    for objective in (
        Coverage.from_points(places, places, 0.2),
        PMedian.from_points(places, places),
        Diversity(cdist(places, places)),
    ):
        assert_sound(selector.fit(objective), objective)
        assert len(selector.best_subset_) == 6


def test_a_search_in_doubt_hands_its_front_to_annealing(monkeypatch, as_python):
    objective = Coverage(random_matrix(60, 120, 0.06))
    monkeypatch.setattr(tuning, "DOUBT_WORK", 0)
    monkeypatch.setattr(tuning, "WORK", 2e5)
    calls, original = [], Kernel.__call__
    monkeypatch.setattr(Kernel, "__call__", lambda *args: calls.append(1) or original(*args))
    selector = HybridSelector(12, random_state=0).fit(objective)
    assert_sound(selector, objective)
    assert calls and selector.best_value_ >= GreedySelector(12).fit(objective).best_value_


@pytest.mark.parametrize("n_items", [900, 3000])
def test_fewer_evaluations_than_items_give_most_of_greedy_s_value(n_items):
    objective = Coverage(random_matrix(n_items, 1000, 0.01))
    selector = HybridSelector(20, max_evaluations=300, random_state=0).fit(objective)
    greedy = GreedySelector(20).fit(objective).best_value_
    assert selector.n_evaluations_ <= 300
    assert selector.upper_bound_ >= greedy >= 0 and selector.best_value_ >= 0.7 * greedy


@pytest.mark.parametrize("budget", [3, 60])
@pytest.mark.parametrize("batches", [False, True])
def test_a_search_that_is_late_from_the_start_still_fills_the_budget(budget, batches, monkeypatch):
    monkeypatch.setattr("subsetsel.selectors.hybrid.plan_hybrid", lambda *_: (batches, not batches))
    places = np.random.default_rng(0).random((200, 2))
    objective = PMedian.from_points(places, places)
    assert len(HybridSelector(budget, time_limit=1e-9).fit(objective).best_subset_) == budget
