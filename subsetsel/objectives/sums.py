"""Multiples and sums of objectives. They stay compiled if their terms are."""

import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from subsetsel._jit import inline
from subsetsel._utils.checks import as_index, preview
from subsetsel.model.advice import Advises
from subsetsel.model.oracle import FullOracle, Oracle, long_oracle
from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import LocalRelaxation, Relaxation
from subsetsel.model.ticks import EPSILON, Precision
from subsetsel.objectives.base import Objective
from subsetsel.objectives.eased import eased_if_needed


@inline
def _times(factor: float, value: float, worst: float) -> float:
    """A subset that is ruled out stays so, whatever the factor."""
    return factor * value if value > -np.inf and (factor > 0 or value >= worst) else -np.inf


@long_oracle
class MultipleOracle(NamedTuple):
    inner: FullOracle
    factor: float
    worst: float

    def add(self, state: int, item: int) -> None:
        self.inner.add(state, item)

    def remove(self, state: int, item: int) -> None:
        self.inner.remove(state, item)

    def value(self, state: int) -> float:
        return _times(self.factor, self.inner.value(state), self.worst)

    def copy(self, source: int, target: int) -> None:
        self.inner.copy(source, target)

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        value = self.inner.value_after(state, added, removed, -np.inf)
        return _times(self.factor, value, self.worst)

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        count = self.inner.swaps(state, item, partners, values)
        for option in range(count):
            values[option] = _times(self.factor, values[option], self.worst)
        return count


@long_oracle
class TermsOracle(NamedTuple):
    heavy: FullOracle  # It suggests the swaps, and the other rates them one by one.
    light: FullOracle
    move: np.ndarray  # Scratch.

    def add(self, state: int, item: int) -> None:
        self.heavy.add(state, item)
        self.light.add(state, item)

    def remove(self, state: int, item: int) -> None:
        self.heavy.remove(state, item)
        self.light.remove(state, item)

    def value(self, state: int) -> float:
        return self.heavy.value(state) + self.light.value(state)

    def copy(self, source: int, target: int) -> None:
        self.heavy.copy(source, target)
        self.light.copy(source, target)

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        heavy = self.heavy.value_after(state, added, removed, -np.inf)
        return heavy + self.light.value_after(state, added, removed, -np.inf)

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        count, self.move[0] = self.heavy.swaps(state, item, partners, values), item
        for option in range(count):
            self.move[1] = max(partners[option], 0)
            removed = self.move[1 : 2 if option else 1]
            values[option] += self.light.value_after(state, self.move[:1], removed, -np.inf)
        return count


def _precision_of(whole: Objective, *terms: tuple[float, Objective]) -> Precision:
    nothing = np.empty(0, dtype=np.intp)
    error = sum(abs(factor) * term._precision.error for factor, term in terms)
    noise = sum(abs(factor) * term._precision.noise for factor, term in terms)
    if whole.monotone and whole.submodular:  # Large terms may cancel in the sum.
        ends = itertools.product(terms, (nothing, np.arange(whole.n_items)))
        sizes = [abs(factor * term._rounded(subset)) for (factor, term), subset in ends if factor]
        noise += 8 * EPSILON * sum(filter(math.isfinite, sizes))
    # An oracle may give a value to a subset that is ruled out.
    differs = any(
        term._precision.sharp or (term._precision.step and term(nothing) == -np.inf)
        for _, term in terms
    )
    return Precision(0.0, np.inf if differs else 0.0, error + noise * differs, noise)


class Combination(Objective):
    def stand_in(self, problem: Problem) -> Objective:
        return eased_if_needed(self, _leaves(self))

    def advice(self, subset: np.ndarray | None, others: np.ndarray) -> str | None:
        """Another term may have its own reasons to stop, so only an error is explained."""
        terms = [term for _, term in _leaves(self) if isinstance(term, Advises) and subset is None]
        return " ".join(filter(None, (term.advice(None, others) for term in terms))) or None


def _leaves(objective: Objective, factor: float = 1.0) -> list[tuple[float, Objective]]:
    if isinstance(objective, Multiple):
        return _leaves(objective._inner, factor * objective._factor)
    if isinstance(objective, Sum):
        return [leaf for term in objective._terms for leaf in _leaves(term, factor)]
    return [(factor, objective)]


