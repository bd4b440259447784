"""Inputs that invite a false proof, an exceeded budget or a wrong value."""

import itertools
import math

import numpy as np
import pytest
from helpers import SELECTORS, make, random_matrix
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_diabetes
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import KFold, cross_val_score

from subsetsel import (
    Coverage,
    CrossValScore,
    FacilityLocation,
    GreedySelector,
    HybridSelector,
    MaxCut,
    SampleSelector,
)

TWO_CLUSTERS = np.array([[0.0], [1], [2], [10], [11], [12]])


def optimum(table, costs, budget):
    """The highest sum of column maxima among all affordable sets of rows."""
    masks = map(np.array, itertools.product([False, True], repeat=len(table)))
    return max(table[m].max(axis=0, initial=0).sum() for m in masks if m @ costs <= budget)


@pytest.mark.parametrize("effort", [1, 10, 30, 100, None])
def test_the_bound_of_facility_location_holds_with_costs(effort):
    similarity = np.array(
        [[4, 0, 0, 1, 0], [0, 1, 9, 2, 1], [0, 3, 0, 1, 0], [3, 7, 0, 9, 6], [0, 0, 0, 9, 0]]
    )
    costs = [2, 3, 3, 6, 5]
    selector = HybridSelector(8, max_evaluations=effort, random_state=0)
    selector.fit(FacilityLocation(similarity), costs)
    assert selector.upper_bound_ >= optimum(similarity, costs, 8) == 26
    assert selector.gap_ > 0 or selector.best_value_ == 26
    for point in selector.pareto_front_:
        assert point.upper_bound >= optimum(similarity, costs, point.cost)
    if effort is None:
        assert selector.best_subset_.tolist() == [0, 3]


@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("heavy", [1e9, 1e12, 1e15])
def test_one_heavy_element_makes_no_proof_of_a_near_miss(optimizer, heavy):
    matrix = [[1, 1, 1, 0, 1, 1, 0], [1, 1, 1, 1, 0, 0, 0], [1, 0, 0, 0, 1, 1, 1]]
    selector = make(optimizer, 2).fit(Coverage(matrix, weights=[heavy, 1, 1, 1, 1, 1, 1]))
    assert selector.upper_bound_ >= heavy + 6
    assert selector.gap_ != 0 or selector.best_value_ == heavy + 6
    if optimizer is not GreedySelector:  # A gap of 1e-12 may end a search.
        assert selector.best_value_ == heavy + 6


@pytest.mark.compiled
def test_one_huge_distance_does_not_blind_the_search():
    places = np.random.default_rng(0).random((300, 2))
    distances = cdist(places, places)
    distances[0, 1] = 9999999
    selector = HybridSelector(10, random_state=0).fit(FacilityLocation(distances.max() - distances))
    assert round(distances[selector.best_subset_].min(axis=0).sum(), 3) <= 34.620


@pytest.mark.compiled
@pytest.mark.parametrize("optimizer", SELECTORS)
def test_a_warm_start_far_beyond_the_budget_is_passed_over(optimizer):
    objective = Coverage(sparse.eye_array(2000))
    front = GreedySelector(2000).fit(objective).pareto_front_
    costs = np.random.default_rng(0).lognormal(0, 3, 2000)
    selector = make(optimizer, 9).fit(objective, costs, warm_start=front)
    assert max(math.fsum(costs[point.subset]) for point in selector.pareto_front_) <= 9
    assert selector.best_value_ <= (np.sort(costs).cumsum() <= 9).sum()


