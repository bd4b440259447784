import os
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.preprocessing import normalize, scale

from subsetsel import GreedySelector, SampleSelector
from subsetsel._jit import tiers

pytestmark = pytest.mark.filterwarnings("error:In X")

RNG = np.random.default_rng(0)
GROUP = np.arange(60) % 3
DAYS = 100 * GROUP + RNG.integers(9, size=60)
TABLE = pd.DataFrame(
    {
        "size": np.where(np.arange(60) == 7, np.nan, 1000 * GROUP + RNG.normal(0, 50, 60)),
        "colour": np.array(["red", "green", None])[GROUP],
        "shop": pd.Categorical(RNG.choice([10, 20], 60, p=[0.8, 0.2])),
        "day": pd.Timestamp("2020-01-05") + pd.to_timedelta(DAYS, "D"),
    },
    index=np.arange(60) + 100,
)
NUMBERS = np.nan_to_num(scale(np.column_stack([TABLE["size"], DAYS])))
TERMS = np.hstack([NUMBERS, np.eye(3)[GROUP], np.eye(2)[TABLE["shop"].cat.codes]])
TEXTS = ["", "?", "red apple", "apple pie", "blue sky", "night sky", "fast car", "old car"]


@pytest.fixture(autouse=True)
def compiling_only_what_is_large():
    with tiers.forced("auto"):
        yield


def samples(budget=3, **options):
    return SampleSelector(budget, optimizer=GreedySelector(), random_state=0, **options)


def total(points, selector, metric="euclidean"):
    return cdist(points, points[selector.sample_indices_], metric).min(axis=1).sum()


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "cosine"])
def test_numbers_are_standardised_and_categories_one_hot(metric):
    selector = samples(metric=metric).fit(TABLE)
    assert selector.inertia_ == pytest.approx(total(TERMS - TERMS.mean(axis=0), selector, metric))


def test_a_wide_table_is_measured_on_twenty_principal_components_on_a_sphere():
    X = np.random.default_rng(1).normal(size=(60, 28))
    X[3, 4] = np.nan
    selector, points = samples().fit(X), PCA(20).fit_transform(np.nan_to_num(scale(X)))
    height = np.full(60, np.sqrt(points.var(axis=0).sum()) / 2)
    assert selector.inertia_ == pytest.approx(total(normalize(np.c_[points, height]), selector))
    assert selector.predict(X).tolist() == selector.labels_.tolist()


def test_complete_numbers_keep_their_units_also_after_a_raw_table():
    numbers = pd.DataFrame({"id": np.arange(60), "days": pd.array(DAYS, dtype="Int64")})
    selector = samples().fit(TABLE).fit(numbers)
    assert selector.inertia_ == pytest.approx(total(numbers.to_numpy(dtype=float), selector))


def test_a_fit_on_numbers_does_not_import_the_reader():
    fit = "subsetsel.SampleSelector(1).fit(numpy.eye(3))"
    code = f"import sys, numpy, subsetsel; {fit}; print(*sys.modules)"
    environment = os.environ | {"SUBSETSEL_TIER": "python"}
    assert b"tables.reading" not in subprocess.check_output(
        [sys.executable, "-c", code], env=environment
    )


def test_a_missing_value_may_first_appear_in_predict():
    selector = samples(2).fit([[0, 0], [0, 1], [9, 9], [9, 8]])
    assert selector.predict([[np.nan, 8], [1, np.nan]]).tolist() == [1, 0]


@pytest.mark.parametrize("objective", ["representative", "radius", "diverse", "features"])
@pytest.mark.parametrize("stratify", [True, {0: 1, 1: 1, 2: 1}])
def test_rows_come_back_untouched(objective, stratify):
    selector = samples(objective=objective, stratify=stratify)
    rows, groups = selector.fit_resample(TABLE, GROUP, include=[107])
    pd.testing.assert_frame_equal(rows, TABLE.iloc[selector.sample_indices_])
    assert sorted(groups) == [0, 1, 2] and 107 in rows.index
    assert selector.predict(TABLE).tolist() == selector.labels_.tolist()


@pytest.mark.parametrize("kind", ["polars", "arrow", "array"])
def test_other_kinds_of_table(kind):
    frame, pa = TABLE.drop(columns="shop"), pytest.importorskip("pyarrow")
    arrow = pa.Table.from_pandas(frame, preserve_index=False)
    table = {"polars": pl.from_arrow(arrow), "arrow": arrow, "array": frame.to_numpy()}[kind]
    rows = (selector := samples()).fit_resample(table)[0]
    assert type(rows) is type(table)
    assert getattr(rows, "schema", None) == getattr(table, "schema", None)
    assert selector.inertia_ == pytest.approx(total(TERMS[:, :-2], selector))
    assert selector.predict(rows).tolist() == [0, 1, 2]


