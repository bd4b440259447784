"""Newton's method for a logistic regression with a ridge penalty, on a few columns."""

import math
from typing import NamedTuple

import numpy as np

from subsetsel._jit import reordering, reordering_kernel

CONVERGED = 1e-13  # Twice the gain that another step promises.
MAX_STEPS = 300  # Separable classes take dozens, and others about four.
MAX_HALVINGS = 60


class LabelledRows(NamedTuple):
    """The data. A column has mean 0 and variance 1 once its shift is taken from every row."""

    starts: np.ndarray
    rows: np.ndarray  # Of each entry; empty if the columns are dense.
    entries: np.ndarray
    shifts: np.ndarray
    weights: np.ndarray
    classes: np.ndarray  # Per row. The last class has the score 0.
    odds: np.ndarray  # The other classes' log odds against it.
    baseline: float  # The value without any column.
    alpha: float


class Fit(NamedTuple):
    """Scratch. Term 0 is the intercept, and the vectors hold each term's classes side by side."""

    columns: np.ndarray
    design: np.ndarray  # [term, row]
    chances: np.ndarray  # [class, row]
    per_row: np.ndarray
    coefficients: np.ndarray
    gradient: np.ndarray
    step: np.ndarray
    factor: np.ndarray  # The curvature's lower triangle, and then its Cholesky factor.


def new_fit(table: LabelledRows, max_size: int) -> Fit:
    n_rows, width = len(table.weights), len(table.odds)
    count = (max_size + 1) * width
    return Fit(
        columns=np.zeros(max_size, dtype=np.int64),
        design=np.zeros((max_size + 1, n_rows)),
        chances=np.zeros((width, n_rows)),
        per_row=np.zeros((2, n_rows)),
        coefficients=np.zeros(count),
        gradient=np.zeros(count),
        step=np.zeros(count),
        factor=np.zeros((count, count)),
    )


@reordering_kernel
def maximise(table: LabelledRows, fit: Fit, size: int) -> float:
    """Fit the first `size` of `fit.columns`, from `fit.coefficients`. Return the value."""
    width = len(table.odds)
    count, coefficients = (size + 1) * width, fit.coefficients
    _gather(table, fit, size)
    value = _value(table, fit, size)
    if not value >= table.baseline:  # The start was made for other columns.
        for i in range(count):
            coefficients[i] = table.odds[i] if i < width else 0.0
        value = _value(table, fit, size)
    for _ in range(MAX_STEPS):
        _differentiate(table, fit, size)
        promise = _solve(fit, count)
        if promise < CONVERGED:
            value += promise / 2
            break
        length, taken, reached = 1.0, 0.0, value
        for _ in range(MAX_HALVINGS):
            for i in range(count):
                coefficients[i] += (length - taken) * fit.step[i]
            reached, taken = _value(table, fit, size), length
            if reached >= value + 0.01 * length * promise:
                break
            length /= 2
        if not reached > value:
            break
        value = reached
    return value


@reordering
def _gather(table: LabelledRows, fit: Fit, size: int) -> None:
    for row in range(len(table.weights)):
        fit.design[0, row] = 1.0
    for position in range(size):
        column, term = fit.columns[position], fit.design[position + 1]
        first, last = table.starts[column], table.starts[column + 1]
        entries, shift = table.entries[first:last], table.shifts[column]
        if len(entries) == len(term):
            for row in range(len(term)):
                term[row] = entries[row] - shift
        else:
            for row in range(len(term)):
                term[row] = -shift
            for entry in range(first, last):
                term[table.rows[entry]] += table.entries[entry]


@reordering
def _shared(width: int) -> float:
    """Beyond two classes the penalty is on distances from their mean, so none is special."""
    return 1 / (width + 1) if width > 1 else 0.0


@reordering
def _value(table: LabelledRows, fit: Fit, size: int) -> float:
    """Return the value of the coefficients as they are, and fill in the chances."""
    width, n_rows = fit.chances.shape
    chances, total = fit.chances, 0.0
    for k in range(width):
        for row in range(n_rows):
            chances[k, row] = fit.coefficients[k]
    for term in range(1, size + 1):
        summed = 0.0
        for k in range(width):
            coefficient, scores, entries = (
                fit.coefficients[term * width + k],
                chances[k],
                fit.design[term],
            )
            for row in range(n_rows):
                scores[row] += coefficient * entries[row]
            summed += coefficient
            total -= table.alpha / 2 * coefficient**2
        total += table.alpha / 2 * _shared(width) * summed**2
    if width == 1:
        for row in range(n_rows):
            score = chances[0, row]
            small = math.exp(-abs(score))
            chances[0, row] = (1.0 if score > 0 else small) / (1 + small)
            own = score if table.classes[row] == 0 else 0.0
            total += table.weights[row] * (own - max(score, 0.0) - math.log(1 + small))
        return total
    for row in range(n_rows):
        top, label = 0.0, table.classes[row]
        for k in range(width):
            top = max(top, chances[k, row])
        own, summed = chances[label, row] if label < width else 0.0, math.exp(-top)
        for k in range(width):
            chances[k, row] = math.exp(chances[k, row] - top)
            summed += chances[k, row]
        for k in range(width):
            chances[k, row] /= summed
        total += table.weights[row] * (own - top - math.log(summed))
    return total


@reordering
def _dot(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@reordering
def _differentiate(table: LabelledRows, fit: Fit, size: int) -> None:
    width, n_rows = fit.chances.shape
    weights, design, per_row, scaled = table.weights, fit.design, fit.per_row[0], fit.per_row[1]
    for k in range(width):
        chances = fit.chances[k]
        for row in range(n_rows):
            per_row[row] = weights[row] * ((table.classes[row] == k) - chances[row])
        for term in range(size + 1):
            fit.gradient[term * width + k] = _dot(per_row, design[term])
        for m in range(k + 1):
            others, same = fit.chances[m], 1.0 if m == k else 0.0
            for row in range(n_rows):
                per_row[row] = weights[row] * chances[row] * (same - others[row])
            for term in range(size + 1):
                entries = design[term]
                for row in range(n_rows):
                    scaled[row] = per_row[row] * entries[row]
                for other in range(term + 1):
                    product = _dot(scaled, design[other])
                    fit.factor[term * width + k, other * width + m] = product
                    fit.factor[term * width + m, other * width + k] = product
    for first in range(width, (size + 1) * width, width):
        for i in range(first, first + width):
            for j in range(first, first + width):
                penalty = table.alpha * ((i == j) - _shared(width))
                fit.gradient[i] -= penalty * fit.coefficients[j]
                fit.factor[i, j] += penalty


@reordering
def _forward(fit: Fit, count: int) -> float:
    """Put the gradient, divided by the factor, in `step`. Return its squared length."""
    for i in range(count):
        rest = fit.gradient[i] - _dot(fit.factor[i][:i], fit.step[:i])
        fit.step[i] = rest / fit.factor[i, i]
    return _dot(fit.step[:count], fit.step[:count])


@reordering
def _solve(fit: Fit, count: int) -> float:
    """Find Newton's step, and return its inner product with the gradient."""
    factor, step = fit.factor, fit.step
    for i in range(count):
        for j in range(i + 1):
            rest = factor[i, j] - _dot(factor[i][:j], factor[j][:j])
            factor[i, j] = rest / factor[j, j] if j < i else math.sqrt(max(rest, 1e-15))
    promise = _forward(fit, count)
    for i in range(count - 1, -1, -1):
        step[i] /= factor[i, i]
        for j in range(i):
            step[j] -= factor[i, j] * step[i]
    return promise
