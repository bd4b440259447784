"""Which rows belong together, how they are split, and the tables that they come in."""

import joblib
import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics.pairwise import cosine_similarity, nan_euclidean_distances
from sklearn.model_selection import GroupKFold, KFold, RepeatedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from subsetsel import (
    CrossValScore,
    Diversity,
    FeatureSelector,
    FeatureSelectorCV,
    GreedySelector,
    HybridSelector,
    LogLikelihood,
    PMedian,
    RSquared,
    SampleSelector,
    SetFunction,
)

pytestmark = pytest.mark.usefixtures("as_python")

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(60, 3)), columns=list("abc"), index=rng.permutation(60))
amounts = 2 * X.b + rng.normal(size=60)
labels = (amounts > 0).astype(int)
weights = pd.Series(rng.random(60), index=X.index)
groups = pd.Series(np.arange(60) // 6, index=X.index)


def shuffled(series, seed=1):
    return series.sample(frac=1, random_state=seed)


def chosen(selector):
    return selector.get_feature_names_out().tolist()


@pytest.mark.parametrize(
    "value",
    [
        lambda X, y, w, g: RSquared(X, y, sample_weight=w)([1]),
        lambda X, y, w, g: LogLikelihood(X, y, sample_weight=w)([1]),
        lambda X, y, w, g: CrossValScore(
            Ridge(), X, y, cv=GroupKFold(3), groups=g, params={"sample_weight": w}
        )([1]),
        lambda X, y, w, g: FeatureSelector(1).fit(X, y, sample_weight=w).best_value_,
        lambda X, y, w, g: FeatureSelector(1, estimator=Ridge()).fit(X, y, groups=g).best_value_,
        lambda X, y, w, g: (
            FeatureSelectorCV(1, cv=2, random_state=0)
            .fit(X, y, groups=g, sample_weight=w)
            .best_value_
        ),
        lambda X, y, w, g: (
            SampleSelector(2, stratify=True, random_state=0).fit(X, y, sample_weight=w).inertia_
        ),
    ],
)
def test_a_series_in_another_order_is_matched_by_label(value):
    expected = value(*(each.to_numpy() for each in (X, labels, weights, groups)))
    others = shuffled(weights, 2), shuffled(groups, 3)
    assert value(X, shuffled(labels), *others) == pytest.approx(expected)
    assert value(X.to_numpy(), labels, *others) == pytest.approx(expected)


def test_resampled_labels_belong_to_their_rows():
    rows, classes = SampleSelector(2, random_state=0).fit_resample(X, shuffled(labels))
    pd.testing.assert_series_equal(classes, labels[rows.index])


def test_other_labels_go_by_position_and_repeated_ones_are_refused():
    expected = np.corrcoef(X.b, amounts)[0, 1] ** 2
    assert RSquared(X, amounts.set_axis(range(30, 90)))([1]) == pytest.approx(expected)
    table, y = X.set_axis(groups), amounts.set_axis(groups)
    assert RSquared(table, y)([1]) == pytest.approx(expected)
    with pytest.raises(ValueError, match="y has the index of X in another order"):
        RSquared(table, shuffled(y))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("place", [0, 2])
def test_a_fold_without_a_score_is_left_out(place):
    folds = list(KFold(2).split(X))
    lonely = np.flatnonzero(labels)[:5]
    cv = [*folds[:place], (np.setdiff1d(np.arange(60), lonely), lonely), *folds[place:]]
    selector = FeatureSelectorCV(1, estimator=LogisticRegression(), scoring="roc_auc", cv=cv)
    with pytest.warns(UserWarning, match="1 of the 3 folds have no score"):
        selector.fit(X, labels)
    scores = cross_val_score(LogisticRegression(), X[["b"]], labels, scoring="roc_auc", cv=folds)
    assert selector.best_value_ == pytest.approx(scores.mean())
    assert selector.feature_importances_ == pytest.approx([0, scores.mean() - 0.5, 0])
    with pytest.raises(ValueError, match="both classes"):
        selector.set_params(cv=[cv[place]]).fit(X, labels)


@pytest.mark.parametrize("kind", [FeatureSelector, FeatureSelectorCV])
def test_folds_by_groups_keep_every_class(kind):
    y = np.isin(groups, [1, 3, 5])  # GroupKFold(2) puts these into one fold.
    seen = []

    def scoring(model, rows, classes):
        seen.append(len(set(classes)))
        return model.score(rows, classes)

    kind(1, estimator=LogisticRegression(), scoring=scoring, cv=2).fit(X, y, groups=groups)
    assert set(seen) == {2}


def test_repeated_folds_are_no_new_rows():
    cv = RepeatedKFold(n_splits=3, n_repeats=8, random_state=0)
    scores = cross_val_score(Ridge(), X[["b"]], amounts, cv=cv)
    error = CrossValScore(Ridge(), X, amounts, cv=cv).standard_error([1])
    assert error == pytest.approx(scores.std(ddof=1) / np.sqrt(3))


@pytest.mark.parametrize("estimator", [None, Ridge()])
def test_the_same_folds_again_leave_the_standard_error(estimator):
    def error(times):
        selector = FeatureSelectorCV(1, estimator=estimator, cv=list(KFold(4).split(X)) * times)
        return selector.fit(X, amounts).cv_results_["standard_error"][-1]

    assert error(3) == pytest.approx(error(1), rel=0.1)


@pytest.mark.parametrize("dear", [6, 100, 1e18])
def test_a_dear_row_takes_no_rows_from_the_strata(dear):
    classes, cost = np.arange(60) % 2, np.append(dear, np.ones(59))
    selector = SampleSelector(6, optimizer=GreedySelector(), stratify=True, random_state=0)
    selector.fit(X, classes, cost=cost)
    assert np.bincount(classes[selector.sample_indices_]).tolist() == [3, 3]


def test_strata_are_refused_only_if_their_cheapest_rows_are_too_dear():
    classes, cost = np.arange(60) % 2, np.append([1, 1], np.full(58, 50))
    selector = SampleSelector(2, stratify=True, random_state=0)
    assert selector.fit(X, classes, cost=cost).sample_indices_.tolist() == [0, 1]
    with pytest.raises(ValueError, match="Raise it to 4"):
        selector.fit(X, classes, cost=2 * cost)


def test_rows_with_holes():
    table = X.to_numpy(copy=True)
    table[::4, 0] = np.nan
    selector = SampleSelector(1, metric="nan_euclidean").fit(table)
    assert selector.inertia_ == pytest.approx(nan_euclidean_distances(table).sum(axis=0).min())
    assert selector.predict(table[:2]).tolist() == [0, 0]


@pytest.mark.parametrize("objective", ["representative", "diverse"])
def test_rows_that_share_no_column_are_far_apart(objective):
    table = np.array([[0, np.nan], [1, np.nan], [np.nan, 0], [np.nan, 5]])
    selector = SampleSelector(2, metric="nan_euclidean", objective=objective, random_state=0)
    assert (selector.fit(table).sample_indices_ // 2).tolist() == [0, 1]
    with pytest.raises(ValueError, match="only NaN in the row at position 4"):
        selector.fit([*table, [np.nan, np.nan]])


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_rounding_below_zero_is_no_distance(kind):
    distances = 1 - cosine_similarity(X.to_numpy(dtype=kind))
    assert distances.min() < 0
    least = distances.sum(axis=0).min()
    selector = SampleSelector(1, metric="precomputed")
    assert selector.fit(distances).inertia_ == pytest.approx(least, rel=1e-5)
    assert PMedian(distances)(selector.sample_indices_) == pytest.approx(-least, rel=1e-5)
    assert Diversity(distances)([0, 1]) > 0
    assert distances.min() < 0
    with pytest.raises(ValueError, match="egative"):
        selector.fit(distances - 0.01)


@pytest.mark.parametrize("kind", [FeatureSelector, FeatureSelectorCV])
@pytest.mark.parametrize("estimator", [None, LogisticRegression()])
def test_columns_of_an_arrow_table(kind, estimator):
    pa = pytest.importorskip("pyarrow")
    table = pa.Table.from_pandas(X, preserve_index=False)
    words = pa.chunked_array([np.array(["no", "yes"])[labels]])
    for y in (words, words.dictionary_encode(), labels):
        selector = kind(1, estimator=estimator, cv=2, random_state=0).fit(table, y)
        assert chosen(selector) == ["b"]
    assert np.array_equal(selector.transform(table), X[["b"]])


def test_rows_of_an_arrow_table():
    pa = pytest.importorskip("pyarrow")
    table = pa.table({"lon": [0, 1, 2, 50, 51, 52], "lat": [0] * 6, "kind": [0, 0, 0, 1, 1, 1]})
    selector = SampleSelector(2, metric="earth_km", stratify=True, random_state=0)
    rows, kinds = selector.fit_resample(table, table["kind"])
    assert (rows["lon"].to_pylist(), kinds.to_pylist()) == ([1, 51], [0, 1])


@pytest.mark.parametrize("kind", [FeatureSelector, FeatureSelectorCV])
@pytest.mark.parametrize("cv", [3, GroupKFold(3)])
def test_groups_are_routed_to_the_folds(kind, cv):
    scores = cross_val_score(Ridge(), X[["b"]], amounts, cv=GroupKFold(3), groups=groups)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(kind(1, estimator=Ridge(), cv=cv), Ridge())
        assert pipeline.fit(X, amounts, groups=groups)[0].best_value_ == pytest.approx(
            scores.mean()
        )


@pytest.mark.parametrize("config", [{"prefer": "processes"}, {"require": "sharedmem"}])
def test_fits_inside_a_configuration_of_joblib(config):
    with joblib.parallel_config(**config):
        assert chosen(FeatureSelectorCV(1, cv=2, n_jobs=2).fit(X, amounts)) == ["b"]
        assert chosen(FeatureSelector(1, estimator=Ridge()).fit(X, amounts)) == ["b"]
        assert HybridSelector(1).fit(SetFunction(sum, 4)).best_value_ == 3