def test_a_row_alone_is_read_as_it_was_in_its_table():
    days = ["13/01/2020", "01/06/2020", "02/12/2020"]  # Only the first shows that the day leads.
    table = pd.DataFrame({"day": np.tile(days, 9), "tags": [["a"], ["b"], ["b"]] * 9})
    selector = pickle.loads(pickle.dumps(samples().fit(table)))
    assert [selector.predict(table[row : row + 1])[0] for row in range(3)] == [0, 1, 2]


def test_predict_takes_unseen_categories_and_new_missing_values():
    selector = samples().fit(TABLE)
    for change in {"colour": "pink", "shop": 30}, {"day": np.nan}, {"size": None}, {"size": "?"}:
        found = selector.predict(TABLE[:3].assign(**change))
        assert GROUP[selector.sample_indices_[found]].tolist() == [0, 1, 2]
    with pytest.raises(ValueError, match="column 'size' holds text"):
        selector.predict(TABLE.assign(size=list("abcde") * 12))


def test_identifiers_are_left_out_with_a_warning():
    table = TABLE.assign(row=np.arange(60), name=[f"n{row}" for row in range(60)], empty=np.nan)
    with pytest.warns(UserWarning, match="'row', 'name' looks like an identifier") as caught:
        selector = samples().fit(table)
    assert selector.inertia_ == pytest.approx(total(TERMS, selector))
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="empty, constant or an identifier"):
        samples().fit(table[["name", "empty"]])


def test_a_metric_that_needs_the_columns_themselves_gets_no_encoding():
    with pytest.raises(ValueError, match="column 'colour' holds 'red'"):
        samples(metric="hamming").fit(TABLE[["colour"]])
    places = pd.DataFrame({"name": list("abc"), "lat": [0, 1, 2], "lon": 0})
    assert samples(1, metric="earth_km").fit(places).sample_indices_.tolist() == [1]


@pytest.mark.parametrize("stratify", [False, True, {"a": 1, "b": 2, "none": 0}])
def test_rows_without_words_are_not_chosen(stratify):
    X, y = TfidfVectorizer().fit_transform(TEXTS), ["none", *"aaabbbb"]
    with pytest.warns(UserWarning, match="only zeros in 2 of its 8 rows"):
        selector = samples(stratify=stratify).fit(X, y)
    assert (selector.sample_indices_ // 2).tolist() == [1, 2, 3] and len(selector.labels_) == 8


def test_a_row_of_zeros_may_be_included_or_be_all_there_is():
    X = TfidfVectorizer().fit_transform(TEXTS[1:])
    assert 0 in samples().fit(X, include=[0]).sample_indices_
    assert len(samples(1).fit(sparse.csr_array((4, 2))).sample_indices_) == 1


@pytest.mark.compiled
def test_tables_as_downloaded(data):
    for about in pd.read_csv(data / "downloads" / "tables.csv").fillna("").itertuples():
        table = pd.read_csv(data / "downloads" / "tables" / about.file)
        with warnings.catch_warnings(record=True, action="always") as caught:
            rows = (selector := SampleSelector(60, random_state=0)).fit_resample(table)[0]
        pd.testing.assert_frame_equal(rows, table.iloc[selector.sample_indices_])
        assert selector.predict(rows).tolist() == list(range(60)), about.file
        assert about.identifier in " ".join(str(each.message) for each in caught)


def test_postcodes_among_numbers_are_categories():
    """As numbers, the first two codes would lie together, and one row would stand for both."""
    table = pd.DataFrame({"code": ["00510", "00511", "09000"] * 8, "x": [0, 5, 0] * 8})
    plain = table.assign(code=["a", "b", "c"] * 8)
    found, expected = (SampleSelector(1, random_state=0).fit(each) for each in (table, plain))
    assert found.inertia_ == pytest.approx(expected.inertia_)


@pytest.mark.parametrize("method", ["fit", "fit_resample"])
def test_a_lazy_frame_is_refused_by_name(method):
    with pytest.raises(TypeError, match=r"LazyFrame.*collect"):
        getattr(SampleSelector(1), method)(pl.LazyFrame({"a": [1, 2]}))
