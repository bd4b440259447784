"""What every selector promises."""

import pickle

import naive
import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, assert_sound, instances, make, points, random_matrix
from hypothesis import given
from sklearn.base import clone

from subsetsel import Coverage, SetFunction

pytestmark = pytest.mark.parametrize("optimizer", SELECTORS)
MATRIX = random_matrix(25, 40)
SHOPS = Coverage(pd.DataFrame(np.eye(3), index=["a", "b", "c"]), weights=[1, 2, 4])


@given(instances())
def test_fronts_are_sound(optimizer, instance):
    matrix, weights, costs, budget, include, exclude = instance
    selector = make(optimizer, budget, max_evaluations=300, n_runs=2)
    selector.fit(Coverage(matrix, weights=weights), costs, include=include, exclude=exclude)
    assert_sound(selector, naive.coverage(matrix, weights), naive.total(costs))
    for point in selector.pareto_front_:
        assert set(include) <= set(point.subset) and not set(exclude) & set(point.subset)


@pytest.mark.parametrize(
    ("costs", "budget", "expected"),
    [
        ([0.1, 0.2, 9], 0.3, "ab"),
        (np.array([0.1, 0.2, 9], dtype=np.float32), 0.3, "ab"),
        ([0.1 * 3, 0.7, 9], 1, "ab"),
        ([1 / 3, 1 / 3, 1 / 3], 1, "abc"),
        ([0.1, 0.2, 9], 0.2999999, "b"),
        ([1e12, 1e12 + 0.01, 1e300], 2e12, "b"),
        ([1e-30, 2e-30, 1], 3e-30, "ab"),
        ([0, 1, 0], 0, "ac"),
        ([0, 0, 0], 0, "abc"),
        ([1e-300, 1, 1], 0, ""),
        ([2, 2, 2], 1, ""),
        ([2, 2, 2], 1e30, "abc"),
        ([2, 2, 2], np.inf, "abc"),
        (pd.Series({"c": 9, "z": 0, "a": 1, "b": 1}), 2, "ab"),
        ({"c": 9, "a": 1, "b": 1}, 2, "ab"),
        (lambda subset: sum([0.1, 0.2, 9][i] for i in subset), 0.3, "ab"),
        (lambda subset: len(subset) ** 2, 8, "bc"),
        (Coverage([[1, 0], [0, 1], [1, 0]]), 1, "ac"),
    ],
)
def test_costs_and_budgets(optimizer, costs, budget, expected):
    selector = make(optimizer, budget).fit(SHOPS, costs)
    assert "".join(selector.best_labels_) == expected
    assert selector.best_cost_ <= budget


def test_a_single_item(optimizer):
    assert points(make(optimizer, 1).fit(Coverage([[1]]))) == [(0, 0, []), (1, 1, [0])]


def test_negative_values_that_are_not_monotone(optimizer):
    objective = SetFunction(lambda subset: -5.0 - len(set(subset) ^ {1, 4}), 6)
    selector = make(optimizer, 5).fit(objective)
    assert (selector.best_subset_.tolist(), selector.best_value_) == ([1, 4], -5)


def test_minus_infinity_rules_a_subset_out(optimizer):
    objective = SetFunction(lambda s: s.sum() if len(s) and 5 not in s else -np.inf, 6)
    assert points(make(optimizer, 2).fit(objective)) == [(1, 4, [4]), (2, 7, [3, 4])]


@pytest.mark.parametrize("include", [["a"], "a", [0], {"a"}, [True, False, False], np.array([0])])
def test_ways_to_name_items(optimizer, include):
    assert make(optimizer, 2).fit(SHOPS, include=include, exclude="c").best_value_ == 3


def test_integer_labels_win_over_indices(optimizer):
    objective = Coverage(pd.DataFrame(np.eye(3), index=[2, 1, 0]))
    assert make(optimizer, 1).fit(objective, include=[2]).best_subset_.tolist() == [0]


def test_forced_items_count_with_a_python_objective_and_cost(optimizer):
    selector = make(optimizer, 4).fit(SetFunction(np.sum, 5), lambda s: len(s) ** 2, include=[1])
    assert points(selector) == [(1, 1, [1]), (4, 5, [1, 4])]


