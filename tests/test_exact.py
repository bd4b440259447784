"""Inputs of 30 to 300 items against an exact answer, or a known witness where scales are mixed.

They reach the stages that test_brute_force.py is too small for. SUBSETSEL_EXAMPLES sets the
number of examples.
"""

import math
import os
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import by_single_moves
from naive import best_flow
from scipy import optimize, sparse
from scipy.spatial.distance import cdist

from subsetsel import (
    Additive,
    ChanceCost,
    Coverage,
    FacilityLocation,
    HybridSelector,
    PCenter,
    PMedian,
    Quota,
)
from subsetsel._jit import tiers
from subsetsel.search.batch import search as batches
from subsetsel.search.bounds.upper_bounds import UpperBounds
from subsetsel.search.hybrid import search as stages
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.stages import finish, full_cover

pytestmark = pytest.mark.compiled
EXAMPLES = int(os.environ.get("SUBSETSEL_EXAMPLES", "90"))
PROVERS = {
    "greedy_start",
    "enumerate_if_small",
    "cover_it_all",
    "first_passes",
    "branch_at_the_top",
    "finish_exactly",
    "most_covered",
    "cheapest_cover",
}


@dataclass
class Instance:
    """Each client is worth its best link to a chosen item, and each item its own score."""

    objective: object
    links: np.ndarray  # NaN where there is none.
    scores: np.ndarray
    needs_all: bool = False  # Whether a client without a link rules a subset out.
    weights: np.ndarray | None = None  # With a capacity, a link is for the whole of this weight.
    capacity: np.ndarray | None = None

    def value(self, subset):
        if self.capacity is not None:  # All amounts are whole, and so is the best flow.
            worths = self.links[subset] / self.weights
            return np.rint(best_flow(worths, self.weights, self.capacity[subset], self.needs_all))
        best = np.fmax.reduce(self.links[subset], initial=-np.inf if self.needs_all else 0)
        return math.fsum([*best, *self.scores[subset]])


def coverage(rng, n):
    matrix = rng.random((n, rng.integers(40, 70))) < rng.uniform(0.04, 0.13)
    weights = rng.integers(1, rng.choice([2, 50]), matrix.shape[1])
    links = np.where(matrix, weights, np.nan)
    return Instance(Coverage(matrix, weights=weights), links, np.zeros(n))


def facility_location(rng, n):
    table = rng.integers(1, 50, (n, 25)) * (rng.random((n, 25)) < 4 / n)
    return Instance(FacilityLocation(table), np.where(table > 0, table, np.nan), np.zeros(n))


def p_median(rng, n):
    table = np.ceil(100 * cdist(rng.random((min(n, 40), 2)), rng.random((20, 2))))
    table[table > rng.choice([40, 200]) + table.min(axis=0)] = np.nan
    return Instance(PMedian(table), -table, np.zeros(len(table)), needs_all=True)


def a_sum(rng, n):
    inner = rng.choice([coverage, p_median])(rng, n)
    fees = rng.integers(0, rng.choice([5, 400]), len(inner.links))
    return Instance(inner.objective - Additive(fees), inner.links, -fees, inner.needs_all)


KINDS = coverage, coverage, coverage, facility_location, p_median, a_sum


def solve(instance, costs, rules, budget=np.inf, target=None):
    """Return the best subset within the budget, or the cheapest at the target; None if none."""
    (n, m), (items, clients) = instance.links.shape, np.nonzero(~np.isnan(instance.links))
    count, ones = len(items), np.ones(len(items))
    worths = np.append(instance.scores, instance.links[items, clients])
    prices = np.append(costs, 0 * ones)
    of_item = sparse.csr_array((ones, (np.arange(count), items)), (count, n))
    of_client = sparse.csr_array((ones, (clients, n + np.arange(count))), (m, n + count))
    rows = [
        (sparse.hstack([-of_item, sparse.eye_array(count)]), -np.inf, 0),
        (of_client, float(instance.needs_all), 1),
        (prices, -np.inf, budget),
        (worths, -np.inf if target is None else target, np.inf),
        *((np.append(mask, 0 * ones), low, high) for mask, low, high in rules),
    ]
    if instance.capacity is not None:
        loads = of_item.T @ sparse.diags_array(instance.weights[clients] * 1.0)
        rows.append((sparse.hstack([-sparse.diags_array(instance.capacity), loads]), -np.inf, 0))
    found = optimize.milp(
        -worths if target is None else prices,
        constraints=[optimize.LinearConstraint(*row) for row in rows],
        integrality=np.arange(n + count) < n,
        bounds=(0, 1),
        options={"mip_rel_gap": 0},
    )
    assert found.status in (0, 2)
    return None if found.status else np.flatnonzero(found.x[:n] > 0.5)


