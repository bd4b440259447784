"""Reading what a model is fitted to: `X`, the weights, and `y` as amounts or class labels."""

import warnings
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array

from subsetsel._utils.checks import (
    as_array,
    as_native,
    check_amounts,
    check_choice,
    column_names,
    naming_columns,
    preview,
)
from subsetsel._utils.pairing import paired

TASKS = ("auto", "regression", "classification")
MAX_CLASSES = 20
DOUBTFUL_CLASSES = 10  # More levels than this are as likely to be scores.


def read_table(X: Any, y: Any, sample_weight: Any) -> tuple[Any, Any, Any, Any]:
    """Return `X` as finite floats, its columns' names, and the other two in its rows' order."""
    y, given = paired(X, y, {"sample_weight": sample_weight})
    with naming_columns(X):
        table = check_array(as_native(X), ["csr", "csc"], dtype=np.float64, input_name="X")
    return table, column_names(X), y, given["sample_weight"]


def read_targets(y: Any, task: str, n_rows: int) -> tuple[np.ndarray, np.ndarray | None]:
    """Return a column per target or class, and each row's class if `y` is one column of labels."""
    check_choice("task", task, TASKS)
    if y is None:
        raise ValueError("This requires y to be passed, but the target y is None.")
    if not isinstance(y, pd.Series | pd.DataFrame | pd.Categorical):
        kind = str(getattr(y, "dtype", getattr(y, "type", "")))
        categorical = kind.startswith(("Categorical", "Enum", "dictionary"))  # polars and Arrow
        y = as_array(y.toarray() if sparse.issparse(y) else as_native(y))
        y = pd.Categorical(y) if categorical else y
    frame = pd.DataFrame(as_native(y)).infer_objects()
    if len(frame) != n_rows:
        raise ValueError(f"y has {len(frame)} rows, but X has {n_rows}. Give one each.")
    if frame.isna().any(axis=None):
        raise ValueError("y holds NaN or other missing values. Drop those rows.")
    parts, codes = [], None
    for _, column in frame.items():
        amounts = None if task == "classification" else _amounts(column, task, frame.shape[1] == 1)
        if amounts is None:
            codes, classes = pd.factorize(column)
            # Of two indicators, each says all that the other does.
            parts.append(codes[:, None] == np.arange(1 if len(classes) == 2 else len(classes)))
        else:
            parts.append(amounts[:, None])
    targets = check_array(np.hstack(parts), dtype=np.float64, input_name="y")
    return targets, codes if frame.shape[1] == 1 else None


def _amounts(column: pd.Series, task: str, alone: bool) -> np.ndarray | None:
    """Return a column as numbers, or None if it holds class labels."""
    if task == "auto" and (
        isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "b"
    ):
        return None
    levels = column.nunique()
    numbers = _numbers(column)
    if numbers.isna().any():
        words = column[numbers.isna()].unique()
        if task == "regression" or (levels > MAX_CLASSES and len(words) < levels / 2):
            raise ValueError(
                f"y holds {preview(words)}, which is no number. Correct or drop those rows, "
                'or pass task="classification" if y holds labels.'
            )
        return None
    few = alone and levels <= min(MAX_CLASSES, len(column) / 2)
    if task == "auto" and few and pd.api.types.is_integer_dtype(numbers):
        if levels > DOUBTFUL_CLASSES:
            warnings.warn(
                f"y has {levels} different whole numbers, which are read as class labels. Pass "
                'task="regression" if they are amounts, or task="classification" if not.',
                UserWarning,
                stacklevel=5,
            )
        return None
    return numbers.to_numpy()


def _numbers(column: pd.Series) -> pd.Series:
    """Return what the entries stand for, and NaN where that is no number."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(column.dtype.categories.dtype)
    kind = pd.api.types.infer_dtype(column)
    if kind in ("date", "datetime", "datetime64"):
        column = pd.to_datetime(column, utc=True)
    if column.dtype.kind in "mM":
        return (column - column.iloc[0]) / pd.Timedelta(seconds=1)
    if pd.api.types.is_numeric_dtype(column):
        return column
    exact = [
        float(x) if isinstance(x, Decimal) or hasattr(x, "limit_denominator") else x for x in column
    ]
    texts = pd.Series([x.decode("latin-1") if isinstance(x, bytes) else str(x) for x in exact])
    return pd.to_numeric(texts, errors="coerce").set_axis(column.index)


def read_weights(sample_weight: Any, n_rows: int) -> np.ndarray:
    """Return a weight per row. They sum to 1."""
    if sample_weight is None:
        return np.full(n_rows, 1 / n_rows)
    weights = check_amounts("sample_weight", as_array(sample_weight), np.arange(n_rows), "row")
    if not weights.any():
        raise ValueError("sample_weight is zero for every row. Give some row a weight.")
    weights /= weights.max()
    return weights / weights.sum()


def check_penalty(alpha: Any) -> float:
    if isinstance(alpha, bool) or not isinstance(alpha, Real) or not 0 <= float(alpha) < np.inf:
        raise ValueError(f"alpha is {alpha!r}. Give a finite number of at least 0.")
    return float(alpha)
