"""The training R² of a least-squares fit, updated per column."""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from subsetsel._jit import inline, move
from subsetsel.model.abilities import Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, long_oracle, value_by_undoing
from subsetsel.objectives.base import Objective
from subsetsel.objectives.features.columns import Regression, for_one_run
from subsetsel.objectives.features.raters.blocks import COLLINEAR, Layout
from subsetsel.objectives.features.raters.least_squares import Basis, ColumnRater, GroupRater
from subsetsel.objectives.features.targets import (
    check_penalty,
    read_table,
    read_targets,
    read_weights,
)

WELL_POSED = 1e4  # Up to this sum of variance inflations, inner products give all digits.


@inline
def settled(value: float) -> float:
    """Round off the noise, so that a useless column cannot look like a gain."""
    return min(np.rint(value * 1e11) / 1e11, 1.0)


@inline
def square(value: float) -> float:
    """Python's power may round otherwise than the product that numba makes of it."""
    return value * value


@long_oracle
class LeastSquaresOracle(NamedTuple):
    """Per state, an orthonormal basis of the chosen columns, built in the order of their arrival.

    A removal rebuilds the basis from that column on, so rounding errors never add up.
    """

    columns: Any
    lengths: np.ndarray  # Per column: 1, or 0 if it is constant; plus the ridge penalty.
    targets: np.ndarray  # Per column: its inner product with each target.
    members: np.ndarray  # The chosen columns.
    sizes: np.ndarray
    basis: np.ndarray  # [state, i, j]: the share of member j in vector i. 0 if i is collinear.
    parts: np.ndarray  # [state, i]: the inner products of vector i with the targets.
    # Scratch, filled by `project`, for a candidate column:
    products: np.ndarray  # Its inner products with the members.
    coefficients: np.ndarray  # The members' combination that comes closest to it.
    remainder: np.ndarray  # The inner products of the rest of it with the targets.

    def project(self, state: int, item: int) -> float:
        """Return the squared length of what is new in a column; 0 if it is collinear."""
        size, basis, parts = self.sizes[state], self.basis[state], self.parts[state]
        for j in range(size):
            self.products[j] = self.columns.product(self.members[state, j], item)
            self.coefficients[j] = 0.0
        for target in range(len(self.remainder)):
            self.remainder[target] = self.targets[item, target]
        new, spread = self.lengths[item], 1.0
        for i in range(size):
            along = 0.0
            for j in range(i + 1):
                along += basis[i, j] * self.products[j]
            for j in range(i + 1):
                self.coefficients[j] += along * basis[i, j]
            for target in range(len(self.remainder)):
                self.remainder[target] -= along * parts[i, target]
            new -= along * along
        for j in range(size):
            spread += square(self.coefficients[j])
        return new if new > COLLINEAR * spread else 0.0

    def add(self, state: int, item: int) -> None:
        size, new = self.sizes[state], self.project(state, item)
        scale = 1 / np.sqrt(new) if new else 0.0
        for j in range(size):
            self.basis[state, size, j] = -scale * self.coefficients[j]
        for target in range(len(self.remainder)):
            self.parts[state, size, target] = scale * self.remainder[target]
        self.basis[state, size, size], self.members[state, size] = scale, item
        self.sizes[state] += 1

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

    def explained(self, state: int) -> float:
        total = 0.0
        for i in range(self.sizes[state]):
            for target in range(len(self.remainder)):
                total += square(self.parts[state, i, target])
        return total

    def value(self, state: int) -> float:
        return settled(self.explained(state))

    def copy(self, source: int, target: int) -> None:
        size = self.sizes[target] = self.sizes[source]
        room, n_targets = self.parts.shape[1:]
        move(self.members, source * room, target * room, size)
        move(self.basis, source * room * room, target * room * room, size * room)
        move(self.parts, source * room * n_targets, target * room * n_targets, size * n_targets)

    def is_independent(self, state: int) -> bool:
        """Whether no member is collinear. Otherwise one may step in for another that leaves."""
        independent = True
        for i in range(self.sizes[state]):
            independent &= self.basis[state, i, i] != 0
        return independent

    def change(self, state: int, new: float, leaving: int, entering: bool) -> float:
        """Return what R² gains if the projected column enters and a position, unless -1, leaves."""
        basis, parts, size = self.basis[state], self.parts[state], self.sizes[state]
        # The leaving column alone spans one direction; `own` is 1 over its squared length there.
        own, share, gain, loss = 0.0, 0.0, 0.0, 0.0
        if leaving >= 0:
            for i in range(leaving, size):
                own += square(basis[i, leaving])
            if entering:
                share = self.coefficients[leaving] / own
                new += share * self.coefficients[leaving]
        for target in range(len(self.remainder)):
            slope = 0.0
            for i in range(leaving if leaving >= 0 else size, size):
                slope += basis[i, leaving] * parts[i, target]
            loss += slope * slope
            gain += square(self.remainder[target] + share * slope)
        return (gain / new if entering and new > COLLINEAR else 0.0) - (loss / own if own else 0.0)

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        if len(added) > 1 or len(removed) > 1 or not self.is_independent(state):
            return value_by_undoing(self, state, added, removed, needed)
        new = self.project(state, added[0]) if len(added) else 0.0
        leaving = self.position(state, removed[0]) if len(removed) else -1
        return settled(self.explained(state) + self.change(state, new, leaving, len(added) > 0))

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        if not self.is_independent(state):
            return 0
        new, explained = self.project(state, item), self.explained(state)
        for option in range(self.sizes[state] + 1):
            partners[option] = self.members[state, option - 1] if option else -1
            values[option] = settled(explained + self.change(state, new, option - 1, True))
        return self.sizes[state] + 1


