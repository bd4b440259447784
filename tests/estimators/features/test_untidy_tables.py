"""Tables as they are downloaded: odd cells, identifiers, leaks and missing targets."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn import datasets
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import KFold

from subsetsel import FeatureSelector, FeatureSelectorCV

pytestmark = pytest.mark.compiled
each_selector = pytest.mark.parametrize("kind", [FeatureSelector, FeatureSelectorCV])
N = 300
RNG = np.random.default_rng(0)
STEPS = RNG.integers(1, 700, N)
NOISE = pd.DataFrame(RNG.normal(size=(N, 3)), columns=["a", "b", "c"])
Y = STEPS / 200 + NOISE.a.to_numpy() + RNG.normal(0, 0.5, N)
DAYS = pd.Timestamp("2021-01-01") + pd.to_timedelta(STEPS, "D")
TIMES = pd.Timestamp("2021-01-01") + pd.to_timedelta(2 * STEPS, "min")


def fitted(selector, X, y, **params):
    """Return the names of the chosen columns, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        selector.set_params(random_state=0).fit(X, y, **params)
    said = [str(each.message) for each in caught if each.category is UserWarning]
    return selector.get_feature_names_out().tolist(), said


def read(cells):
    """Return the R² of one column, and the warnings."""
    selector = FeatureSelector(1)
    said = fitted(selector, pd.DataFrame({"x": cells}), Y)[1]
    return selector.best_value_, said


def r_squared(terms):
    terms = pd.DataFrame(terms).to_numpy(dtype=float)
    return pytest.approx(LinearRegression().fit(terms, Y).score(terms, Y))


