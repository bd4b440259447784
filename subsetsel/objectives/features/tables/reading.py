"""Reading each column of a table as numbers or as categories, without the target."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.checks import as_array, bad_columns, column_names, preview
from subsetsel.objectives.features.tables.text import MANY_VALUES, seconds, spelt

RARE = 5  # Categories with fewer rows are pooled, unless the table is tiny.
MOST_LEVELS = 250
NAMES = 0.9  # Text with so many different values per row names the rows.
NUMBER_KINDS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
CATEGORY_KINDS = ("category", "Categorical", "Enum", "dictionary")  # pandas, polars and Arrow


class Column(NamedTuple):
    """Numbers with NaN for missing values, or the codes of categories, from the commonest on."""

    values: np.ndarray
    n_levels: int = 0  # 0 for numbers. Missing is a category, and so are all rare ones together.
    many_levels: bool = False  # Before pooling.
    names_rows: bool = False
    missing: int = -1  # The code of the missing values, if a category holds them.
    note: str = ""  # What was in doubt, and how it was read.


class Table:
    """Either a `matrix` of finite numbers, or columns of any kind."""

    def __init__(self, shape: tuple[int, int], matrix: Any, columns: list[Column]) -> None:
        self.shape, self.matrix, self.columns = shape, matrix, columns

    @classmethod
    def of(cls, X: Any, labels: np.ndarray, *, strict: bool | np.ndarray) -> "Table":
        """Read a frame, an array or a sparse matrix.

        Infinity is refused if `strict`, which may be a mask of the columns, and otherwise missing.
        """
        if sparse.issparse(X):
            X = X.astype(np.float64, copy=False)
            if not np.isfinite(X.data).all():
                if np.any(strict):
                    raise ValueError(f"In X, {bad_columns(X)}. Impute it, or pass a dense table.")
                X = X.copy()
                X.data[~np.isfinite(X.data)] = 0
            return cls(X.shape, X, [])
        if not _has_kinds(X):
            matrix = np.asarray(X, dtype=np.float64)
            if np.isfinite(matrix).all():
                return cls(matrix.shape, matrix, [])
        columns = [_read(*pair) for pair in zip(_series(X), labels.tolist(), strict=True)]
        endless = np.array([np.isinf(column.values).any() for column in columns])
        if (endless & strict).any():
            raise ValueError(
                f"In X, column {preview(labels[endless & strict])} holds infinity. Replace it with "
                "a finite number, or with NaN if it is not known."
            )
        for place in np.flatnonzero(endless):
            values = columns[place].values
            columns[place] = Column(np.where(np.isinf(values), np.nan, values))
        if any(each.n_levels or each.note or np.isnan(each.values).any() for each in columns):
            return cls(X.shape, None, columns)
        return cls(X.shape, np.array([column.values for column in columns]).T, [])

    def warn_of_doubts(self, labels: np.ndarray, skipped: Any = ()) -> None:
        """Say in one warning how doubtful cells were read, except in the `skipped` positions."""
        places: dict[str, list[int]] = {}
        for place, column in enumerate(self.columns):
            if column.note and place not in skipped:
                places.setdefault(column.note, []).append(place)
        if notes := [f"column {preview(labels[own], 20)} {note}" for note, own in places.items()]:
            warnings.warn(
                f"In X, {'; '.join(notes)}. If that is wrong, convert the column first, with "
                'pd.to_numeric, pd.to_datetime or astype("category").',
                UserWarning,
                stacklevel=5,
            )

    def at(self, rows: np.ndarray | slice) -> list[Column]:
        """Return all columns, at some rows."""
        if self.matrix is None:
            return [column._replace(values=column.values[rows]) for column in self.columns]
        return [Column(values) for values in self.matrix[rows].T]


def holds_only_numbers(X: Any) -> bool:
    """Whether an array of floats would keep all that a frame holds."""
    for series in _series(X) if _has_kinds(X) else ():
        if str(series.dtype).startswith(CATEGORY_KINDS) or series.dtype.kind in "mM":
            return False
        try:
            series.to_numpy(dtype=np.float64, na_value=np.nan)
        except (TypeError, ValueError):
            return False
        # Python also makes floats of codes such as 00510 and 18_24.
        if series.dtype.kind in "OU" and series.astype(str).str.contains(r"^0\d+$|_").any():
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
    return [_from_polars(X[name]) for name in column_names(X)]


def _from_polars(column: Any) -> pd.Series:
    """Convert a column without Arrow, which polars' own conversion needs."""
    kind = str(column.dtype)
    cells = column.to_list() if kind.startswith(("Struct", "Array")) else column.to_numpy()
    return pd.Series(cells, dtype="category" if kind.startswith(CATEGORY_KINDS) else None)


def as_pandas(X: Any) -> pd.DataFrame:
    """Convert a polars frame, and keep its dtypes."""
    try:
        return X.to_pandas()
    except ImportError:
        return pd.DataFrame(dict(zip(column_names(X), _series(X), strict=True)))


def _read(series: pd.Series, label: Any) -> Column:
    if str(series.dtype).startswith(CATEGORY_KINDS):
        return _levels(pd.factorize(series)[0])
    if series.dtype.kind == "c":
        raise ValueError(f"Complex data not supported, as in column {preview([label])} of X.")
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    kind = pd.api.types.infer_dtype(series) if series.dtype.kind not in "biufmM" else ""
    if series.dtype.kind == "M" or kind in ("date", "datetime", "datetime64"):
        return Column(_floats(seconds(pd.to_datetime(series, utc=True, errors="coerce"))))
    if series.dtype.kind == "m" or kind in ("timedelta", "timedelta64"):
        return Column(_floats(pd.to_timedelta(series).dt.total_seconds()))
    if series.dtype.kind in "biuf" or kind in NUMBER_KINDS:
        return Column(_floats(series))
    try:
        codes, words = pd.factorize(series)
    except (TypeError, NotImplementedError):  # Lists and the like.
        codes, words = pd.factorize(series.astype(object).map(str).where(series.notna()))
    values, note = spelt(words.to_numpy(dtype=object), np.bincount(codes + 1)[1:])
    return _levels(codes) if values is None else Column(np.append(values, np.nan)[codes], note=note)


def _floats(series: pd.Series) -> np.ndarray:
    return series.to_numpy(dtype=np.float64, na_value=np.nan)


def _levels(codes: np.ndarray) -> Column:
    """Pool the rare categories, given codes that are -1 for missing values."""
    counts = np.bincount(codes + 1)
    n_known, n_different = counts[1:].sum(), len(counts) - 1
    if n_different > max(NAMES * n_known, 2) and n_known >= min(MANY_VALUES, len(codes)):
        return Column(np.zeros(len(codes), dtype=np.uint8), 1, True, True)
    kept = counts >= min(RARE, max(2, len(codes) // 20))
    kept[np.argsort(-counts, kind="stable")[MOST_LEVELS:]] = False
    kept[0] = True
    pooled = np.where(kept, np.arange(len(counts)), len(counts))[codes + 1]
    counts = np.bincount(pooled)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    values, n_levels = ranks[pooled].astype(np.uint8), int(np.count_nonzero(counts))
    return Column(values, n_levels, n_different > MANY_VALUES, missing=int(ranks[0]))