class RSquared(Objective):
    """The training R² of a least-squares fit with an intercept, on the chosen columns.

    Constant columns add nothing. Nor does a column of which other chosen ones explain all but
    about 1e-11 of the variance. Offsets and units do not matter.

    Parameters
    ----------
    X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
        Finite numbers. A DataFrame's columns give the labels.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
        Several targets count equally. Class labels become one indicator target per class.
    sample_weight : array-like of shape (n_samples,), optional
    task : {"auto", "regression", "classification"}, default="auto"
        With "auto", labels are words, categories, booleans, or one column of integers with at most
        20 different values, each there twice on average; above ten values it warns. Floats,
        decimals, dates and durations are amounts, and text that spells numbers is those numbers.
    alpha : float, default=0
        A ridge penalty. With columns and `y` scaled to variance 1, the value is the highest
        ``1 - mean squared error - alpha * sum of squared coefficients``.

    Examples
    --------
    >>> objective = RSquared([[0, 1], [1, 0], [2, 1], [3, 0]], [1.0, 3.0, 5.0, 7.0])
    >>> objective([0]), objective([1])
    (1.0, 0.2)
    """

    _alpha = 0.0
    traits = Traits(monotone=True, value_name="training R²", batches_suffice=True)

    def __init__(
        self, X: Any, y: Any, *, sample_weight: Any = None, task: str = "auto", alpha: float = 0.0
    ) -> None:
        self._alpha = check_penalty(alpha)
        X, labels, y, sample_weight = read_table(X, y, sample_weight)
        super().__init__(X.shape[1], labels)
        targets = read_targets(y, task, X.shape[0])[0]
        self._data = Regression.of(X, targets, read_weights(sample_weight, X.shape[0]))

    @property
    def work(self) -> float:
        return 200 + 40 * self._data.targets.shape[1] + 12 * self._data.product_work

    def work_factor(self, size: int) -> float:
        # A question takes size ** 2, and the occasional removal size ** 3.
        return max(1.0, (size / 10) ** 2 + (size / 16) ** 3)

    def evaluate(self, subset: np.ndarray) -> float:
        if not len(subset):
            return 0.0
        basis = Basis.of(self._data.gram(subset), self._data.products[subset], self._alpha)
        if not len(basis.spare) and np.vdot(basis.shares, basis.shares) < WELL_POSED:
            return settled(basis.value)
        chosen = self._data.stored[:, subset]
        if sparse.issparse(chosen):
            chosen = chosen.toarray() - np.outer(self._data.roots, self._data.shifts[subset])
        vectors, lengths, _ = linalg.svd(chosen, full_matrices=False, lapack_driver="gesvd")
        kept = lengths**2 > (0 if self._alpha else COLLINEAR)
        shrinkage = lengths[kept, None] ** 2 / (lengths[kept, None] ** 2 + self._alpha)
        return settled(np.sum(shrinkage * (vectors[:, kept].T @ self._data.targets) ** 2))

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        n_states, n_targets = len(chosen), self._data.targets.shape[1]
        return LeastSquaresOracle(
            columns=for_one_run(self._data.columns),
            lengths=self._data.lengths + self._alpha,
            targets=self._data.products,
            members=np.zeros((n_states, max_size), dtype=np.int64),
            sizes=np.zeros(n_states, dtype=np.int64),
            basis=np.zeros((n_states, max_size, max_size)),
            parts=np.zeros((n_states, max_size, n_targets)),
            products=np.zeros(max_size),
            coefficients=np.zeros(max_size),
            remainder=np.zeros(n_targets),
        )

    def batch_rater(self) -> Rater:
        return ColumnRater(self._data, self._alpha)

    def group_rater(self, layout: Layout) -> Rater:
        return GroupRater(self._data, self._alpha, layout)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_data" not in state:  # Before format 3, its fields were the objective's own.
            self._data = Regression(*(vars(self).pop(f"_{name}") for name in Regression._fields))


class SharedRSquared(RSquared):
    """`RSquared` on data that an estimator has checked, and may use with several penalties."""

    def __init__(self, data: Regression, alpha: float = 0.0) -> None:
        Objective.__init__(self, len(data.lengths))
        self._data, self._alpha = data, alpha

    def losses(self, subset: np.ndarray) -> np.ndarray:
        """Return what the value loses without each column of a subset."""
        # The least penalty makes copies of a column lose nothing, where they would be singular.
        penalty = max(self._alpha, 1e-12) * np.eye(len(subset))
        inverse = np.linalg.inv(self._data.gram(subset) + penalty)
        slopes = inverse @ self._data.products[subset]
        return (slopes**2).sum(axis=1) / np.abs(inverse.diagonal())
