"""A stand-in for objectives that hold amounts of another order, such as 1e18 for "no road".

Beside such an amount the ordinary ones get too few ticks to be told apart. So the search sees it
drawn in to just more than all ordinary amounts together, which deters as well. A subset that is
ruled out is rated by the same measure, so that no other term of a sum makes up for it.
"""

import copy
import math
from collections.abc import Iterator
from typing import Any, Protocol, Self, cast, runtime_checkable

import numpy as np

from subsetsel._utils.protocols import follows
from subsetsel.model.abilities import (
    Rater,
    is_slow,
    oracle_value,
    rater_of,
    relaxations,
    values_along,
)
from subsetsel.model.objective import Searchable, traits_of
from subsetsel.model.oracle import Oracle
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import MAX_SUM
from subsetsel.objectives.base import Objective
from subsetsel.objectives.summed import Summed
from subsetsel.objectives.sums import leaves

APART = 1000  # Outliers are so many times more than a whole sum of ordinary amounts.
DETERRENT = 4  # Times what the ordinary amounts can change a value by.
HARSHER = 1e4  # The factor on that for the next search, if it did not deter.
LAST_DIGITS = 1e-15


@runtime_checkable
class Eases(Protocol):
    def ordinary_size(self, sign: float) -> tuple[float, bool]:
        """Return the most that ordinary amounts change the value, and whether others lower it.

        The value counts with this sign.
        """

    def eased(self, sign: float, deterrent: float) -> Objective:
        """Return it with those others drawn in to about `deterrent`."""


