"""Coverage's oracles: for many small states, for many large ones, and for a single one."""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import copy_row, inline, widen
from subsetsel.model.oracle import flip_bit, has_bit, lean_oracle, value_by_undoing
from subsetsel.objectives.rows import Rows, row
from subsetsel.objectives.swaps import rate_swaps


@inline
def weigh(weights: np.ndarray, element: int, counted: bool) -> int:
    """Return the element's weight in ticks if it is `counted`. No weights mean one tick each."""
    return weights[element] * counted if len(weights) else widen(counted)


@inline
def falls_short(elements: Rows, weights: np.ndarray, added: np.ndarray, gain: float) -> bool:
    """Whether the lengths of some rows alone show that they cannot gain so many ticks."""
    most = 0
    for item in added:
        most += widen(elements.starts[item + 1] - elements.starts[item])
    return len(weights) == 0 and most < gain


@lean_oracle
class BitOracle(NamedTuple):
    """A bit per element, so that thousands of states fit in the processor's cache.

    A removal has to look for another chosen item at each element. Mutation removes with chance
    k/n, and the look ends after about n/k items, so on average it is no dearer than an addition.
    """

    elements: Rows  # Per item.
    items: Rows  # Per element, the largest first: they are the likeliest to be chosen.
    weights: np.ndarray  # In ticks.
    scale: float
    chosen: np.ndarray
    covered: np.ndarray
    totals: np.ndarray
    seen: np.ndarray  # Per element: the last question that counted it.
    question: np.ndarray

    def add(self, state: int, item: int) -> None:
        gain = 0
        for position in row(self.elements, item):
            element = self.elements.entries[position]
            gain += weigh(self.weights, element, has_bit(self.covered, state, element) == 0)
            self.covered[state, element >> 3] |= 1 << (element & 7)
        self.totals[state] += gain

    def remove(self, state: int, item: int) -> None:
        for position in row(self.elements, item):
            element = self.elements.entries[position]
            if not self.stays_covered(state, element, self.weights[:0]):
                flip_bit(self.covered, state, element)
                self.totals[state] -= weigh(self.weights, element, True)

    def value(self, state: int) -> float:
        return self.totals[state] / self.scale

    def copy(self, source: int, target: int) -> None:
        copy_row(self.covered, source, target)
        self.totals[target] = self.totals[source]

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        too_little = needed * self.scale * (1 - 1e-12)
        if falls_short(self.elements, self.weights, added, too_little - self.totals[state]):
            return -np.inf
        if self.question[0] == 255:
            self.question[0] = 0
            for element in range(len(self.seen)):
                self.seen[element] = 0
        self.question[0] += 1
        question, total = self.question[0], self.totals[state]
        for item in added:
            for position in row(self.elements, item):
                element = self.elements.entries[position]
                new = (has_bit(self.covered, state, element) == 0) & (
                    self.seen[element] != question
                )
                total += weigh(self.weights, element, new)
                self.seen[element] = question
        for item in removed:
            # Backwards, because a graph's row ends with the elements that are most often lost.
            position, start = widen(self.elements.starts[item + 1]), self.elements.starts[item]
            while position > start:
                if total < too_little:
                    return -np.inf
                position -= 1
                element = self.elements.entries[position]
                if self.seen[element] != question:
                    self.seen[element] = question
                    lost = not self.stays_covered(state, element, removed)
                    total -= weigh(self.weights, element, lost)
        return total / self.scale

    def stays_covered(self, state: int, element: int, removed: np.ndarray) -> bool:
        for position in row(self.items, element):
            item = self.items.entries[position]
            if has_bit(self.chosen, state, item):
                leaves = False
                for other in removed:
                    leaves |= other == item
                if not leaves:
                    return True
        return False


