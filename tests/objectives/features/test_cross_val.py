from collections import Counter

import numpy as np
import pytest
from sklearn.datasets import make_regression
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import KFold, ShuffleSplit, cross_val_score
from sklearn.neighbors import KNeighborsRegressor

from subsetsel import CrossValScore, HybridSelector
from subsetsel.objectives.features import linear_folds, validation

X, Y = make_regression(50, 6, n_targets=2, noise=30, bias=50, random_state=0)


@pytest.mark.parametrize("scoring", linear_folds.SCORINGS)
@pytest.mark.parametrize("model", [LinearRegression(), Ridge(3), Ridge(fit_intercept=False)])
@pytest.mark.parametrize(("y", "stored"), [(Y[:, 0], 10**7), (Y, 0)])
def test_the_fast_path_gives_the_same_numbers_without_fits(model, scoring, y, stored, monkeypatch):
    monkeypatch.setattr(linear_folds, "MAX_STORED", stored)
    options = {"scoring": scoring, "cv": ShuffleSplit(3, test_size=0.2, random_state=0)}
    expected = cross_val_score(model, X[:, [0, 2, 5]] + 3, y, **options).mean()
    objective = CrossValScore(model, X + 3, y, **options)
    monkeypatch.setattr(type(model), "fit", None)
    assert objective([0, 2, 5]) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("model", [LinearRegression(), Ridge(), KNeighborsRegressor()])
@pytest.mark.parametrize("subset", [[0, 6], [1, 7], [1, 8], [1, 9], [10], [1, 10]])
def test_awkward_columns_give_the_same_numbers(model, subset):
    rare = np.arange(50) == 0
    awkward = np.c_[X, X[:, 0], X[:, 2] * 1e-9, X[:, 3] + 1e6, X[:, 1] + rare, np.full(50, 0.1)]
    expected = cross_val_score(model, awkward[:, subset], Y[:, 0]).mean()
    assert CrossValScore(model, awkward, Y[:, 0])(subset) == pytest.approx(expected, rel=1e-7)


def test_folds_are_fixed_once_and_the_empty_subset_gets_a_dummy():
    folds = list(KFold(3, shuffle=True, random_state=0).split(X))
    scoring, model = "neg_mean_absolute_error", KNeighborsRegressor()
    objective = CrossValScore(model, X, Y, scoring=scoring, cv=iter(folds))
    for subset, peer in [([1], model), ([2, 3], model), ([], DummyRegressor())]:
        expected = cross_val_score(peer, X[:, subset or [0]], Y, scoring=scoring, cv=folds).mean()
        assert objective(subset) == pytest.approx(expected)


def test_no_subset_is_scored_twice(monkeypatch):
    fits, fit = Counter(), KNeighborsRegressor.fit

    def counted(self, X, y):
        fits[X.tobytes()] += 1
        return fit(self, X, y)

    monkeypatch.setattr(KNeighborsRegressor, "fit", counted)
    HybridSelector(3, n_runs=2, random_state=0).fit(
        CrossValScore(KNeighborsRegressor(), X, Y, cv=2)
    )
    assert len(fits) > 20 and max(fits.values()) == 1


def test_folds_in_other_processes_give_the_same_scores(monkeypatch):
    monkeypatch.setattr(validation, "WORTH_SHARING", 0)
    one, two = (CrossValScore(KNeighborsRegressor(), X, Y, n_jobs=n) for n in (1, 2))
    assert [one([i]) for i in range(4)] == [two([i]) for i in range(4)]


def test_failures_are_skipped_with_one_warning_unless_all_fail():
    holed = X.copy()
    holed[0, :2] = np.nan
    with pytest.warns(FitFailedWarning, match="NaN") as caught:
        selector = HybridSelector(6, random_state=0).fit(CrossValScore(Ridge(), holed, Y))
    assert len(caught) == 1 and selector.best_subset_.min() >= 2
    with pytest.warns(FitFailedWarning), pytest.raises(ValueError, match="alpha"):
        HybridSelector(2).fit(CrossValScore(Ridge(-1), X, Y))
