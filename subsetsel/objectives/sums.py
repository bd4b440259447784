"""Multiples and sums of objectives. They stay compiled if their terms are.

`base.py` makes objectives of these two mixins, since every objective can be added and scaled.
"""

import itertools
import math
import operator
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np

from subsetsel._compat import forwarding
from subsetsel._jit import inline
from subsetsel._utils.checks import as_index, preview
from subsetsel._utils.protocols import follows
from subsetsel.model.abilities import Overrates, Rater, is_slow, oracle_value, rater_of
from subsetsel.model.facts import Advises
from subsetsel.model.objective import Searchable, Traits, traits_of
from subsetsel.model.oracle import FullOracle, Oracle, long_oracle
from subsetsel.model.relaxation import LocalRelaxation, Relaxation
from subsetsel.model.ticks import EPSILON, Precision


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


def _with_precision(traits: Traits, *terms: tuple[float, Searchable]) -> Traits:
    nothing, everything = np.arange(0), np.arange(terms[0][1].n_items)
    error = noise = 0.0
    differs = False
    for factor, term in terms:
        own = traits_of(term).precision
        error, noise = error + abs(factor) * own.error, noise + abs(factor) * own.noise
        # An oracle may give a value to a subset that is ruled out.
        differs = differs or bool(own.sharp or (own.step and term(nothing) == -np.inf))
        differs = differs or traits_of(term).worst > -np.inf
    if traits.monotone and traits.submodular:  # Large terms may cancel in the sum.
        # A slow term is not called for this. What cancels it is as large, and is counted.
        quick = [leaf for pair in terms for leaf in leaves(*pair[::-1]) if not is_slow(leaf[1])]
        ends = itertools.product(quick, (nothing, everything))
        sizes = [abs(factor * oracle_value(term, end)) for (factor, term), end in ends if factor]
        noise += 8 * EPSILON * sum(filter(math.isfinite, sizes))
    precision = Precision(0.0, np.inf if differs else 0.0, error + noise * differs, noise)
    rough = [own for own in (traits_of(term) for _, term in terms) if own.rates_roughly]
    return traits._replace(
        precision=precision,
        rates_roughly=bool(rough),
        batches_suffice=any(own.batches_suffice for own in rough),
    )


class TermsRater(NamedTuple):
    terms: list[tuple[float, Rater, float]]  # With each term's `worst`.

    @property
    def checks(self) -> int | None:
        rough = (rater.checks for _, rater, _ in self.terms if follows(rater, Overrates))
        return max(rough, default=None)

    def swap_work(self, size: int) -> float:
        return sum(rater.swap_work(size) + size for _, rater, _ in self.terms)

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._summed([rater.add_values(subset, candidates) for _, rater, _ in self.terms])

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        return self._summed([rater.swap_values(subset, candidates) for _, rater, _ in self.terms])

    def _summed(self, tables: list[np.ndarray]) -> np.ndarray:
        total: Any = 0.0
        for (factor, _, worst), table in zip(self.terms, tables, strict=True):
            if factor > 0:
                total = total + factor * table
            else:
                sound = (table > -np.inf) & (table >= worst * (1 + 1e-9))
                total = total + np.where(sound, factor * np.where(sound, table, 0), -np.inf)
        return total


class Combination:
    terms: tuple[tuple[float, Searchable], ...]

    def advice_on(self, subset: np.ndarray | None, others: np.ndarray) -> str | None:
        """Another term may have its own reasons to stop, so only an error is explained."""
        terms = [term for _, term in self.terms if isinstance(term, Advises) and subset is None]
        return " ".join(filter(None, (term.advice_on(None, others) for term in terms))) or None

    def check_search(self) -> None:
        for _, term in self.terms:
            term.check_search()


def leaves(objective: Searchable, factor: float = 1.0) -> list[tuple[float, Searchable]]:
    """Return the objectives that one is a weighted sum of, with their factors."""
    if not isinstance(objective, Combination):
        return [(factor, objective)]
    return [leaf for own, term in objective.terms for leaf in leaves(term, factor * own)]


def _rater_of_terms(whole: Any) -> Rater | None:
    terms = []
    for factor, term in leaves(whole):
        if (rater := rater_of(term)) is None:
            return None
        if traits_of(term).rates_roughly and not (factor >= 0 and follows(rater, Overrates)):
            return None
        terms.append((factor, rater, traits_of(term).worst))
    return TermsRater(terms)


