"""The budgets at which the hybrid search works, and what a relaxation tells it about each."""

import math
from dataclasses import dataclass

import numpy as np

from subsetsel.model.problem import Problem
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.search.hybrid import tuning


@dataclass
class Rung:
    budget: int  # In ticks.
    candidates: np.ndarray  # The items that annealing draws from; some are listed several times.
    relaxed: bool = False  # Whether the objective has been asked for a relaxation.
    relaxed_at: int = 0  # At which budget. A target moves the top rung down.
    relaxed_from: float = -math.inf  # The best value there at the time.
    rate: float | None = None  # The worth of a tick at this budget, by the relaxation.
    rounded: np.ndarray | None = None  # Its rounded solution, until a walk has started there.
    relaxation: Relaxation | None = None  # At the top rung: the tightest,
    latest: Relaxation | None = None  # and the one with the best fractions.

    def guide(
        self, part: Subproblem, profits: np.ndarray, fractions: np.ndarray, rate: float
    ) -> None:
        """Narrow the search to the items that a relaxation takes, or nearly takes."""
        offered, taken = part.prices <= part.budget, np.flatnonzero(fractions > 0)
        if not offered.any():  # A target can push the top rung under every price.
            return
        worths = np.where(offered, profits / np.maximum(part.prices, 1e-30), -np.inf)
        count = min(tuning.CORE_FACTOR * len(taken) + tuning.CORE_EXTRA, int(offered.sum()))
        core = np.union1d(taken, np.argpartition(-worths, count - 1)[:count])
        undecided = np.flatnonzero((fractions > tuning.DECIDED) & (fractions < 1 - tuning.DECIDED))
        self.candidates = np.concatenate([core, undecided, undecided]).astype(np.uint32)
        self.rate, self.rounded = rate, part.rounded(fractions)


def new_ladder(problem: Problem, candidates: np.ndarray, spent: int) -> list[Rung]:
    """Return the full budget, then falling ones from the cost `spent` on the best subset so far."""
    base, grain = problem.base_cost, problem.grain
    prices = problem.prices[candidates]
    cheapest = max(prices.min() / grain, 1.0) if problem.cost.has_prices else 1.0
    grains = [(problem.cost.limit - base) // grain]
    below, needed = (spent - base) // grain, (problem.start_cost - base) // grain
    while len(grains) < tuning.MAX_RUNGS:
        below = min(math.ceil(below * tuning.RATIO), below - 1)
        if below <= needed and 0 < needed < grains[-1]:  # The front's first point gets a rung too.
            grains.append(needed)
        if below < max(cheapest, needed + 1):
            break
        grains.append(below)
    return [Rung(base + count * grain, candidates) for count in grains]
