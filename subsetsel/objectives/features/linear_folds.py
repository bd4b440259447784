"""Cross-validated scores of least squares and ridge regression, from per-fold Gram matrices."""

from numbers import Real
from typing import Any

import numpy as np
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.utils import check_array

from subsetsel.objectives.features.folds import Folds

SCORINGS = (None, "r2", "neg_mean_squared_error", "neg_root_mean_squared_error")
CANCELLED = 1e-6  # A result this small beside its terms has fewer than ten sound digits.
MAX_STORED = 10_000_000  # Gram entries. Beyond that, a subset's are computed when it is scored.


class LinearFolds:
    def __init__(
        self, estimator: Any, X: np.ndarray, y: np.ndarray, scoring: Any, folds: Folds
    ) -> None:
        self.table, self.folds, self.scoring = np.hstack([X, y]), folds, scoring
        self.alpha = float(getattr(estimator, "alpha", 0))
        self.intercept = estimator.fit_intercept
        # LinearRegression drops the directions that are this small beside the largest.
        self.cutoff = 0.0 if self.alpha else 10 * max(getattr(estimator, "tol", 0), 1e-12) ** 2
        self.targets = np.arange(X.shape[1], self.table.shape[1])
        self.counts = np.array([len(test) for _, test in folds])[:, None]
        self.variances = np.array([y[test].var(axis=0) for _, test in folds])
        width = self.table.shape[1]
        self.stored = (
            self._grams(np.arange(width)) if 2 * len(folds) * width**2 <= MAX_STORED else None
        )

    @classmethod
    def if_possible(
        cls, estimator: Any, X: Any, y: Any, scoring: Any, folds: Folds
    ) -> "LinearFolds | None":
        """Return None unless this gives the same numbers as fitting `estimator` would."""
        if type(estimator) not in (LinearRegression, Ridge) or scoring not in SCORINGS:
            return None
        alpha, solver = getattr(estimator, "alpha", 0), getattr(estimator, "solver", "auto")
        exact = solver in ("auto", "cholesky", "svd") and not estimator.positive
        if not (exact and isinstance(alpha, Real) and float(alpha) >= 0):
            return None
        # In 32 bits the estimator rounds far more, and drops other directions.
        if any(str(kind).lower() in ("float32", "float16") for kind in _dtypes(X)):
            return None
        try:
            X = check_array(X, dtype=np.float64)
            y = check_array(y, dtype=np.float64, ensure_2d=False)
        except (TypeError, ValueError):  # Sparse, missing or not numeric.
            return None
        if not all(len(rows) for fold in folds for rows in fold):
            return None
        if scoring in (None, "r2") and not all(np.ptp(y[test], axis=0).all() for _, test in folds):
            return None
        return cls(estimator, X, y.reshape(len(y), -1), scoring, folds)

    def _grams(self, columns: np.ndarray) -> np.ndarray:
        """Return the Gram matrices of each fold's training rows, and of its test rows."""
        table = self.table[:, columns]
        grams = np.empty((2, len(self.folds), len(columns), len(columns)))
        for fold, (train, test) in enumerate(self.folds):
            centred = table - table[train].mean(axis=0) if self.intercept else table
            for side, rows in enumerate((centred[train], centred[test])):
                grams[side, fold] = rows.T @ rows
        return grams

    def scores(self, subset: np.ndarray) -> np.ndarray | None:
        """Return each fold's score, or None if the columns are too nearly collinear to trust it."""
        size, columns = len(subset), np.concatenate([subset, self.targets])
        stored = self.stored
        train, test = (
            self._grams(columns) if stored is None else stored[:, :, columns[:, None], columns]
        )
        system = train[:, :size, :size] + self.alpha * np.eye(size)
        try:
            inverse = np.linalg.inv(system)
        except np.linalg.LinAlgError:
            return None
        variances, inflations = system.diagonal(0, 1, 2), inverse.diagonal(0, 1, 2)
        sound = inflations.min() > 0 and (variances * inflations).max() < 1e6
        if not (sound and self.cutoff * variances.max() * inflations.max() < 1):
            return None
        slopes = inverse @ train[:, :size, size:]
        fitted = test[:, :size, :size] @ slopes - 2 * test[:, :size, size:]
        squares = test.diagonal(0, 1, 2)[:, size:] + (slopes * fitted).sum(axis=1)
        # Near an exact fit those terms cancel, and little but their rounding is left.
        lengths = np.sqrt(test.diagonal(0, 1, 2))[:, :, None]
        terms = (lengths[:, size:, 0] + (lengths[:, :size] * np.abs(slopes)).sum(axis=1)) ** 2
        relative = self.scoring in (None, "r2")
        if not (squares + relative * self.counts * self.variances > CANCELLED * terms).all():
            return None
        errors = np.maximum(squares, 0) / self.counts
        if self.scoring == "neg_root_mean_squared_error":
            errors = np.sqrt(errors)
        elif self.scoring != "neg_mean_squared_error":
            errors = errors / self.variances - 1
        return -errors.sum(axis=1) / len(self.targets)


def _dtypes(X: Any) -> list[Any]:
    """Return the type that a table's columns have together, if they all have the same."""
    kinds = {str(kind) for kind in getattr(X, "dtypes", [getattr(X, "dtype", None)])}
    return list(kinds) if len(kinds) == 1 else []
