import numpy as np
import pytest
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer, StandardScaler

from subsetsel import (
    CrossValScore,
    FeatureSelector,
    GreedySelector,
    HybridSelector,
    LogLikelihood,
    Objective,
    RSquared,
)
from subsetsel.selectors.progress import Progress

WORTHS = np.random.default_rng(0).permutation(40) + 1.0


class Slow(Objective):
    work = 3e7

    def __init__(self, worths, hints=None):
        super().__init__(len(worths))
        self.worths, self.hints, self.seen = worths, hints, set()

    def evaluate(self, subset):
        self.seen.add(tuple(subset))
        return self.worths[subset].sum()

    def quick_guide(self):
        return None if self.hints is None else Slow(self.hints)


def best(size):
    return np.sort(WORTHS)[-size:].sum()


def test_a_rough_guide_saves_most_evaluations():
    objective = Slow(WORTHS, WORTHS + np.random.default_rng(1).normal(size=40))
    front = HybridSelector(5, random_state=0).fit(objective).pareto_front_
    assert front.values.tolist() == [0, *map(best, range(1, 6))]
    assert len(objective.seen) < 70


def test_a_misleading_guide_changes_nothing():
    assert HybridSelector(5, random_state=0).fit(Slow(WORTHS, -WORTHS)).best_value_ == best(5)


def test_greedy_asks_no_guide():
    objective = Slow(WORTHS, WORTHS)
    GreedySelector(2).fit(objective)
    assert len(objective.seen) >= 40 + 39


@pytest.mark.parametrize("most", [None, 150])
def test_costs_forced_items_and_effort_are_kept(most):
    costs, barred = np.random.default_rng(2).integers(1, 5, 40), int(WORTHS.argmax())
    selector = HybridSelector(9, max_evaluations=most, random_state=0)
    selector.fit(Slow(WORTHS, WORTHS), costs, include=[3], exclude=[barred])
    for point in selector.pareto_front_:
        assert 3 in point.subset and barred not in point.subset
        assert costs[point.subset].sum() == point.cost <= 9
    greedy = GreedySelector(9).fit(Slow(WORTHS), costs, include=[3], exclude=[barred])
    assert selector.best_value_ >= greedy.best_value_
    assert most is None or selector.n_evaluations_ == most


def table():
    X = np.random.default_rng(0).normal(size=(120, 44))
    return X, X[:, 3] - X[:, 30] > 0


@pytest.mark.parametrize(
    ("estimator", "kind"),
    [
        (LogisticRegression(), LogLikelihood),
        (make_pipeline(StandardScaler(), Lasso()), RSquared),
        (LinearRegression(), type(None)),  # Its own scores are quick.
        (KNeighborsClassifier(), type(None)),
        (make_pipeline(SplineTransformer(), LogisticRegression()), type(None)),
    ],
)
def test_only_slow_linear_models_on_finite_numbers_have_a_guide(estimator, kind):
    X, y = table()
    assert type(CrossValScore(estimator, X, y * 1.0).quick_guide()) is kind
    X[0, 0] = np.nan
    assert kind is type(None) or CrossValScore(estimator, X, y).quick_guide() is None


def test_groups_of_columns_are_shortlisted():
    fits = []

    def accuracy(model, X, y):
        fits.append(X.shape[1])
        return model.score(X, y)

    options = {
        "scoring": accuracy,
        "cv": 2,
        "feature_groups": np.arange(44).reshape(-1, 2).tolist(),
    }
    selector = FeatureSelector(2, estimator=LogisticRegression(), **options).fit(*table())
    assert selector.best_subset_.tolist() == [2, 3, 30, 31]
    assert len(fits) < 2 * (22 + 21)


@pytest.mark.parametrize(
    ("n_items", "hints"), [(40, None), (40, WORTHS), (40, -WORTHS), (7, None)], ids=range(4)
)
def test_progress_rises_in_small_steps(monkeypatch, n_items, hints):
    shares = [0.0]
    monkeypatch.setattr(Progress, "post", lambda self, index, share, result: shares.append(share))
    HybridSelector(5, random_state=0).fit(Slow(WORTHS[:n_items], hints))
    assert 0 <= np.diff(shares).min() <= np.diff(shares).max() < 0.5
    assert 0.8 < shares[-1] <= 1
