"""An objective whose items are groups of another objective's items."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, cast, runtime_checkable

import numpy as np

from subsetsel._jit import copy_row, is_compiled
from subsetsel.model.abilities import HasGuide, Rater, rater_of
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import FullOracle, Oracle, bit_rows, flip_bit, long_oracle
from subsetsel.objectives.base import Objective
from subsetsel.objectives.features.raters.blocks import Layout


@runtime_checkable
class RatesGroups(Protocol):
    def group_rater(self, layout: Layout) -> Rater:
        """Return a new rater whose items are groups of the objective's."""


@long_oracle
class GroupOracle(NamedTuple):
    inner: FullOracle
    chosen: np.ndarray  # The inner oracle's.
    starts: np.ndarray
    members: np.ndarray
    scratch: np.ndarray

    def add(self, state: int, item: int) -> None:
        for member in self.members[self.starts[item] : self.starts[item + 1]]:
            flip_bit(self.chosen, state, member)
            self.inner.add(state, member)

    def remove(self, state: int, item: int) -> None:
        for member in self.members[self.starts[item] : self.starts[item + 1]][::-1]:
            flip_bit(self.chosen, state, member)
            self.inner.remove(state, member)

    def value(self, state: int) -> float:
        return self.inner.value(state)

    def copy(self, source: int, target: int) -> None:
        copy_row(self.chosen, source, target)
        self.inner.copy(source, target)

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        middle = self.spell_out(added, 0)
        end = self.spell_out(removed, middle)
        return self.inner.value_after(
            state, self.scratch[:middle], self.scratch[middle:end], needed
        )

    def spell_out(self, groups: np.ndarray, end: int) -> int:
        for group in groups:
            for member in self.members[self.starts[group] : self.starts[group + 1]]:
                self.scratch[end] = member
                end += 1
        return end


class Grouped(Objective):
    """Item `i` stands for all of `groups[i]`. The groups do not overlap."""

    def __init__(self, inner: Objective, groups: Sequence[np.ndarray]) -> None:
        super().__init__(len(groups))
        self.traits = Traits(
            inner.monotone,
            inner.submodular,
            value_name=inner.traits.value_name,
            batches_suffice=inner.traits.batches_suffice,
            rates_roughly=inner.traits.rates_roughly,
        )
        self._inner, self._groups = inner, groups
        self._sizes = np.array([len(group) for group in groups])
        self._compiled = is_compiled(inner.oracle(bit_rows(1, inner.n_items), 1))

    @property
    def work(self) -> float | np.ndarray:
        return float(np.mean(self._inner.work)) * (self._sizes if self._compiled else 1)

    def work_factor(self, size: int) -> float:
        return self._inner.work_factor(round(size * self._sizes.mean()))

    def evaluate(self, subset: np.ndarray) -> float:
        return self._inner([member for item in subset for member in self._groups[item]])

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        if not self._compiled:
            return super().oracle(chosen, max_size)
        bits = bit_rows(len(chosen), self._inner.n_items)
        inner = self._inner.oracle(bits, int(np.sort(self._sizes)[::-1][:max_size].sum()))
        members = np.concatenate(self._groups).astype(np.uint32)
        return GroupOracle(
            cast(FullOracle, inner), bits, np.cumsum([0, *self._sizes]), members, members.copy()
        )

    def batch_rater(self) -> Rater | None:
        if isinstance(self._inner, RatesGroups) and rater_of(self._inner):
            return self._inner.group_rater(Layout.of(self._groups))
        return None

    def quick_guide(self) -> Objective | None:
        guide = self._inner.quick_guide() if isinstance(self._inner, HasGuide) else None
        return None if guide is None else Grouped(cast(Objective, guide), self._groups)

    def check_search(self) -> None:
        self._inner.check_search()
