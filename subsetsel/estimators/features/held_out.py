"""Scoring columns on held-out rows, where each fold has chosen its own."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse, special

from subsetsel._utils.checks import preview
from subsetsel.objectives.features.folds import Folds
from subsetsel.objectives.features.tables.design import Encoder
from subsetsel.objectives.features.validation import CrossValidation

PENALTIES = np.logspace(-3, 4, 15)  # Of the ridge model, which takes the best by leaving one out.
NEWTON_STEPS = 25
MAX_PAIRED = 4_000_000  # Products of two terms, which the classes share.


class Scores(NamedTuple):
    """A score for each held-out row, or for each fold."""

    values: np.ndarray
    weights: np.ndarray
    repeats: float  # How often each row was held out.

    @property
    def mean(self) -> float:
        return float(self.values @ self.weights / self.weights.sum())

    @property
    def standard_error(self) -> float:
        count = np.count_nonzero(self.weights)
        if count < 2 or not math.isfinite(self.mean):
            return 0.0
        spread = np.linalg.norm((self.values - self.mean) * self.weights) / self.weights.sum()
        return float(spread * math.sqrt(self.repeats * count / (count - 1)))

    def beats(self, other: "Scores") -> bool:
        """Whether it is better by more than one standard error of the paired differences."""
        if not (math.isfinite(self.mean) and math.isfinite(other.mean)):
            return self.mean > other.mean
        lead = self._replace(values=self.values - other.values)
        return lead.mean > lead.standard_error + 1e-12


class Judge(Protocol):
    folds: Folds

    def on_fold(self, fold: int, columns: np.ndarray) -> Scores: ...
    def leave_out(self, unscored: list[int], *, others: bool) -> None: ...


def joined(parts: Sequence[Scores], repeats: float) -> Scores:
    values, weights, _ = zip(*parts, strict=True)
    return Scores(np.concatenate(values), np.concatenate(weights), repeats)


class EstimatorJudge:
    def __init__(self, score: CrossValidation) -> None:
        self.score, self.folds = score, score.folds
        self._each = [score.for_folds([fold]) for fold in self.folds]

    def on_fold(self, fold: int, columns: np.ndarray) -> Scores:
        return Scores(np.array([self._each[fold](columns)]), np.ones(1), 1)

    def leave_out(self, unscored: list[int], *, others: bool) -> None:
        """Go on without the folds that gave no score, or say why if there are no `others`."""
        cause = self._each[unscored[0]].first_error
        if not others:
            raise cause or ValueError("No fold has a score. Check scoring, and the folds' sizes.")
        warnings.warn(
            f"{len(unscored)} of the {len(self.folds)} folds have no score, and are left out "
            f"(number {preview(unscored)}). Fewer folds may help. {cause or ''}",
            UserWarning,
            stacklevel=3,
        )
        kept = [fold for number, fold in enumerate(self.folds) if number not in unscored]
        self.score = self.score.for_folds(kept)


class LinearJudge:
    """The share of `y` that a ridge model explains: R².

    For class labels it is the mean of that and the share of log loss that a logistic model saves.
    Either alone favours columns that suit only its own kind of model.
    """

    def __init__(self, encoder: Encoder, folds: Folds, *, labels: bool) -> None:
        self.encoder, self.folds = encoder, folds
        targets, weights = encoder.targets, encoder.weights
        self.weights = weights * np.count_nonzero(weights)
        varying = np.ptp(targets[weights > 0], axis=0) > 0
        targets = targets[:, varying] if varying.any() else targets
        self.indicators = targets if labels and varying.any() else None
        self.targets = _standardised(targets, weights, np.arange(len(weights)))
        shares = weights @ targets
        self.entropies = special.entr(shares) + special.entr(1 - shares) if labels else None
        self._known: dict[tuple[int, bytes], Scores] = {}

    def on_fold(self, fold: int, columns: np.ndarray) -> Scores:
        if (key := (fold, columns.tobytes())) not in self._known:
            self._known[key] = self._scores(*self.folds[fold], columns)
        return self._known[key]

    def leave_out(self, unscored: list[int], *, others: bool) -> None:
        """These models score every fold."""

    def _scores(self, train: np.ndarray, test: np.ndarray, columns: np.ndarray) -> Scores:
        X, weights = self.encoder.design(train, columns, test).terms, self.weights[train]
        X = X.toarray() if sparse.issparse(X) else X
        X = _standardised(X, self.weights[np.append(train, test)], np.arange(len(train)))
        X, new = X[: len(train)], X[len(train) :]
        errors = _ridge(X, self.targets[train], weights, new) - self.targets[test]
        losses = (errors**2).mean(axis=1)
        if self.indicators is not None:
            odds = _logistic(X, self.indicators[train], weights, new)
            surprise = np.logaddexp(0, odds * (1 - 2 * self.indicators[test])) / self.entropies
            losses = (losses + surprise.mean(axis=1)) / 2
        return Scores(1 - losses, self.weights[test], 1)


def _standardised(X: np.ndarray, weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Give each column mean 0 and variance 1 on some rows. One that is constant there becomes 0."""
    shares = weights[rows] / weights[rows].sum()
    X = np.ldexp(X, -np.frexp(np.abs(X).max(axis=0))[1])
    X -= X[rows[shares.argmax()]].copy()
    X -= shares @ X[rows]
    spreads = np.sqrt(shares @ X[rows] ** 2)
    return X / np.where(spreads > 5e-16, spreads, np.inf)


