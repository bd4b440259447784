"""The logarithm of the determinant of a kernel's chosen rows and columns."""

import math
from collections.abc import Iterator
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from subsetsel._jit import inline, move
from subsetsel._utils.checks import check_symmetric
from subsetsel.model.abilities import Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, long_oracle, value_by_undoing
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import Precision
from subsetsel.objectives.base import Objective
from subsetsel.objectives.swaps import padded

SINGULAR = 1e-10  # An item is a copy of others if they leave less of its variance than this.
ERROR = 1e-8  # What two ways to a value may differ by, where no item is nearly a copy.
MAX_REMEMBERED = 20_000_000
MAX_CHECKED = 4000  # Items up to which the whole kernel is tested for being one.


@long_oracle
class DeterminantOracle(NamedTuple):
    """Per state, the inverse of a Cholesky factor. A removal builds it again from that row on."""

    correlations: np.ndarray
    logs: np.ndarray  # Of each item's variance.
    members: np.ndarray
    sizes: np.ndarray
    inverse: np.ndarray  # A row of 0 for a copy.
    totals: np.ndarray  # [state, i]: the value of the first i members.
    products: np.ndarray  # Scratch: a candidate's correlations with the members,
    slopes: np.ndarray  # and the members' combination that comes closest to it.
    owns: np.ndarray  # Scratch: the diagonal of the members' inverse.
    # A single state remembers each item's part along each row, until that row is built again.
    parts: np.ndarray
    seen: np.ndarray  # Per item: the count of additions at its last look.
    built: np.ndarray  # The same per row, at which it was built. The last entry is the count.

    def remainder(self, state: int, item: int, with_slopes: bool) -> float:
        """Return the share of an item's variance that the members leave."""
        size, inverse, left = self.sizes[state], self.inverse[state], self.correlations[item, item]
        for j in range(size):
            self.products[j], self.slopes[j] = self.correlations[item, self.members[state, j]], 0.0
        remembers = len(self.parts) > 0
        for i in range(size):
            row, along = inverse[i], 0.0
            if remembers and self.built[i] <= self.seen[item]:
                along = self.parts[item, i]
            else:
                for j in range(i + 1):
                    along += row[j] * self.products[j]
                if remembers:
                    self.parts[item, i] = along
            for j in range(i + 1 if with_slopes else 0):
                self.slopes[j] += along * row[j]
            left -= along * along
        self.seen[item] = self.built[-1]
        return left

    def gain(self, item: int, left: float) -> float:
        return self.logs[item] + math.log(left) if left > SINGULAR else -np.inf

    def add(self, state: int, item: int) -> None:
        size, left = self.sizes[state], self.remainder(state, item, True)
        scale = 1 / math.sqrt(left) if left > SINGULAR else 0.0
        for j in range(size):
            self.inverse[state, size, j] = -scale * self.slopes[j]
        self.inverse[state, size, size], self.members[state, size] = scale, item
        self.totals[state, size + 1] = self.totals[state, size] + self.gain(item, left)
        self.sizes[state] += 1
        self.built[-1] += 1
        self.built[size] = self.built[-1]

    def remove(self, state: int, item: int) -> None:
        size = self.sizes[state]
        self.sizes[state] = first = self.position(state, item)
        for later in range(first + 1, size):
            self.add(state, self.members[state, later])

    def position(self, state: int, item: int) -> int:
        position = 0
        while self.members[state, position] != item:
            position += 1
        return position

    def value(self, state: int) -> float:
        return _settled(self.totals[state, self.sizes[state]])

    def copy(self, source: int, target: int) -> None:
        size = self.sizes[target] = self.sizes[source]
        room = self.members.shape[1]
        move(self.members, source * room, target * room, size)
        move(self.totals, source * (room + 1), target * (room + 1), size + 1)
        move(self.inverse, source * room * room, target * room * room, size * room)

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        total = self.totals[state, self.sizes[state]]
        if len(added) > 1 or len(removed) > 1 or total == -np.inf:
            return value_by_undoing(self, state, added, removed, needed)
        left = self.remainder(state, added[0], len(removed) > 0) if len(added) else 1.0
        for item in removed:
            place, own = self.position(state, item), 0.0
            for i in range(place, self.sizes[state]):
                own += self.inverse[state, i, place] * self.inverse[state, i, place]
            total += math.log(own) - self.logs[item]
            left += self.slopes[place] * self.slopes[place] / own
        return _settled(total + self.gain(added[0], left) if len(added) else total)

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        size, total = self.sizes[state], self.totals[state, self.sizes[state]]
        if total == -np.inf:
            return 0
        left = self.remainder(state, item, True)
        for i in range(size):
            row, self.owns[i] = self.inverse[state, i], 0.0
            for j in range(i + 1):
                self.owns[j] += row[j] * row[j]
        partners[0], values[0] = -1, _settled(total + self.gain(item, left))
        for j in range(size):
            member = partners[j + 1] = self.members[state, j]
            ratio = left * self.owns[j] + self.slopes[j] * self.slopes[j]
            change = self.logs[item] - self.logs[member]
            sound = ratio > SINGULAR * self.owns[j]
            values[j + 1] = _settled(total + change + math.log(ratio)) if sound else -np.inf
        return size + 1


