"""Ordinary inputs that are easy to misread give what was meant, or an error that says why not."""

import datetime
import itertools
import warnings
from decimal import Decimal

import joblib
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import random_matrix
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, LogisticRegressionCV
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from subsetsel import (
    Coverage,
    CrossValScore,
    FacilityLocation,
    FeatureSelector,
    GreedySelector,
    MaxCut,
    RSquared,
    SampleSelector,
)

RNG = np.random.default_rng(0)
X = RNG.normal(size=(120, 4))
Y = X @ [0.2, 3, 0.5, 2] + RNG.normal(size=120)
RANKS = Y.argsort().argsort()
WEIGHTS = RNG.uniform(0.1, 1, 120)
NAMES = ["a", "b", "c", "d"]


def r_squared(columns, y, weights=None):
    return LinearRegression().fit(X[:, columns], y, weights).score(X[:, columns], y, weights)


def features(budget, **options):
    return FeatureSelector(budget, optimizer=GreedySelector(), **options)


def samples(budget, **options):
    return SampleSelector(budget, optimizer=GreedySelector(), random_state=0, **options)


@pytest.mark.parametrize("holder", [list, np.array, pd.Series])
@pytest.mark.parametrize(
    "convert",
    [
        lambda value: Decimal(str(value)),
        lambda value: datetime.timedelta(days=value),
        lambda value: np.timedelta64(round(value * 1e9), "ns"),
        lambda value: datetime.datetime(2020, 1, 1) + datetime.timedelta(days=value),
        str,
    ],
    ids=["decimal", "timedelta", "timedelta64", "datetime", "text"],
)
def test_a_target_that_stands_for_numbers_is_read_as_amounts(holder, convert):
    y = holder([convert(value) for value in Y.tolist()])
    assert RSquared(X, y)([1, 3]) == pytest.approx(r_squared([1, 3], Y))


def test_a_stray_word_among_numbers_is_named():
    with pytest.raises(ValueError, match=r"'n/a', which is no number.*task="):
        RSquared(X, ["n/a", *map(str, Y[1:])])


