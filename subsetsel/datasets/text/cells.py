"""From a table's cells to labels and to numbers."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd

Complain = Callable[[int, str], Exception]  # Makes an error about a row.

NESTED = "<several values>"  # Stands for a cell of a Parquet column of lists or records.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_DECORATION = re.compile(r"^[$€£¥]\s*|(?<!\s)\s*[$€£¥]$|(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_STYLES = {
    point: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}([{group}]\d{{3}})+|\d+)([{point}]\d*)?|[{point}]\d+)([eE][+-]?\d+)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def bare(cell: str) -> str:
    return _DECORATION.sub("", cell.strip()).replace("\u2212", "-")


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and any(style.fullmatch(bare(cell)) for style in _STYLES.values())


def kind_of(column: np.ndarray) -> str:
    """Return whether a column starts with "whole" numbers, "fractions" or mostly "text"."""
    cells = [str(cell).strip() for cell in column[:200]]
    numbers = list(filter(is_number, cells))
    if 2 * len(numbers) <= sum(map(bool, cells)):
        return "text"
    return "fractions" if any(re.search(r"[.,]\d*[1-9]", cell) for cell in numbers) else "whole"


def counts_rows(column: np.ndarray) -> bool:
    """Whether a column only numbers the rows, from 0 or from 1."""
    return column.dtype == np.int64 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def as_numbers(column: np.ndarray, separator: str, complain: Complain) -> np.ndarray:
    """Read a column of finite numbers. One decimal mark must fit all of it."""
    if column.dtype.kind not in "iuf":
        codes, cells = pd.factorize(np.array([str(cell) for cell in column], dtype=object))
        column = _parsed(
            [bare(cell) for cell in cells],
            separator,
            lambda i, m: complain(int(np.argmax(codes == i)), m),
        )[codes]
    if not np.isfinite(column).all():
        raise complain(
            int(np.argmin(np.isfinite(column))), "has an infinite number. Give a finite one."
        )
    return column.astype(np.float64, copy=False)


def _parsed(cells: list[str], separator: str, complain: Complain) -> np.ndarray:
    misfits = {
        point: next((i for i, cell in enumerate(cells) if not style.fullmatch(cell)), None)
        for point, style in _STYLES.items()
    }
    fitting = [point for point, misfit in misfits.items() if misfit is None]
    if not fitting:
        index = max(misfit or 0 for misfit in misfits.values())
        found = repr(cells[index][:100]) if cells[index] else "nothing"
        raise complain(
            index,
            f"has {found} where a number like those above it belongs. Give one number per row, "
            "with one kind of decimal mark, and check that the file is not cut off.",
        )
    commas = [index for index, cell in enumerate(cells) if "," in cell]
    if len(fitting) == 2 and commas and separator != ";":
        cell = cells[commas[0]]
        raise complain(
            commas[0],
            f"has {cell!r}, which is ambiguous. "
            f"Write {cell.replace(',', '')} or {cell.replace(',', '.')}.",
        )
    point = fitting[-1 if commas else 0]
    group = "," if point == "." else "."
    return np.array([float(cell.replace(group, "").replace(point, ".")) for cell in cells])


def as_codes(columns: list[np.ndarray], complain: Complain) -> tuple[list[np.ndarray], np.ndarray]:
    """Number the names in some columns, and return each column's numbers and the labels.

    If every name is a plainly written integer, the labels are integers in rising order.
    Otherwise they are text, in order of first appearance.
    """
    if all(column.dtype == np.int64 for column in columns):
        return _integer_codes(columns)
    codes, cells = pd.factorize(
        np.column_stack([column.astype(object) for column in columns]).ravel()
    )
    names = [unicodedata.normalize("NFC", str(cell).strip().replace("\xa0", " ")) for cell in cells]
    if "" in names:
        row = int(np.argmax(codes == names.index(""))) // len(columns)
        raise complain(row, "lacks a name. Complete it, and check that the file is not cut off.")
    if NESTED in names:
        row = int(np.argmax(codes == names.index(NESTED))) // len(columns)
        raise complain(row, "has several values where one name belongs.")
    if all(name.endswith(".0") and _INTEGER.fullmatch(name[:-2]) for name in names):
        names = [name[:-2] for name in names]  # Integers that were exported as floats.
    if all(_INTEGER.fullmatch(name) and abs(int(name)) < 2**63 for name in names):
        (merged,), labels = _integer_codes([np.array(list(map(int, names)), dtype=np.int64)])
    else:
        merged, labels = pd.factorize(np.array(names, dtype=object))
    return list(merged[codes].reshape(-1, len(columns)).T), labels


def as_names(column: np.ndarray, complain: Complain) -> np.ndarray:
    """Return each row's label."""
    (codes,), labels = as_codes([column], complain)
    return labels[codes]


def _integer_codes(columns: list[np.ndarray]) -> tuple[list[np.ndarray], np.ndarray]:
    low, high = (int(pick([pick(c, initial=0) for c in columns])) for pick in (np.min, np.max))
    if low < 0 or high > 8 * len(columns[0]):
        codes, labels = pd.factorize(np.concatenate(columns), sort=True)
        return np.split(codes, len(columns)), labels
    present = np.zeros(high + 1, dtype=bool)  # A table is several times faster than hashing.
    for column in columns:
        present[column] = True
    ranks = np.cumsum(present, dtype=np.int32) - 1
    return [ranks[column] for column in columns], np.flatnonzero(present)
