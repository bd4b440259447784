import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.datasets import load_diabetes, load_wine
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge, RidgeCV, lars_path
from sklearn.model_selection import KFold, cross_val_score
from sklearn.preprocessing import scale
from sklearn.utils.estimator_checks import parametrize_with_checks

from subsetsel import FeatureSelector, FeatureSelectorCV, RSquared, check_objective
from subsetsel.estimators.features import held_out
from subsetsel.objectives.features import lasso
from subsetsel.objectives.features.columns import Regression

pytestmark = pytest.mark.compiled


def planted(n_rows=150, n_columns=30, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n_rows, n_columns))
    return X, X[:, [2, 5, 9]] @ [3, 2, 1] + 0.5 * rng.normal(size=n_rows)


def fitted(budget, X, y, **options):
    return FeatureSelectorCV(budget, random_state=0, **options).fit(X, y)


@parametrize_with_checks([FeatureSelectorCV(2, cv=2)])
def test_estimator_checks(estimator, check):
    check(estimator)


def test_it_tells_how_many_features_are_needed():
    selector = fitted(8, *planted(), choose="one_se")
    results = pd.DataFrame(selector.cv_results_)
    assert selector.best_subset_.tolist() == [2, 5, 9]
    assert results.cost.tolist() == results.n_features.tolist() == list(range(9))
    assert results.mean_test_score[3] == selector.best_value_ > 0.95
    assert np.flatnonzero(selector.selection_frequency_ == 1).tolist() == [2, 5, 9]
    assert "Subset  2, 5, 9" in selector.summary() and "held-out" in selector.summary()
    assert selector.plot().get_xlabel() == "number of features"
    again = pickle.loads(pickle.dumps(selector)).select_within(2)
    assert (
        np.argsort(-again.feature_importances_)[:2].tolist()
        == again.best_subset_.tolist()
        == [2, 5]
    )


@pytest.mark.parametrize("labels", [False, True])
def test_shuffled_y_scores_at_chance(labels):
    highest = []
    for seed in range(5):
        X, y = planted(60, 500, seed)
        y = np.random.default_rng(seed).permutation(y > 0 if labels else y)
        highest.append(fitted(6, X, y).cv_results_["mean_test_score"].max())
    assert np.mean(highest) < 0.05


def test_prices_groups_and_forced_columns():
    X, y = planted()
    costs = np.where(np.arange(30) == 2, 9, 1.5)
    options = {"feature_groups": [[5, 6]], "include": [0], "exclude": [9], "feature_costs": costs}
    selector = fitted(4.5, X, y, **options)
    assert {0, 5, 6} <= set(selector.best_subset_) and selector.best_cost_ <= 4.5
    for point in selector.pareto_front_:
        assert 0 in point.subset and not {2, 9} & set(point.subset)
    with pytest.raises(ValueError, match=r"include cost 1\.5, but budget is 1"):
        fitted(1, X, y, **options)


def test_sparse_input_and_workers_change_nothing():
    X, y = load_wine(return_X_y=True)
    dense, other = fitted(4, X, y), fitted(4, sparse.csr_array(X), y, n_jobs=2)
    assert dense.best_subset_.tolist() == other.best_subset_.tolist()
    assert dense.best_value_ == pytest.approx(other.best_value_) and dense.best_value_ > 0.7


def test_rows_without_weight_have_no_say():
    X, y = planted(300)
    y[:150] = 50 * X[:150, 20]
    selector = FeatureSelectorCV(3, random_state=0).fit(X, y, sample_weight=np.arange(300) >= 150)
    assert selector.best_subset_.tolist() == [2, 5, 9]


def test_a_group_of_rows_stays_in_one_fold():
    rng = np.random.default_rng(0)
    X, y, groups = (
        np.repeat(a, 8, 0) for a in (rng.normal(size=(20, 80)), rng.random(20), np.arange(20))
    )
    honest = FeatureSelectorCV(8, random_state=0).fit(X, y, groups=groups)
    assert honest.best_value_ < 0.4 and fitted(8, X, y).best_value_ > 0.8