def random_rules(rng, n):
    """Return arguments for `fit`, and the same as masks with their least and most chosen items."""
    roles = rng.choice(3, n, p=[0.9, 0.01, 0.09]) * (rng.random() < 0.4)
    given = {"include": roles == 1, "exclude": roles == 2}
    rules = [(roles == 1, (roles == 1).sum(), n), (roles == 2, 0, 0)]
    if rng.random() < 0.25:
        groups, low, high = np.arange(n) % 3, int(rng.integers(2)), int(rng.integers(3, 9))
        given["quota"] = Quota(groups, at_least=low, at_most=high)
        rules += [(groups == group, low, high) for group in range(3)]
    return given, rules


def random_effort(rng):
    """A long time limit lets HiGHS in, and the evaluations then end the run."""
    limit, most = [(None, 1000), (None, 10**5), (0.01, None), (0.05, None), *[(600, 10**6)] * 3][
        rng.integers(7)
    ]
    return {"time_limit": limit, "max_evaluations": most}


def check_example(seed):
    rng = np.random.default_rng(seed)
    instance = KINDS[seed % len(KINDS)](rng, int(30 * 10 ** rng.random() ** 2))
    n = len(instance.links)
    costs = rng.integers(1, rng.choice([2, 20]), n) * 1.0
    given, rules = random_rules(rng, n)
    budget = costs[given["include"]].sum() + rng.integers(2, 9) * np.ceil(costs.mean() / 2)
    witness, target = solve(instance, costs, rules, budget), None
    if witness is not None and rng.random() < 0.4:
        full = instance.objective.monotone and "quota" not in given and rng.random() < 0.6
        target = instance.value(np.flatnonzero(~given["exclude"]) if full else witness)
        witness, budget = solve(instance, costs, rules, target=target), None
    if witness is not None and rng.random() < 0.3:
        costs, budget = with_mixed_scales(rng, costs, budget, witness)
    selector = HybridSelector(budget, target=target, random_state=seed, **random_effort(rng))
    # Compiling every combination of oracle and rule would take minutes. A long run does.
    rare = instance.scores.any() or ("quota" in given and KINDS[seed % len(KINDS)] is not coverage)
    tier = "python" if rare and "SUBSETSEL_EXAMPLES" not in os.environ else "compiled"
    try:
        with tiers.forced(tier), by_single_moves(rng.random() < 0.6):
            selector.set_params(**{"max_evaluations": 1000} if tier == "python" else {})
            selector.fit(instance.objective, costs, **given)
    except ValueError as error:
        assert witness is None or "was found" in str(error) or "was tried" in str(error)
        return
    assert witness is not None
    cost, value = math.fsum(costs[witness]), instance.value(witness)
    for point in selector.pareto_front_:
        assert point.value == instance.value(point.subset)
        assert point.cost == pytest.approx(math.fsum(costs[point.subset]), rel=1e-14)
        assert all(low <= mask[point.subset].sum() <= high for mask, low, high in rules)
    if target is None:
        assert selector.best_cost_ <= budget and selector.upper_bound_ >= value
        assert selector.gap_ != 0 or selector.best_value_ >= value
    else:
        assert selector.best_value_ >= target and selector.lower_bound_ <= cost
        assert selector.gap_ != 0 or selector.best_cost_ <= cost