@pytest.mark.parametrize(
    ("budget", "arguments", "message"),
    [
        (None, {}, "budget is None"),
        (-1, {}, "budget is -1"),
        (np.nan, {}, "budget is nan"),
        (2, {"cost": [1, 1]}, "2 entries, but there are 3"),
        (2, {"cost": [1, -1, 1]}, "negative.*'b'"),
        (2, {"cost": [1, np.nan, np.inf]}, "'b', 'c'"),
        (2, {"cost": ["x", 1, 1]}, "one number per item"),
        (2, {"cost": pd.Series([1, 1, 1])}, "missing the item label 'a'"),
        (2, {"cost": lambda subset: -1}, "negative"),
        (2, {"cost": Coverage([[1]])}, "1 items, but the objective has 3"),
        (2, {"include": ["a", "b"], "cost": [1.5, 2, 1]}, "3.5, but budget is 2"),
        (2, {"include": ["z"]}, "'z'"),
        (2, {"include": [3]}, "index 3"),
        (2, {"exclude": [-1]}, "index -1"),
        (2, {"include": [True, False]}, "boolean mask"),
        (2, {"include": ["a"], "exclude": [0]}, "both hold 'a'"),
    ],
)
def test_bad_input(optimizer, budget, arguments, message):
    with pytest.raises(ValueError, match=message):
        optimizer(budget).fit(SHOPS, **arguments)


def test_bad_parameters_are_named_before_any_evaluation(optimizer):
    objective = SetFunction(lambda subset: pytest.fail("evaluated"), 3)
    for name in set(optimizer().get_params()) - {"verbose", "target"}:  # -1.5 is a fine target.
        with pytest.raises(ValueError, match=name):
            optimizer(1).set_params(**{name: -1.5}).fit(objective)


def test_a_bare_array_is_refused(optimizer):
    with pytest.raises(TypeError, match=r"Coverage\(matrix\).*FeatureSelector"):
        optimizer(1).fit(MATRIX, np.ones(25))


@pytest.mark.parametrize("objective", [Coverage(MATRIX), SetFunction(naive.coverage(MATRIX), 25)])
def test_one_seed_gives_one_result_whatever_n_jobs_is(optimizer, objective):
    one, two = (make(optimizer, 6, max_evaluations=400, n_runs=3, n_jobs=n) for n in (1, 2))
    assert points(one.fit(objective)) == points(two.fit(objective))
    assert one.runs_.drop(columns="seconds").equals(two.runs_.drop(columns="seconds"))


def test_runs_are_listed_merged_and_repeatable(optimizer):
    selector = make(optimizer, 8, max_evaluations=150, n_runs=5).fit(Coverage(MATRIX))
    assert_sound(selector, naive.coverage(MATRIX))
    runs = selector.runs_
    assert list(runs) == ["seed", "value", "cost", "front_size", "evaluations", "seconds"]
    assert selector.n_evaluations_ == runs.evaluations.sum()
    alone = [
        make(optimizer, 8, max_evaluations=150, random_state=seed).fit(Coverage(MATRIX))
        for seed in runs.seed
    ]
    assert [each.best_value_ for each in alone] == runs.value.tolist()
    for budget in range(9):
        best = max(each.pareto_front_.best_within(budget).value for each in alone)
        assert selector.pareto_front_.best_within(budget).value == best


def test_clone_and_pickle(optimizer):
    selector = make(optimizer, 4).fit(SetFunction(lambda subset: subset.sum(), 9))
    assert clone(selector).get_params() == selector.get_params()
    assert points(pickle.loads(pickle.dumps(selector))) == points(selector)


def test_verbose_shows_progress_on_stderr(optimizer, capsys):
    make(optimizer, 4, verbose=True).fit(Coverage(MATRIX))
    out, err = capsys.readouterr()
    assert not out and "100%" in err


def test_an_interrupt_leaves_the_best_so_far(optimizer):
    seen = []

    def value(subset):
        seen.append(subset)
        if len(seen) == 60:
            raise KeyboardInterrupt
        return subset.sum()

    selector = make(optimizer, 5)
    with pytest.raises(KeyboardInterrupt):
        selector.fit(SetFunction(value, 30))
    assert selector.best_value_ > 0
    assert_sound(selector, np.sum)