@inline
def _settled(value: float) -> float:
    """Round off the noise, so that another order of the same items cannot look like a gain."""
    return np.rint(value * 1e10) / 1e10


class DeterminantRater(NamedTuple):
    correlations: np.ndarray
    logs: np.ndarray

    def swap_work(self, size: int) -> float:
        return 20.0 + 15 * size + size**2 / 5

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        total, _, _, left = self._project(subset, candidates)
        return total + self.logs[candidates] + _log_above(left, SINGULAR)

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        total, inverse, parts, left = self._project(subset, candidates)
        owns, slopes = np.ones(len(subset) + 1), np.zeros((len(left) + 1, len(subset) + 1))
        owns[:-1], slopes[:-1, :-1] = (inverse**2).sum(axis=0), parts @ inverse
        ratios = np.append(left, 1.0)[:, None] * owns + slopes**2
        changes = padded(self.logs[candidates])[:, None] - padded(self.logs[subset])
        return total + changes + _log_above(ratios, SINGULAR * owns)

    def _project(self, subset: np.ndarray, candidates: np.ndarray) -> tuple[Any, ...]:
        """Return the value, the inverse factor, the candidates' parts in it, and what is left."""
        rows, inverse, total = self.correlations[subset], np.eye(len(subset)), 0.0
        if len(subset):
            factor, failed = linalg.lapack.dpotrf(rows[:, subset], lower=True)
            total = -np.inf
            if not failed:
                inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
                total = (self.logs[subset] + _log_above(factor.diagonal() ** 2, SINGULAR)).sum()
        parts = (inverse @ rows[:, candidates]).T
        left = self.correlations.diagonal()[candidates] - np.einsum("ij,ij->i", parts, parts)
        return total, inverse, parts, left


def _log_above(amounts: np.ndarray, least: Any) -> np.ndarray:
    return np.log(amounts, out=np.full(amounts.shape, -np.inf), where=amounts > least)