def check_radius(seed):
    """A radius is within reach just if the clients can be covered at it."""
    rng = np.random.default_rng(seed)
    n = int(30 * 10 ** rng.random() ** 2)
    table = cdist(rng.random((n, 2)), rng.random((rng.integers(30, 150), 2)))
    table = np.ceil(50 * table) if seed % 2 else table
    if seed % 4 == 2:  # The longer half of each client's pairs is out of reach.
        table[table > np.median(table, axis=0)] = np.inf
    costs, (given, rules) = rng.integers(1, rng.choice([2, 9]), n) * 1.0, random_rules(rng, n)
    budget = costs[given["include"]].sum() + rng.integers(3, 9) * costs.max()

    def cheapest(near):
        covers = Instance(None, np.where(near, 0.0, np.nan), np.zeros(n), needs_all=True)
        subset = solve(covers, costs, rules, target=0)
        return np.inf if subset is None else costs[subset].sum()

    selector = HybridSelector(budget, random_state=seed, time_limit=[None, None, 0.05][seed % 3])
    try:
        with tiers.forced("python" if "quota" in given else "compiled"):
            selector.set_params(max_evaluations=12 if "quota" in given else None)
            selector.fit(PCenter(table), costs, **given)
    except ValueError as error:
        assert "quota" in given or "was tried" in str(error)
        return False
    for point in selector.pareto_front_:
        assert point.value == -table[point.subset].min(axis=0).max()
        assert all(low <= mask[point.subset].sum() <= high for mask, low, high in rules)
    assert selector.best_cost_ <= budget < cheapest(table < -selector.upper_bound_)
    if "quota" not in given:
        reaching = HybridSelector(target=selector.best_value_, random_state=seed)
        reaching.fit(PCenter(table), costs, **given)
        assert reaching.lower_bound_ <= cheapest(table <= -selector.best_value_)
        assert reaching.best_value_ >= selector.best_value_
    return selector.gap_ == 0


