"""Every objective with every selector, against all subsets.

A new objective joins by an entry in OBJECTIVES. SUBSETSEL_EXAMPLES sets the number of examples.
"""

import itertools
import math
import os
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from helpers import SELECTORS, by_single_moves, make
from naive import best_flow
from scipy import optimize, sparse
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold

import subsetsel
from subsetsel import (
    Additive,
    ChanceCost,
    Coverage,
    CrossValScore,
    Diversity,
    FacilityLocation,
    FeatureBased,
    GreedySelector,
    HybridSelector,
    LogDeterminant,
    LogLikelihood,
    MaxCut,
    Objective,
    PCenter,
    PMedian,
    Quota,
    RSquared,
    SetFunction,
)
from subsetsel._jit import tiers
from subsetsel.search.hybrid import search as stages
from subsetsel.search.hybrid.stages.exhaust import enumerate_if_small

EXAMPLES = int(os.environ.get("SUBSETSEL_EXAMPLES", "2900"))


@pytest.fixture(autouse=True)
def tier():
    """Compiling every oracle twice over would take minutes, and test_tiers.py shows it the same.

    A long run, with SUBSETSEL_EXAMPLES, takes the tier of SUBSETSEL_TIER.
    """
    long = "SUBSETSEL_EXAMPLES" in os.environ
    with tiers.forced(os.environ.get("SUBSETSEL_TIER", "compiled") if long else "python"):
        yield


def amounts(rng, shape):
    """Whole numbers, money, any floats, or scales from 1e-12 to 1e12 in one array. Some are 0."""
    whole, scales = rng.integers(1, 10, shape), 10.0 ** rng.integers(-12, 13, shape)
    kinds = [
        whole * 1.0,
        whole / 10,
        rng.random(shape) * scales.flat[0],
        whole * scales,
        rng.random(shape) * scales,
        whole + 1e9 * (rng.random(shape) < 0.3),
    ]
    return kinds[rng.integers(len(kinds))] * (rng.random(shape) > 0.15)


def summed(terms):
    """Return a sum of floats, and how far adding them in any order can be off."""
    return math.fsum(terms), 1e-14 * math.fsum(np.abs(terms))


def coverage(rng, n):
    matrix = rng.random((n, rng.integers(1, 12))) < 0.35
    weights = amounts(rng, matrix.shape[1])
    return Coverage(matrix, weights=weights), lambda s: summed(weights[matrix[s].any(axis=0)])


def facility_location(rng, n):
    table = amounts(rng, (n, rng.integers(1, 8)))
    objective = FacilityLocation(sparse.csr_array(table) if rng.random() < 0.4 else table)
    return objective, lambda s: summed(table[s].max(axis=0, initial=0))


def distances(rng, n):
    """In some tables, pairs are out of reach, or have a huge distance for "no road"."""
    table = amounts(rng, (n, rng.integers(1, 8)))
    for far in (rng.choice([99999, 7e9, 1e18]), np.inf):
        if rng.random() < 0.35:
            closed = rng.random(table.shape) < rng.choice([0.3, 0.9])
            closed[rng.integers(n, size=table.shape[1]), range(table.shape[1])] = False
            table[closed] = far
    return table


def p_median(rng, n):
    table = distances(rng, n)
    weights = (
        rng.integers(4, size=table.shape[1]) if rng.random() < 0.5 else np.ones(table.shape[1])
    )
    return PMedian(table, weights=weights), lambda s: summed(-weights * table[s].min(axis=0))


def crowd(rng, n):
    """Return weights and capacities of one scale, which a linear program can check, and that."""
    digits, unit = rng.choice([0, 1, 17]), rng.choice([1, 1, 1e-9, 1e9])
    weights = (9 * rng.random(m := rng.integers(1, 8))).round(digits) * (rng.random(m) > 0.15)
    capacity = (rng.random(n) * weights.sum() * rng.choice([0.5, 1.2])).round(digits)
    return weights, capacity * (rng.random(n) > 0.1), unit


def coverage_with_capacity(rng, n):
    weights, capacity, unit = crowd(rng, n)
    matrix = rng.random((n, len(weights))) < 0.5

    def truth(subset):
        worths = np.where(matrix[subset], 1.0, np.nan)
        return unit * best_flow(worths, weights, capacity[subset], False), 1e-11 * unit

    return Coverage(matrix, weights=weights * unit, capacity=capacity * unit), truth


