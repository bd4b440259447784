import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import SELECTORS, make
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import check_estimator

from subsetsel import FeatureSelector, HybridSelector, RSquared

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(120, 6)), columns=list("abcdef"))
Y = X @ [8, 5, 4.5, 0.35, 0, 0] + RNG.normal(size=120)


def chosen(budget, **options):
    selector = FeatureSelector(budget, random_state=0, **options).fit(X, Y)
    return "".join(selector.get_feature_names_out())


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("estimator", [None, Ridge()])
def test_scikit_learns_checks(optimizer, estimator):
    optimizer = make(optimizer, None, max_evaluations=40)
    check_estimator(FeatureSelector(2, optimizer=optimizer, estimator=estimator, cv=2))


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("options", [{}, {"estimator": LogisticRegression(), "cv": 2}])
def test_scikit_learns_checks_at_default_effort(options):
    check_estimator(FeatureSelector(1, **options))


@pytest.mark.parametrize("estimator", [None, LinearRegression()])
@pytest.mark.parametrize(
    ("budget", "options", "expected"),
    [
        (2, {}, "ab"),
        (2, {"include": ["f"], "exclude": [0]}, "bf"),
        (2, {"feature_costs": [3, 1, 1, 1, 1, 1]}, "bc"),
        (0.3, {"feature_costs": dict(zip("fedcba", [9, 9, 9, 0.1, 9, 0.2], strict=True))}, "ac"),
        (1, {"feature_costs": pd.Series([1, 2, 2, 2, 2, 2], index=[2, 1, 0, 3, 4, 5])}, "c"),
        (2, {"feature_groups": [["b", "f", 2]]}, "abcf"),
        (1, {"feature_groups": list("xyyzzx")}, "af"),
        (1, {"feature_groups": {"a": "panel", "e": "panel"}}, "ae"),
        (1, {"feature_groups": {"panel": ["a", "e"]}, "exclude": ["e"]}, "b"),
        (1, {"feature_groups": {"panel": ["d", "e"]}, "include": ["panel"]}, "de"),
        (5, {"feature_groups": [["a", "b"]], "feature_costs": [5, 5, 9, 9, 9, 9]}, "ab"),
        (
            5,
            {
                "feature_groups": {"panel": list("abe"), "rest": list("cdf")},
                "feature_costs": {"panel": 5, "rest": 1},
            },
            "abe",
        ),
    ],
)
def test_costs_groups_and_forced_columns(estimator, budget, options, expected):
    assert chosen(budget, estimator=estimator, **options) == expected


def test_the_front_of_groups_is_in_columns():
    front = FeatureSelector(99, feature_groups=[["a", "f"]], random_state=0).fit(X, Y).pareto_front_
    assert front[1].labels.tolist() == ["a", "f"] and front.costs.tolist() == list(range(6))
    assert [RSquared(X, Y)(point.subset) for point in front] == pytest.approx(front.values)


def test_one_se_takes_the_cheapest_subset_near_the_best():
    best = FeatureSelector(6, estimator=Ridge(), random_state=0).fit(X, Y)
    scores = cross_val_score(Ridge(), best.transform(X), Y)
    enough = scores.mean() - scores.std(ddof=1) / 5**0.5
    expected = next(point for point in best.pareto_front_ if point.value >= enough)
    assert chosen(6, estimator=Ridge(), choose="one_se") == "".join(expected.labels)
    assert len(expected.subset) < len(best.best_subset_)


def test_a_mixed_frame_reaches_the_model_and_comes_out_unchanged():
    frame = X[["a", "e"]].assign(kind=pd.Categorical(np.where(X.b > 0, "up", "down")), word="same")
    frame.loc[::9, "a"] = np.nan
    prepare = make_column_transformer(
        (SimpleImputer(), make_column_selector(dtype_include="number")),
        (OneHotEncoder(), make_column_selector(dtype_exclude="number")),
    )
    selector = FeatureSelector(2, estimator=make_pipeline(prepare, Ridge()), cv=3, random_state=0)
    output = selector.set_output(transform="pandas").fit_transform(frame, Y)
    pd.testing.assert_frame_equal(output, frame[["a", "kind"]])


@pytest.mark.parametrize("routing", [False, True])
def test_groups_and_weights_reach_splitter_model_and_scorer(routing):
    groups, weights = np.arange(120) % 4, np.linspace(0.1, 5, 120)
    with sklearn.config_context(enable_metadata_routing=routing):
        models, scorer = [Ridge(), DummyRegressor()], get_scorer("neg_mean_absolute_error")
        given = {"groups": groups, "params": {"sample_weight": weights}}
        if routing:
            models = [model.set_fit_request(sample_weight=True) for model in models]
            scorer.set_score_request(sample_weight=True)
            given = {"params": {"groups": groups, "sample_weight": weights}}
        options = {"scoring": scorer, "cv": GroupKFold(2)}
        selector = FeatureSelector(1, estimator=models[0], **options)
        (make_pipeline(selector) if routing else selector).fit(
            X, Y, groups=groups, sample_weight=weights
        )
        expected = [cross_val_score(m, X[["a"]], Y, **options, **given).mean() for m in models]
    assert selector.pareto_front_.values[::-1] == pytest.approx(expected)


def test_weights_are_routed_to_r_squared():
    weights = (X.a.abs() < 0.2) * 1.0
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(FeatureSelector(2)).fit(X, Y, sample_weight=weights)
    assert pipeline.get_feature_names_out().tolist() == ["b", "c"]


def test_grid_search_pickle_and_switching():
    pipeline = make_pipeline(
        FeatureSelector(1, optimizer=HybridSelector(), random_state=0), Ridge()
    )
    grid = {"featureselector__budget": [1, 3], "featureselector__optimizer__n_runs": [2]}
    selector = GridSearchCV(pipeline, grid, cv=2).fit(X, Y).best_estimator_[0]
    restored = pickle.loads(pickle.dumps(selector))
    assert restored.get_support().tolist() == [True] * 3 + [False] * 3
    np.testing.assert_array_equal(restored.select_within(1).transform(X), X[["a"]])
    assert selector.optimizer.budget is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"choose": "one_se"}, "estimator"),
        ({"scoring": "r2"}, "estimator"),
        ({"choose": "all"}, "choose"),
        ({"optimizer": "hybrid"}, "optimizer"),
        ({"include": ["z"]}, "'z'"),
        ({"feature_costs": {"a": 1}}, "missing 'b'"),
        ({"feature_costs": [1]}, "1 entries"),
        ({"feature_groups": [["a"], ["a", "b"]]}, "'a' more than once"),
        ({"feature_groups": [["a", "b"]], "include": "a", "exclude": "b"}, "'a', 'b'"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(ValueError, match=message):
        chosen(2, **options)
