"""Checks of users' input that objectives and selectors share."""

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse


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


def as_index(labels: Any) -> pd.Index:
    return pd.Index(labels, tupleize_cols=False)


def as_labels(labels: Any, count: int) -> np.ndarray:
    """Return a read-only array with one label each; by default the positions."""
    array = np.arange(count) if labels is None else as_index(labels).to_numpy(copy=True)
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
        array = np.asarray(amounts)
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


def check_subset(name: str, subset: Any, n_items: int) -> np.ndarray:
    """Return sorted, distinct item indices from indices or a boolean mask."""
    array = np.asarray(subset if hasattr(subset, "__array__") else list(subset))
    if array.dtype == bool and array.shape == (n_items,):
        return np.flatnonzero(array)
    if array.size == 0:
        return np.empty(0, dtype=np.intp)
    if array.ndim == 1 and array.dtype.kind in "iu":
        if (array[1:] <= array[:-1]).any():
            array = np.unique(array)
        if array[0] >= 0 and array[-1] < n_items:
            return array.astype(np.intp)
    raise ValueError(
        f"{name} holds [{preview(array.ravel())}]. Give item indices from 0 to "
        f"{n_items - 1}, or a boolean mask with {n_items} entries."
    )


def check_matrix(name: str, matrix: Any, *, keep_dense: bool = False) -> Any:
    """Return a copy as CSR with sorted indices, and no duplicate, zero or non-finite entry.

    With `keep_dense`, dense input comes back as an array that may be the input itself.
    """
    try:
        if isinstance(matrix, pd.DataFrame):
            matrix = _frame_as_matrix(matrix)
        if not sparse.issparse(matrix):
            matrix = np.asarray(matrix)
            if matrix.dtype.kind not in "biuf" or matrix.dtype == np.float16:
                matrix = matrix.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a table of numbers, but: {error}.") from None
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
        raise ValueError(f"{name} holds NaN or infinite entries. Replace them, for example with 0.")
    return matrix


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