def p_median_with_capacity(rng, n):
    weights, capacity, unit = crowd(rng, n)
    table = (9 * rng.random((n, len(weights)))).round(rng.choice([0, 1, 17]))
    capacity[0] += np.ceil(max(weights.sum() - capacity.sum(), 0)) + rng.integers(2)
    if rng.random() < 0.3:
        table[1:][rng.random(table[1:].shape) < 0.3] = np.nan
        capacity[0] = np.ceil(weights.sum())

    def truth(subset):
        return unit * best_flow(-table[subset], weights, capacity[subset], True), 1e-10 * unit

    return PMedian(table, weights=weights * unit, capacity=capacity * unit), truth


def sum_with_capacity(rng, n):
    left, one = rng.choice([coverage_with_capacity, p_median_with_capacity])(rng, n)
    fees, factor = rng.integers(20, size=n), rng.choice([1, 0.7, -0.3], p=[0.5, 0.35, 0.15])

    def truth(subset):
        value, rounding = one(subset)
        return factor * value - fees[subset].sum(), rounding + 1e-13

    return factor * left - Additive(fees), truth


def p_center(rng, n):
    table = distances(rng, n)
    return PCenter(table), lambda s: (-table[s].min(axis=0).max(), 0)


def additive(rng, n):
    scores = amounts(rng, n) * rng.choice([1, 1, rng.choice([1, -1])], n)
    return Additive(scores), lambda s: summed(scores[s])


def diversity(rng, n):
    upper = np.triu(amounts(rng, (n, n)), 1)
    return Diversity(upper + upper.T), lambda s: summed(upper[np.ix_(s, s)].ravel())


def feature_based(rng, n):
    table, concave = amounts(rng, (n, rng.integers(1, 6))), rng.choice(["sqrt", "log"]).item()

    def truth(subset):
        value = math.fsum({"sqrt": np.sqrt, "log": np.log1p}[concave](table[subset].sum(axis=0)))
        return value, 1e-10 * value

    return FeatureBased(table, concave=concave), truth


def log_determinant(rng, n):
    vectors, ridge = rng.integers(-3, 4, (n, rng.integers(1, 9))), rng.choice([0, 0, 0.1, 1])
    kernel = vectors @ vectors.T

    def truth(subset):
        return np.linalg.slogdet(kernel[np.ix_(subset, subset)] + ridge * np.eye(len(subset)))[
            1
        ], 1e-9

    return LogDeterminant(kernel, ridge=ridge), truth


def sum_of_two(rng, n):
    (left, one), (right, other) = additive(rng, n), rng.choice([diversity, feature_based])(rng, n)
    factors = rng.choice([0.7, 3, -0.3], 2, p=[0.45, 0.4, 0.15])

    def truth(subset):
        values, roundings = np.transpose([one(subset), other(subset)])
        return factors @ values, 2 * np.abs(factors) @ roundings

    return factors[0] * left + factors[1] * right, truth


def max_cut(rng, n):
    upper = np.triu(amounts(rng, (n, n)) * rng.choice([1, 1, rng.choice([1, -1])], (n, n)), 1)
    table = upper + upper.T
    return MaxCut(table), lambda s: summed(np.delete(table[s], s, axis=1).ravel())


def set_function(rng, n):
    weights = amounts(rng, n)

    def root(subset):
        return math.sqrt(math.fsum(weights[subset]))

    known = bool(rng.random() < 0.7)
    return SetFunction(root, n, monotone=known, submodular=known), lambda s: (root(s), 0)


def regression(rng, n):
    plain = rng.normal(size=(24, n))
    y = plain @ rng.normal(size=n) + rng.normal(size=24)
    return plain, y


def explained(X, y, train, test):
    design = np.column_stack([np.ones(len(X)), X])
    errors = y[test] - design[test] @ np.linalg.lstsq(design[train], y[train])[0]
    return 1 - np.mean(errors**2) / y[test].var()


def r_squared(rng, n):
    X, y = regression(rng, n)
    objective = RSquared(X * 10.0 ** rng.integers(-12, 13, n), y * 10.0 ** rng.integers(-12, 13))
    return objective, lambda s: (explained(X[:, s], y, slice(None), slice(None)), 1e-9)


def log_likelihood(rng, n):
    X, y = regression(rng, n)
    X, signs = (X - X.mean(axis=0)) / X.std(axis=0), np.sign(y - np.median(y))
    alpha = 10.0 ** rng.integers(-3, 1)

    def truth(subset):
        def loss(b):
            margins = signs * (b[0] + X[:, subset] @ b[1:])
            return np.logaddexp(0, -margins).mean() + alpha / 2 * b[1:] @ b[1:]

        return -optimize.minimize(loss, np.zeros(len(subset) + 1), tol=1e-7).fun, 1e-8

    return LogLikelihood(X * 10.0 ** rng.integers(-12, 13, n), signs, alpha=alpha), truth


