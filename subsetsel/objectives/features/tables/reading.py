"""Reading each column of a table as numbers or as levels. The target has no part in this."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.checks import as_array, bad_columns, column_names, preview

RARE = 5  # Levels with fewer rows are pooled, unless the table is tiny.
MOST_LEVELS = 250
MANY_LEVELS = 20
NAMES = 0.9  # Text with so many different values per row names the rows.
NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")


class Column(NamedTuple):
    """Numbers with NaN for holes, or the codes of levels, from the commonest on."""

    values: np.ndarray
    n_levels: int = 0  # 0 for numbers. A hole is a level, and so are all rare ones together.
    many_levels: bool = False  # Before pooling.
    names_rows: bool = False


class Table:
    """Either a `matrix` of finite numbers, or columns of any kind."""

    def __init__(self, shape: tuple[int, int], matrix: Any, columns: list[Column]) -> None:
        self.shape, self.matrix, self.columns = shape, matrix, columns

    @classmethod
    def of(cls, X: Any, labels: np.ndarray, *, strict: bool) -> "Table":
        """Read a frame, an array or a sparse matrix. Unless `strict`, faults become holes."""
        if sparse.issparse(X):
            X = X.astype(np.float64, copy=False)
            if not np.isfinite(X.data).all():
                if strict:
                    raise ValueError(f"In X, {bad_columns(X)}. Impute it, or pass a dense table.")
                X = X.copy()
                X.data[~np.isfinite(X.data)] = 0
            return cls(X.shape, X, [])
        if not _has_kinds(X):
            matrix = np.asarray(X, dtype=np.float64)
            if np.isfinite(matrix).all():
                return cls(matrix.shape, matrix, [])
        columns = [_read(*pair, strict) for pair in zip(_series(X), labels.tolist(), strict=True)]
        if (endless := np.array([np.isinf(column.values).any() for column in columns])).any():
            if strict:
                raise ValueError(
                    f"In X, column {preview(labels[endless])} holds infinity. Replace it with a "
                    "finite number, or with NaN if it is not known."
                )
            for place in np.flatnonzero(endless):
                values = columns[place].values
                columns[place] = Column(np.where(np.isinf(values), np.nan, values))
        if any(column.n_levels or np.isnan(column.values).any() for column in columns):
            return cls(X.shape, None, columns)
        return cls(X.shape, np.array([column.values for column in columns]).T, [])

    def at(self, rows: np.ndarray) -> list[Column]:
        """Return all columns, at some rows."""
        if self.matrix is None:
            return [column._replace(values=column.values[rows]) for column in self.columns]
        return [Column(values) for values in self.matrix[rows].T]


def holds_only_numbers(X: Any) -> bool:
    """Whether an array of floats would keep all that a frame holds."""
    for series in _series(X) if _has_kinds(X) else ():
        if isinstance(series.dtype, pd.CategoricalDtype) or series.dtype.kind in "mM":
            return False
        try:
            series.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            return False
    return True


def _has_kinds(X: Any) -> bool:
    """Whether the columns have to be read one by one."""
    if isinstance(X, np.ndarray):
        return X.dtype.kind not in "biuf"
    if isinstance(X, pd.DataFrame):
        return not all(isinstance(kind, np.dtype) and kind.kind in "biuf" for kind in X.dtypes)
    return True


def _series(X: Any) -> list[pd.Series]:
    if isinstance(X, pd.DataFrame) or column_names(X) is None:
        frame = X if isinstance(X, pd.DataFrame) else pd.DataFrame(as_array(X))
        return [series for _, series in frame.items()]
    kinds = ("Categorical", "Enum")  # Of polars, whose own conversion to pandas needs Arrow.
    return [
        pd.Series(each.to_numpy(), dtype="category" if str(each.dtype).startswith(kinds) else None)
        for each in (X[name] for name in column_names(X))
    ]


def _read(series: pd.Series, label: Any, strict: bool) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        return _levels(pd.factorize(series)[0])
    if series.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in column {preview([label])} of X.")
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    kind = pd.api.types.infer_dtype(series) if series.dtype.kind not in "biufmM" else ""
    if series.dtype.kind == "M" or kind in ("date", "datetime", "datetime64"):
        return Column(_seconds(pd.to_datetime(series, utc=True, errors="coerce")))
    if series.dtype.kind == "m" or kind in ("timedelta", "timedelta64"):
        return Column(_floats(pd.to_timedelta(series).dt.total_seconds()))
    if series.dtype.kind in "biuf" or kind in NUMBER_KINDS:
        return Column(_floats(series))
    try:
        codes, words = pd.factorize(series)
    except (TypeError, NotImplementedError):  # Lists and the like.
        codes, words = pd.factorize(series.astype(object).map(str).where(series.notna()))
    spelt = _spelt(pd.Series(words, dtype=object), label, strict)
    return _levels(codes) if spelt is None else Column(np.append(spelt, np.nan)[codes])


def _floats(series: pd.Series) -> np.ndarray:
    return series.to_numpy(dtype=np.float64, na_value=np.nan)


def _seconds(dates: pd.Series) -> np.ndarray:
    return _floats((dates - dates.min()).dt.total_seconds())


def _spelt(words: pd.Series, label: Any, strict: bool) -> np.ndarray | None:
    """Return the numbers or ISO dates that different words spell, if they do."""
    try:
        return _floats(words)
    except (TypeError, ValueError):
        texts = words.map(str)
    if re.match(r"\d{4}-\d\d-\d\d", texts.iloc[0]):
        dates = pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce")
        if dates.notna().all():
            return _seconds(dates)
    numbers = _floats(pd.to_numeric(texts, errors="coerce"))
    if (odd := np.isnan(numbers)).sum() > 3 or len(words) <= MANY_LEVELS:
        return None
    if strict:
        raise ValueError(
            f"In X, column {preview([label])} holds {preview(texts[odd])} among numbers. Replace "
            'that with NaN if it means a hole, or use astype("category") if they are all names.'
        )
    return numbers


def _levels(codes: np.ndarray) -> Column:
    """Pool the rare levels, given codes that are -1 for holes."""
    counts = np.bincount(codes + 1)
    n_known, n_different = counts[1:].sum(), len(counts) - 1
    if n_different > max(NAMES * n_known, 2) and n_known >= min(MANY_LEVELS, len(codes)):
        return Column(np.zeros(len(codes), dtype=np.uint8), 1, True, True)
    kept = counts >= min(RARE, max(2, len(codes) // 20))
    kept[np.argsort(-counts, kind="stable")[MOST_LEVELS:]] = False
    kept[0] = True
    pooled = np.where(kept, np.arange(len(counts)), len(counts))[codes + 1]
    counts = np.bincount(pooled)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    return Column(
        ranks[pooled].astype(np.uint8), int(np.count_nonzero(counts)), n_different > MANY_LEVELS
    )
