"""Quotas: how they are read and refused, and that relaxations under them hold."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, make, random_matrix
from scipy.optimize import linprog

from subsetsel import Coverage, FacilityLocation, GreedySelector, HybridSelector, Quota
from subsetsel.model.limits import Limits
from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.search.batch import proofs
from subsetsel.search.hybrid.stages import exhaust

SITES = Coverage(pd.DataFrame(np.eye(4), index=list("abcd")), weights=[8, 4, 2, 1])
DISTRICTS = {"d": "south", "c": "south", "b": "north", "a": "north"}


@pytest.mark.parametrize("selector", SELECTORS)
@pytest.mark.parametrize(
    ("quota", "front"),
    [
        (Quota(DISTRICTS, at_most=1), ["", "a", "ac"]),
        (Quota(pd.Series(DISTRICTS), at_least=1), ["ac", "abc"]),
        (Quota(list("nnss"), at_least={"s": 2}), ["cd", "acd"]),
        (Quota(DISTRICTS, at_most={"north": 0}), ["", "c", "cd"]),
        (Quota(at_least=2, at_most=2), ["ab"]),
    ],
)
def test_the_front_obeys_the_quota(selector, quota, front):
    fitted = make(selector, 3).fit(SITES, quota=pickle.loads(pickle.dumps(quota)))
    assert ["".join(point.labels) for point in fitted.pareto_front_] == front


@pytest.mark.parametrize(
    ("quota", "given", "message"),
    [
        (
            Quota(DISTRICTS, at_least={"south": 3}),
            {},
            "3 items in group 'south', but it is 1 short",
        ),
        (Quota(DISTRICTS, at_least=1), {"exclude": ["c", "d"]}, "'south'.*1 short.*exclude"),
        (Quota(DISTRICTS, at_most=1), {"include": ["a", "b"]}, "group 'north', 1 more"),
        (Quota(DISTRICTS, at_least=1), {"cost": [1, 1, 50, 9]}, "is 7 short.*1 in group 'south'"),
        (Quota(at_least=4), {"cost": len}, "is 1 short.*4 in the subset"),
        (Quota(DISTRICTS, at_least=2, at_most=1), {}, "at least 2 and at most 1"),
        (Quota(DISTRICTS, at_most={"east": 1}), {}, "'east', but no item is in that group"),
        (Quota(["north"]), {}, "groups has 1 entries, but there are 4"),
        (Quota(["n", None, "s", "s"]), {}, "no name for the item 'b'"),
        (Quota({"a": "north"}), {}, "groups is missing the item label 'b'"),
        (Quota(at_most=1.5), {}, "at_most is 1.5"),
    ],
)
def test_an_impossible_quota_is_explained(quota, given, message):
    with pytest.raises(ValueError, match=message):
        GreedySelector(3).fit(SITES, quota=quota, **given)


def test_greedy_keeps_enough_of_the_budget_for_the_other_groups():
    objective = Coverage(np.eye(4), weights=[100, 5, 1, 1.5])
    quota = Quota(list("nnss"), at_least=1)
    fitted = GreedySelector(5).fit(objective, [5, 2, 1, 1], quota=quota)
    assert fitted.best_subset_.tolist() == [1, 2, 3]


@pytest.mark.parametrize("seed", range(30))
def test_a_folded_bound_is_that_of_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    groups, profits, prices = (
        np.arange(30) % 4,
        rng.normal(1, 1, 30),
        rng.integers(9, size=30) * 1.0,
    )
    low = rng.integers(4, size=4)
    limits = Limits(groups, low, low + rng.integers(3, size=4))
    budget = prices[limits.cheapest(prices)].sum() + rng.integers(8, 30)
    members = (groups == np.arange(4)[:, None]) * 1.0
    rows, sides = np.vstack([prices, members, -members]), [budget, *limits.high, *-low]
    best = -linprog(-profits, rows, sides, bounds=(0, 1)).fun
    folded = limits.fold(Relaxation(0.0, profits), prices, budget)
    assert pack(folded.profits, prices, budget).bound(folded.offset, budget) == pytest.approx(best)
    assert limits.fill(profits, prices, budget).shares @ profits == pytest.approx(best)


@pytest.mark.parametrize("kind", [Coverage, FacilityLocation])
@pytest.mark.parametrize("seed", range(12))
def test_annealing_and_its_bounds_against_all_subsets(kind, seed, monkeypatch, request):
    monkeypatch.setattr(exhaust, "count_subsets", lambda *_: np.inf)
    monkeypatch.setattr(proofs, "count_subsets", lambda *_: np.inf)
    if seed % 2:
        request.getfixturevalue("no_batches")
    rng = np.random.default_rng(seed)
    table = random_matrix(12, 150, 0.2, seed) * (1 if kind is Coverage else rng.random((12, 150)))
    costs, groups = rng.integers(1, 5, 12), np.arange(12) % 3
    masks = np.array(list(itertools.product([0, 1], repeat=12)))
    counts = masks @ (groups[:, None] == np.arange(3))
    masks = masks[(counts[:, 0] >= 2) & (counts <= [3, 1, 2]).all(axis=1) & (masks @ costs <= 12)]
    values = np.array([table[mask > 0].max(axis=0).sum() for mask in masks])
    quota = Quota(groups, at_least={0: 2}, at_most={0: 3, 1: 1, 2: 2})
    fitted = make(HybridSelector, 12, max_evaluations=30_000).fit(kind(table), costs, quota=quota)
    assert fitted.best_value_ == pytest.approx(values.max())
    for point in fitted.pareto_front_:
        assert np.isin(np.arange(12), point.subset).tolist() in masks.tolist()
        assert point.upper_bound >= values[masks @ costs <= point.cost].max() * (1 - 1e-14)
