import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.preprocessing import StandardScaler

from subsetsel import HybridSelector, LogLikelihood, check_objective


def sample(n_classes, n_rows=90, n_columns=10):
    rng = np.random.default_rng(n_classes)
    X = rng.normal(size=(n_rows, n_columns)) * (rng.random((n_rows, n_columns)) < 0.45)
    scores = X @ rng.normal(size=(n_columns, n_classes)) + rng.gumbel(size=(n_rows, n_classes))
    return X, scores.argmax(axis=1), rng.integers(4, size=n_rows)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("alpha", [1e-6, 0.1])
def test_the_value_is_that_of_scikit_learns_fit(form, n_classes, alpha):
    X, y, weights = sample(n_classes)
    objective = LogLikelihood(form(X * 1e5), y, alpha=alpha, sample_weight=weights)
    chosen = StandardScaler().fit_transform(X[:, [1, 4, 5]], sample_weight=weights)
    model = LogisticRegression(C=1 / alpha / weights.sum(), tol=1e-10).fit(chosen, y, weights)
    loss = log_loss(y, model.predict_proba(chosen), sample_weight=weights)
    expected = -loss - alpha / 2 * np.sum(model.coef_**2)
    assert objective([1, 4, 5]) == pytest.approx(expected, abs=1e-8)
    assert pickle.loads(pickle.dumps(objective))([1, 4, 5]) == objective([1, 4, 5])


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize("n_rows", [12, 90])
@pytest.mark.slow
def test_the_oracle_agrees_on_separable_classes_and_useless_columns(n_classes, n_rows):
    X, y, _ = sample(n_classes, n_rows)
    X = np.column_stack([X, X[:, 0], np.ones(n_rows), y == 0])
    objective = LogLikelihood(sparse.csc_array(X), y, alpha=0)
    check_objective(objective)
    assert objective([11]) == objective([])
    assert n_classes > 2 or -1e-5 < objective([12]) < 0


def test_annealing_finds_the_best_subset():
    objective = LogLikelihood(*sample(2, n_columns=20)[:2])
    selector = HybridSelector(4, max_evaluations=2000, random_state=0).fit(objective)
    assert selector.best_value_ == max(map(objective, itertools.combinations(range(20), 4)))


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.zeros(60), {}, "one class"),
        (np.arange(60) % 2, {"sample_weight": np.arange(60) % 2}, "one class"),
        (np.linspace(0, 1, 60), {}, "RSquared"),
        (np.eye(60)[:, :2], {}, "several columns"),
        (np.arange(60) % 2, {"alpha": -1}, "alpha"),
    ],
)
def test_bad_input_is_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        LogLikelihood(np.eye(60), y, **options)
