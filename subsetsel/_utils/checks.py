"""Checks of users' input that objectives and selectors share."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.memory import check_fits


def preview(things: Iterable[Any], most: int = 5) -> str:
    """Show the first few of many things in a message."""
    things = things.tolist() if isinstance(things, np.ndarray | pd.Index) else list(things)
    more = f" and {len(things) - most} more" if len(things) > most else ""
    return ", ".join(map(repr, things[:most])) + more


def check_count(name: str, value: Any, minimum: int) -> int:
    """Return `value` as an int. Whole floats such as 1e6 count."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < minimum:
        raise ValueError(f"{name} is {value!r}. Give a whole number of at least {minimum}.")
    return int(value)


def check_positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} is {value!r}. Give a finite number above 0.")
    return float(value)


def check_choice(name: str, value: Any, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {value!r}. Choose one of {preview(choices)}.")
    return value


def as_array(values: Any) -> np.ndarray:
    """Return a plain array in this machine's byte order. What is masked becomes NaN."""
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        values = values.astype(np.float64).filled(np.nan)
    array = np.asarray(values)
    return array if array.dtype.isnative else array.astype(array.dtype.newbyteorder("="))


def is_arrow(values: Any) -> bool:
    return type(values).__module__.startswith("pyarrow") and hasattr(values, "to_pandas")


def as_native(table: Any) -> Any:
    """Return an array, a sparse matrix or a frame as the same kind, in native byte order.

    Arrow's tables become pandas frames, and its columns arrays.
    """
    if hasattr(type(table), "collect"):
        raise TypeError(f"A {type(table).__name__} holds no rows yet. Pass its .collect().")
    if is_arrow(table):
        is_table = hasattr(table, "column_names")
        return table.to_pandas(ignore_metadata=True) if is_table else table.to_pandas().to_numpy()
    if isinstance(table, np.ndarray):
        return as_array(table)
    if isinstance(table, pd.DataFrame | pd.Series):
        kinds = table.dtypes if table.ndim == 2 else {table.name: table.dtype}
        plain = {name: kind for name, kind in kinds.items() if isinstance(kind, np.dtype)}
        odd = {name: kind.newbyteorder("=") for name, kind in plain.items() if not kind.isnative}
        return table.astype(odd) if odd else table
    return table


def column_names(table: Any) -> Any:
    """Return the names of the columns of a pandas, polars or Arrow table, and otherwise None."""
    if isinstance(table, pd.DataFrame):
        return table.columns
    names = getattr(table, "column_names", None) or getattr(table, "columns", None)
    return names if isinstance(names, list) else None


def in_order_of_index(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a square table with its columns in the order of its rows, if they name the same."""
    rows, columns = (as_index(list(map(str, names))) for names in frame.axes)
    same = rows.is_unique and len(rows) == len(columns) and rows.isin(columns).all()
    return as_native(frame).iloc[:, columns.get_indexer(rows)] if same else frame


def as_index(labels: Any) -> pd.Index:
    return pd.Index(as_native(labels), tupleize_cols=False)


def as_labels(labels: Any, count: int) -> np.ndarray:
    """Return a read-only array with one label each; by default the positions."""
    if labels is None:
        array = np.arange(count)
    elif type(labels) is np.ndarray and labels.ndim == 1 and labels.dtype == np.intp:
        array = labels.copy()
    else:
        array = as_index(labels).to_numpy(copy=True)
    if len(array) != count:
        raise ValueError(f"labels has {len(array)} entries for {count} items. Give one per item.")
    array.flags.writeable = False
    return array


def check_amounts(name: str, amounts: Any, labels: np.ndarray, noun: str) -> np.ndarray:
    """Return one finite amount of at least 0 per label. A Series or dict is matched by label."""
    if isinstance(amounts, Mapping):
        amounts = pd.Series(list(amounts.values()), index=as_index(list(amounts)))
    if isinstance(amounts, pd.Series):
        amounts = align(name, amounts, labels, noun)
    try:
        array = as_array(amounts)
        if array.dtype.kind == "c":
            raise TypeError("they are complex")
        # Through text, a 32-bit 0.1 becomes the 0.1 that its owner meant.
        short = array.dtype in (np.float16, np.float32)
        array = (array.astype(str) if short else array).astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold one number per {noun}, but: {error}.") from None
    if array.shape != labels.shape:
        found = f"{len(array)} entries" if array.ndim == 1 else f"the shape {array.shape}"
        raise ValueError(
            f"{name} has {found}, but there are {len(labels)} {noun}s. "
            f"Give one number per {noun}, or a Series indexed by label."
        )
    bad = ~(np.isfinite(array) & (array >= 0))
    if bad.any():
        raise ValueError(
            f"{name} is negative, NaN or infinite for {noun} {preview(labels[bad])} "
            f"({preview(array[bad])}). Give finite numbers of at least 0."
        )
    return array


def align(name: str, series: pd.Series, labels: np.ndarray, noun: str) -> np.ndarray:
    """Return the entries of `series` in the order of `labels`."""
    series = as_native(series)
    index = series.index.to_flat_index()
    if index.has_duplicates:
        raise ValueError(
            f"{name} has more than one entry for {preview(index[index.duplicated()].unique())}. "
            "Give each label once."
        )
    positions = index.get_indexer(as_index(labels))
    if (positions < 0).all() and labels.dtype.kind == "i" and index.inferred_type == "string":
        positions = index.get_indexer(labels.astype(str))  # A file with other, named rows too.
    if (positions < 0).any():
        raise ValueError(
            f"{name} is missing the {noun} label {preview(labels[positions < 0])}; its own labels "
            f"are {preview(index, 3)}. Add what is missing, or pass an array to match by position."
        )
    return series.to_numpy()[positions]


def without_rounding(distances: Any) -> Any:
    """Return distances with 0 where rounding left a little less, as in ``1 - similarity``."""
    stored = distances.data if sparse.issparse(distances) else distances
    if not stored.size or not np.fmin.reduce(stored, axis=None) < 0:
        return distances
    # Single precision errs by so much near 1. Distances that are all small are held to their scale.
    noise = (stored < 0) & (stored >= -min(2e-6, 1e-3 * np.fmax.reduce(stored, axis=None)))
    distances = distances.copy()
    (distances.data if sparse.issparse(distances) else distances)[noise] = 0
    return distances


def check_subset(name: str, subset: Any, n_items: int) -> np.ndarray:
    """Return sorted, distinct item indices from indices or a boolean mask."""
    array = as_array(subset if hasattr(subset, "__array__") else list(subset))
    if array.dtype == bool and array.shape == (n_items,):
        return np.flatnonzero(array)
    if array.size == 0:
        return np.empty(0, dtype=np.intp)
    if array.ndim == 1 and array.dtype.kind in "iu":
        if np.count_nonzero(array[1:] <= array[:-1]):
            refuse_zeros_and_ones(name, array.tolist(), n_items)
            array = np.unique(array)
        if array[0] >= 0 and array[-1] < n_items:
            return array.astype(np.intp)
    raise ValueError(
        f"{name} holds [{preview(array.ravel())}]. Give item indices from 0 to "
        f"{n_items - 1}, or a boolean mask with {n_items} entries."
    )


def refuse_zeros_and_ones(name: str, entries: list[Any], n_items: int) -> None:
    """Refuse what is far likelier a mask than a list of the items 0 and 1."""
    long = len(entries) > 4 or len(entries) == n_items > 2
    if long and all(isinstance(entry, Real) and entry in (0, 1) for entry in entries):
        raise ValueError(
            f"{name} holds only 0s and 1s ({preview(entries)}), which would name the items 0 and "
            "1. If it is a mask, pass booleans, as from .astype(bool); otherwise name each once."
        )


def check_matrix(name: str, matrix: Any, *, keep_dense: bool = False) -> Any:
    """Return a copy as CSR with sorted indices, and no duplicate, zero or non-finite entry.

    With `keep_dense`, dense input comes back as an array that may be the input itself.
    """
    given = matrix
    try:
        if isinstance(matrix, pd.DataFrame):
            matrix = _frame_as_matrix(as_native(matrix))
        if not sparse.issparse(matrix):
            matrix = as_array(matrix)
        if matrix.dtype.kind == "c":
            raise TypeError("they are complex")
        if matrix.dtype.kind not in "biu" and matrix.dtype not in (np.float32, np.float64):
            matrix = matrix.astype(np.float64)
    except (TypeError, ValueError) as error:
        cause = bad_columns(given) or error
        raise ValueError(f"{name} must be a table of numbers, but: {cause}.") from None
    if matrix.ndim != 2 or matrix.shape[0] == 0:
        raise ValueError(
            f"{name} has the shape {matrix.shape}. Give two dimensions, with at least one row."
        )
    if max(matrix.shape) >= 2**31:
        raise ValueError(f"{name} has the shape {matrix.shape}. Keep each side under 2**31.")
    if sparse.issparse(matrix) and matrix.dtype.kind in "iu":
        matrix = matrix.astype(np.float64)  # Repeated entries of a narrow type could sum to 0.
    if sparse.issparse(matrix) or not keep_dense or matrix.size >= 2**32:
        matrix = sparse.csr_array(matrix, copy=sparse.issparse(matrix))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    if not np.isfinite(matrix.data if sparse.issparse(matrix) else matrix).all():
        raise ValueError(
            f"{name} holds NaN or infinite entries: {bad_columns(matrix, column_names(given))}. "
            "Replace them, for example with 0."
        )
    return matrix


def bad_columns(table: Any, names: Any = None, *, allow_nan: bool = False) -> str:
    """Say which columns hold something other than finite numbers; nothing if none does."""
    names = column_names(table) if names is None else names
    if sparse.issparse(table):
        entries = sparse.coo_array(table)
        holed = np.unique(entries.col[~np.isfinite(entries.data)]).tolist()
    else:
        try:
            frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame(as_array(table))
        except ValueError:  # It is no table at all.
            return ""
        holed = []
        for position, (_, column) in enumerate(frame.items()):
            try:
                numbers = column.to_numpy(dtype=np.float64, na_value=np.nan)
            except (TypeError, ValueError):
                odd = column[pd.to_numeric(column.astype(str), errors="coerce").isna()].dropna()
                label = position if names is None else names[position]
                return f"column {preview([label])} holds {preview(odd, 1)}, which is no number"
            holed += [] if np.isfinite(numbers).all() else [position]
    if allow_nan or not len(holed):
        return ""
    labels = holed if names is None else as_index(names)[holed]
    return f"column {preview(labels)} holds NaN or infinity"


@contextlib.contextmanager
def naming_columns(X: Any, *, allow_nan: bool = False) -> Iterator[None]:
    """Add the column to scikit-learn's complaints about the content of `X`."""
    try:
        yield
    except ValueError as error:
        content = re.search("NaN|infinity|convert string|strings", str(error))
        if not content or not (cause := bad_columns(X, allow_nan=allow_nan)):
            raise
        raise ValueError(
            f"In X, {cause}. Impute, encode or drop it first. ({str(error).splitlines()[0]})"
        ) from None


def _frame_as_matrix(frame: pd.DataFrame) -> Any:
    is_sparse = [isinstance(kind, pd.SparseDtype) for kind in frame.dtypes]
    if not any(is_sparse):
        plain = all(isinstance(kind, np.dtype) for kind in frame.dtypes)
        return frame.to_numpy() if plain else frame.to_numpy(dtype=np.float64, na_value=np.nan)
    rows, entries = [], []
    for (_, column), stored_sparsely in zip(frame.items(), is_sparse, strict=True):
        # A fill value of NaN is how pandas marks the entries that a scipy matrix did not store.
        if stored_sparsely and (pd.isna(fill := column.array.fill_value) or fill == 0):
            rows.append(column.array.sp_index.indices)
            entries.append(column.array.sp_values.astype(np.float64))
        else:
            dense = column.to_numpy(dtype=np.float64)
            rows.append(np.flatnonzero(dense))
            entries.append(dense[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csc_array((np.concatenate(entries), np.concatenate(rows), starts), frame.shape)


def check_symmetric(name: str, table: Any) -> tuple[np.ndarray, Any]:
    """Return a square table as a symmetric array of its own, and its labels if it has any."""
    labels = table.index if isinstance(table, pd.DataFrame) else None
    if len(shape := getattr(table, "shape", ())) == 2:
        check_fits(name, shape, 3, "Choose among a sample of the items, or use FacilityLocation.")
    matrix = check_matrix(
        name, table if labels is None else in_order_of_index(table), keep_dense=True
    )
    matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} has the shape {matrix.shape}. Give a row and a column per item.")
    rounding = 1e-5 if matrix.dtype == np.float32 else 1e-7
    matrix = matrix.astype(np.float64)
    if (odd := np.abs(matrix - matrix.T)).max() > rounding * np.abs(matrix).max():
        row, column = np.unravel_index(odd.argmax(), odd.shape)
        raise ValueError(
            f"{name} is not symmetric: [{row}, {column}] is {matrix[row, column]:g}, and "
            f"[{column}, {row}] is {matrix[column, row]:g}. Fill both halves, or take their mean."
        )
    return (matrix / 2 + matrix.T / 2 if odd.any() else matrix), labels