@pytest.mark.compiled
@pytest.mark.parametrize("optimizer", [GreedySelector, HybridSelector])
@pytest.mark.parametrize("priced", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_a_budget_that_covers_everything_buys_no_idle_item(optimizer, priced, seed):
    matrix = random_matrix(200, 300, density=0.03, seed=seed)
    costs = np.random.default_rng(seed).uniform(0.5, 1.5, 200) if priced else None
    selector = make(optimizer, 300, max_evaluations=None).fit(Coverage(matrix), costs)
    chosen = matrix[selector.best_subset_]
    assert selector.best_value_ == matrix.any(axis=0).sum()
    assert chosen[:, chosen.sum(axis=0) == 1].any(axis=1).all()


def test_the_report_of_a_full_cover_claims_nothing_of_the_cost():
    objective = Coverage(random_matrix(20, 30))
    selector = make(HybridSelector, 20).fit(objective)
    text = selector.summary()
    assert "the value is the highest possible; a cheaper subset may reach it too" in text
    assert "optimal" not in text


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
def test_a_cut_counts_an_edge_once_if_its_two_entries_differ_by_rounding(kind):
    assert MaxCut(kind([[0, 0.3], [0.1 + 0.2, 0]]))([0]) == pytest.approx(0.3)
    assert MaxCut(kind([[0, 0.3], [0.31, 0]]))([0]) == pytest.approx(0.61)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_correlation_matrix_is_an_undirected_graph(dtype):
    matrix = np.corrcoef(np.random.default_rng(0).normal(size=(30, 50)), dtype=dtype)
    assert (matrix != matrix.T).any()
    assert MaxCut(matrix)(range(10)) == pytest.approx(matrix[:10, 10:].sum(), rel=1e-4)


def test_folds_given_as_masks_score_as_in_scikit_learn():
    X, y = load_diabetes(return_X_y=True)
    rows = np.arange(len(y))
    masks = [(np.isin(rows, train), np.isin(rows, test)) for train, test in KFold(5).split(X)]
    score = CrossValScore(LinearRegression(), X, y, cv=masks)([2, 8])
    assert score == pytest.approx(cross_val_score(LinearRegression(), X[:, [2, 8]], y).mean())
    assert round(score, 3) == 0.443


@pytest.mark.parametrize("model", [LinearRegression(), Ridge(1e-9)])
@pytest.mark.parametrize("noise", [1e-2, 1e-5, 1e-8])
@pytest.mark.parametrize("scoring", ["r2", "neg_mean_squared_error", "neg_root_mean_squared_error"])
def test_a_nearly_exact_fit_scores_as_in_scikit_learn(model, noise, scoring):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 4))
    y = X[:, :2] @ [3, -2] + noise * rng.normal(size=60)
    expected = cross_val_score(model, X[:, :2], y, scoring=scoring).mean()
    score = CrossValScore(model, X, y, scoring=scoring)([0, 1])
    assert score == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n_neighbors", [None, 4])
@pytest.mark.parametrize("width", [1, 20])
def test_rows_far_from_the_origin_are_told_apart(kind, n_neighbors, width):
    X = kind(np.tile(TWO_CLUSTERS, width) + 1.7e9)
    selector = SampleSelector(2, n_neighbors=n_neighbors, random_state=0).fit(X)
    assert selector.sample_indices_.tolist() == [1, 4]


@pytest.mark.parametrize("width", [1, 20])
def test_points_far_from_the_origin_cover_only_their_neighbours(width):
    places = np.tile(TWO_CLUSTERS, width) + 1.7e9
    objective = Coverage.from_points(places, places, radius=1.5 * math.sqrt(width))
    assert [objective([site]) for site in range(6)] == [2, 3, 2, 2, 3, 2]


@pytest.mark.parametrize("scale", [1e9, 1e12, 1e16])
def test_all_items_fit_without_a_budget_and_within_their_own_sum(scale):
    """Such costs have more digits than a float, once they are counted in ticks."""
    for seed in range(40):
        costs = np.random.default_rng(seed).uniform(1, 9, 2 + seed % 4) * scale
        objective = Coverage(np.eye(len(costs)))
        assert GreedySelector(target="100%").fit(objective, costs).best_value_ == len(costs)
        if scale < 1e16:  # Whole numbers are taken at their word.
            assert GreedySelector(costs.sum()).fit(objective, costs).best_value_ == len(costs)
