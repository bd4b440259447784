"""The training log-likelihood of a logistic regression."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._jit import inline, move
from subsetsel.model.abilities import Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, long_oracle
from subsetsel.objectives.base import Objective
from subsetsel.objectives.features.columns import standardise, standardise_sparse
from subsetsel.objectives.features.newton import Fit, LabelledRows, maximise, new_fit
from subsetsel.objectives.features.raters.blocks import Layout
from subsetsel.objectives.features.raters.score_test import LogisticFit, ScoreRater
from subsetsel.objectives.features.targets import (
    MAX_CLASSES,
    read_table,
    read_targets,
    read_weights,
)

LEAST_ALPHA = 1e-9  # Without any penalty, separable classes have no best fit.
REMEMBERED = 1 << 16


@inline
def fitted_value(table: LabelledRows, fit: Fit, size: int) -> float:
    """Round off the noise, so that the start of Newton's method does not show in the value."""
    return np.rint(maximise(table, fit, size) * 1e10) / 1e10


@long_oracle
class LogisticOracle(NamedTuple):
    """Per state, the chosen columns and their last coefficients, from which each fit starts.

    Answers are kept for a while, under the exclusive or of the columns' random keys.
    """

    table: LabelledRows
    fit: Fit
    column_keys: np.ndarray
    members: np.ndarray
    sizes: np.ndarray
    keys: np.ndarray
    coefficients: np.ndarray
    values: np.ndarray  # Per state; NaN until it is fitted.
    questions: np.ndarray
    answers: np.ndarray

    def add(self, state: int, item: int) -> None:
        size, width = self.sizes[state], len(self.table.odds)
        self.members[state, size] = item
        for k in range(width):
            self.coefficients[state, (size + 1) * width + k] = 0.0
        self.changed(state, item, 1)

    def remove(self, state: int, item: int) -> None:
        last, width, position = self.sizes[state] - 1, len(self.table.odds), 0
        while self.members[state, position] != item:
            position += 1
        self.members[state, position] = self.members[state, last]
        move(self.coefficients[state], (last + 1) * width, (position + 1) * width, width)
        self.changed(state, item, -1)

    def changed(self, state: int, item: int, growth: int) -> None:
        self.sizes[state] += growth
        self.keys[state] ^= self.column_keys[item]
        self.values[state] = np.nan

    def copy(self, source: int, target: int) -> None:
        size = self.sizes[target] = self.sizes[source]
        self.keys[target], self.values[target] = self.keys[source], self.values[source]
        room, length = self.members.shape[1], self.coefficients.shape[1]
        move(self.members, source * room, target * room, size)
        move(self.coefficients, source * length, target * length, (size + 1) * len(self.table.odds))

    def value(self, state: int) -> float:
        if math.isnan(self.values[state]):
            nothing = self.sizes[:0]
            size = self.load(state, nothing, nothing)
            self.values[state] = fitted_value(self.table, self.fit, size)
            self.keep(self.keys[state], self.values[state])
            for i in range((size + 1) * len(self.table.odds)):
                self.coefficients[state, i] = self.fit.coefficients[i]
        return self.values[state]

    def load(self, state: int, added: np.ndarray, removed: np.ndarray) -> int:
        """Set up the fit for the subset after a move, and return that subset's size."""
        width, size, start = len(self.table.odds), 0, self.fit.coefficients
        for k in range(width):
            start[k] = self.coefficients[state, k]
        for position in range(self.sizes[state]):
            stays = True
            for item in removed:
                stays &= item != self.members[state, position]
            if stays:
                self.fit.columns[size] = self.members[state, position]
                size += 1
                for k in range(width):
                    start[size * width + k] = self.coefficients[state, (position + 1) * width + k]
        for item in added:
            self.fit.columns[size] = item
            size += 1
            for k in range(width):
                start[size * width + k] = 0.0
        return size

    def knows(self, key: int) -> bool:
        return self.questions[key % REMEMBERED] == key

    def keep(self, key: int, answer: float) -> None:
        self.questions[key % REMEMBERED], self.answers[key % REMEMBERED] = key, answer

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        key = self.keys[state]
        for item in added:
            key ^= self.column_keys[item]
        for item in removed:
            key ^= self.column_keys[item]
        if not self.knows(key):
            self.keep(key, fitted_value(self.table, self.fit, self.load(state, added, removed)))
        return self.answers[key % REMEMBERED]