def cross_val_score(rng, n):
    X, y = regression(rng, n)
    folds = list(KFold(2).split(X))
    objective = CrossValScore(LinearRegression(), X, y * 10.0 ** rng.integers(-12, 13), cv=folds)
    return objective, lambda s: (np.mean([explained(X[:, s], y, *fold) for fold in folds]), 1e-6)


# Each builds an objective of n items, and a function for a subset's true value and its rounding.
OBJECTIVES = {
    Coverage: coverage,
    FacilityLocation: facility_location,
    Additive: additive,
    Diversity: diversity,
    FeatureBased: feature_based,
    LogDeterminant: log_determinant,
    "sum": sum_of_two,
    MaxCut: max_cut,
    PCenter: p_center,
    PMedian: p_median,
    "coverage with capacity": coverage_with_capacity,
    "p-median with capacity": p_median_with_capacity,
    "sum with capacity": sum_with_capacity,
    SetFunction: set_function,
    RSquared: r_squared,
    LogLikelihood: log_likelihood,
    CrossValScore: cross_val_score,
}


MAY_RULE_OUT = p_median, p_center, log_determinant, p_median_with_capacity, sum_with_capacity


def exactly(amount):
    """A cost is the decimal that its owner wrote."""
    return Fraction(Decimal(repr(float(amount))))


def random_quota(rng, n):
    """Return a quota, and the test of a table of masks against it."""
    groups = rng.integers(rng.integers(1, 4), size=n)
    names, sizes = np.unique(groups, return_counts=True)
    low = rng.integers(sizes + 1) * (rng.random(len(names)) < 0.6)
    high = low + rng.integers(3, size=len(names))

    def obeys(masks):
        counts = masks.astype(int) @ (groups[:, None] == names)
        return ((low <= counts) & (counts <= high)).all(axis=1)

    limits = (dict(zip(names, each, strict=True)) for each in (low, high))
    return Quota(groups, at_least=next(limits), at_most=next(limits)), obeys


def is_ruled_out(error, values):
    """Whether the error says that subsets are ruled out. A lack of room must be true of all."""
    assert "is lacking" not in str(error) or max(values, default=-np.inf) == -np.inf
    return any(words in str(error) for words in ("reach", "rank is too low", "is lacking"))


def check_example(build, selector_class, seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 8))
    objective, truth = build(rng, n)
    costs = np.ones(n) if rng.random() < 0.25 else amounts(rng, n)
    roles = rng.choice(3, n, p=[0.8, 0.1, 0.1])
    include, exclude = roles == 1, roles == 2
    spare = math.fsum(costs[rng.random(n) < 0.5]) * rng.choice([1, 1, 0.7, 3])
    budget = math.fsum(costs[include]) + spare
    starts = [np.flatnonzero(rng.random(n) < 0.5) for _ in range(rng.integers(3))]
    effort = [1, 2, 5, 12, 30, 100, 600][rng.integers(7)]
    selector = make(selector_class, budget, max_evaluations=effort, random_state=seed)
    quota, obeys = random_quota(rng, n) if seed % 3 == 2 else (None, None)

    masks = np.array(list(itertools.product([False, True], repeat=n)))
    masks = masks[masks[:, include].all(axis=1) & ~masks[:, exclude].any(axis=1)]
    masks = masks[obeys(masks)] if quota else masks
    prices = list(map(exactly, costs))
    table = {
        tuple(subset): (sum(prices[item] for item in subset), objective(subset))
        for subset in map(np.flatnonzero, masks)
    }
    cheapest = min((cost for cost, _ in table.values()), default=math.inf)
    given = {"include": include, "exclude": exclude, "warm_start": starts or None, "quota": quota}
    try:
        selector.fit(objective, costs, **given)
    except ValueError as error:
        ruled_out = is_ruled_out(error, [value for cost, value in table.values() if cost <= budget])
        if not ruled_out or build not in MAY_RULE_OUT:
            assert quota and "at_" in str(error) and cheapest > exactly(budget)
        return False

    front = selector.pareto_front_
    assert build in MAY_RULE_OUT or front.costs[0] == pytest.approx(
        float(cheapest), rel=1e-14, abs=1e-15 * budget
    )
    assert (np.diff(front.costs) > 0).all() and (np.diff(front.values) > 0).all()
    for point, next_cost in zip(front, [*front.costs[1:], None], strict=True):
        assert tuple(point.subset) in table
        cost = table[tuple(point.subset)][0]
        assert point.cost <= budget and cost <= budget * (1 + 1e-14)
        assert point.cost == pytest.approx(float(cost), rel=1e-14, abs=0)
        value, rounding = truth(point.subset)
        assert abs(point.value - value) <= rounding
        # A cost within rounding of the next point's is that point's matter.
        reach = exactly(budget) if next_cost is None else next_cost * (1 - 1e-14)
        rivals = [value for cost, value in table.values() if cost <= reach]
        assert point.upper_bound >= max([point.value, *rivals])
    if selector.gap_ == 0:
        assert selector.best_value_ >= max(rivals, default=-np.inf)
    return selector.gap_ == 0