def test_a_largest_distance_has_true_bounds_and_proofs():
    assert sum(map(check_radius, range(EXAMPLES // 9))) >= EXAMPLES // 18


def with_mixed_scales(rng, costs, budget, witness):
    """Make a few items far dearer, one of the witness among them. It stays affordable, just."""
    dear = np.isin(np.arange(len(costs)), [*witness[:1], *rng.choice(len(costs), 3)])
    costs = costs + dear * 10.0 ** rng.integers(4, 13)
    return costs, budget and math.fsum(costs[witness]) + rng.integers(3)


@pytest.fixture
def provers(monkeypatch):
    """The stages that have added to the bounds, and the solvers that have returned one."""
    reached, current = set(), [None]

    def watched(stage):
        def steps(run):
            current[0] = stage.__name__
            yield from stage(run)

        return steps

    def noting(method):
        return lambda *args, **options: reached.add(current[0]) or method(*args, **options)

    def answering(solver):
        def steps(*args):
            for outcome in solver(*args):
                reached.update([solver.__name__] * (outcome is not None))
                yield outcome

        return steps

    # The later stages prove nothing new. Branching gets less time, to leave HiGHS something to do.
    proving = stages.STAGES[: stages.STAGES.index(finish.finish_exactly) + 1]
    monkeypatch.setattr(stages, "STAGES", tuple(map(watched, proving)))
    monkeypatch.setattr(tuning, "BRANCH_WORK", tuning.BRANCH_WORK / 100)
    for name in ("lower", "cap", "settle"):
        monkeypatch.setattr(UpperBounds, name, noting(getattr(UpperBounds, name)))
    monkeypatch.setattr(finish, "most_covered", answering(finish.most_covered))
    monkeypatch.setattr(full_cover, "cheapest_cover", answering(full_cover.cheapest_cover))
    return reached


def test_bounds_and_proofs_are_true_in_every_stage(provers):
    for seed in range(EXAMPLES):
        try:
            check_example(seed)
        except Exception as error:
            error.add_note(f"The example's seed is {seed}.")
            raise
    assert provers >= PROVERS


def with_capacity(rng, needs_all):
    table = np.ceil(100 * cdist(rng.random((30, 2)), rng.random((24, 2))))
    weights = rng.integers(1, 9, 24)
    capacity = np.ceil(weights.sum() / 5 * rng.uniform(1, rng.choice([1.1, 2]), 30))
    table[table > (rng.choice([45, 200]) if needs_all else 22) + table.min(axis=0)] = np.nan
    given = {"weights": weights, "capacity": capacity}
    if needs_all:
        return Instance(PMedian(table, **given), -table * weights, np.zeros(30), True, **given)
    links = np.where(table >= 0, weights, np.nan)
    return Instance(Coverage(table >= 0, **given), links, np.zeros(30), **given)


def check_capacity(seed):
    rng = np.random.default_rng(seed)
    instance, (given, rules) = with_capacity(rng, seed % 2 == 0), random_rules(rng, 30)
    costs = rng.integers(2, rng.choice([3, 5]), 30) * 1.0
    budget = costs[given["include"]].sum() + rng.integers(10, 14) - 2 * (seed % 2)
    witness = solve(instance, costs, rules, budget)
    target = instance.value(witness) if witness is not None and seed % 5 == 4 else None
    by_batches = target is None and seed % 3 < 2
    selector = HybridSelector(None if target else budget, target=target, random_state=seed)
    try:
        with by_single_moves(not by_batches):
            selector.set_params(max_evaluations=None if by_batches else 4000)
            selector.fit(instance.objective, costs, **given)
    except ValueError:
        assert witness is None
        return
    front = selector.pareto_front_
    for point in front:
        assert point.value == instance.value(point.subset)
        assert all(low <= mask[point.subset].sum() <= high for mask, low, high in rules)
    if target is None:
        assert selector.best_cost_ <= budget and selector.upper_bound_ >= instance.value(witness)
    else:
        assert selector.best_value_ >= target and selector.lower_bound_ <= costs[witness].sum()
    if len(front) > 1:
        lower = solve(instance, costs, rules, front.costs[-1] - 1)
        assert front[-2].upper_bound >= instance.value(lower)


@pytest.mark.slow
def test_bounds_are_true_in_every_stage_with_capacities(provers, monkeypatch):
    reached = set()
    for name in ("bound_at", "wander", "split_at"):

        def noted(*args, name=name, stage=getattr(batches, name)):  # noqa: B008
            reached.add(name)
            return stage(*args)

        monkeypatch.setattr(batches, name, noted)
    monkeypatch.setattr(tuning, "WORK", tuning.WORK / 20)
    monkeypatch.setattr(tuning, "WANDER_WORK", (tuning.WORK / 2,) * 2)
    monkeypatch.setattr(tuning, "BRANCH_WORK", tuning.BRANCH_WORK * 10)
    for seed in range(EXAMPLES // 7):
        try:
            check_capacity(seed)
        except Exception as error:
            error.add_note(f"The example's seed is {seed}.")
            raise
    assert reached == {"bound_at", "wander", "split_at"} and "first_passes" in provers


def solve_by_chance(instance, cost, rules, budget):
    """Return the best affordable subset, from one program per number of uncertain items."""
    risky, margin, found = cost.std > 0, cost.z * cost.std.max(), []
    for count in range(len(risky)):
        room = budget - margin * math.sqrt(count)
        if np.sort(cost.mean[risky])[:count].sum() > room:
            break
        found.append(solve(instance, cost.mean, [*rules, (risky, 0, count)], math.floor(room)))
    return max((each for each in found if each is not None), key=instance.value, default=None)


def check_chance(seed):
    rng = np.random.default_rng(seed)
    instance = (coverage, coverage, p_median)[seed % 3](rng, int(rng.integers(30, 90)))
    n = len(instance.links)
    mean = rng.integers(1, rng.choice([2, 20]), n) * 1.0
    cost = ChanceCost(mean, mean.mean() * (rng.random(n) < rng.choice([0.5, 1])) / 3)
    given, rules = random_rules(rng, n)
    given, rules = (given, rules) if seed % 3 < 2 else ({}, [])  # It would compile for long.
    budget = cost(given.get("include", [])) + rng.uniform(4, 11) * mean.mean() / (
        1 + mean.std() / 5
    )
    witness = solve_by_chance(instance, cost, rules, budget)
    target = instance.value(witness) if witness is not None and seed % 4 == 3 else None
    effort = {"max_evaluations": [None, 1000, 10**5, 10**5][rng.integers(4)], "target": target}
    selector = HybridSelector(budget if target is None else None, random_state=seed, **effort)
    try:
        with tiers.forced("compiled"):
            selector.fit(instance.objective, cost, **given)
    except ValueError as error:
        assert witness is None or "was found" in str(error) or "was tried" in str(error)
        return
    front = selector.pareto_front_
    for point in front:
        assert point.value == instance.value(point.subset)
        assert point.cost == pytest.approx(cost(point.subset), rel=1e-11)
        assert all(low <= mask[point.subset].sum() <= high for mask, low, high in rules)
    if target is None:
        assert selector.best_cost_ <= budget and selector.upper_bound_ >= instance.value(witness)
    else:
        assert selector.best_value_ >= target and selector.lower_bound_ <= cost(witness)
    if (middle := len(front) // 2) and seed % 2:
        lower = solve_by_chance(instance, cost, rules, front.costs[middle] - 1e-3)
        assert lower is None or front[middle - 1].upper_bound >= instance.value(lower)


@pytest.mark.slow
def test_bounds_are_true_in_every_stage_under_uncertain_costs(provers):
    for seed in range(EXAMPLES // 7):
        try:
            check_chance(seed)
        except Exception as error:
            error.add_note(f"The example's seed is {seed}.")
            raise
    assert provers >= {"greedy_start", "enumerate_if_small", "first_passes", "branch_at_the_top"}