class Scaled(Combination):
    def __init__(self, inner: Searchable, factor: float) -> None:
        if not math.isfinite(factor):
            raise ValueError(f"An objective is multiplied by {factor}. Give a finite number.")
        super().__init__(inner.n_items, inner.labels)  # type: ignore[call-arg]
        self._inner, self._factor, self.terms = inner, factor, ((factor, inner),)
        own = traits_of(inner)
        kinds, self._worst = (own.submodular, own.supermodular), own.worst
        traits = Traits(
            own.monotone and factor >= 0,
            *(kinds if factor >= 0 else kinds[::-1]),
            sign=own.sign * int(np.sign(factor)),
            needs_pairs=own.needs_pairs and factor > 0,
            items_alike=own.items_alike,
        )
        self.traits = _with_precision(traits, *self.terms)

    @property
    def work(self) -> float | np.ndarray:
        return self._inner.work

    def work_factor(self, size: int) -> float:
        return self._inner.work_factor(size)

    def evaluate(self, subset: np.ndarray) -> float:
        return _times(self._factor, self._inner(subset), -np.inf)

    def oracle_value(self, subset: np.ndarray) -> float:
        return _times(self._factor, oracle_value(self._inner, subset), self._worst)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        inner = cast(FullOracle, self._inner.oracle(chosen, max_size))
        return MultipleOracle(inner, self._factor, self._worst)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        if self._factor >= 0:
            for each in self._inner.relax(include, prices, budget, start):
                attained = _times(self._factor, each.attained, -np.inf)
                scaled = _combined((self._factor, each))
                yield replace(scaled, fractions=each.fractions, attained=attained)
        elif hasattr(self._inner, "linear_floor"):  # An amount per item that no value is under.
            profits = self._factor * self._inner.linear_floor()
            rounding = EPSILON * len(include) * float(np.abs(profits[include]).sum())
            yield _combined((1.0, Relaxation(float(profits[include].sum()) + rounding, profits)))

    batch_rater = _rater_of_terms

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.mul, (self._inner, self._factor)

    def __repr__(self) -> str:
        inner = f"({self._inner!r})" if isinstance(self._inner, Added) else repr(self._inner)
        return f"{self._factor:g} * {inner}"


class Added(Combination):
    def __init__(self, left: Searchable, right: Searchable) -> None:
        super().__init__(left.n_items, _shared_labels(left, right))  # type: ignore[call-arg]
        self._pair, self.terms = (left, right), ((1.0, left), (1.0, right))
        one, other = traits_of(left), traits_of(right)
        traits = Traits(
            one.monotone and other.monotone,
            one.submodular and other.submodular,
            one.supermodular and other.supermodular,
            sign=one.sign if one.sign == other.sign else 0,
            needs_pairs=one.needs_pairs or other.needs_pairs,
            items_alike=one.items_alike or other.items_alike,
        )
        self.traits = _with_precision(traits, *self.terms)

    @property
    def work(self) -> float | np.ndarray:
        return self._pair[0].work + self._pair[1].work

    def work_factor(self, size: int) -> float:
        return max(term.work_factor(size) for term in self._pair) + size / 40

    def evaluate(self, subset: np.ndarray) -> float:
        return self._pair[0](subset) + self._pair[1](subset)

    def oracle_value(self, subset: np.ndarray) -> float:
        return oracle_value(self._pair[0], subset) + oracle_value(self._pair[1], subset)

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        terms = sorted(self._pair, key=lambda term: -float(np.mean(term.work)))
        heavy, light = (cast(FullOracle, term.oracle(chosen, max_size)) for term in terms)
        return TermsOracle(heavy, light, np.zeros(2, dtype=np.uint32))

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        left = right = None
        rounds = (term.relax(include, prices, budget, start) for term in self._pair)
        for new_left, new_right in itertools.zip_longest(*rounds):
            left, right = new_left or left, new_right or right
            if left is None or right is None:
                return
            yield _combined((1.0, left), (1.0, right))

    batch_rater = _rater_of_terms

    def __reduce__(self) -> tuple[Any, ...]:
        return operator.add, self._pair

    def __repr__(self) -> str:
        return " + ".join(map(repr, self._pair))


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


def _shared_labels(left: Searchable, right: Searchable) -> np.ndarray:
    if left.n_items != right.n_items:
        raise ValueError(
            f"The terms have {left.n_items} and {right.n_items} items. Build both on the same."
        )
    if left.labels.dtype == right.labels.dtype == np.intp and (left.labels == right.labels).all():
        return left.labels
    ours, theirs, plain = map(as_index, (left.labels, right.labels, np.arange(left.n_items)))
    if not (ours.equals(theirs) or ours.equals(plain) or theirs.equals(plain)):
        raise ValueError(
            f"The terms have different labels: {preview(ours, 3)} against {preview(theirs, 3)}. "
            "Build both on the same items, in one order."
        )
    return right.labels if ours.equals(plain) else left.labels


__getattr__ = forwarding(__name__)  # Older pickles look for `Sum` and `Multiple` here.
