"""One subset that moves by batches of ratings, and the best subsets that it has passed."""

import bisect
import itertools
import math
import weakref
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from subsetsel._utils.protocols import follows
from subsetsel.model.abilities import Overrates, Rater
from subsetsel.model.front import ParetoFront, undominated
from subsetsel.model.problem import Problem
from subsetsel.search.hybrid import tuning

NOBODY = -1
REMEMBERED = 1 << 16  # Values of subsets that were evaluated to check an estimate.


class Spent(Exception):
    """A batch would take more evaluations than are left."""


class Move(NamedTuple):
    value: float
    added: int = NOBODY
    removed: int = NOBODY


class Passed:
    """The undominated subsets so far, by rising cost in ticks."""

    def __init__(
        self,
        noise: float = tuning.NOISE,
        on_best: Callable[[float, np.ndarray], None] = lambda *_: None,
    ) -> None:
        self.noise, self.on_best = noise, on_best  # It hears of each new highest value.
        self.costs: list[int] = []
        self.values: list[float] = []
        self.subsets: list[np.ndarray] = []

    def rank(self, budget: int) -> int:
        return max(bisect.bisect_right(self.costs, budget) - 1, 0)

    def chain(self) -> tuple[np.ndarray, np.ndarray]:
        sets = [set(subset.tolist()) for subset in self.subsets]
        steps = [sorted(one ^ other) for one, other in itertools.pairwise([set(), *sets])]
        flips = np.array([*itertools.chain(*steps)], dtype=np.uint32)
        return np.cumsum([0, *map(len, steps)]), flips

    def as_front(self, problem: Problem, values: Callable[..., np.ndarray]) -> ParetoFront:
        """`values` gets the chain's offsets and flips."""
        subsets, (offsets, flips) = list(self.subsets), self.chain()
        costs = problem.cost.in_units(np.array([problem.cost.ticks(each) for each in subsets]))
        for rank in np.flatnonzero(problem.cost.are_coarse(costs, np.array([*map(len, subsets)]))):
            costs[rank] = problem.cost.afresh(subsets[rank])
        chain = offsets, flips.astype(np.int32)
        return ParetoFront(costs, values(offsets, flips), *chain, problem.objective.labels)

    def replace(self, costs: np.ndarray, values: np.ndarray, subsets: list[np.ndarray]) -> None:
        if subsets:
            if is_above(values[-1], self.values[-1], self.noise):
                self.on_best(float(values[-1]), subsets[-1])
            self.costs, self.values, self.subsets = costs.tolist(), values.tolist(), subsets

    def offer(self, subset: np.ndarray, cost: int, value: float) -> None:
        first = last = bisect.bisect_right(self.costs, cost)
        if first and not is_above(value, self.values[first - 1], self.noise):
            return
        if not self.values or is_above(value, self.values[-1], self.noise):
            self.on_best(value, subset)
        first -= first > 0 and self.costs[first - 1] == cost
        while last < len(self.values) and not is_above(self.values[last], value, self.noise):
            last += 1
        self.costs[first:last], self.values[first:last] = [cost], [value]
        self.subsets[first:last] = [subset]


def is_above(value: float, other: float, noise: float = tuning.NOISE) -> bool:
    """Ratings are sums of floats, whose last digits depend on the way to a subset."""
    return value > other and (other == -math.inf or value - other > noise * abs(other))