def check_seeds(check, kind, selector_class, share=1):
    for seed in range(math.ceil(share * EXAMPLES / len(OBJECTIVES) / len(SELECTORS))):
        try:
            with by_single_moves(seed % 5 >= 3):
                check(OBJECTIVES[kind], selector_class, seed)
        except Exception as error:
            error.add_note(f"The example's seed is {seed}.")
            raise


@pytest.mark.parametrize("selector_class", SELECTORS)
@pytest.mark.parametrize("kind", OBJECTIVES)
def test_budgets_values_bounds_and_proofs_are_true(kind, selector_class):
    check_seeds(check_example, kind, selector_class)


def test_every_objective_is_listed():
    public = [getattr(subsetsel, name) for name in subsetsel.__all__]
    kinds = {each for each in public if isinstance(each, type) and issubclass(each, Objective)}
    assert kinds - {Objective} <= set(OBJECTIVES)


def test_the_examples_include_proofs_and_open_gaps():
    assert {check_example(coverage, HybridSelector, seed) for seed in range(40)} == {True, False}


def test_a_bound_below_a_value_is_never_published():
    # Each item gains more than the one before, so the bound from marginal gains is too low.
    liar = SetFunction(lambda subset: len(subset) ** 2, 5, monotone=True, submodular=True)
    with pytest.raises(RuntimeWarning, match="A bound fell below"):  # As in every other test.
        GreedySelector(3).fit(liar)
    with pytest.warns(RuntimeWarning, match="A bound fell below"):
        selector = GreedySelector(3).fit(liar)
    assert selector.upper_bound_ == np.inf and np.isnan(selector.gap_)


def check_target(build, selector_class, seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 8))
    objective, _ = build(rng, n)
    costs = np.ones(n) if rng.random() < 0.25 else amounts(rng, n)
    roles = rng.choice(3, n, p=[0.8, 0.1, 0.1])
    quota, obeys = random_quota(rng, n) if seed % 4 == 3 else (None, lambda masks: slice(None))
    masks = np.array(list(itertools.product([False, True], repeat=n)))
    masks = masks[masks[:, roles == 1].all(axis=1) & ~masks[:, roles == 2].any(axis=1)]
    masks = masks[obeys(masks)]
    if not len(masks):
        return None
    values = np.array(list(map(objective, masks)))
    target = rng.choice([values.max(), rng.choice(values), values.mean()])
    if not np.isfinite(target) or not objective.traits.precision.step:  # A model's value has noise.
        target = np.nan_to_num(target - 1e-9 * abs(target), neginf=-1e30)
    starts = [np.flatnonzero(rng.random(n) < 0.5) for _ in range(rng.integers(2))]
    effort = [5, 30, 600, 600][rng.integers(4)]
    selector = make(selector_class, None, target=target, max_evaluations=effort, random_state=seed)
    given = {"include": roles == 1, "exclude": roles == 2, "warm_start": starts or None}
    try:
        selector.fit(objective, costs, quota=quota, **given)
    except ValueError as error:
        assert (
            "No subset was found" in str(error)
            or target > values.max()
            or "No allowed" in str(error)
            or ("is lacking" in str(error) and values.max() == -np.inf)
        )
        return None
    least = min(sum(map(exactly, costs[mask])) for mask in masks[values >= target])
    front = selector.pareto_front_
    assert np.isin(np.arange(n), selector.best_subset_).tolist() in masks.tolist()
    assert objective(selector.best_subset_) >= target > front.values[:-1].max(initial=-np.inf)
    assert selector.lower_bound_ <= float(least) * (1 + 1e-15) and 0 <= selector.gap_ <= 1
    for point in front:
        assert point.upper_bound >= values[masks @ costs < point.cost].max(initial=point.value)
    return selector.gap_ == 0


