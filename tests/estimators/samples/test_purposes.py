import itertools

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from subsetsel import GreedySelector, SampleSelector

X = np.random.default_rng(0).random((15, 2))
Y = np.array(list("abc") * 5)


@pytest.mark.parametrize("include", [[], [4]])
def test_the_radius_is_the_least_possible(include):
    distances, subsets = cdist(X, X), itertools.combinations(range(15), 3)
    best = min(distances[list(s)].min(axis=0).max() for s in subsets if set(include) <= set(s))
    selector = SampleSelector(3, objective="radius", random_state=0).fit(X, include=include)
    assert selector.radius_ == pytest.approx(best) and "largest distance" in selector.summary()
    assert set(include) <= set(selector.ranking_) == set(selector.sample_indices_)


@pytest.mark.parametrize(("budget", "distinct"), [(1, 1), (4, 4), (5, 5), (7, 5)])
def test_diverse_rows_fill_the_budget_and_take_copies_last(budget, distinct):
    rows = np.repeat([0.0, 4, 5, 6, 100], 3)[:, None]
    chosen = SampleSelector(budget, objective="diverse", random_state=0).fit(rows).sample_indices_
    assert len(chosen) == budget and len(np.unique(rows[chosen])) == distinct


def test_a_multiple_is_a_copy_by_cosine_and_equal_rows_fill_the_budget():
    rows = [[1, 0], [2, 0], [-1, 0], [-3, 0], [1, 0.1], [1, 0.2]]
    selector = SampleSelector(4, objective="diverse", metric="cosine", random_state=0)
    assert selector.fit(rows).sample_indices_.tolist() == [0, 2, 4, 5]
    assert len(selector.fit(np.ones((9, 2))).sample_indices_) == 4


@pytest.mark.parametrize("objective", ["representative", "radius", "diverse", "features"])
@pytest.mark.parametrize("cost", [None, np.linspace(0.5, 1, 15)])
def test_a_dict_gives_each_class_its_count(objective, cost):
    counts = {"c": 1, "a": 3, "b": 0}
    selector = SampleSelector(4, objective=objective, stratify=counts, random_state=0)
    assert sorted(selector.fit_resample(X, Y, cost=cost)[1]) == list("aaac")


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ({"a": 1, "b": 1}, "no count for the class 'c'"),
        ({"a": 1, "b": 1, "c": 1, "d": 1}, "no such class"),
        ({"a": 6, "b": 0, "c": 0}, "which has 5"),
        ({"a": 2, "b": 2, "c": 2}, "Raise it to 6"),
        ({"a": 0, "b": 0, "c": 0}, "no rows at all"),
    ],
)
def test_counts_that_cannot_be_met(counts, message):
    with pytest.raises(ValueError, match=message):
        SampleSelector(4, stratify=counts, optimizer=GreedySelector()).fit(X, Y)
