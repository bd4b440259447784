"""From a table's cells to labels and to numbers."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pandas as pd

Complain = Callable[[int, str], Exception]  # Makes an error about a row.

NESTED = "<several values>"  # Stands for a cell of a Parquet column of lists or records.
DAMAGED = "\uffff"  # Stands for bytes that are not valid in the file's encoding.
NOT_TEXT = "is not valid text. Save the file as UTF-8."
MISSING = ["", "-", "?", "na", "nan", "n/a", "#n/a", "null", "none", "inf"]
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_DECORATION = re.compile(r"^[$€£¥]\s*|(?<!\s)\s*[$€£¥]$|(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
_NO_NAMES = {
    "\0\0": "lacks a name. Complete it, and check that the file is not cut off.",
    NESTED: "has {} where one name belongs. Give one value per row, as from frame.explode().",
    DAMAGED: NOT_TEXT,
}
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


def sampled(column: np.ndarray, size: int) -> list[str]:
    return [str(cell).strip() for cell in column[:: 1 + len(column) // size]]


def kind_of(column: np.ndarray) -> str:
    """Return whether a column holds "whole" numbers, "fractions" or mostly "text"."""
    cells = [cell for cell in sampled(column, 1000) if cell.lower() not in MISSING]
    numbers = list(filter(is_number, cells))
    if 2 * len(numbers) <= len(cells):
        return "text"
    return "fractions" if any(re.search(r"[.,]\d*[1-9]", cell) for cell in numbers) else "whole"


def counts_rows(column: np.ndarray) -> bool:
    """Whether a column only numbers the rows, from 0 or from 1."""
    return column.dtype == np.int64 and column[0] in (0, 1) and bool((np.diff(column) == 1).all())


def as_numbers(column: np.ndarray, separator: str, complain: Complain) -> np.ndarray:
    """Read a column of finite numbers. One decimal mark must fit all of it.

    If both do, the `separator` ";" speaks for the comma, and "." stands for decimal points nearby.
    """
    if column.dtype.kind not in "iuf":
        column = _parsed(np.array(list(map(str, column)), dtype=object), separator, complain)
    if not (finite := np.isfinite(column)).all():
        raise complain(int(finite.argmin()), "has an infinite number. Give a finite one.")
    return column.astype(np.float64, copy=False)


def _parsed(column: np.ndarray, separator: str, complain: Complain) -> np.ndarray:
    codes, distinct = pd.factorize(column)
    cells = list(map(bare, distinct))
    # For each decimal mark, the first row that it does not fit, or else the number of rows.
    misfits = {
        point: np.append(
            np.array([not style.fullmatch(cell) for cell in cells])[codes], True
        ).argmax()
        for point, style in _STYLES.items()
    }
    if (row := int(max(misfits.values()))) < len(column):
        found = repr(column[row][:100]) if column[row] else "nothing"
        raise complain(
            row,
            f"has {found} where a number like those above it belongs. Give one number per row, "
            "with one kind of decimal mark, and check that the file is not cut off.",
        )
    cell = next((cell for cell in cells if "," in cell), "")
    if cell and misfits["."] == misfits[","] and separator not in ";.":
        raise complain(
            int(np.argmax(codes == cells.index(cell))),
            f"has {cell!r}, which is ambiguous. "
            f"Write {cell.replace(',', '')} or {cell.replace(',', '.')}.",
        )
    commas = misfits["."] < row or (cell and separator == ";" and misfits[","] == row)
    point, group = ",." if commas else ".,"
    return np.array([float(cell.replace(group, "").replace(point, ".")) for cell in cells])[codes]


def one_each(
    codes: np.ndarray, labels: np.ndarray, values: np.ndarray, complain: Complain, what: str
) -> np.ndarray:
    """Return the value of each label, which all of its rows must repeat."""
    found = values[np.unique(codes, return_index=True)[1]]
    if (clash := found[codes] != values).any():
        row = int(clash.argmax())
        raise complain(row, f"gives '{labels[codes[row]]}' a second, different {what}. Keep one.")
    return found


def as_codes(
    columns: list[np.ndarray], complain: Complain | None
) -> tuple[list[np.ndarray], np.ndarray]:
    """Number the names in some columns, and return each column's numbers and the labels.

    If every name is a plainly written integer, the labels are integers in rising order.
    Otherwise they are text, in order of first appearance. Without `complain`, any cell is a name.
    """
    if all(column.dtype == np.int64 for column in columns):
        return _integer_codes(columns)
    codes, cells = pd.factorize(
        np.column_stack([column.astype(object) for column in columns]).ravel()
    )
    # As one string, which is quicker. No cell holds the null character.
    text = "\0".join(["", *(str(cell).strip() for cell in cells), ""])
    for mark, message in _NO_NAMES.items():
        if complain and mark in text:
            cell = text.count("\0", 1, text.index(mark) + 1)
            raise complain(
                int(np.argmax(codes == cell)) // len(columns), message.format(cells[cell])
            )
    text = text.replace("\xa0", " ").replace("\r", " ").replace(DAMAGED, "\ufffd")
    names = unicodedata.normalize("NFC", text).split("\0")[1:-1]
    if all(name.endswith(".0") and _INTEGER.fullmatch(name[:-2]) for name in names):
        names = [name[:-2] for name in names]  # Integers that were exported as floats.
    if all(_INTEGER.fullmatch(name) and abs(int(name)) < 2**63 for name in names):
        (merged,), labels = _integer_codes([np.array(list(map(int, names)), dtype=np.int64)])
    else:
        merged, labels = pd.factorize(np.array(names, dtype=object))
    return list(merged[codes].reshape(-1, len(columns)).T), labels


def as_names(column: np.ndarray, complain: Complain | None) -> np.ndarray:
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