class LogDeterminant(Objective):
    """The natural logarithm of ``det(kernel[subset][:, subset] + ridge * I)``.

    It is high where the chosen items each vary much and tell little of each other. It is monotone
    if `ridge` is at least 1. Otherwise an item may lower it, so the best subset may be smaller than
    the budget; ``Quota(at_least=k)`` asks for `k` items. A singular subset is worth ``-inf``.

    Parameters
    ----------
    kernel : array-like or DataFrame of shape (n_items, n_items)
        Symmetric and positive semidefinite, such as a covariance. A DataFrame gives the labels.
    ridge : float, default=0

    Examples
    --------
    >>> objective = LogDeterminant([[4, 4, 0], [4, 4, 0], [0, 0, 2]])
    >>> round(objective([0, 2]), 3), objective([0, 1])
    (2.079, -inf)
    """

    _correlations: np.ndarray
    _logs: np.ndarray
    traits = Traits(
        submodular=True,
        items_alike=True,
        value_name="log determinant",
        precision=Precision(0.0, np.inf, ERROR, ERROR),
    )

    def __init__(self, kernel: Any, *, ridge: float = 0.0) -> None:
        if isinstance(ridge, bool) or not isinstance(ridge, Real) or not 0 <= ridge < math.inf:
            raise ValueError(f"ridge is {ridge!r}. Give a finite number of at least 0.")
        matrix, labels = check_symmetric("kernel", kernel)
        super().__init__(len(matrix), labels)
        monotone = bool(ridge >= 1 and _is_semidefinite(matrix))
        matrix[np.diag_indices(len(matrix))] += ridge
        variances = matrix.diagonal().copy()
        if not monotone and not _is_semidefinite(matrix):
            raise ValueError(
                "kernel is not positive semidefinite. Give a covariance or a kernel such as "
                "sklearn.metrics.pairwise.rbf_kernel(X), not distances, or raise ridge."
            )
        variances[variances <= 0] = 1
        matrix /= np.sqrt(variances)
        matrix /= np.sqrt(variances)[:, None]
        self._correlations, self._logs = matrix, np.log(variances)
        sign = -1 if _settled(np.maximum(self._logs, 0).sum()) == 0 else 0  # By Hadamard.
        self.traits = self.traits._replace(monotone=monotone, sign=sign)

    @property
    def work(self) -> float:
        return 100.0

    def work_factor(self, size: int) -> float:
        return 1 + (size / 12) ** 2 + (size / 30) ** 3

    def evaluate(self, subset: np.ndarray) -> float:
        factor, failed = (
            linalg.lapack.dpotrf(self._correlations[np.ix_(subset, subset)])
            if len(subset)
            else (np.eye(0), 0)
        )
        left = factor.diagonal() ** 2
        if failed or (left <= SINGULAR).any():
            return -np.inf
        return float(_settled(math.fsum([*self._logs[subset], *np.log(left)])))

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        count = len(chosen)
        remembers = count == 1 and self.n_items * max_size <= MAX_REMEMBERED
        return DeterminantOracle(
            self._correlations,
            self._logs,
            np.zeros((count, max_size), dtype=np.uint32),
            np.zeros(count, dtype=np.int64),
            np.zeros((count, max_size, max_size)),
            np.zeros((count, max_size + 1)),
            np.zeros(max_size),
            np.zeros(max_size),
            np.zeros(max_size),
            np.zeros((self.n_items if remembers else 0, max_size)),
            np.zeros(self.n_items, dtype=np.int64),
            np.zeros(max_size + 1, dtype=np.int64),
        )

    def batch_rater(self) -> Rater:
        return DeterminantRater(self._correlations, self._logs)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        """Hadamard's inequality: no item adds more than it is worth alone."""
        if (offset := self.evaluate(np.sort(include))) > -np.inf:
            yield Relaxation(offset + ERROR, self._logs + ERROR)

    def advice_on(self, subset: np.ndarray | None, others: np.ndarray) -> str | None:
        repair = "With ridge=1, every item adds to the value."
        if subset is None:
            return f"The kernel's rank is too low for so many items. Ask for fewer. {repair}"
        if not len(others) or self.monotone:
            return None
        if not len(subset):
            return f"The empty subset is the best, since no item has a variance above 1. {repair}"
        if all(self.evaluate(np.append(subset, item)) == -np.inf for item in others[:50]):
            return f"The kernel's rank is too low for more than {len(subset)} items. {repair}"
        return None


def _is_semidefinite(matrix: np.ndarray) -> bool:
    variances = matrix.diagonal()
    if variances.min() < 0 or len(matrix) > MAX_CHECKED:
        return bool(variances.min() >= 0 and np.abs(matrix).max() <= variances.max() * (1 + 1e-6))
    # The lift is above what 32-bit numbers round away.
    lifted = matrix + np.diag(1e-5 * variances + 1e-12 * variances.max() + 1e-300)
    return not linalg.lapack.dpotrf(lifted.T, overwrite_a=True, clean=False)[1]
