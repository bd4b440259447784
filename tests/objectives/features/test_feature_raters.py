import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LinearRegression

from subsetsel import GreedySelector, LogLikelihood, RSquared
from subsetsel.model.abilities import rater_of
from subsetsel.objectives.features.grouped import Grouped


def table_by_evaluating(objective, subset, candidates):
    kept = [*([*np.delete(subset, place)] for place in range(len(subset))), [*subset]]
    added = [*([item] for item in candidates), []]
    return np.array([[objective(rest + new) for rest in kept] for new in added])


def check_ratings(objective, subsets, candidates, tolerance):
    rater = rater_of(objective)
    for subset in (np.array(each, dtype=np.intp) for each in subsets):
        others = np.setdiff1d(candidates, subset)
        expected = table_by_evaluating(objective, subset, others)
        assert rater.swap_values(subset, others) == pytest.approx(expected, abs=tolerance)
        assert rater.add_values(subset, others) == pytest.approx(expected[:-1, -1], abs=tolerance)
        assert rater.swap_values(subset, others[:0]) == pytest.approx(expected[-1:], abs=tolerance)


def awkward_table(n_columns):
    """Column 1 copies 0, 2 is constant, 5 is 3 + 4, and 10 to 24 are three sets of indicators."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, n_columns)) * (rng.random((60, n_columns)) < 0.4)
    X[:, 1], X[:, 2], X[:, 5] = -3 * X[:, 0], 7, X[:, 3] + X[:, 4]
    town, other = rng.integers(7, size=60), rng.integers(5, size=60)
    X[:, 10:25] = np.hstack([np.eye(7)[town], np.eye(3)[town % 3], np.eye(5)[other]])
    return X, X[:, :25] @ rng.normal(size=(25, 3)) + rng.normal(size=(60, 3))


def groups_of(n_columns):
    return np.split(np.arange(n_columns), [1, 2, 3, 5, 10, 17, 20, *range(25, n_columns, 3)])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n_columns", [30, 320])
@pytest.mark.parametrize(("alpha", "n_targets"), [(0, 1), (0, 3), (0.3, 3)])
def test_r_squared_rates_columns_and_groups_exactly(form, n_columns, alpha, n_targets):
    X, y = awkward_table(n_columns)
    objective = RSquared(form(X), y[:, :n_targets], alpha=alpha, sample_weight=np.arange(60) % 4)
    subsets = [], [2], [0, 3, 4], [0, 1, 2, 7], [3, 4, 5, 6, 17, 18, 19]
    check_ratings(objective, subsets, np.arange(21), 1e-9)
    subsets = [], [2], [0, 3, 6], [0, 1, 2, 7], [3, 4, 5, 6, 8]
    check_ratings(Grouped(objective, groups_of(n_columns)), subsets, np.arange(10), 1e-9)


def test_additions_have_scikit_learns_r_squared():
    X, y = awkward_table(30)
    values = rater_of(RSquared(X, y)).add_values(np.array([0, 3]), np.arange(4, 30))
    tables = (X[:, [0, 3, column]] for column in range(4, 30))
    assert values == pytest.approx([LinearRegression().fit(x, y).score(x, y) for x in tables])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_score_test_is_close_where_effects_are_weak(form, n_classes):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 14)) * (rng.random((3000, 14)) < 0.45)
    X[:, 1], X[:, 2] = X[:, 0] + X[:, 1] / 3, 7
    scores = X @ rng.normal(size=(14, n_classes)) / 12 + rng.gumbel(size=(3000, n_classes))
    objective = LogLikelihood(form(X), scores.argmax(axis=1), alpha=0.01)
    tolerance = (objective(np.arange(14)) - objective([])) / 30
    check_ratings(objective, [[], [0, 2, 5]], np.arange(8), tolerance)
    groups = np.split(np.arange(14), [1, 2, 3, 5, 10])
    check_ratings(Grouped(objective, groups), [[], [0, 2, 4]], np.arange(6), tolerance)


def test_greedy_goes_by_fits_and_not_by_estimates():
    rng = np.random.default_rng(0)
    X = rng.lognormal(sigma=2, size=(150, 12))
    y = np.log(X).sum(axis=1) + rng.normal(size=150) > 0
    objective, chosen = LogLikelihood(X, y), []
    for point in list(GreedySelector(5).fit(objective).pareto_front_)[1:]:
        chosen.append(max(set(range(12)) - set(chosen), key=lambda new: objective([*chosen, new])))
        assert point.subset.tolist() == sorted(chosen)
