"""Diversity, LogDeterminant, FeatureBased and Additive, and sums of objectives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from subsetsel import (
    Additive,
    Diversity,
    FeatureBased,
    GreedySelector,
    HybridSelector,
    LogDeterminant,
    PMedian,
    Quota,
    SetFunction,
    check_objective,
)
from subsetsel.selectors.inputs import make_problem

X = np.random.default_rng(0).random((20, 4))
DISTANCES = cdist(X, X)
MIXED = 0.7 * Additive(X[:, 0]) + 0.3 * Diversity(DISTANCES)


@pytest.mark.parametrize(
    "objective",
    [
        Diversity(DISTANCES),
        LogDeterminant(X @ X.T),
        LogDeterminant(np.exp(-DISTANCES), ridge=1),
        FeatureBased(sparse.csr_array(X * (X > 0.4)), concave="log"),
        MIXED,
    ],
    ids=repr,
)
def test_oracles_agree_with_their_objectives(objective):
    check_objective(objective, n_steps=80)


def test_sums_know_what_they_are():
    scores, spread, root = Additive(X[:, 0]), Diversity(DISTANCES), FeatureBased(X)
    kinds = [
        (each.monotone, each.submodular)
        for each in (MIXED, scores - spread, sum([scores, root / 2]), -root, -scores)
    ]
    assert kinds == [(True, False), (False, True), (True, True), (False, False), (False, True)]
    again = pickle.loads(stored := pickle.dumps(MIXED))
    assert again([1, 2]) == pytest.approx(0.7 * X[1:3, 0].sum() + 0.3 * DISTANCES[1, 2])
    assert b"sums" not in stored and make_problem(again, 3, None, None, None).compiled


def test_a_sum_takes_labels_and_refuses_other_items():
    named = Additive(pd.Series([1, 2], ["a", "b"]))
    assert GreedySelector(1).fit(SetFunction(len, 2) + named).best_labels_.tolist() == ["b"]
    with pytest.raises(ValueError, match="different labels"):
        named + Additive({"b": 1, "a": 2})
    with pytest.raises(ValueError, match="2 and 20 items"):
        named + MIXED


def test_what_a_term_rules_out_stays_ruled_out():
    front = GreedySelector(2).fit(PMedian(DISTANCES) + SetFunction(len, 20)).pareto_front_
    assert front.costs.tolist() == [1, 2]


def test_greedy_starts_although_one_item_has_no_spread():
    assert len(GreedySelector(4).fit(Diversity(DISTANCES)).best_subset_) == 4


def test_a_singular_kernel_ends_at_its_rank(as_python):
    objective = LogDeterminant(1e6 * X @ X.T)
    assert (
        len(HybridSelector(9, random_state=0, max_evaluations=1500).fit(objective).best_subset_)
        == 4
    )
    small = GreedySelector(3).fit(LogDeterminant(1e-6 * X @ X.T), quota=Quota(at_least=3))
    assert len(small.best_subset_) == 3 and small.best_value_ < 0


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: LogDeterminant(DISTANCES), "not positive semidefinite"),
        (lambda: Diversity(np.triu(DISTANCES)), "not symmetric"),
        (lambda: Diversity(-DISTANCES), "negative"),
        (lambda: FeatureBased(X - 1), "negative"),
        (lambda: Additive([1, np.nan]), "NaN"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()
