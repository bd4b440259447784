import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import check_estimator

from subsetsel import FeatureSelector, FeatureSelectorCV

pytestmark = pytest.mark.compiled
SELECTORS = [
    (FeatureSelector, {}),
    (FeatureSelectorCV, {}),
    (FeatureSelectorCV, {"model": "trees"}),
]
each_selector = pytest.mark.parametrize(("kind", "options"), SELECTORS)


def raw(n=400):
    """The target depends on `colour`, on whether `size` is known, and on `day`."""
    rng = np.random.default_rng(0)
    days = rng.integers(1000, size=n)
    X = pd.DataFrame(
        {
            "name": [f"n{row}" for row in range(n)],
            "colour": rng.choice(["red", "green", "blue"], n),
            "lot": pd.Categorical([f"l{level}" for level in rng.integers(60, size=n)]),
            "size": np.where(rng.random(n) < 0.3, np.nan, rng.normal(size=n)),
            "flag": rng.random(n) < 0.5,
            "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D"),
        }
    )
    y = 3 * (X.colour == "green") + 2 * X["size"].isna() + days / 500 + rng.normal(0, 0.2, n)
    return X, y.to_numpy()


@each_selector
@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_the_chosen_columns_come_out_untouched(kind, options, convert):
    X, y = raw()
    found = kind(3, random_state=0, **options).fit_transform(convert(X), y)
    assert found.equals(convert(X[["colour", "size", "day"]]))


@each_selector
def test_names_and_random_levels_are_not_chosen_to_fill_the_budget(kind, options):
    X, y = raw()
    selector = kind(6, random_state=0, **options).fit(X, y)
    assert not any({0, 2} & set(point.subset) for point in selector.pareto_front_)
    assert not len(kind(1, **options).fit(X[["name"]], y).best_subset_)


@each_selector
def test_many_levels_are_chosen_if_they_matter(kind, options):
    X, y = raw(1000)
    selector = kind(1, random_state=0, **options).fit(X, y + 9 * (X.lot.cat.codes % 2))
    assert selector.get_feature_names_out().tolist() == ["lot"]


@each_selector
def test_prices_groups_weights_and_forced_columns(kind, options):
    X, y = raw()
    costs, weights = dict.fromkeys(X, 1) | {"colour": 2}, np.arange(400) >= 100
    asked = {"feature_groups": [["day", "lot"]], "include": ["flag"], "exclude": ["size"]}
    selector = kind(4, feature_costs=costs, n_jobs=2, random_state=0, **asked, **options)
    selector.fit(X, np.where(weights, y, 99 * X.flag), sample_weight=weights)
    assert selector.get_feature_names_out().tolist() == ["colour", "lot", "flag", "day"]
    assert selector.feature_importances_.argmax() == 1
    assert selector.select_within(1).get_feature_names_out().tolist() == ["flag"]


def test_levels_are_worth_what_their_indicators_explain():
    X, y = raw()
    indicators = pd.get_dummies(X.colour)
    expected = LinearRegression().fit(indicators, y).score(indicators, y)
    assert FeatureSelector(1).fit(X, y).best_value_ == pytest.approx(expected)


def test_trees_find_a_product_and_a_linear_model_points_to_them():
    X = np.random.default_rng(0).normal(size=(1000, 6))
    y = X[:, 1] * X[:, 2] > 0
    selector = FeatureSelectorCV(2, model="trees", random_state=0).fit(X, y)
    assert selector.best_subset_.tolist() == [1, 2] and selector.best_value_ > 0.6
    with pytest.warns(UserWarning, match='model="trees"'):
        FeatureSelectorCV(2, random_state=0).fit(X, y)


def test_trees_score_noise_at_chance_and_keep_a_time_limit():
    X, y = raw()
    selector = FeatureSelectorCV(3, model="trees", random_state=0)
    assert selector.fit(X, y[::-1]).cv_results_["mean_test_score"].max() < 0.05
    assert selector.set_params(time_limit=1e-6).fit(X, y).best_subset_.tolist() == [1, 3, 5]


def test_an_estimator_may_judge_the_trees():
    X, y = raw()
    forest = RandomForestRegressor(5, random_state=0)
    selector = FeatureSelectorCV(1, estimator=forest, model="trees", cv=2, random_state=0)
    assert selector.fit(X[["flag", "size"]], y).best_subset_.tolist() == [1]


def test_complete_numbers_still_give_an_array():
    X = pd.DataFrame({"a": [1, 2, 3, 4], "b": [True, False, False, True]})
    assert isinstance(FeatureSelector(1).fit_transform(X, [1.0, 2, 3, 4]), np.ndarray)


def test_bad_input_names_its_cause():
    X, y = raw()
    with pytest.raises(ValueError, match="'size' holds infinity"):
        FeatureSelectorCV(1).fit(X.fillna({"size": np.inf}), y)
    with pytest.raises(ValueError, match="model"):
        FeatureSelectorCV(1, model="forest").fit(X, y)


@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks_with_trees():
    check_estimator(FeatureSelectorCV(2, cv=2, model="trees"))
