"""A logistic regression in numpy, and estimates for its neighbours by score and Wald tests."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from subsetsel.objectives.features.newton import CONVERGED, MAX_HALVINGS, MAX_STEPS, LabelledRows
from subsetsel.objectives.features.raters.blocks import (
    Entrants,
    Layout,
    block_gains,
    block_losses,
    orthonormal,
)

ROUGHLY = 1e-3  # A fit for estimates ends where a step promises only this share of its loss.
NEAR = 1e-4  # Under this share, a step hardly changes the curvature, and the next one reuses it.
# Both tests can understate a column with a long tail several times over. So each removal gets a
# fit, and so many additions per batch, if they come within this factor of the best estimate.
REFITTED, UNDERSTATED = 8, 6
REMEMBERED = 1 << 16


def dense_columns(table: LabelledRows, columns: np.ndarray) -> np.ndarray:
    """Return a row for each of the columns."""
    n_rows = len(table.weights)
    if len(table.entries) == n_rows * len(table.shifts):
        return table.entries.reshape(-1, n_rows)[columns] - table.shifts[columns, None]
    counts = table.starts[columns + 1] - table.starts[columns]
    owners = np.repeat(np.arange(len(columns)), counts)
    places = np.arange(len(owners)) + (table.starts[columns + 1] - np.cumsum(counts))[owners]
    dense = np.zeros((len(columns), n_rows))
    dense[owners, table.rows[places]] = table.entries[places]
    return dense - table.shifts[columns, None]


class LogisticFit:
    """The model of `newton.py`. Its variables are ordered by class, and then by term."""

    def __init__(
        self,
        table: LabelledRows,
        columns: np.ndarray,
        near: "LogisticFit | None" = None,
        tolerance: float = 0.0,
    ) -> None:
        self.table, self.columns, width = table, columns, len(table.odds)
        self.design = np.ones((len(columns) + 1, len(table.weights)))
        self.design[1:] = dense_columns(table, columns)
        self.observed = (table.classes == np.arange(width)[:, None]) * table.weights
        self.totals = self.observed @ self.design.T
        # Beyond two classes the penalty is on distances from their mean, so none is special.
        self.penalty = table.alpha * (np.eye(width) - (width > 1) / (width + 1))
        start = np.zeros((width, len(columns) + 1))
        start[:, 0] = table.odds
        if near is not None:
            best = near.coefficients + near.step.reshape(width, -1)
            warm = best[:, 1:] @ (near.columns[:, None] == columns)
            self._move_to(np.column_stack([best[:, 0], warm]))
        if near is None or not self.value >= table.baseline:
            self._move_to(start)
        self._maximise(tolerance)

    def _move_to(self, coefficients: np.ndarray) -> None:
        scores, slopes = coefficients @ self.design, coefficients[:, 1:]
        top = scores.max(axis=0, initial=0.0)
        self.chances = np.exp(scores - top)
        summed = self.chances.sum(axis=0) + np.exp(-top)
        self.chances /= summed
        fitted = np.vdot(self.observed, scores) - self.table.weights @ (top + np.log(summed))
        self.value = float(fitted - np.vdot(slopes, self.penalty @ slopes) / 2)
        self.coefficients = coefficients

    def _maximise(self, tolerance: float) -> None:
        reuse = False
        for _ in range(MAX_STEPS):
            self.expected = self.chances * self.table.weights
            gradient = self.totals - self.expected @ self.design.T
            gradient[:, 1:] -= self.penalty @ self.coefficients[:, 1:]
            if not reuse:
                self.factor = self._factor()
            self.step = step = lapack.dpotrs(self.factor, gradient.ravel(), lower=True)[0]
            promise, value, start = float(step @ gradient.ravel()), self.value, self.coefficients
            if promise < max(CONVERGED, -tolerance * value):
                self.value += promise / 2
                return
            for halvings in range(MAX_HALVINGS):
                self._move_to(start + step.reshape(start.shape) / 2**halvings)
                if self.value >= value + 0.01 * promise / 2**halvings:
                    break
            if not self.value > value:
                self._move_to(start)
                return
            reuse = not reuse and promise < -NEAR * value

    def _factor(self) -> np.ndarray:
        """Return the Cholesky factor of the curvature."""
        width, size = self.coefficients.shape
        curvature = self.curvatures(self.design[None], first=1)[0]
        factor, failed = lapack.dpotrf(curvature, lower=True)
        lift = 1e-15
        while failed:  # Rounding can outweigh what is left where the classes are separable.
            factor, failed = lapack.dpotrf(curvature + lift * np.eye(width * size), lower=True)
            lift *= 10
        return factor

    def curvatures(self, blocks: np.ndarray, first: int = 0) -> np.ndarray:
        """Return the curvature within each block of terms, with a penalty from term `first` on."""
        (count, size, n_rows), width = blocks.shape, len(self.chances)
        across, terms = blocks.transpose(0, 2, 1), np.arange(first, size)
        if width == 1:
            result = (blocks * (self.expected * (1 - self.chances))) @ across
            result[:, terms, terms] += self.table.alpha
            return result
        roots, classes = np.sqrt(self.table.weights), np.arange(width)
        scaled = blocks[:, None] * (self.chances * roots)[:, None]
        scaled = scaled.reshape(count, width * size, n_rows)
        result = -(scaled @ scaled.transpose(0, 2, 1)).reshape(count, width, size, width, size)
        alike = (scaled @ (across * roots[:, None])).reshape(count, width, size, size)
        result[:, classes, :, classes] += alike.transpose(1, 0, 2, 3)
        result[:, :, terms, :, terms] += self.penalty
        return result.reshape(count, width * size, width * size)

    @cached_property
    def shares(self) -> np.ndarray:
        return lapack.dtrtri(self.factor, lower=True)[0]

    @cached_property
    def explained(self) -> np.ndarray:
        return self.factor.T @ (self.coefficients.ravel() + self.step)[:, None]

    def entrants(self, columns: np.ndarray, real: np.ndarray) -> Entrants:
        """Return what further blocks of columns would bring to the quadratic model."""
        (count, size), (width, terms) = columns.shape, self.coefficients.shape
        dense = dense_columns(self.table, columns.ravel())
        crossed = np.empty((width, len(dense), width, terms))
        for one in range(width):
            per_row = -self.expected[one] * self.chances[: one + 1]
            per_row[one] += self.expected[one]
            weighted = (per_row[:, None] * self.design).reshape(-1, dense.shape[1])
            products = (dense @ weighted.T).reshape(len(dense), one + 1, terms)
            crossed[one, :, : one + 1] = products
            crossed[: one + 1, :, one] = products.transpose(1, 0, 2)
        parts = (crossed.reshape(-1, width * terms) @ self.shares.T).reshape(width, count, size, -1)
        parts = parts.transpose(1, 0, 2, 3).reshape(count, width * size, -1)
        blocks = dense.reshape(count, size, -1)
        pulls = (self.observed - self.expected) @ blocks.transpose(0, 2, 1)
        pulls = pulls.reshape(count, -1) - parts @ (self.step @ self.factor)  # After the last step.
        return Entrants(
            parts,
            self.curvatures(blocks) - parts @ parts.transpose(0, 2, 1),
            pulls[:, None],
            np.where(np.tile(real, width), self.table.alpha / (width + 2), np.inf),
        )


class ScoreRater:
    """Rates moves by the quadratic model of the log-likelihood around the subset's own fit."""

    def __init__(self, table: LabelledRows, layout: Layout) -> None:
        self.table, self.layout, self.width = table, layout, float(layout.sizes.mean())
        self.key: bytes | None = None
        self.fit: LogisticFit | None = None
        self.known: dict[bytes, float] = {}
        self.best_gain = 0.0  # The highest estimate so far at this subset.

    def swap_work(self, size: int) -> float:
        count = len(self.table.odds) * self.width
        per_row = self.width + count * (1 + count * (size + 2) / 12)
        return len(self.table.weights) * per_row + (size + 1) * (200 + 20 * count**2)

    def value(self, subset: np.ndarray) -> float:
        """Return the subset's value to a few digits, by a fit that starts from the last one."""
        return self._fitted(subset).value

    def estimates(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Return what each candidate gains by the score test alone."""
        return self._gains(self._fitted(subset), candidates, [])[:-1, 0]

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        gains = self._refitted(subset, candidates, self.estimates(subset, candidates))
        return self.value(subset) + gains

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        fit, places = self._fitted(subset), range(len(subset))
        owners = np.tile(np.append(-1, self.layout.spell_out(subset)[1]), len(self.table.odds))
        exits = [orthonormal(fit.shares[:, owners == place]) for place in places]
        gains, walds = self._gains(fit, candidates, exits), block_losses(exits, fit.explained) / 2
        losses = np.array([*(-self._change(np.delete(subset, place)) for place in places), 0.0])
        regained = (gains - gains[:, -1:]) / np.maximum(walds, CONVERGED)
        added = np.append(self._refitted(subset, candidates, gains[:-1, -1]), 0.0)
        # A candidate regains the same share of a removal's true loss as of its estimate.
        changes = regained * np.where(np.abs(regained) <= 1, losses, np.maximum(walds, CONVERGED))
        return fit.value + added[:, None] + changes - losses

    def _refitted(
        self, subset: np.ndarray, candidates: np.ndarray, gains: np.ndarray
    ) -> np.ndarray:
        self.best_gain, gains = gains.max(initial=self.best_gain), gains.copy()
        for place in np.argsort(-gains, kind="stable")[:REFITTED]:
            if gains[place] * UNDERSTATED > self.best_gain:
                gains[place] = self._change(np.sort(np.append(subset, candidates[place])))
        return gains

    def _change(self, neighbour: np.ndarray) -> float:
        assert self.fit is not None
        if (key := neighbour.tobytes()) not in self.known:
            if len(self.known) >= REMEMBERED:
                self.known.clear()
            columns = self.layout.spell_out(neighbour)[0]
            self.known[key] = LogisticFit(self.table, columns, self.fit, ROUGHLY / 10).value
        return self.known[key] - self.fit.value

    def _fitted(self, subset: np.ndarray) -> LogisticFit:
        if (key := subset.tobytes()) != self.key or self.fit is None:
            self.fit = LogisticFit(self.table, self.layout.spell_out(subset)[0], self.fit, ROUGHLY)
            self.key, self.best_gain = key, 0.0
        return self.fit

    def _gains(
        self, fit: LogisticFit, candidates: np.ndarray, exits: list[np.ndarray]
    ) -> np.ndarray:
        gains = np.zeros((len(candidates) + 1, len(exits) + 1))
        for places, columns, real in self.layout.tables(candidates):
            gains[places] = block_gains(fit.entrants(columns, real), exits, fit.explained)
        return gains / 2
