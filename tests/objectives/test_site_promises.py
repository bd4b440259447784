"""Objectives on sites give an answer where there is one, with true values and bounds."""

import itertools
import math

import numpy as np
import pytest
from helpers import SELECTORS, make

from subsetsel import (
    Additive,
    ChanceCost,
    Coverage,
    GreedySelector,
    HybridSelector,
    PCenter,
    PMedian,
    SetFunction,
)
from subsetsel._jit import tiers
from subsetsel.search.radius import search as radius_search

BOTH = [GreedySelector, HybridSelector]


@pytest.fixture(autouse=True)
def tier():
    with tiers.forced("python"):
        yield


def subsets(n, most):
    return [list(s) for k in range(1, most + 1) for s in itertools.combinations(range(n), k)]


def test_greedy_takes_the_best_single_centre():
    assert GreedySelector(1).fit(PCenter([[0, 100], [1, 1]])).best_value_ == -1
    assert GreedySelector(1).fit(PCenter([[0, np.inf], [1, 1]])).best_value_ == -1
    table = np.random.default_rng(0).random((60, 200))
    assert GreedySelector(1).fit(PCenter(table)).best_value_ == -table.max(axis=1).min()
    with_first = np.minimum(table, table[0]).max(axis=1).min()
    assert GreedySelector(2).fit(PCenter(table), include=[0]).best_value_ == -with_first


@pytest.mark.parametrize("selector_class", SELECTORS)
@pytest.mark.parametrize(
    ("change", "cost", "value"),
    [
        (lambda sites: sites, None, -1),
        (lambda sites: sites, len, -1),
        (lambda sites: 2 * sites, None, -2),
        (lambda sites: sites - Additive(np.full(8, 100)), None, -801),
        (lambda sites: sites - 100 * SetFunction(len, 8), None, -801),
    ],
)
def test_centres_that_each_reach_one_client_are_all_taken(selector_class, change, cost, value):
    objective = change(PCenter(np.where(np.eye(8), 1, np.inf)))
    selector = make(selector_class, 8, max_evaluations=1000).fit(objective, cost)
    assert selector.best_value_ == value and selector.history_.value.tolist() == [value]


def test_a_small_front_of_centres_is_complete():
    objective = PCenter([[50, 2], [50, 10], [5, 10], [100, 50]])
    front = HybridSelector(10, random_state=0).fit(objective, [7, 1, 2, 8]).pareto_front_
    assert np.asarray(front).tolist() == [[1, -50], [2, -10], [9, -5]]
    for seed in range(4):
        rng = np.random.default_rng(seed)
        table, costs = rng.integers(100, size=(7, 6)), rng.integers(1, 30, 7)
        front = HybridSelector(60, random_state=0).fit(PCenter(table), costs).pareto_front_
        for subset in subsets(7, 7):
            if (cost := costs[subset].sum()) <= 60:
                assert front.values[front.costs <= cost][-1] >= -table[subset].min(axis=0).max()


def test_a_limit_on_evaluations_does_not_prolong_a_search_without_a_proof(monkeypatch):
    covers = []

    def undecided(*given):
        covers.append(given)
        yield
        return None, 0, 1e7

    monkeypatch.setattr(radius_search, "find_cover_by_hybrid", undecided)
    objective = PCenter(np.random.default_rng(0).random((18, 25)))
    cost = ChanceCost(np.ones(18), np.ones(18), risk=0.1)
    HybridSelector(8, random_state=0).fit(objective, cost)
    by_default = len(covers)
    HybridSelector(8, max_evaluations=1000, random_state=0).fit(objective, cost)
    assert len(covers) == 2 * by_default


@pytest.mark.parametrize("selector_class", BOTH)
@pytest.mark.parametrize("target", [-200_000, -1e30])
@pytest.mark.parametrize(("far", "cost"), [(9, 1), (99999, 1), (np.inf, 2)])
def test_a_lenient_target_is_reached(selector_class, target, far, cost):
    for objective in (PMedian([[1, far], [far, 1]]), PCenter([[1, far], [far, 1]])):
        for each in (objective, 2 * objective / 2):
            assert make(selector_class, None, target=target).fit(each).best_cost_ == cost


def test_a_lenient_target_is_reached_among_many_points():
    points = np.random.default_rng(0).random((510, 2))
    assert GreedySelector(target=-1e30).fit(PMedian.from_points(points, points)).best_cost_ == 1


@pytest.mark.parametrize("selector_class", SELECTORS)
@pytest.mark.parametrize("far", [7e9, 1e30])
def test_no_road_is_better_than_no_site(selector_class, far):
    objective = PMedian(np.where(np.eye(4), 1.2, far))
    selector = make(selector_class, 1, max_evaluations=100).fit(objective, len)
    assert selector.best_value_ == pytest.approx(-3 * far - 1.2, rel=1e-15)


@pytest.mark.parametrize("selector_class", BOTH)
@pytest.mark.parametrize("digits", [1, 2, 17])
def test_a_bound_beside_no_road_is_never_under_a_value(selector_class, digits):
    for seed in range(12):
        rng = np.random.default_rng(seed)
        table = (100 * rng.random((3, 8))).round(digits)
        table[rng.integers(3, size=8), range(8)] = 1e18
        objective = PMedian(table)
        selector = make(selector_class, 3).fit(objective)
        assert selector.best_value_ == objective(selector.best_subset_)
        assert selector.upper_bound_ >= max(map(objective, subsets(3, 3)))
        if digits < 17:
            assert selector.best_value_ == round(-math.fsum(table.min(axis=0)), digits)
            assert selector.gap_ == 0


@pytest.mark.parametrize("selector_class", SELECTORS)
@pytest.mark.parametrize("far", [5, 1e9, np.inf])
@pytest.mark.parametrize("capacity", [None, 2])
def test_the_history_holds_only_values_of_subsets(selector_class, far, capacity):
    objective = PMedian(np.where(np.eye(3), 1, far), capacity=capacity)
    history = make(selector_class, 3, max_evaluations=200).fit(objective).history_
    assert set(history.value) <= {-1 - 2 * far, -2 - far, -3} - {-np.inf}


@pytest.mark.parametrize("digits", [0, 2, 3, 4, 5, 17])
def test_a_capacity_that_is_the_sum_of_the_weights_holds_everyone(digits):
    for seed in range(20):
        weights = (1e11 * np.random.default_rng(seed).random(20)).round(digits)
        given = {"weights": weights, "capacity": [sum(weights), 0]}
        for objective, sign in (PMedian, -1), (Coverage, 1):
            sites = objective(np.ones((2, 20)), **given)
            assert sites([0]) == pytest.approx(sign * math.fsum(weights), rel=1e-15)
            assert sites.assign([0]).site.notna().all()


def test_whole_weights_get_no_extra_room():
    with pytest.raises(ValueError, match="1 is lacking"):
        PMedian(np.ones((1, 100)), weights=np.full(100, 1e13), capacity=1e15 - 1)