def _ridge(X: np.ndarray, y: np.ndarray, weights: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Predict new rows. Thousands of these small fits would take RidgeCV ten times as long."""
    roots, means = np.sqrt(weights)[:, None], weights @ y / weights.sum()
    X, y = X * roots, (y - means) * roots
    squares, axes = np.linalg.eigh(X.T @ X)
    X, inverses = X @ axes, 1 / (np.maximum(squares, 0)[:, None] + PENALTIES)
    slopes = inverses[:, :, None] * (X.T @ y)[:, None, :]
    errors = y[:, None, :] - np.tensordot(X, slopes, 1)
    free = np.maximum(1 - roots**2 / weights.sum() - X**2 @ inverses, 1e-9)
    best = ((errors**2).sum(axis=2) / free**2).sum(axis=0).argmin()
    return new @ axes @ slopes[:, best] + means


def _logistic(X: np.ndarray, y: np.ndarray, weights: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return the log odds of new rows for each class against the rest, with C = 1."""
    terms = np.ones((X.shape[1] + 1, len(X)))
    terms[1:] = X.T
    penalty = np.diag([1e-2] + [1.0] * X.shape[1])  # A fold may lack a class altogether.
    totals, slopes = (y.T * weights) @ terms.T, np.zeros((y.shape[1], len(terms)))
    curvatures, active = _curvatures(terms, y.shape[1]), np.arange(y.shape[1])
    for _ in range(NEWTON_STEPS):
        chances = 1 / (1 + np.exp(np.minimum(-slopes[active] @ terms, 700)))
        expected = chances * weights
        pulls = totals[active] - expected @ terms.T - slopes[active] @ penalty
        steps = np.linalg.solve(curvatures(expected * (1 - chances)) + penalty, pulls[:, :, None])
        longest = np.abs(steps).max(axis=1)
        slopes[active] += steps[:, :, 0] / np.maximum(1, longest / 3)
        if not len(active := active[longest[:, 0] >= 1e-2]):
            break
    return slopes[:, 0] + new @ slopes[:, 1:].T


def _curvatures(terms: np.ndarray, n_classes: int) -> Callable[[np.ndarray], np.ndarray]:
    """Return a function from each class's row weights to the terms' weighted inner products."""
    size = len(terms)
    if n_classes < 3 or size * terms.size > 2 * MAX_PAIRED:
        return lambda weights: np.array([(terms * own) @ terms.T for own in weights])
    pairs, places = np.empty((size * (size + 1) // 2, terms.shape[1])), np.empty((size, size), int)
    for term in range(size):
        first = term * (term + 1) // 2
        np.multiply(terms[: term + 1], terms[term], out=pairs[first : first + term + 1])
        places[term, : term + 1] = places[: term + 1, term] = first + np.arange(term + 1)
    return lambda weights: (weights @ pairs.T)[:, places]
