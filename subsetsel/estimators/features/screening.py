"""Which columns are kept from the search, and what the user is told about them."""

import warnings

import numpy as np

from subsetsel._utils.checks import preview
from subsetsel.estimators.features.items import Items
from subsetsel.objectives.features.tables.reading import Table
from subsetsel.objectives.features.tables.screening import leaks, numeric_identifiers


def without_identifiers(table: Table, items: Items) -> Items:
    """Leave out what names the rows. Numbers get a warning, since they could be measurements."""
    labels = items.groups.labels
    items = items.without(numeric_identifiers(table, labels), "identifier")
    if named := items.left_out.get("identifier"):
        _warn(
            f"In X, column {preview(named)} looks like an identifier or a row number, and is left "
            "out. Put it in include to use it, or in exclude to silence this warning."
        )
    return items.without(np.array([each.names_rows for each in table.columns]), "identifier")


def warn_of_leaks(
    table: Table, targets: np.ndarray, classes: np.ndarray | None, weights: np.ndarray, items: Items
) -> list[int]:
    """Return the columns on offer that give the target away, the plainest first."""
    found = leaks(table, targets, classes, np.flatnonzero(weights))
    places = [place for place in found if items.offered[items.groups.owners[place]]]
    if places:
        cause = (
            "is filled in for only one value of y, and so tells y"
            if all(found[place] for place in places)
            else "alone predicts y almost perfectly, which is a possible leak"
        )
        _warn(
            f"In X, column {preview(items.groups.labels[places], 20)} {cause}. Put it in exclude "
            "if it is not known before y is, and otherwise in include."
        )
    return places


def _warn(message: str) -> None:
    warnings.warn(message, UserWarning, stacklevel=5)
