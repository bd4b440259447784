"""The order in which the lasso takes columns, for dense, wide and sparse data."""

import threading
import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path_gram

from subsetsel.objectives.features.columns import Regression

POOL = 200  # The path is traced among so many columns, and again if another should have entered.
RETRIES = 3
_filters = threading.Lock()  # Warning filters are shared by all threads.


def lasso_supports(data: Regression, boosts: np.ndarray, size: int) -> list[np.ndarray]:
    """Return the columns along the path as the penalty falls, until there are more than `size`.

    A column's penalty is divided by its boost; 0 leaves it out. Several targets have a path each,
    and a support joins theirs at one penalty.
    """
    if (n_targets := data.products.shape[1]) > 2:  # Each path has to bring only a few columns.
        paths = [_path(data, own, boosts, 2 * size // n_targets + 3) for own in data.products.T]
        known = max((path[-1][0] for path in paths if path), default=0.0)
        supports = _joined([[step for step in path if step[0] >= known] for path in paths])
        if any(len(support) > size for support in supports):
            return supports
    return _joined([_path(data, products, boosts, size) for products in data.products.T])


def _joined(paths: list[list[tuple[float, np.ndarray]]]) -> list[np.ndarray]:
    events = [(-penalty, n, support) for n, path in enumerate(paths) for penalty, support in path]
    current, supports = [np.empty(0, dtype=np.intp)] * len(paths), []
    for _, number, support in sorted(events, key=lambda event: event[0]):
        current[number] = support
        supports.append(np.unique(np.concatenate(current)))
    return supports


def _path(
    data: Regression, products: np.ndarray, boosts: np.ndarray, size: int
) -> list[tuple[float, np.ndarray]]:
    """Return each support of one target, with the penalty from which on it holds."""
    pulls, pool = np.abs(products) * boosts, np.empty(0, dtype=np.intp)
    usable = (boosts > 0) & (data.lengths > 0)
    if not pulls[usable].any():
        return []
    for _ in range(RETRIES):
        strongest = np.argsort(-pulls, kind="stable")[: POOL + 4 * size]
        pool = np.union1d(pool, strongest[usable[strongest]])
        gram = data.gram(pool) * np.outer(boosts[pool], boosts[pool])
        with _filters, warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            penalties, _, slopes = lars_path_gram(
                products[pool] * boosts[pool],
                gram,
                n_samples=1,
                method="lasso",
                max_iter=2 * size + 4,
            )
        # A column that has just left may keep a coefficient of rounding size.
        taken = np.abs(slopes) > 1e-12 * np.abs(slopes).max()
        last = int(np.argmax(np.append(taken.sum(axis=0)[:-1] > size, True)))
        if len(pool) == usable.sum():
            break
        pulls = np.abs(products - data.times_gram(pool, slopes[:, last] * boosts[pool])) * boosts
        if np.delete(pulls, pool).max() <= penalties[last]:
            break
    return [(penalties[step], pool[taken[:, step + 1]]) for step in range(last)]