class Position:
    def __init__(
        self,
        problem: Problem,
        rater: Rater,
        note_best: Callable[[int, float, np.ndarray], None] = lambda *_: None,
    ) -> None:
        assert problem.cost.prices is not None
        self.problem, self.rater = problem, rater
        self.checks = rater.checks if follows(rater, Overrates) else 0
        here = weakref.proxy(self)  # A cycle would keep the rater's tables alive after the fit.
        self.passed = Passed(on_best=lambda *best: note_best(here.evaluations, *best))
        self.prices = np.append(problem.cost.prices, 0)  # The extra entry is NOBODY's.
        self.offered = problem.offered
        self.is_priced = len(np.unique(self.prices[self.offered])) > 1
        self.is_fixed = np.zeros(problem.n_items + 1, dtype=bool)
        self.is_fixed[problem.include] = True
        self.is_held = np.zeros(problem.n_items + 1, dtype=bool)
        self.evaluations, self.max_evaluations, self.work = 0, math.inf, 0.0
        self.exact_additions = False  # Whether to evaluate them where the rater only estimates.
        self._evaluated: dict[bytes, float] = {}
        self.jump(problem.start)

    def jump(self, subset: np.ndarray, value: float | None = None) -> None:
        """Go to an allowed subset."""
        self.is_held[:] = False
        self.is_held[subset] = True
        self.subset, self.cost = subset, sum(self.prices[subset].tolist())
        self.value = self._rate_here() if value is None else value
        self.passed.offer(subset, self.cost, self.value)

    def jump_to_best(self, budget: int) -> None:
        rank = self.passed.rank(budget)
        self.jump(self.passed.subsets[rank], self.passed.values[rank])

    def make(self, move: Move) -> None:
        self.is_held[move.added], self.is_held[move.removed] = True, False
        self.subset, self.value = self.is_held[:-1].nonzero()[0], move.value
        self.cost += int(self.prices[move.added] - self.prices[move.removed])
        if self.cost <= self.problem.cost.limit:
            self.passed.offer(self.subset, self.cost, self.value)

    def outside(self, items: np.ndarray) -> np.ndarray:
        return items[~self.is_held[items]]

    def addable(self, items: np.ndarray, budget: int) -> np.ndarray:
        fits = ~self.is_held[items] & (self.prices[items] <= budget - self.cost)
        if (limits := self.problem.limits) is not None:
            fits &= (limits.counts(self.subset) < limits.high)[limits.groups[items]]
        return items[fits]

    def rate_additions(self, candidates: np.ndarray) -> np.ndarray:
        self.count(len(candidates), self.rater.swap_work(0) + len(self.subset))
        if self.exact_additions and self.problem.traits.rates_roughly:
            larger = (np.sort(np.append(self.subset, item)) for item in candidates)
            return np.array(list(map(self._evaluate, larger)))
        return self.rater.add_values(self.subset, candidates)

    def rate_swaps(self, candidates: np.ndarray, budget: int) -> np.ndarray:
        """Return the rater's table, with -inf for staying and for what is not allowed."""
        self.count(len(candidates), self.row_work(len(self.subset)))
        table = self.rater.swap_values(self.subset, candidates)
        if self.is_priced and not self.problem.traits.rates_roughly:
            self._offer_all(table, candidates)
        table[~self.allowed(candidates, budget)] = table[-1, -1] = -np.inf
        return table

    def _offer_all(self, table: np.ndarray, candidates: np.ndarray) -> None:
        """Under unequal prices, a move that is not made may be the best at another cost."""
        passed, entering, leaving = self.passed, with_nobody(candidates), with_nobody(self.subset)
        costs = (self.cost + self.prices[entering])[:, None] - self.prices[leaving]
        ranks = np.searchsorted(passed.costs, costs, side="right")
        rivals = np.append(np.inf, passed.values)
        better = table > (rivals + tuning.NOISE * np.abs(rivals.clip(-1e300)))[ranks]
        if better.any():
            rows, columns = (better & self.allowed(candidates, self.problem.cost.limit)).nonzero()
            for place in undominated(costs[rows, columns], table[rows, columns]):
                move = rows[place], columns[place]
                held = self.is_held.copy()
                held[entering[move[0]]], held[leaving[move[1]]] = True, False
                passed.offer(held[:-1].nonzero()[0], int(costs[move]), float(table[move]))

    def allowed(self, candidates: np.ndarray, budget: int) -> np.ndarray:
        entering, leaving = with_nobody(candidates), with_nobody(self.subset)
        refunds = np.where(self.is_fixed[leaving], -(2**62), self.prices[leaving])
        allowed = self.prices[entering][:, None] <= refunds + (budget - self.cost)
        if (limits := self.problem.limits) is not None:
            counts, groups = limits.counts(self.subset), with_nobody(limits.groups)
            has_room = np.append(counts < limits.high, True)[groups[entering]]
            has_spare = np.append(counts > limits.low, True)[groups[leaving]]
            same = groups[entering][:, None] == groups[leaving]
            allowed &= same | (has_room[:, None] & has_spare)
        return allowed

    def best_move(self, table: np.ndarray, candidates: np.ndarray) -> Move:
        """Return the table's best move. Of estimates, the highest few are checked."""
        moves, rough = [], self.problem.traits.rates_roughly
        for _ in range(self.checks or (tuning.CHECKED if rough else 1)):
            row, column = divmod(int(table.argmax()), table.shape[1])
            if self.checks and not is_above(table[row, column], self.value):
                break
            added = int(candidates[row]) if row < len(candidates) else NOBODY
            removed = int(self.subset[column]) if column < len(self.subset) else NOBODY
            moves.append(self.checked(Move(float(table[row, column]), added, removed)))
            if not rough or moves[-1].value > self.value:
                break
            table[row, column] = -np.inf
        return max(moves, default=Move(-math.inf))

    def checked(self, move: Move) -> Move:
        if not self.problem.traits.rates_roughly or move.value == -np.inf:
            return move
        held = self.is_held.copy()
        held[move.added], held[move.removed] = True, False
        return move._replace(value=self._evaluate(held[:-1].nonzero()[0]))

    def row_work(self, size: int) -> float:
        return self.rater.swap_work(size) + tuning.ENTRY_WORK * (size + 1)

    def _rate_here(self) -> float:
        if self.problem.traits.rates_roughly:
            return self._evaluate(self.subset)
        self.count(0, self.row_work(len(self.subset)))
        return float(self.rater.swap_values(self.subset, self.subset[:0])[-1, -1])

    def _evaluate(self, subset: np.ndarray) -> float:
        is_new = (key := subset.tobytes()) not in self._evaluated
        if is_new or not self.checks:
            self.work += self.problem.work * self.problem.objective.work_factor(len(subset))
        if is_new:
            if len(self._evaluated) >= REMEMBERED:
                self._evaluated.clear()
            self._evaluated[key] = self.problem.value_of(subset)
        return self._evaluated[key]

    def count(self, rows: int, row_work: float) -> None:
        if self.evaluations + rows > self.max_evaluations:
            raise Spent
        self.evaluations += rows
        self.work += tuning.CALL_WORK + (rows + tuning.SETUP_ROWS) * row_work


def with_nobody(items: np.ndarray) -> np.ndarray:
    extended = np.empty(len(items) + 1, dtype=np.intp)
    extended[:-1], extended[-1] = items, NOBODY
    return extended
