"""One walk of annealing: its candidates, its length and its temperatures."""

import math
from collections.abc import Iterator

import numpy as np

from subsetsel._jit.rng import random
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import Rung
from subsetsel.search.hybrid.metropolis import Schedule, anneal, losses
from subsetsel.search.hybrid.run import HybridRun
from subsetsel.search.state.states import slowdown
from subsetsel.search.state.walk import go_to, listed


def walk_between(
    run: HybridRun, start: Rung, goal: Rung, sweeps: int, share: float, heat: float = 1.0
) -> Iterator[None]:
    """Walk from the best subset at `start`, on at most `share` of the effort that is left."""
    problem = run.problem
    go_to(run.walk, run.population, run.best(start.budget))
    candidates = _candidates(run, start, goal)
    step_work = (problem.work_of(candidates) + tuning.STEP_WORK) * slowdown(run.walk.states)
    step_work *= problem.objective.work_factor(int(run.walk.held.size[0]) + len(problem.include))
    wanted = sweeps * (len(candidates) + tuning.EXTRA_CANDIDATES)
    left = run.steps_left(step_work)
    length = int(min(wanted, share * left))
    if (
        share == tuning.TOP_SHARE and left < wanted and run.passes
    ):  # One long walk beats many short.
        length = int(left)
    if length < len(candidates):
        if share < tuning.TOP_SHARE:  # Too short to find anything; the full budget gets the rest.
            return
        length = len(candidates)
    plan = _schedule(run, start, goal, candidates, length)
    plan, done = plan._replace(hot=heat * plan.hot, cold=heat * plan.cold), 0
    while done < length:
        last = min(done + run.pace.begin(), length, done + run.max_evaluations - run.evaluations)
        steps = int(anneal(run.walk, run.population, plan, run.rng, done, last)) - done
        run.pace.end(steps)
        done += steps
        run.evaluations += steps
        # A whole number per step, so that the size of the chunks cannot show in the sum.
        run.work += steps * round(step_work)
        run.make_room()
        yield


def _candidates(run: HybridRun, start: Rung, goal: Rung) -> np.ndarray:
    same = goal.candidates is start.candidates
    lists = [start.candidates] if same else [start.candidates, goal.candidates]
    tried = np.flatnonzero(run.walk.tried).astype(np.uint32)
    if start.rate is None and run.problem.compiled and len(tried):
        # Without a relaxation, what earlier walks took is the best hint at what matters.
        lists += [tried] * (len(start.candidates) // len(tried) - 1)
    held = np.sort(listed(run.walk.held))
    return np.concatenate([*lists, held[~np.isin(held, start.candidates)]])


def _schedule(
    run: HybridRun, start: Rung, goal: Rung, candidates: np.ndarray, length: int
) -> Schedule:
    """Take every scale from the subset at hand, so that the input's units do not matter."""
    prices, held = run.problem.prices, listed(run.walk.held)
    sample = held[:: len(held) // tuning.SAMPLE + 1][: run.max_evaluations - run.evaluations].copy()
    values, costs = np.zeros((2, len(sample)))
    losses(run.walk, sample, values, costs)
    run.evaluations += len(sample)
    price = _typical(costs) or _typical(prices[candidates]) or start.budget or 1.0
    worth = _typical(np.abs(values)) or _typical(np.abs([run.value()])) or 1.0
    slope, far = _slope(run, start.budget, price), math.inf
    if start.rate is None:
        rate, far = slope, tuning.REACH_FACTOR * run.cost() + tuning.REACH_PRICES * price
    else:
        rate = (
            start.rate if start.rate > tuning.TRUSTED_RATE * slope else tuning.TRUSTED_RATE * slope
        )
        worth = min(worth, rate * price) if rate else worth
    stiffness = 0.0
    if (
        run.problem.traits.items_alike
        and len(paid := np.flatnonzero(np.isfinite(values) & (costs > 0))) > 1
    ):
        excess = values[paid] - np.median(values[paid] / costs[paid]) * costs[paid]
        worth = tuning.SPREADS * (float(excess.std()) or worth / tuning.SPREADS)
        stiffness = tuning.STIFFNESS * worth
    hot = cold = tuning.WARM
    if start.rounded is not None and goal is start:
        rounded = start.rounded[np.isfinite(prices[start.rounded])]
        fitting = np.cumsum(prices[rounded]) <= 4 * run.problem.cost.limit  # No sum may overflow.
        run.move_to(rounded[fitting][: run.walk.capacity])
        start.rounded, cold = None, tuning.COLD
    elif goal is start:
        # Without a relaxation to start near the optimum, the right heat is less certain.
        octaves = 2 if start.rate is None else 1
        hot = tuning.HOT * 2 ** (octaves * (2 * random(run.rng) - 1))
        cold = tuning.COLD / octaves
    aims = float(min(start.budget, far)), float(min(goal.budget, far))
    heat = hot * worth, cold * worth, tuning.QUENCH if goal is start else 1.0, stiffness
    return Schedule(length, *aims, *heat, price / 2, candidates, np.array([rate]), *run.scratch)


def _slope(run: HybridRun, budget: int, price: float) -> float:
    """Return the value per tick of the last part of the front below `budget`."""
    lower = max(budget - max(int(price), budget // tuning.SLOPE_PARTS), run.problem.start_cost)
    rise = float(run.best_value(budget)) - float(run.best_value(lower))
    return rise / (budget - lower) if 0 < rise < math.inf else 0.0


def _typical(amounts: np.ndarray) -> float:
    """Return the median of the amounts that are finite and above 0, or 0 if there are none."""
    amounts = amounts[(amounts > 0) & np.isfinite(amounts)]
    return float(np.median(amounts)) if len(amounts) else 0.0
