"""Pairing what is given per row, such as `y` and weights, with the rows of `X`."""

from typing import Any

import pandas as pd

from subsetsel._utils.checks import as_index, is_arrow, preview


def paired(X: Any, y: Any, others: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Return `y` and the others in the order of the rows of `X`, or of `y` if `X` has no index.

    Only pandas objects with the same labels in another order are moved. The rest goes by position,
    as in scikit-learn.
    """
    given = others | {"y": y}
    indexed = {name: each for name, each in {"X": X, **given}.items() if _has_index(each)}
    owner = next((name for name in ("X", "y") if name in indexed), None)
    for name in indexed.keys() - {"X"}:
        if owner is not None:
            given[name] = _in_order(name, given[name], owner, indexed[owner].index)
        if is_arrow(X):  # It becomes a frame, whose row numbers must not pass for labels.
            given[name] = given[name].reset_index(drop=True)
    return given.pop("y"), given


def _has_index(values: Any) -> bool:
    return isinstance(values, pd.Series | pd.DataFrame)


def _in_order(name: str, values: Any, owner: str, index: pd.Index) -> Any:
    if len(values) != len(index) or values.index.equals(index):
        return values
    own, wanted = (as_index(each.to_flat_index().to_numpy()) for each in (values.index, index))
    if own.equals(wanted) or not (own.isin(wanted).all() and wanted.isin(own).all()):
        return values
    if own.has_duplicates:
        raise ValueError(
            f"{name} has the index of {owner} in another order, and repeats the label "
            f"{preview(own[own.duplicated()].unique())}, so their rows cannot be matched. "
            "Give each row its own label, or pass an array to match by position."
        )
    return values.iloc[own.get_indexer(wanted)]
