"""A concave function of each column's total over the chosen rows."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._jit import copy_row
from subsetsel._utils.checks import check_choice, check_matrix
from subsetsel.model.abilities import Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, long_oracle, value_by_undoing
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import EPSILON, Precision, check_sum
from subsetsel.objectives.base import Objective
from subsetsel.objectives.rows import Rows, positions_in, row, rows_of

CONCAVE = {"sqrt": np.sqrt, "log": np.log1p}
MAX_DENSE = 500_000  # Entries up to which moves are rated in batches, from a full table.
FINE_TICKS = 2**36  # With fewer for an entry or a row's value, published values are summed afresh.


@long_oracle
class FeatureOracle(NamedTuple):
    """Totals and their concave terms are whole ticks, so that nothing drifts."""

    rows: Rows
    ticks: np.ndarray
    units: np.ndarray  # Per column: what a tick of its total is.
    logarithm: bool
    scale: float
    totals: np.ndarray  # Per state and column.
    terms: np.ndarray
    values: np.ndarray

    def term(self, column: int, total: int) -> int:
        amount = total * self.units[column]
        return int((math.log1p(amount) if self.logarithm else math.sqrt(amount)) * self.scale)

    def add(self, state: int, item: int) -> None:
        self.values[state] += self.change(state, item, 1, True)

    def remove(self, state: int, item: int) -> None:
        self.values[state] += self.change(state, item, -1, True)

    def change(self, state: int, item: int, sign: int, lasting: bool) -> int:
        totals, terms, change = self.totals[state], self.terms[state], 0
        for position in row(self.rows, item):
            column = self.rows.entries[position]
            total = totals[column] + sign * self.ticks[position]
            term = self.term(column, total)
            change += term - terms[column]
            if lasting:
                totals[column], terms[column] = total, term
        return change

    def value(self, state: int) -> float:
        return self.values[state] / self.scale

    def copy(self, source: int, target: int) -> None:
        copy_row(self.totals, source, target)
        copy_row(self.terms, source, target)
        self.values[target] = self.values[source]

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        if len(added) + len(removed) != 1:
            return value_by_undoing(self, state, added, removed, needed)
        item, sign = (added[0], 1) if len(added) else (removed[0], -1)
        return (self.values[state] + self.change(state, item, sign, False)) / self.scale


class FeatureRater(NamedTuple):
    table: np.ndarray  # With a row of 0 at the end.
    bend: Any

    def swap_work(self, size: int) -> float:
        return 4.0 * self.table.shape[1] * (size + 1)

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self.bend(self.table[candidates] + self.table[subset].sum(axis=0)).sum(axis=1)

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        # Summed afresh, since a root would magnify what a subtraction leaves.
        rests = (1 - np.eye(len(subset) + 1, len(subset))) @ self.table[subset]
        totals = self.table[np.append(candidates, -1), None] + rests
        return self.bend(totals, out=totals).sum(axis=2)


class FeatureBased(Objective):
    """The sum, over the columns, of a concave function of the chosen rows' total.

    It favours rows that bring what the others lack, and needs no distances between rows.

    Parameters
    ----------
    X : array-like, sparse matrix or DataFrame of shape (n_items, n_features)
        Not negative, such as counts of words. A DataFrame's index gives the labels.
    concave : {"sqrt", "log"}, default="sqrt"
        "log" is ``log(1 + total)``.

    Examples
    --------
    >>> objective = FeatureBased([[9, 0], [7, 0], [0, 4]])
    >>> objective([0, 1]), objective([0, 2])
    (4.0, 5.0)
    """

    traits = Traits(
        monotone=True, submodular=True, items_alike=True, value_name="sum of concave totals"
    )

    def __init__(self, X: Any, *, concave: str = "sqrt") -> None:
        self._concave = check_choice("concave", concave, tuple(CONCAVE))
        matrix = check_matrix("X", X).astype(np.float64, copy=False)
        super().__init__(matrix.shape[0], X.index if isinstance(X, pd.DataFrame) else None)
        if (lowest := matrix.data.min(initial=0)) < 0:
            raise ValueError(f"X has negative entries, down to {lowest}. Shift or clip them to 0.")
        check_sum("X", matrix.data)
        (self._starts, self._entries), self._amounts = rows_of(matrix), matrix.data
        totals, bend = matrix.sum(axis=0), CONCAVE[concave]
        self._units = np.ldexp(1.0, np.maximum(np.frexp(totals)[1] - 61, -1070))
        highest = float(bend(totals).sum())
        self._scale = math.ldexp(1.0, min(61 - math.frexp(highest)[1], 1000))
        self._ticks = np.rint(matrix.data / self._units[matrix.indices]).astype(np.int64)
        noise = 8 * EPSILON * highest + 4 * len(totals) / self._scale
        least = bend(matrix.data.min(initial=np.inf)) * self._scale
        precision = Precision(noise=noise)
        if min(self._ticks.min(initial=FINE_TICKS), least) < FINE_TICKS:
            error = float(bend(self._units * self.n_items).sum()) + noise
            precision = Precision(0.0, np.inf, error, noise)
        self.traits = self.traits._replace(precision=precision)

    @property
    def work(self) -> np.ndarray:
        return 20.0 + 8 * np.diff(self._starts)

    def _matrix(self) -> sparse.csr_array:
        entries, starts = self._entries.view(np.int32), self._starts
        starts = starts.view(np.int32) if starts[-1] < 2**31 else starts
        return sparse.csr_array((self._amounts, entries, starts), (self.n_items, len(self._units)))

    def oracle_value(self, subset: np.ndarray) -> float:
        totals = np.zeros(len(self._units), dtype=np.int64)
        positions = positions_in(Rows(self._starts, self._entries), subset)
        np.add.at(totals, self._entries[positions], self._ticks[positions])
        amounts = totals * self._units
        if self._concave == "log":  # numpy's logarithm may round otherwise than the oracle's.
            terms = np.array([*map(math.log1p, amounts[amounts > 0].tolist())])
        else:
            terms = np.sqrt(amounts)
        return float((terms * self._scale).astype(np.int64).sum() / self._scale)

    def evaluate(self, subset: np.ndarray) -> float:
        if not self.traits.precision.error:
            return self.oracle_value(subset)
        return math.fsum(CONCAVE[self._concave](self._matrix()[subset].sum(axis=0)))

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        return FeatureOracle(
            Rows(self._starts, self._entries),
            self._ticks,
            self._units,
            self._concave == "log",
            self._scale,
            np.zeros((len(chosen), len(self._units)), dtype=np.int64),
            np.zeros((len(chosen), len(self._units)), dtype=np.int64),
            np.zeros(len(chosen), dtype=np.int64),
        )

    def batch_rater(self) -> Rater | None:
        if self.n_items * len(self._units) > MAX_DENSE:
            return None
        table = np.vstack([self._matrix().toarray(), np.zeros(len(self._units))])
        return FeatureRater(table, CONCAVE[self._concave])

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self.relax_part(Subproblem(include, prices, budget), start)

    def relax_part(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        """A concave function lies under its tangents. Frank and Wolfe's method finds good ones."""
        matrix, bend = self._matrix(), CONCAVE[self._concave]
        forced, fractions = matrix[part.include].sum(axis=0), np.zeros(self.n_items)
        fractions[start] = 1
        totals = forced + matrix[start].sum(axis=0)
        # A tangent at 0 would be too steep.
        least = matrix.sum(axis=0) * (0.1 * max(len(start), 1) / self.n_items) + 1e-300
        while True:
            points = np.maximum(totals, least)
            slopes = 1 / (1 + points) if self._concave == "log" else 0.5 / np.sqrt(points)
            offset = float(
                (bend(points) * (1 + 1e-9) + slopes * (forced * (1 + 1e-9) - points)).sum()
            )
            profits, attained = matrix @ slopes * (1 + 1e-9), float(bend(totals).sum())
            work = matrix.nnz + 10 * len(totals)
            yield Relaxation(
                offset + self.traits.precision.noise, profits, 0.0, fractions.copy(), attained, work
            )
            _, items, shares = part.fill(profits)
            goal = forced + shares @ matrix[items]
            steps = 2.0 ** -np.arange(12)
            step = steps[np.argmax([bend(totals + each * (goal - totals)).sum() for each in steps])]
            totals, fractions = totals + step * (goal - totals), (1 - step) * fractions
            fractions[items] += step * shares