SPELLINGS = {
    "thousands": [f"{step * 2500:,}" for step in STEPS],
    "decimal comma": [f"{step / 10}".replace(".", ",") for step in STEPS],
    "both marks": [f"{step * 12.5:_.2f} €".replace(".", ",").replace("_", ".") for step in STEPS],
    "dollars": [f"{'-' * (step < 99)}${abs(step - 99) * 7.5:,.2f}" for step in STEPS.tolist()],
    "losses": [f"({99 - step})" if step < 99 else f" {step - 99} " for step in STEPS],
    "percent": [f"{step / 10}%" for step in STEPS],
    "bytes": STEPS.astype(bytes).astype(object),
    "two formats": np.where(STEPS % 2, DAYS.strftime("%d/%m/%Y"), DAYS.strftime("%Y-%m-%d")),
    "time objects": TIMES.time,
    **{form: TIMES.strftime(form) for form in ("%H:%M", "%H:%M:%S", "%I:%M %p")},
    **{
        form: DAYS.strftime(form)
        for form in (
            *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d/%m/%y", "%Y/%m/%d", "%m/%d/%Y %I:%M %p"),
            *("%d-%b-%y", "%B %d, %Y", "%a, %d %b %Y", "%Y-%m-%dT%H:%M:%SZ"),
        )
    },
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_text_is_worth_the_numbers_that_it_spells(spelling):
    assert read(SPELLINGS[spelling]) == (r_squared(STEPS), [])


@pytest.mark.parametrize("marks", [[" "] * 90, ["?", "n/a", "-", "#DIV/0!"] * 9, ["oops", "tbd"]])
@pytest.mark.parametrize("cells", [STEPS.astype(str), SPELLINGS["dollars"], SPELLINGS["%d/%m/%Y"]])
def test_marks_and_stray_words_are_missing_values(marks, cells):
    missing = np.arange(N) < len(marks)
    value, (said,) = read([*marks, *cells[len(marks) :]])
    assert value == r_squared({"known": STEPS * ~missing, "missing": missing})
    assert f"'x' holds {marks[0]!r}" in said


def test_an_empty_text_column_is_worth_nothing():
    assert read(pd.Series([None] * N, dtype="string"))[0] == pytest.approx(0)


def test_two_readings_are_named():
    value, (said,) = read([f"{step * 5:,}" for step in STEPS])
    assert value == r_squared(STEPS) and "'x' has commas with two readings" in said
    value, (said,) = read([f"{1 + step // 60}/1/2021" for step in STEPS])
    assert "'x' has dates with two readings" in said


@each_selector
def test_one_warning_names_the_columns_that_are_not_excluded(kind):
    odd = ["?", *STEPS[1:].astype(str)]
    X = NOISE.assign(p=odd, q=odd, r=odd, s=np.inf)
    (said,) = fitted(kind(2, exclude=["r", "s"]), X, Y)[1]
    assert "column 'p', 'q' holds '?'" in said


@pytest.mark.parametrize(
    "names", [["18_24", "25_34", "35_99", "100_1"], ["00510", "90210", "01000", "10001"], None]
)
def test_codes_are_categories(names):
    codes = STEPS // 175 * 3 % 4
    encoded = pd.arrays.ArrowExtensionArray(pa.array(codes).dictionary_encode())
    cells = encoded if names is None else np.array(names)[codes]
    assert read(cells) == (r_squared(pd.get_dummies(codes)), [])


@each_selector
def test_polars_nested_columns_lazy_frames_and_pandas_output(kind):
    X = pl.DataFrame({"a": NOISE.a.to_numpy(), "step": STEPS, "day": DAYS.to_numpy()})
    nested = X.with_columns(record=pl.struct("a", "step"), pair=pl.concat_list("a", "a"))
    nested = nested.cast({"pair": pl.Array(pl.Float64, 2)}).drop("day")
    assert fitted(kind(2), nested, Y) == (["a", "step"], [])
    selector = kind(3, include=X.columns).set_output(transform="pandas")
    assert [each.kind for each in selector.fit_transform(X, Y).dtypes] == ["f", "i", "M"]
    for call in (lambda: selector.fit(X.lazy(), Y), lambda: selector.transform(X.lazy())):
        with pytest.raises(TypeError, match=r"LazyFrame.*collect"):
            call()


@pytest.mark.parametrize(
    "selector",
    [FeatureSelector(2), FeatureSelectorCV(2), FeatureSelector(2, estimator=LinearRegression())],
)
def test_identifiers_are_left_out_unless_included(selector):
    ranks = Y.argsort().argsort()
    X = NOISE.assign(row=ranks * 4 // 3, UserID=10**9 + ranks * 7919, step=STEPS)
    chosen, (said,) = fitted(selector.set_params(include=None, exclude=["c"]), X, Y)
    assert chosen == ["a", "step"] and "'row', 'UserID' looks like an identifier" in said
    assert selector.summary().endswith("c (in exclude)\nUnused  row, UserID (identifier)")
    chosen, said = fitted(selector.set_params(include=["row"], exclude=["UserID"]), X, Y)
    assert "row" in chosen and not said


def test_different_whole_numbers_and_years_are_no_identifiers():
    X = pd.DataFrame({"income": (Y * 10**6).astype(int), "year": 1700 + np.arange(N)})
    assert fitted(FeatureSelector(2), X, Y + NOISE.b) == (["income", "year"], [])


@pytest.mark.parametrize(
    ("leak", "y"),
    [
        (np.where(Y > 2, "yes", "no"), Y > 2),
        (STEPS // 100, STEPS >= 300),
        (Y, Y > 2),
        (np.log(Y + 9), Y),
    ],
)
def test_a_leak_is_named_and_chosen_alone(leak, y):
    X = NOISE.assign(answer=leak)
    chosen, (said,) = fitted(FeatureSelectorCV(3), X, y)
    assert chosen == ["answer"] and "'answer'" in said and "possible leak" in said
    assert fitted(FeatureSelector(3), X, y)[1] == [said]
    assert not fitted(FeatureSelectorCV(3, include=["answer"]), X, y)[1]


def test_a_column_that_is_filled_in_for_one_class_is_named():
    X = NOISE.assign(reason=NOISE.b.where(Y > 2))
    assert "'reason' is filled in for only one" in fitted(FeatureSelectorCV(2), X, Y > 2)[1][0]


def test_a_sorted_table_and_strong_predictors_are_no_leaks():
    X = NOISE.assign(day=pd.date_range("2020", periods=N), rare=np.arange(N) == 7)
    for y in (np.sort(Y), np.sort(Y) > 2):
        assert not fitted(FeatureSelector(2), X, y)[1]
    for load in (datasets.load_iris, datasets.load_wine, datasets.load_breast_cancer):
        X, y = load(return_X_y=True, as_frame=True)
        assert not fitted(FeatureSelectorCV(2), X, y)[1] + fitted(FeatureSelector(2), X, y == 0)[1]


@pytest.mark.parametrize("options", [{}, {"estimator": LinearRegression()}])
def test_no_signal_is_said(options):
    (said,) = fitted(FeatureSelectorCV(2, **options), NOISE[["b", "c"]], Y)[1]
    assert "No column clearly beats the baseline" in said


@each_selector
@pytest.mark.parametrize("convert", [pd.DataFrame, np.asarray, pl.from_pandas, pa.table])
@pytest.mark.parametrize("options", [{}, {"estimator": LogisticRegression()}])
def test_rows_without_a_target_are_left_out(kind, convert, options):
    labels, weights = np.digitize(Y, [1, 2.5]), STEPS / 300
    y = pd.Series(labels).where(np.arange(N) >= 10)
    whole, cut = kind(1, **options), kind(1, **options)
    said = fitted(whole, convert(NOISE), y, sample_weight=weights)[1]
    fitted(cut, convert(NOISE[10:].reset_index(drop=True)), labels[10:], sample_weight=weights[10:])
    assert said[0] == "y has missing values in 10 of 300 rows, which are left out."
    assert whole.best_value_ == pytest.approx(cut.best_value_)


def test_listed_splits_cannot_lose_rows():
    with pytest.raises(ValueError, match="before you make the splits"):
        FeatureSelectorCV(1, cv=list(KFold().split(Y))).fit(NOISE, [None, *Y[1:]])


def test_published_tables_get_the_warnings_that_they_call_for(data):
    for row in pd.read_csv(data / "downloads/tables.csv", keep_default_na=False).itertuples():
        X, selector = pd.read_csv(data / "downloads/tables" / row.file), FeatureSelectorCV(5)
        chosen, said = fitted(selector, X.drop(columns=row.target), X[row.target])
        leaks = [each for each in said if "leak" in each]
        assert [repr(row.leak) in each for each in leaks] == [True] * bool(row.leak), row.file
        assert chosen == [row.leak] or not row.leak, row.file
        assert row.identifier not in chosen and row.identifier in selector.summary(), row.file
        assert any("baseline" in each for each in said) == bool(row.no_signal), row.file