def test_whole_numbers_are_labels_with_a_warning_above_ten_levels():
    with warnings.catch_warnings(action="error"):
        assert RSquared(X, RANKS // 12)([1]) == pytest.approx(
            r_squared([1], np.eye(10)[RANKS // 12])
        )
    with pytest.warns(UserWarning, match='20 different whole numbers.*task="regression"'):
        objective = RSquared(X, RANKS // 6 + 1)
    assert objective([1]) == pytest.approx(r_squared([1], np.eye(20)[RANKS // 6]))
    with pytest.warns(UserWarning, match="11 different whole numbers"):
        features(1).fit(X, RANKS // 11)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("dtype", [int, float])
@pytest.mark.parametrize("task", ["regression", "classification"])
def test_task_says_how_to_read_the_target(task, dtype):
    scores = (RANKS // 6 + 1).astype(dtype)
    meant = scores if task == "regression" else np.eye(20)[RANKS // 6]
    assert RSquared(X, scores, task=task)([1]) == pytest.approx(r_squared([1], meant))
    best = max(r_squared([column], meant) for column in range(4))
    assert features(1, task=task).fit(X, scores).best_value_ == pytest.approx(best)


def test_an_unknown_task_is_refused():
    with pytest.raises(ValueError, match=r"task is 'ranking'.*'regression'"):
        features(1, task="ranking").fit(X, Y)


@pytest.mark.parametrize("holder", [list, np.array, pd.Series])
@pytest.mark.parametrize("name", ["include", "exclude", "warm_start"])
def test_a_mask_of_zeros_and_ones_is_not_read_as_two_items(name, holder):
    with pytest.raises(ValueError, match=f"{name} holds only 0s and 1s.*booleans"):
        GreedySelector(2).fit(Coverage(np.eye(5)), **{name: holder([0, 0, 0, 1, 1])})


def test_a_mask_of_zeros_and_ones_is_not_read_as_two_columns():
    with pytest.raises(ValueError, match="include holds only 0s and 1s"):
        features(2, include=[0, 0, 1, 1]).fit(X, Y)
    assert features(2, include=[0, 1]).fit(X, Y).best_subset_.tolist() == [0, 1]


@pytest.mark.parametrize("holder", [dict, pd.Series])
@pytest.mark.parametrize("estimator", [None, LinearRegression()])
def test_columns_named_by_integers_are_matched_by_name(holder, estimator):
    frame = pd.DataFrame(X, columns=[3, 2, 1, 0])
    costs = holder({0: 1, 1: 9, 2: 9, 3: 9})
    selector = features(1, feature_costs=costs, estimator=estimator).fit(frame, Y)
    assert selector.best_subset_.tolist() == [3]
    assert features(1, include=[3], estimator=estimator).fit(frame, Y).best_subset_.tolist() == [0]


def test_a_tuple_that_is_a_label_names_one_item():
    grid = Coverage.from_graph(nx.grid_2d_graph(3, 3))
    assert GreedySelector(1).fit(grid, include=(0, 2)).best_labels_.tolist() == [(0, 2)]
    frame = pd.DataFrame(X, columns=pd.MultiIndex.from_product([["a", "b"], ["x", "y"]]))
    assert features(1, include=("b", "x")).fit(frame, Y).best_subset_.tolist() == [2]


def test_a_budget_below_one_is_a_share_at_unit_costs():
    assert features(0.5).fit(X, Y).best_subset_.tolist() == [1, 3]
    assert features(0.01).fit(X, Y).best_subset_.tolist() == [1]
    assert len(samples(0.5).fit(X[:20]).sample_indices_) == 10
    assert len(samples(0.29).fit(X[:100]).sample_indices_) == 29


def test_a_budget_below_one_is_an_amount_where_there_are_costs():
    assert features(0.5, feature_costs=[0.4] * 4).fit(X, Y).best_subset_.tolist() == [1]


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("wrap", [lambda model: model, lambda model: make_pipeline(model)])
@pytest.mark.parametrize(
    "model",
    [
        GridSearchCV(LogisticRegression(), {"C": [1]}, scoring="neg_log_loss", cv=2),
        LogisticRegressionCV(Cs=[1], scoring="neg_log_loss", cv=2),
    ],
)
def test_the_empty_subset_is_scored_by_the_estimators_own_metric(model, wrap):
    expected = cross_val_score(DummyClassifier(), X, Y > 0, scoring="neg_log_loss", cv=2).mean()
    assert CrossValScore(wrap(model), X, Y > 0, cv=2)([]) == pytest.approx(expected)
    assert features(1, estimator=wrap(model), cv=2).fit(X, Y > 0).best_subset_.tolist() == [1]


def test_a_polars_frame_reaches_the_estimator_as_a_frame():
    seen = set()

    class Watching(LinearRegression):
        def fit(self, X, y):
            seen.add((type(X), *X.columns))
            return super().fit(X, y)

    selector = features(1, estimator=Watching()).fit(pl.DataFrame(X, schema=NAMES), pl.Series(Y))
    assert seen == {(pl.DataFrame, name) for name in NAMES}
    assert selector.get_feature_names_out().tolist() == ["b"]
    expected = cross_val_score(LinearRegression(), X[:, [1]], Y).mean()
    assert selector.best_value_ == pytest.approx(expected)


def scaling(columns):
    scaler = make_column_transformer((StandardScaler(), columns), remainder="passthrough")
    return make_pipeline(scaler, LinearRegression())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("columns", [[0, 2], [0], slice(1, 3), ["a", "c"]])
def test_a_column_transformer_with_fixed_columns_points_to_the_way_out(columns):
    with pytest.raises(ValueError, match="make_column_selector"):
        features(1, estimator=scaling(columns)).fit(pd.DataFrame(X, columns=NAMES), Y)


def test_a_column_transformer_works_with_a_column_selector():
    selector = features(1, estimator=scaling(make_column_selector("a|c")), cv=2)
    assert selector.fit(pd.DataFrame(X, columns=NAMES), Y).best_subset_.tolist() == [1]


def test_an_edge_without_a_weight_has_no_probability():
    graph = nx.DiGraph([("a", "b", {"weight": 0.5}), ("b", "c")])
    with pytest.raises(ValueError, match=r"edge \('b', 'c'\) has no weight. Give every edge"):
        Coverage.from_cascades(graph, "weight")


@pytest.mark.parametrize("kind", [nx.MultiDiGraph, nx.MultiGraph])
@pytest.mark.parametrize("probability", ["weight", 0.6])
def test_each_parallel_edge_has_its_own_try(kind, probability):
    graph = kind([(0, 1, {"weight": 0.6})] * 2)
    objective = Coverage.from_cascades(graph, probability, n_samples=10_000, random_state=0)
    assert objective([0]) == pytest.approx(1 + (1 - 0.4**2), abs=0.04)


def test_a_haversine_radius_that_looks_like_kilometres_warns():
    cities = np.radians([[48.86, 2.35], [51.51, -0.13], [40.71, -74.01]])
    with pytest.warns(UserWarning, match="12,742 km.*kilometres / 6371"):
        Coverage.from_points(cities, cities, radius=2, metric="haversine")
    with warnings.catch_warnings(action="error"):
        assert Coverage.from_points(cities, cities, radius=400 / 6371, metric="haversine")([0]) == 2


@pytest.mark.parametrize("n_neighbors", [None, 8])
def test_precomputed_distances_lead_from_a_row_to_its_representative(n_neighbors):
    distances = np.random.default_rng(0).random((8, 8)) * (1 - np.eye(8))
    pairs = list(map(list, itertools.combinations(range(8), 2)))
    meant, transposed = (
        min(pairs, key=lambda pair: table[:, pair].min(axis=1).sum())
        for table in (distances, distances.T)
    )
    selector = SampleSelector(2, metric="precomputed", n_neighbors=n_neighbors, random_state=0)
    assert selector.fit(distances).sample_indices_.tolist() == meant != transposed


@pytest.mark.compiled
@pytest.mark.parametrize("metric", ["seuclidean", "mahalanobis"])
def test_metrics_that_learn_from_the_data_work_on_many_rows(metric):
    rows = np.random.default_rng(0).normal(size=(2600, 2)) * [1, 1000]
    whitened = rows @ np.linalg.cholesky(np.linalg.inv(np.cov(rows.T)))
    plain = rows / rows.std(axis=0) if metric == "seuclidean" else whitened
    found, expected = (
        cdist(plain, plain[selector.sample_indices_]).min(axis=1).sum()
        for selector in (samples(50, metric=metric).fit(rows), samples(50).fit(plain))
    )
    assert found == pytest.approx(expected, rel=0.01)


def test_an_objective_keeps_its_own_copy_of_the_weights():
    weights = WEIGHTS.copy()
    fit = RSquared(X, Y, sample_weight=weights)
    score = CrossValScore(LinearRegression(), X, Y, params={"sample_weight": weights})
    cover = Coverage(np.eye(120), weights=weights)
    assert (weights == WEIGHTS).all()
    weights[:100] = 0
    expected = cross_val_score(LinearRegression(), X[:, [1]], Y, params={"sample_weight": WEIGHTS})
    assert fit([1]) == pytest.approx(r_squared([1], Y, WEIGHTS))
    assert score([1]) == pytest.approx(expected.mean())
    assert cover([1]) == pytest.approx(WEIGHTS[1])


@pytest.fixture(params=["mapped", "big-endian", "big-endian frame"])
def stored(request, tmp_path):
    """Return a function that gives an array as a file reader might."""
    paths = (tmp_path / f"{number}.npy" for number in itertools.count())

    def store(array):
        if request.param == "mapped":
            np.save(path := next(paths), array)
            return np.load(path, mmap_mode="r")
        array = array.astype(array.dtype.newbyteorder(">"))
        if request.param == "big-endian":
            return array
        return pd.DataFrame(array) if array.ndim == 2 else pd.Series(array)

    return store


@pytest.mark.parametrize(
    "build",
    [
        lambda read: Coverage(read(random_matrix(4, 120) * 1.0), weights=read(WEIGHTS)),
        lambda read: Coverage.from_points(read(X[:4]), read(X), radius=2),
        lambda read: FacilityLocation(read(np.abs(X.T))),
        lambda read: MaxCut(read(np.abs(X[:4]))),
        lambda read: RSquared(read(X), read(Y), sample_weight=read(WEIGHTS)),
        lambda read: RSquared(read(X), read(RANKS // 40)),
        lambda read: CrossValScore(LinearRegression(), read(X), read(Y)),
    ],
    ids=["coverage", "points", "facility", "cut", "amounts", "labels", "cross-validation"],
)
def test_mapped_and_big_endian_arrays_are_read_as_plain_ones(stored, build):
    found, expected = (
        GreedySelector(4).fit(
            build(read), read(np.array([1.0, 2, 1, 2])), include=read(np.arange(1))
        )
        for read in (stored, np.array)
    )
    assert found.best_subset_.tolist() == expected.best_subset_.tolist()
    assert found.best_value_ == pytest.approx(expected.best_value_)


def test_the_adapters_take_mapped_and_big_endian_arrays(stored):
    assert features(2).fit(stored(X), stored(Y)).best_subset_.tolist() == [1, 3]
    found, expected = (samples(3).fit(table).sample_indices_ for table in (stored(X), X))
    assert found.tolist() == expected.tolist()


@pytest.mark.parametrize("kind", [Coverage, FacilityLocation, MaxCut, lambda X: RSquared(X, Y[:4])])
def test_an_objective_that_joblib_maps_from_a_file_can_be_searched(kind, tmp_path):
    objective = kind(np.maximum(X[:4], 0))
    joblib.dump(objective, tmp_path / "objective")
    mapped = joblib.load(tmp_path / "objective", mmap_mode="r")
    assert GreedySelector(2).fit(mapped).best_value_ == GreedySelector(2).fit(objective).best_value_


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "build",
    [
        lambda: Coverage(np.eye(3), weights=[1e308] * 3),
        lambda: FacilityLocation(np.eye(3) * 1e308),
        lambda: MaxCut(np.full((3, 3), 1e308)),
        lambda: MaxCut([[0, 1e308], [1.5e308, 0]]),
        lambda: GreedySelector(1e308).fit(Coverage(np.eye(3)), [1e308] * 3),
    ],
)
def test_amounts_whose_sum_would_overflow_are_refused_with_the_way_out(build):
    with pytest.raises(ValueError, match=r"too large.*Divide all by one constant"):
        build()


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_row_weights_near_the_largest_float_count_only_in_proportion():
    objective = RSquared(X, Y, sample_weight=WEIGHTS * 1e308)
    assert objective([1]) == pytest.approx(r_squared([1], Y, WEIGHTS))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("entry", [np.nan, np.inf, "oops"])
@pytest.mark.parametrize(
    "use",
    [
        lambda table: RSquared(table, Y),
        lambda table: features(2, estimator=LinearRegression(), include=[2]).fit(table, Y),
        lambda table: samples(2, metric="canberra").fit(table),
        lambda table: Coverage.from_points(table, X, radius=1),
        Coverage,
        FacilityLocation,
    ],
    ids=["r2", "estimator", "samples", "points", "coverage", "facility"],
)
@pytest.mark.parametrize("kind", ["pandas", "polars", "array"])
def test_an_error_about_an_entry_names_its_column(kind, use, entry):
    columns = dict(zip(NAMES, np.abs(X).T.tolist(), strict=True))
    columns["c"] = [entry, *map(type(entry), columns["c"][1:])]
    table = pl.DataFrame(columns) if kind == "polars" else pd.DataFrame(columns)
    named = "column 2 " if kind == "array" else "column 'c' "
    with pytest.raises((ValueError, TypeError), match=named):
        use(table.to_numpy() if kind == "array" else table)


def test_an_error_about_a_sparse_entry_names_its_column():
    with pytest.raises(ValueError, match="column 2 holds NaN"):
        features(2).fit(sparse.csr_array(X * [1, 1, np.nan, 1]), Y)