def ordinary_limit(amounts: np.ndarray, n_terms: int) -> float:
    """Return a size above which amounts are outliers; infinity if there are none.

    Outliers lie beyond a wide gap, and are either few or nearly equal. Otherwise it is the amounts
    under the gap that are odd, such as a rounded 0.
    """
    sample = amounts[:: len(amounts) // 1_000_003 * 2 + 1]
    if not ((sample > 0) & (sample < amounts.max(initial=0) / APART / max(n_terms, 1))).any():
        return math.inf
    counts = np.bincount(np.frexp(amounts[amounts > 0])[1] + 1100)
    used = np.flatnonzero(counts)
    limit, top = math.inf, used[-1]
    for gap in np.flatnonzero(np.diff(used) > 1 + math.log2(APART * n_terms))[::-1]:
        below, above = used[gap], used[gap + 1]
        if top - above > 1 and counts[above : top + 1].sum() > counts[:above].sum():
            break
        limit, top = math.ldexp(1.0, int(below) - 1100), below
    return limit


class Clippable(Summed):
    """An objective with one array of ticks, any of which may be a term of its value."""

    _ticks_name = "_ticks"

    def _given(self) -> np.ndarray:
        ticks = getattr(self, self._ticks_name).ravel()
        return self._amounts if self.traits.precision.error else ticks / self._scale

    def ordinary_size(self, sign: float) -> tuple[float, bool]:
        amounts = self._given()
        sizes = np.abs(amounts)
        outliers = (sizes > ordinary_limit(sizes, len(sizes))) & (sign * amounts < 0)
        return float(sizes[~outliers].sum()), bool(outliers.any())

    def eased(self, sign: float, deterrent: float) -> Self:
        eased = copy.copy(self)
        eased._clip(sign, deterrent)
        return eased

    def _clip(self, sign: float, deterrent: float) -> None:
        amounts = sign * np.maximum(sign * self._given(), -deterrent)
        ticks = self._in_ticks(amounts, float(np.abs(amounts).sum()), len(amounts))
        setattr(self, self._ticks_name, ticks.reshape(getattr(self, self._ticks_name).shape))


def eased_if_needed(whole: Searchable, start: np.ndarray, target: float) -> Searchable:
    """Return the stand-in for an objective, or itself where it needs none."""
    terms = leaves(whole)
    sizes = {
        place: term.ordinary_size(np.sign(factor))
        for place, (factor, term) in enumerate(terms)
        if factor and follows(term, Eases)
    }
    rules_out = any(term is not whole and traits_of(term).worst > -math.inf for _, term in terms)
    if not (rules_out or any(outliers for _, outliers in sizes.values())):
        return whole
    total = sum(
        abs(factor) * (sizes[place][0] if place in sizes else _rise(term, start))
        for place, (factor, term) in enumerate(terms)
    )
    total = max(total, min(-target, MAX_SUM))  # What is drawn in must not seem to reach the target.
    # A power of ten keeps amounts of few decimals on their grid.
    eased = Eased(whole, 10.0 ** math.ceil(math.log10(DETERRENT * total or 1.0)))
    # An outlier that is forced in would mislead every search.
    forced = len(start) and whole(start) > -np.inf and eased.misleads(start, at_any_price=False)
    return eased.widened(start, at_any_price=False) if forced else eased


def _rise(term: Searchable, start: np.ndarray) -> float:
    """Guess by how much an objective's values differ. Too low a guess costs another search."""
    if is_slow(term):  # Only its value at the start is free.
        return HARSHER * (1 + abs(np.nan_to_num(term(start), neginf=0)))
    ends = [term(subset) for subset in ((), (0,), range(term.n_items))]
    return max((abs(value) for value in ends if value > -math.inf), default=0.0)


class Eased(Objective):
    bounds_hold = True

    def __init__(self, whole: Searchable, deterrent: float, error: float = 0.0) -> None:
        """`error` is that of an earlier stand-in, for whose values the bounds must hold too."""
        super().__init__(whole.n_items, whole.labels)
        self._whole, self._deterrent = whole, deterrent
        parts: list[Any] = []
        for factor, term in leaves(whole):
            if factor and follows(term, Eases):
                term = term.eased(np.sign(factor), deterrent / abs(factor))
            parts.append(term if factor == 1 else factor * cast(Objective, term))
        self._milder = sum(parts[1:], parts[0])
        self.traits = traits_of(self._milder)._replace(most_effort=1.0)
        # Only decimal ticks give a subset the same value in both, to the last digit.
        steps = (traits_of(term).precision.step for _, term in leaves(self._milder))
        if error or any(step < 1 and math.frexp(step)[0] == 0.5 for step in steps):
            error += (own := self.traits.precision).error + LAST_DIGITS * deterrent
            self.traits = self.traits._replace(precision=own._replace(sharp=np.inf, error=error))

    @property
    def work(self) -> float | np.ndarray:
        return self._milder.work

    def work_factor(self, size: int) -> float:
        return self._milder.work_factor(size)

    def evaluate(self, subset: np.ndarray) -> float:
        return self._whole(subset)

    def _overrates(self, subset: np.ndarray) -> bool:
        """The two count in different ticks, so their last digits differ in any case."""
        true, mild = self._whole(subset), self._milder(subset)
        return true == -np.inf or not abs(mild - true) <= LAST_DIGITS * (
            self._deterrent + abs(true)
        )

    def oracle_value(self, subset: np.ndarray) -> float:
        return oracle_value(self._milder, subset)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        return self._milder.oracle(chosen, max_size)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self._milder.relax(include, prices, budget, start)

    def relax_part(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        return relaxations(self._milder, part, start)

    def batch_rater(self) -> Rater | None:
        return rater_of(self._milder)

    def check_search(self) -> None:
        self._whole.check_search()

    def true_values(self, offsets: np.ndarray, flips: np.ndarray, values: np.ndarray) -> np.ndarray:
        return values_along(self._whole, offsets, flips)

    def misleads(self, subset: np.ndarray, *, at_any_price: bool) -> bool:
        alone = len(leaves(self._whole)) == 1
        if alone and self._whole(subset) == -np.inf and self._deterrent >= self._greatest_loss():
            return False
        return self._overrates(subset) and self.oracle_value(subset) > -np.inf

    def _greatest_loss(self) -> float:
        """Under a smaller deterrent, a subset that is ruled out can pass for one with "no road"."""
        losses = (-factor * traits_of(term).worst for factor, term in leaves(self._whole))
        return sum(loss for loss in losses if 0 < loss < math.inf)

    def widened(self, subset: np.ndarray, *, at_any_price: bool) -> "Eased":
        loss = abs(true) if (true := self._whole(subset)) > -np.inf else self._greatest_loss()
        deterrent = max(HARSHER * self._deterrent, DETERRENT * loss)
        return Eased(self._whole, deterrent, self.traits.precision.error + LAST_DIGITS * deterrent)