class LogLikelihood(Objective):
    """The training log-likelihood of a logistic regression with an intercept, on chosen columns.

    The value is the mean over the rows, less ``alpha / 2`` times the sum of the squared
    coefficients, on columns of variance 1. So it is below 0, and without a penalty it is minus the
    log loss. More than two classes get a multinomial model. Offsets and units do not matter.

    Parameters
    ----------
    X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
        Finite numbers. A DataFrame's columns give the labels.
    y : array-like of shape (n_samples,)
        Class labels.
    alpha : float, default=1e-6
        The ridge penalty: ``1 / (C * n_samples)`` for ``LogisticRegression(C=C)`` on standardised
        columns. Less than 1e-9 counts as 1e-9, so that separable classes have a best fit too.
    sample_weight : array-like of shape (n_samples,), optional
        Only their ratios matter.

    Examples
    --------
    >>> objective = LogLikelihood([[0, 1], [1, 0], [2, 1], [3, 0]], ["a", "a", "b", "b"])
    >>> round(objective([0]), 2), round(objective([1]), 2)
    (-0.0, -0.69)
    """

    traits = Traits(
        monotone=True, value_name="mean log-likelihood", batches_suffice=True, rates_roughly=True
    )

    def __init__(self, X: Any, y: Any, *, alpha: float = 1e-6, sample_weight: Any = None) -> None:
        if not (isinstance(alpha, Real) and 0 <= alpha < math.inf):
            raise ValueError(f"alpha is {alpha!r}. Give a finite number that is at least 0.")
        X, labels, y, sample_weight = read_table(X, y, sample_weight)
        super().__init__(X.shape[1], labels)
        classes, weights = _read_classes(y, X.shape[0]), read_weights(sample_weight, X.shape[0])
        if not weights.all():
            X, classes, weights = X[weights > 0], classes[weights > 0], weights[weights > 0]
        classes = np.unique(classes, return_inverse=True)[1].astype(np.int64)
        shares = np.bincount(classes, weights)
        if len(shares) < 2:
            raise ValueError("y has one class only. Give rows, with weight, of two or more.")
        self._table: LabelledRows = LabelledRows(
            *_unit_columns(X, np.sqrt(weights)),
            weights=weights,
            classes=classes,
            odds=np.log(shares[:-1] / shares[-1]),
            baseline=float(shares @ np.log(shares)),
            alpha=max(float(alpha), LEAST_ALPHA),
        )

    @property
    def work(self) -> float:
        width = len(self._table.odds)
        return 5000.0 * width**2 + len(self._table.weights) * (200 + 100 * width * (width + 1))

    def work_factor(self, size: int) -> float:
        count = size * len(self._table.odds)
        return max(1.0, 0.7 + (size / 16) ** 2) * (1 + count / 3 / len(self._table.weights))

    def evaluate(self, subset: np.ndarray) -> float:
        return float(np.rint(LogisticFit(self._table, subset).value * 1e10) / 1e10)

    def batch_rater(self) -> Rater:
        return self.group_rater(Layout(np.arange(self.n_items), np.ones(self.n_items, np.intp)))

    def group_rater(self, layout: Layout) -> ScoreRater:
        return ScoreRater(self._table, layout)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        n_states, fit = len(chosen), new_fit(self._table, max_size + 1)
        return LogisticOracle(
            table=self._table,
            fit=fit,
            column_keys=np.random.default_rng(0).integers(2**63, size=self.n_items),
            members=np.zeros((n_states, max_size), dtype=np.int64),
            sizes=np.zeros(n_states, dtype=np.int64),
            keys=np.zeros(n_states, dtype=np.int64),
            coefficients=np.zeros((n_states, len(fit.coefficients))),
            values=np.full(n_states, np.nan),
            questions=np.full(REMEMBERED, -1, dtype=np.int64),
            answers=np.zeros(REMEMBERED),
        )


def _read_classes(y: Any, n_rows: int) -> np.ndarray:
    if np.ndim(y) == 1 and (levels := pd.Series(list(y)).nunique()) > max(MAX_CLASSES, n_rows / 2):
        raise ValueError(
            f"y has {levels} different values in {n_rows} rows, which are too many for class "
            "labels. Use RSquared for amounts."
        )
    classes = read_targets(y, "classification", n_rows)[1]
    if classes is None:
        raise ValueError("y has several columns. Give one class label per row.")
    return classes


def _unit_columns(
    X: Any, roots: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the starts, rows, entries and shifts of a `LabelledRows`."""
    if sparse.issparse(X):
        stored, shifts = standardise_sparse(X, roots)
        rows = stored.indices.astype(np.int64)
        return stored.indptr.astype(np.int64), rows, stored.data / roots[rows], shifts
    stored = standardise(X, roots)
    stored /= roots[:, None]
    starts = np.arange(X.shape[1] + 1, dtype=np.int64) * len(roots)
    return starts, np.zeros(0, dtype=np.int64), stored.ravel("F"), np.zeros(X.shape[1])
