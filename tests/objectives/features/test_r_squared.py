import naive
import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, assert_sound, make
from scipy import sparse
from sklearn.linear_model import LinearRegression

from subsetsel import GSEMOSelector, HybridSelector, RSquared
from subsetsel.objectives.features import columns

RNG = np.random.default_rng(0)
X = RNG.normal(size=(60, 7)) * (RNG.random((60, 7)) < [0.3, 0.3, 0.3, 1, 1, 1, 0.2])
Y = X @ RNG.normal(size=7) + RNG.normal(size=60)
# Constant, zero, duplicate, collinear and offset copies span nothing new.
AWKWARD = np.c_[X, np.full(60, 0.1), np.zeros(60), X[:, 0], X[:, 1] - 2 * X[:, 3], X[:, 4]]
OFFSET, SCALE = 1e6 * (np.arange(12) == 11), np.where(np.arange(12) == 2, 1e-9, 1)


def refit(X, y, weights=None):
    def value(subset):
        chosen = X[:, list(subset)] if len(subset) else np.zeros((len(X), 1))
        return LinearRegression().fit(chosen, y, weights).score(chosen, y, weights)

    return value


@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("storage", ["gram", "dense", "sparse"])
def test_awkward_columns_give_the_values_of_a_refit(optimizer, storage, monkeypatch):
    if storage != "gram":
        monkeypatch.setattr(columns, "MAX_GRAM", 0)
    given = AWKWARD * SCALE + OFFSET
    objective = RSquared(sparse.csr_array(given) if storage == "sparse" else given, Y)
    selector = make(optimizer, 12, max_evaluations=1500).fit(objective, include=[0, 9])
    assert_sound(selector, refit(AWKWARD, Y), tolerance=1e-8)
    assert_sound(selector, objective, tolerance=1e-8)
    assert len(selector.best_subset_) == 8


@pytest.mark.compiled
def test_a_million_updates_leave_it_right():
    selector = make(GSEMOSelector, 12, max_evaluations=1_000_000)
    selector.fit(RSquared(AWKWARD * SCALE + OFFSET, Y))
    assert_sound(selector, refit(AWKWARD, Y), tolerance=1e-8)
    assert len(selector.best_subset_) == 7


def test_the_front_is_that_of_brute_force():
    front = make(HybridSelector, 5).fit(RSquared(X, Y)).pareto_front_
    np.testing.assert_allclose(front, naive.brute_front(refit(X, Y), len, 7, 5), atol=1e-9)


CLASSES = np.digitize(Y, [-1, 1])
INDICATORS = np.eye(3)[CLASSES]


@pytest.mark.parametrize(
    ("y", "targets"),
    [
        (np.c_[Y, 100 * X[:, 5] ** 2], np.c_[Y, X[:, 5] ** 2]),
        (CLASSES, INDICATORS),
        (np.array(["low", "mid", "high"])[CLASSES], INDICATORS),
        (pd.Series(CLASSES * 0.5, dtype="category"), INDICATORS),
        (CLASSES * 1.0, CLASSES),
        (Y > 0, (Y > 0) * 1.0),
        (np.rint(Y * 100).astype(int), np.rint(Y * 100)),
    ],
)
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_matrix])
def test_targets_and_weights(y, targets, form):
    weights = np.random.default_rng(1).integers(0, 4, 60)
    selector = make(HybridSelector, 4, max_evaluations=70)
    selector.fit(RSquared(form(X), y, sample_weight=weights))
    assert_sound(selector, refit(X, targets, weights))


@pytest.mark.compiled
def test_far_more_columns_than_rows():
    wide = np.random.default_rng(0).normal(size=(40, 100_000))
    objective = RSquared(wide, 3 * wide[:, 7] - 2 * wide[:, 99_999])
    selector = make(HybridSelector, 2, max_evaluations=300_000).fit(objective)
    assert (selector.best_subset_.tolist(), selector.best_value_) == ([7, 99_999], 1)


@pytest.mark.compiled
@pytest.mark.parametrize("name", ["eunite2001", "ionosphere", "sonar"])
def test_one_fit_reaches_the_proved_optimum_of_every_size(data, name):
    table = pd.read_csv(data / "regression" / f"{name}.csv")
    known = pd.read_csv(data / "reference" / "regression.csv").query("data == @name")
    selector = HybridSelector(8, random_state=0).fit(RSquared(table.drop(columns="y"), table.y))
    np.testing.assert_allclose(selector.pareto_front_.values[1:], known.r2, atol=1e-7)


@pytest.mark.compiled
def test_a_budget_far_above_the_rank_does_not_fill_the_subset():
    rng = np.random.default_rng(0)
    selector = HybridSelector(5000, random_state=0)
    selector.fit(RSquared(rng.normal(size=(20, 2000)), rng.normal(size=20)))
    assert selector.best_value_ == 1 and len(selector.best_subset_) < 20
