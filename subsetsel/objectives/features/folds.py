"""What folds of rows tell about each other, and how rows that belong together are split."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold

from subsetsel._utils.checks import as_array, check_count

Folds = list[tuple[np.ndarray, np.ndarray]]


def as_folds(splits: Any, n_rows: int) -> Folds:
    rows = np.arange(n_rows)  # A split may come as masks, lists or slices.
    return [(rows[train], rows[test]) for train, test in splits]


def repeats(folds: Folds) -> float:
    """Return how often a held-out row is held out. Scoring it again brings no new evidence."""
    rows = np.concatenate([test for _, test in folds])
    return len(rows) / len(np.unique(rows)) if len(rows) else 1.0


def fold_count(cv: Any) -> int | None:
    """Return the number of folds that `cv` asks for, or None if it brings its own."""
    if hasattr(cv, "split") or hasattr(cv, "__iter__"):
        return None
    return check_count("cv", 5 if cv is None else cv, 2)


def by_groups(count: int, groups: Any, classes: np.ndarray | None) -> Any:
    """Return a splitter that keeps each group whole, and spreads each class over the folds."""
    enough = len(pd.unique(as_array(groups).ravel())) >= count  # Or GroupKFold says what is wrong.
    by_class = enough and classes is not None and np.bincount(classes).max() >= count
    return (StratifiedGroupKFold if by_class else GroupKFold)(count)
