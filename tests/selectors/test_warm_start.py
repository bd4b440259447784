import naive
import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, assert_sound, make, random_matrix

from subsetsel import Coverage, GreedySelector, HybridSelector, RSquared, SetFunction

MATRIX = random_matrix(50, 90, 0.06)
COSTS = np.random.default_rng(0).integers(5, 16, 50) / 10
VALUE = naive.coverage(MATRIX)


@pytest.fixture(scope="module")
def front():
    return make(HybridSelector, 25).fit(Coverage(MATRIX), COSTS).pareto_front_


@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("objective", [Coverage(MATRIX), SetFunction(VALUE, 50)], ids=repr)
@pytest.mark.parametrize("budget", [3, 25, 40])
def test_never_returns_less_than_it_was_given(optimizer, objective, budget, front):
    selector = make(optimizer, budget, max_evaluations=5).fit(objective, COSTS, warm_start=front)
    assert_sound(selector, VALUE, naive.total(COSTS))
    for cost, value in np.asarray(front)[front.costs <= budget]:
        assert selector.pareto_front_.best_within(cost).value >= value


@pytest.mark.parametrize("optimizer", SELECTORS)
def test_given_subsets_are_valued_afresh_under_the_new_rules(optimizer, front):
    weights = np.arange(90)
    selector = make(optimizer, 30, max_evaluations=200)
    selector.fit(Coverage(MATRIX, weights=weights), include=[0], exclude=[1, 2], warm_start=front)
    assert_sound(selector, naive.coverage(MATRIX, weights))
    assert all(0 in p.subset and not {1, 2} & set(p.subset) for p in selector.pareto_front_)


@pytest.mark.parametrize("given", [[3, 7], [[3, 7]], [range(50), {7, 3}, []], np.array([[3, 7]])])
def test_greedy_continues_from_a_subset_that_it_would_not_find(given):
    objective = SetFunction(lambda s: len(s) + 9 * ({3, 7} <= set(s)), 50)
    assert GreedySelector(3).fit(objective, warm_start=given).best_subset_.tolist() == [0, 3, 7]


def test_subsets_far_over_the_budget_do_not_overflow_a_state():
    X = np.random.default_rng(0).normal(size=(60, 40))
    objective = RSquared(X, X[:, 0])
    assert GreedySelector(1).fit(objective, warm_start=[range(40), [5]]).best_value_ == 1


def test_a_front_follows_its_labels():
    frame = pd.DataFrame(MATRIX, index=[f"site {i}" for i in range(50)])
    first = make(HybridSelector, 6).fit(Coverage(frame))
    second = make(HybridSelector, 6, max_evaluations=1)
    second.fit(Coverage(frame[::-1]), warm_start=first.pareto_front_)
    assert set(second.best_labels_) == set(first.best_labels_)


def test_bad_starts(front):
    for given, message in ((front, "50 items"), ([[9]], "warm_start holds"), (3, "warm_start is")):
        with pytest.raises(ValueError, match=message):
            GreedySelector(1).fit(Coverage(np.eye(3)), warm_start=given)
