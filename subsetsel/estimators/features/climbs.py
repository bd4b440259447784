"""Brief searches for FeatureSelectorCV, which needs dozens of them and no bounds."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from subsetsel.estimators.features.items import Items
from subsetsel.model.front import ParetoFront
from subsetsel.model.problem import Problem
from subsetsel.objectives.features.log_likelihood import LogLikelihood
from subsetsel.objectives.features.raters.blocks import Layout
from subsetsel.search.base import Clock
from subsetsel.search.batch.climbing import descend, shrink
from subsetsel.search.batch.greedy import BatchGreedy
from subsetsel.search.greedy import NEARLY_FREE
from subsetsel.search.hybrid.ladder import new_ladder

FITTED = 3  # Of the best additions by the score test, so many get a fit if there are two classes.
LEAST_GAIN = 1e-9


def climbed_front(problem: Problem, seed: int) -> ParetoFront:
    """Return the front of greedy, improved by swaps at the full budget and then at lower ones."""
    run, rng = BatchGreedy(problem, seed, Clock(None)), np.random.default_rng(seed)
    here = run.here

    def steps() -> Iterator[object]:
        yield from run.start(here.offered)
        if len(here.offered):
            here.jump_to_best(problem.cost.limit)
            for rung in new_ladder(problem, here.offered, here.cost):
                yield from shrink(here, rung.budget)
                here.jump_to_best(rung.budget)
                yield from descend(here, here.offered, rung.budget, rng)

    deque(steps(), maxlen=0)
    run.finish()
    return run.front()


def forward_steps(items: Items, objective: LogLikelihood, n_classes: int) -> Iterator[np.ndarray]:
    """Yield a mask of the groups after each step of forward selection, by gain per price."""
    rater, chosen = objective.group_rater(Layout.of(items.members)), items.include
    prices, value = np.maximum(items.prices, NEARLY_FREE), rater.value(np.flatnonzero(chosen))
    while True:
        affordable = items.fits(items.prices + items.prices[chosen].sum())
        if not len(options := np.flatnonzero(items.offered & ~chosen & affordable)):
            return
        ratios = rater.estimates(np.flatnonzero(chosen), options) / prices[options]
        options = options[np.argsort(-ratios, kind="stable")[: FITTED if n_classes == 2 else 1]]
        # The favourite is fitted last, so that the next step is likely to start from its fit.
        masks = [chosen | (np.arange(len(chosen)) == option) for option in options]
        gains = np.array([rater.value(np.flatnonzero(mask)) for mask in masks[::-1]])[::-1] - value
        if gains[best := int((gains / prices[options]).argmax())] < LEAST_GAIN:
            return
        chosen, value = masks[best], value + gains[best]
        yield chosen