@lean_oracle
class CountOracle(NamedTuple):
    """Per element, the number of chosen items that cover it."""

    elements: Rows
    weights: np.ndarray
    scale: float
    counts: np.ndarray
    totals: np.ndarray

    def add(self, state: int, item: int) -> None:
        gain = 0
        for position in row(self.elements, item):
            element = self.elements.entries[position]
            gain += weigh(self.weights, element, self.counts[state, element] == 0)
            self.counts[state, element] += 1
        self.totals[state] += gain

    def remove(self, state: int, item: int) -> None:
        loss = 0
        for position in row(self.elements, item):
            element = self.elements.entries[position]
            self.counts[state, element] -= 1
            loss += weigh(self.weights, element, self.counts[state, element] == 0)
        self.totals[state] -= loss

    def value(self, state: int) -> float:
        return self.totals[state] / self.scale

    def copy(self, source: int, target: int) -> None:
        copy_row(self.counts, source, target)
        self.totals[target] = self.totals[source]

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        total, too_little = self.totals[state], needed * self.scale * (1 - 1e-12)
        if falls_short(self.elements, self.weights, added, too_little - total):
            return -np.inf
        # Each flip on its own: exact for one, and without swaps too high for several.
        for item in added:
            total += self.weight_covered(state, item, 0)
        for item in removed[: 0 if len(added) else len(removed)]:
            total -= self.weight_covered(state, item, 1)
        if len(added) + len(removed) == 1:
            return total / self.scale
        if total < too_little:
            return -np.inf
        return value_by_undoing(self, state, added, removed, needed)

    def weight_covered(self, state: int, item: int, times: int) -> int:
        weight = 0
        for position in row(self.elements, item):
            element = self.elements.entries[position]
            weight += weigh(self.weights, element, self.counts[state, element] == times)
        return weight


@lean_oracle
class SwapOracle(NamedTuple):
    """A single state that knows what each chosen item alone covers, and so rates swaps at once."""

    elements: Rows
    weights: np.ndarray
    scale: float
    counts: np.ndarray
    owners: np.ndarray  # Per element: the XOR of the items that cover it. One item is itself.
    losses: np.ndarray  # Per item: the weight that it alone covers.
    rescues: np.ndarray  # Scratch per item, all 0 between calls.
    total: np.ndarray

    def add(self, state: int, item: int) -> None:
        self.shift(item, 1)

    def remove(self, state: int, item: int) -> None:
        self.shift(item, -1)

    def shift(self, item: int, sign: int) -> None:
        alone = 0
        for position in row(self.elements, item):
            element = self.elements.entries[position]
            others, owner = widen(self.counts[element]), self.owners[element]
            self.counts[element], self.owners[element] = others + sign, owner ^ item
            if sign < 0:
                others, owner = others - 1, owner ^ item
            alone += weigh(self.weights, element, others == 0)
            if others == 1:
                self.losses[owner] -= sign * weigh(self.weights, element, True)
        self.losses[item] = alone
        self.total[0] += sign * alone

    def value(self, state: int) -> float:
        return self.total[0] / self.scale

    def copy(self, source: int, target: int) -> None:
        """There is no other state."""

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        if len(added) > 1 or len(removed) > 1:
            return value_by_undoing(self, state, added, removed, needed)
        total, leaving = self.total[0], -1
        for item in removed:
            total, leaving = total - self.losses[item], widen(item)
        for item in added:
            for position in row(self.elements, item):
                element = self.elements.entries[position]
                bare = self.counts[element] == 0
                if leaving >= 0:
                    bare |= (self.counts[element] == 1) & (self.owners[element] == leaving)
                total += weigh(self.weights, element, bare)
        return total / self.scale

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        total, found = self.total[0], 1
        for position in row(self.elements, item):
            element = self.elements.entries[position]
            count = self.counts[element]
            total += weigh(self.weights, element, count == 0)
            # Without branches: an element that has no single owner rescues nothing of item 0's.
            owner, rescued = (
                self.owners[element] * (count == 1),
                weigh(self.weights, element, count == 1),
            )
            partners[found] = owner
            found += (rescued > 0) & (self.rescues[owner] == 0)
            self.rescues[owner] += rescued
        rate_swaps(total, self.scale, self.losses, self.rescues, partners[:found], values)
        return found