class Multiple(Combination):
    def __init__(self, inner: Objective, factor: float) -> None:
        if not math.isfinite(factor):
            raise ValueError(f"An objective is multiplied by {factor}. Give a finite number.")
        super().__init__(inner.n_items, inner.labels)
        self._inner, self._factor = inner, factor
        self.monotone = inner.monotone and factor >= 0
        kinds = inner.submodular, inner._supermodular
        self.submodular, self._supermodular = kinds if factor >= 0 else kinds[::-1]
        self._needs_pairs, self._items_alike = inner._needs_pairs and factor > 0, inner._items_alike
        self._sign = inner._sign * int(np.sign(factor))
        self._precision = _precision_of(self, (factor, inner))

    @property
    def work(self) -> float | np.ndarray:
        return self._inner.work

    def work_factor(self, size: int) -> float:
        return self._inner.work_factor(size)

    def evaluate(self, subset: np.ndarray) -> float:
        return _times(self._factor, self._inner(subset), -np.inf)

    def _rounded(self, subset: np.ndarray) -> float:
        return _times(self._factor, self._inner._rounded(subset), self._inner._worst)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        inner = cast(FullOracle, self._inner.oracle(chosen, max_size))
        return MultipleOracle(inner, self._factor, self._inner._worst)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        if self._factor >= 0:
            for each in self._inner.relax(include, prices, budget, start):
                scaled = _combined((self._factor, each))
                yield replace(
                    scaled,
                    fractions=each.fractions,
                    attained=_times(self._factor, each.attained, -np.inf),
                )
        elif (floor := self._inner._floor()) is not None:
            profits = self._factor * floor
            rounding = EPSILON * len(include) * float(np.abs(profits[include]).sum())
            yield _combined((1.0, Relaxation(float(profits[include].sum()) + rounding, profits)))

    def check_search(self) -> None:
        self._inner.check_search()

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.mul, (self._inner, self._factor)

    def __repr__(self) -> str:
        inner = f"({self._inner!r})" if isinstance(self._inner, Sum) else repr(self._inner)
        return f"{self._factor:g} * {inner}"


class Sum(Combination):
    def __init__(self, left: Objective, right: Objective) -> None:
        super().__init__(left.n_items, _shared_labels(left, right))
        self._terms = left, right
        self.monotone = left.monotone and right.monotone
        self.submodular = left.submodular and right.submodular
        self._supermodular = left._supermodular and right._supermodular
        self._needs_pairs = left._needs_pairs or right._needs_pairs
        self._items_alike = left._items_alike or right._items_alike
        self._sign = left._sign if left._sign == right._sign else 0
        self._precision = _precision_of(self, (1.0, left), (1.0, right))

    @property
    def work(self) -> float | np.ndarray:
        return self._terms[0].work + self._terms[1].work

    def work_factor(self, size: int) -> float:
        return max(term.work_factor(size) for term in self._terms) + size / 40

    def evaluate(self, subset: np.ndarray) -> float:
        return self._terms[0](subset) + self._terms[1](subset)

    def _rounded(self, subset: np.ndarray) -> float:
        return self._terms[0]._rounded(subset) + self._terms[1]._rounded(subset)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        terms = sorted(self._terms, key=lambda term: -float(np.mean(term.work)))
        heavy, light = (cast(FullOracle, term.oracle(chosen, max_size)) for term in terms)
        return TermsOracle(heavy, light, np.zeros(2, dtype=np.uint32))

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        left = right = None
        rounds = (term.relax(include, prices, budget, start) for term in self._terms)
        for new_left, new_right in itertools.zip_longest(*rounds):
            left, right = new_left or left, new_right or right
            if left is None or right is None:
                return
            yield _combined((1.0, left), (1.0, right))

    def check_search(self) -> None:
        for term in self._terms:
            term.check_search()

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.add, self._terms

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._terms))


def _combined(*terms: tuple[float, Relaxation]) -> Relaxation:
    """Add relaxations, each raised by more than the sums can lose."""

    def raised(amounts: Any) -> Any:
        return amounts + 16 * EPSILON * abs(amounts)

    local = any(isinstance(each, LocalRelaxation) for _, each in terms)
    return (LocalRelaxation if local else Relaxation)(
        sum(factor * raised(each.offset) for factor, each in terms),
        np.sum([factor * raised(each.profits) for factor, each in terms], axis=0),
        work=sum(each.work for _, each in terms),
    )


def _shared_labels(left: Objective, right: Objective) -> np.ndarray:
    if left.n_items != right.n_items:
        raise ValueError(
            f"The terms have {left.n_items} and {right.n_items} items. Build both on the same."
        )
    ours, theirs, plain = map(as_index, (left.labels, right.labels, np.arange(left.n_items)))
    if not (ours.equals(theirs) or ours.equals(plain) or theirs.equals(plain)):
        raise ValueError(
            f"The terms have different labels: {preview(ours, 3)} against {preview(theirs, 3)}. "
            "Build both on the same items, in one order."
        )
    return right.labels if ours.equals(plain) else left.labels