@pytest.mark.parametrize("selector_class", [GreedySelector, HybridSelector])
@pytest.mark.parametrize("kind", OBJECTIVES)
def test_targets_and_lower_bounds_are_true(kind, selector_class):
    check_seeds(check_target, kind, selector_class)


def check_chance(build, selector_class, seed):
    """Uncertain costs are counted to thirteen digits of the budget."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(1, 8))
    objective, truth = build(rng, n)
    mean, std = (np.ones(n) if rng.random() < 0.2 else amounts(rng, n) for _ in range(2))
    cost = ChanceCost(mean, std, risk=0.2, assume="any")
    roles = rng.choice(3, n, p=[0.8, 0.1, 0.1])
    quota, obeys = random_quota(rng, n) if seed % 3 == 2 else (None, lambda masks: slice(None))
    masks = np.array(list(itertools.product([False, True], repeat=n)))
    costs = masks @ mean + 2 * np.sqrt(masks @ std**2)
    kept = masks[:, roles == 1].all(axis=1) & ~masks[:, roles == 2].any(axis=1)
    budget = rng.choice(costs[kept]) * rng.choice([1, 1, 1.3])
    masks, costs = masks[kept][obeys(masks[kept])], costs[kept][obeys(masks[kept])]
    values = np.array(list(map(objective, masks)))
    target, within = None, costs <= budget
    if selector_class in (GreedySelector, HybridSelector) and seed % 4 == 1 and within.any():
        target = rng.choice(values[within])
        target = np.nan_to_num(target - 1e-9 * abs(target), neginf=-1e30)
    starts = [np.flatnonzero(rng.random(n) < 0.5) for _ in range(rng.integers(3))]
    effort = [1, 5, 30, 600, 600][rng.integers(5)]
    options = {"target": target, "max_evaluations": effort, "random_state": seed}
    selector = make(selector_class, None if target and seed % 8 == 1 else budget, **options)
    given = {"include": roles == 1, "exclude": roles == 2, "warm_start": starts or None}
    try:
        selector.fit(objective, cost, quota=quota, **given)
    except ValueError as error:
        ruled_out = is_ruled_out(error, values[within])
        if "No subset was found" not in str(error) and not (ruled_out and build in MAY_RULE_OUT):
            assert quota and "at_" in str(error) and not within.any()
        assert "No subset reaches" not in str(error) or values[within].max() < target
        return
    front, noise = selector.pareto_front_, 1e-12 * (selector.budget or cost(range(n)))
    assert build in MAY_RULE_OUT or front.costs[0] <= costs.min() + noise
    assert (np.diff(front.costs) > 0).all() and (np.diff(front.values) > 0).all()
    last = front.costs[-1] - noise if target is not None else budget
    for point, reach in zip(front, [*(front.costs[1:] - noise), last], strict=True):
        true_cost = costs[masks.tolist().index(np.isin(np.arange(n), point.subset).tolist())]
        assert point.cost <= (selector.budget or np.inf) and abs(point.cost - true_cost) <= noise
        value, rounding = truth(point.subset)
        assert abs(point.value - value) <= rounding
        assert point.upper_bound >= values[costs <= reach].max(initial=point.value)
    if target is not None:
        assert selector.best_value_ >= target
        assert selector.lower_bound_ <= costs[values >= target].min() * (1 + 1e-15)


@pytest.mark.parametrize("selector_class", SELECTORS)
@pytest.mark.parametrize("kind", OBJECTIVES)
def test_all_is_true_under_uncertain_costs(kind, selector_class):
    check_seeds(check_chance, kind, selector_class, share=0.4)


@pytest.mark.parametrize("check", [check_example, check_target, check_chance])
@pytest.mark.parametrize(
    "kind",
    [
        Coverage,
        FacilityLocation,
        PMedian,
        Additive,
        "sum",
        "coverage with capacity",
        "p-median with capacity",
    ],
)
def test_the_stages_that_enumeration_skips_are_true_too(kind, check, monkeypatch, no_batches):
    """So few items are all tried at once. search/test_cover.py reaches the late stages."""
    later = tuple(stage for stage in stages.STAGES if stage is not enumerate_if_small)
    monkeypatch.setattr(stages, "STAGES", later)
    monkeypatch.setattr(HybridSelector, "fit", with_a_time_limit(HybridSelector.fit))
    check_seeds(check, kind, HybridSelector, share=0.15 if "capacity" in str(kind) else 0.5)


def sites_in_a_sum(rng, n, calls):
    """Sites alone, times a factor, or with a second term. A function notes its calls."""
    sites, truth = rng.choice([p_center, p_median])(rng, n)
    factor, scores = rng.choice([1, 2, 0.7]), rng.integers(-9, 10, n) * rng.choice([1, 0.1, 1000])

    def func(subset):
        calls.append(tuple(subset))
        return scores[subset].sum()

    others = [0, 0, Additive(scores), SetFunction(func, n)]
    other = others[rng.integers(len(others))]

    def total(subset):
        with np.errstate(invalid="ignore"):  # A client of no weight, out of reach.
            value, rounding = truth(subset) if len(subset) else (-np.inf, 0)
        if not value > -np.inf:
            return -np.inf, 0
        score, more = summed(scores[subset] * (other != 0))
        return factor * value + score, 3 * (rounding + more) + 1e-15 * abs(value)

    return (sites if factor == 1 else factor * sites) + other, total


def check_sites(selector_class, seed):
    rng, calls = np.random.default_rng(seed), []
    n = int(rng.integers(1, 8))
    objective, truth = sites_in_a_sum(rng, n, calls)
    prices, by_function = rng.integers(1, 9, n) ** rng.integers(2), rng.random() < 0.4

    def cost(subset):
        """A function charges a fee for taking anything at all."""
        return float(prices[subset].sum() + 2 * (by_function and len(subset) > 0))

    subsets = list(map(np.flatnonzero, itertools.product([False, True], repeat=n)))
    costs, values = (np.array(list(map(each, subsets))) for each in (cost, objective))
    true, rounding = np.transpose(list(map(truth, subsets)))
    budget, target = rng.choice([costs.max(), rng.choice(costs)]), None
    real = values[(costs <= budget) & (values > -np.inf)]
    if selector_class in (GreedySelector, HybridSelector) and len(real) and rng.random() < 0.4:
        target = rng.choice([rng.choice(real), real.min() - abs(real.min()) - 1, -1e30])
        target -= 1e-9 * abs(target)
    effort = [5, 30, 600, 600][rng.integers(4)]
    selector = make(
        selector_class, budget, target=target, max_evaluations=effort, random_state=seed
    )
    calls.clear()
    try:
        selector.fit(objective, cost if by_function else prices)
    except ValueError as error:
        assert "out of reach" in str(error) or "No subset was found" in str(error)
        # With enough evaluations and a budget for all sites, any search reaches every client.
        easy = budget == costs.max() and (effort == 600 or selector_class is GreedySelector)
        assert not (easy and (target is None or target <= real.min()))
        return
    finally:
        assert len(calls) == len(set(calls)) and all(cost(list(each)) <= budget for each in calls)
        # As in the paper, GSEMO does not count the subset that it starts from.
        most = {GreedySelector: np.inf, HybridSelector: effort}.get(selector_class, effort + 1)
        assert len(calls) <= most

    front, history = selector.pareto_front_, selector.history_
    ends = [*front.costs[1:], budget + 1 if target is None else front.costs[-1] + 1]
    for point, end in zip(front, ends, strict=True):
        value, error = truth(point.subset)
        assert abs(point.value - value) <= error and point.cost == cost(point.subset) <= budget
        assert point.upper_bound >= values[costs < end].max()
    if target is not None:
        assert selector.best_value_ >= target
        assert selector.lower_bound_ <= costs[values >= target].min()
    assert history.value.iloc[-1] == selector.best_value_ and (np.diff(history.value) > 0).all()
    assert history.evaluations.max() <= selector.n_evaluations_
    for value in history.value:
        assert (np.abs(true - value) <= rounding)[costs <= budget].any()


@pytest.mark.parametrize("selector_class", SELECTORS)
def test_sites_in_sums_and_under_cost_functions_keep_every_promise(selector_class):
    examples = EXAMPLES if "SUBSETSEL_EXAMPLES" in os.environ else 160
    for seed in range(examples // len(SELECTORS)):
        try:
            with by_single_moves(seed % 5 >= 3):
                check_sites(selector_class, seed)
        except Exception as error:
            error.add_note(f"The example's seed is {seed}.")
            raise


def with_a_time_limit(fit):
    return lambda selector, *args, **given: fit(selector.set_params(time_limit=600), *args, **given)
