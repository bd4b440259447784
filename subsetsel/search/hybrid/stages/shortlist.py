"""A stage for a slow objective that has a quick guide: rate only the moves that the guide likes.

It adds items one by one, swaps at the full budget, and then takes items away again for the smaller
budgets. If the objective disagrees with the guide about single items, the other stages take over.
"""

import math
from collections.abc import Generator, Iterator

import numpy as np

from subsetsel.model.abilities import HasGuide
from subsetsel.model.objective import Searchable
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.run import HybridRun
from subsetsel.search.state.walk import go_to, listed

Subset = frozenset[int]  # Without the forced items.


def follow_the_guide(run: HybridRun) -> Iterator[None]:
    problem = run.problem
    offered = np.isfinite(problem.prices).sum()
    if problem.limits is not None or problem.target < math.inf or offered < tuning.GUIDED_ITEMS:
        return
    if (
        not isinstance(problem.objective, HasGuide)
        or (guide := problem.objective.quick_guide()) is None
    ):
        return
    search = Shortlists(run, guide)
    for _ in search.steps():
        yield
        if run.evaluations >= run.max_evaluations:
            return
    run.done = run.guided and run.by_default  # Effort that the user asked for is still spent.


class Shortlists:
    def __init__(self, run: HybridRun, guide: Searchable) -> None:
        self.run, self.guide, self.problem = run, guide, run.problem
        self.items: list[int] = np.flatnonzero(np.isfinite(self.problem.prices)).tolist()
        self.hints: dict[Subset, float] = {}  # The guide's values.
        self.values: dict[Subset, float] = {}  # The objective's.
        self.expected = self.problem.max_size * (tuning.SHORTLIST + tuning.GUIDED_SWAPS + 1)

    def steps(self) -> Iterator[None]:
        if (yield from self.agree()):
            yield from self.grow()
            self.run.guided = True
            yield from self.swap()
            yield from self.shrink()

    def agree(self) -> Generator[None, None, bool]:
        """Whether the best single item of the shortlist gains, and beats a sample of the rest."""
        nothing: Subset = frozenset()
        ranked = yield from self.ranked(self.additions(nothing))
        top, rest = ranked[: tuning.SHORTLIST], ranked[tuning.SHORTLIST :]
        controls = [nothing, *rest[:: math.ceil(len(rest) / tuning.CONTROLS)]]
        best = yield from self.rate(top)
        rival = yield from self.rate(controls)
        return self.values[best] > self.values[rival]

    def grow(self) -> Iterator[None]:
        here: Subset = frozenset()
        setbacks = 0
        while setbacks <= tuning.PATIENCE and (options := self.additions(here)):
            yield from self.ranked([here, *options])
            options.sort(key=lambda option: self.ratio(self.hints, here, option), reverse=True)
            del options[tuning.SHORTLIST :]
            yield from self.rate(options)
            best = max(options, key=lambda option: self.ratio(self.values, here, option))
            if self.values[best] == -math.inf:
                return
            setbacks = 0 if self.values[best] > self.values[here] else setbacks + 1
            here = best

    def swap(self) -> Iterator[None]:
        """Go down the guide's list of the best subset's neighbours, and move on at each gain."""
        here = self.best()
        yield from self.rate([here])
        enough = len(self.values) + tuning.GUIDED_SWAPS * max(map(len, self.values))
        while True:
            larger = yield from self.ranked(
                [here | {item} for item in self.items if item not in here]
            )
            larger = larger[: tuning.ENTRANTS]
            options = [*larger, *(option - {item} for option in larger for item in sorted(here))]
            fresh = [each for each in options if each not in self.values and self.fits(each)]
            for option in (yield from self.ranked(fresh)):
                if len(self.values) >= enough:
                    return
                yield from self.rate([option])
                if self.values[option] > self.values[here]:
                    here = option
                    break
            else:
                return

    def shrink(self) -> Iterator[None]:
        here = self.best()
        while len(here) > 1:
            here = (yield from self.ranked([here - {item} for item in sorted(here)]))[0]
            yield from self.rate([here])

    def best(self) -> Subset:
        run = self.run
        go_to(run.walk, run.population, run.best(self.problem.cost.limit))
        return frozenset(listed(run.walk.held).tolist())

    def additions(self, here: Subset) -> list[Subset]:
        options = (here | {item} for item in self.items if item not in here)
        return list(filter(self.fits, options))

    def whole(self, subset: Subset) -> np.ndarray:
        return np.union1d(self.problem.include, np.array(list(subset), dtype=np.intp))

    def fits(self, subset: Subset) -> bool:
        return self.problem.cost.ticks(self.whole(subset)) <= self.problem.cost.limit

    def ratio(self, values: dict[Subset, float], here: Subset, larger: Subset) -> float:
        (item,) = larger - here
        gain = values[larger] - (values[here] if values[here] > -math.inf else 0)
        return gain / max(float(self.problem.prices[item]), 1e-30)

    def ranked(self, subsets: list[Subset]) -> Generator[None, None, list[Subset]]:
        """Return the subsets with the guide's favourite first."""
        self.hints = {}
        for subset in subsets:
            self.hints[subset] = self.guide(self.whole(subset))
            yield
        return sorted(subsets, key=self.hints.__getitem__, reverse=True)

    def rate(self, subsets: list[Subset]) -> Generator[None, None, Subset]:
        """Offer the subsets to the front, and return the best of them."""
        run = self.run
        for subset in subsets:
            if subset not in self.values:
                run.move_to(np.array(sorted(subset), dtype=np.intp))
                self.values[subset] = run.value()
                run.evaluations += 1
                run.opening = min(len(self.values) / self.expected, 0.99)
                yield
        return max(subsets, key=self.values.__getitem__)