@pytest.mark.parametrize(
    "model",
    [RandomForestClassifier(30, random_state=0), HistGradientBoostingClassifier(max_iter=15)],
)
def test_an_estimator_finds_columns_that_act_only_together(model):
    X = planted(600, 10, seed=1)[0]
    selector = fitted(2, X, X[:, 3] * X[:, 7] > 0, estimator=model, cv=3)
    assert (selector.best_subset_.tolist(), selector.method_) == ([3, 7], "importances")
    assert (selector.feature_importances_[[3, 7]] > 0.3).all()


def test_an_estimator_may_take_text_and_holes():
    X, y = planted(200, 10)
    frame = pd.DataFrame(X).add_prefix("x").assign(word=pd.Categorical(np.where(y > 0, "hi", "lo")))
    frame.iloc[::7, 0] = np.nan
    model = HistGradientBoostingClassifier(max_iter=5)
    assert fitted(1, frame, y > 0, estimator=model, cv=2).get_feature_names_out() == ["word"]


def test_the_time_limit_leaves_an_answer_and_the_bar_moves(capsys):
    selector = fitted(3, *planted(), time_limit=1e-6, verbose=True)
    assert selector.best_subset_.tolist() == [2, 5, 9] and "100%" in capsys.readouterr().err
    with pytest.raises(ValueError, match="time_limit ended"):
        selector.select_within(1)


def test_the_judges_models_are_those_of_scikit_learn():
    X, y = planted(80, 10)
    X, ones = scale(X), np.ones(80)
    expected = RidgeCV(held_out.PENALTIES).fit(X, y).predict(X[:5])
    assert held_out._ridge(X, y[:, None], ones, X[:5])[:, 0] == pytest.approx(expected)
    expected = LogisticRegression().fit(X, y > 0).decision_function(X[:5])
    found = held_out._logistic(X, (y > 0)[:, None] * 1.0, ones, X[:5])[:, 0]
    assert found == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_array])
def test_the_lasso_path_survives_screening(kind, monkeypatch):
    monkeypatch.setattr(lasso, "POOL", 10)
    X, y = planted(60, 400)
    path = lars_path(scale(X), scale(y), method="lasso", max_iter=6)[2]
    data = Regression.of(kind(X), y[:, None], np.full(len(y), 1 / len(y)))
    found = lasso.lasso_supports(data, np.ones(400), 6)[:6]
    assert [each.tolist() for each in found] == [np.flatnonzero(s).tolist() for s in path.T[1:]]


def test_alpha_is_a_ridge_penalty_on_standardised_columns():
    X, y = (scale(each) for each in load_diabetes(return_X_y=True))
    model = Ridge(0.3 * len(y)).fit(X[:, :4], y)
    expected = model.score(X[:, :4], y) - 0.3 * model.coef_ @ model.coef_
    assert RSquared(7 * X, y + 5, alpha=0.3)(range(4)) == pytest.approx(expected)
    check_objective(RSquared(np.c_[X, X[:, 0], np.ones(len(y))], y, alpha=0.3))


def test_importances_are_the_loss_without_each_column():
    X, y = planted()
    for estimator, score in (
        (None, RSquared(X, y)),
        (
            LinearRegression(),
            lambda s: cross_val_score(LinearRegression(), X[:, s], y, cv=KFold(5)).mean(),
        ),
    ):
        found = (
            FeatureSelector(3, estimator=estimator, random_state=0).fit(X, y).feature_importances_
        )
        assert found[5] == pytest.approx(score([2, 5, 9]) - score([2, 9]))
        assert np.flatnonzero(found).tolist() == [2, 5, 9]


def test_wide_data_without_a_penalty_points_to_cross_validation():
    X, y = planted(20, 30)
    with pytest.warns(UserWarning, match="FeatureSelectorCV"):
        FeatureSelector(2).fit(X, y)
    assert len(FeatureSelector(2, alpha=1).fit(X, y).best_subset_) == 2
