"""Slow, obvious versions of the objectives and algorithms, on Python sets."""

import itertools
import math
from fractions import Fraction

import numpy as np
from scipy import optimize, sparse

from subsetsel._jit.rng import new_rng, random


def coverage(matrix, weights=None):
    weights = np.ones(matrix.shape[1]) if weights is None else np.asarray(weights)
    return lambda subset: float(weights[matrix[sorted(subset)].any(axis=0)].sum())


def best_flow(worths, weights, capacity, serves_all):
    """Return the best value of a flow. A unit is worth `worths[site, client]`, NaN if barred."""
    sites, clients = np.nonzero(~np.isnan(worths))
    if serves_all and np.isnan(worths).all(axis=0).any():
        return -np.inf
    if not len(sites):
        return 0.0
    loads, served = (
        sparse.csr_array((np.ones(len(ends)), (ends, np.arange(len(ends)))), (size, len(ends)))
        for ends, size in zip((sites, clients), worths.shape, strict=True)
    )
    rules = sparse.vstack([loads, served]), np.append(capacity, weights)
    found = optimize.linprog(-worths[sites, clients], *rules, *(served, weights) * serves_all)
    assert found.status in (0, 2)
    return -np.inf if found.status else -found.fun


def total(costs):
    """Return the exact sum of costs as they are written."""
    exact = [Fraction(str(cost)) for cost in costs]
    return lambda subset: sum((exact[item] for item in subset), Fraction(0))


def subsets(n):
    return (s for size in range(n + 1) for s in itertools.combinations(range(n), size))


def brute_front(value, cost, n, budget, include=(), exclude=()):
    """Return the (cost, value) pairs of the exact Pareto front."""
    allowed = [s for s in subsets(n) if set(include) <= set(s) and not set(exclude) & set(s)]
    points = sorted((cost(s), -value(s)) for s in allowed if cost(s) <= Fraction(str(budget)))
    front = []
    for spent, negated in points:
        if not front or -negated > front[-1][1] + 1e-10:
            front.append((float(spent), -negated))
    return front


def mutate(n, plus, rng):
    """Draw a binomial number of distinct positions."""
    chances = [
        math.comb(n, k) * (1 / n) ** k * (1 - 1 / n) ** (n - k) for k in range(min(n, 30) + 1)
    ]
    if plus:
        chances[0] = 0
    count = np.searchsorted(np.cumsum(chances) / sum(chances), random(rng), side="right")
    flips = set()
    while len(flips) < count:
        flips.add(int(random(rng) * n))
    return flips


def gsemo(value, cost, n, budget, steps, seed, t_max=0, plus=True, below=False, width=1):
    """Algorithms 1 to 4 of the paper. Returns the population as (cost, value, subset)."""
    rng = new_rng(seed)
    population = [(cost(set()), value(set()), set())]
    for t in range(1, steps + 1):
        candidates = population
        if t <= t_max:
            c = Fraction(t, t_max) * budget / width
            low, high = math.floor(c) * width, math.ceil(c) * width
            candidates = [x for x in population if low <= x[0] <= high]
            if not candidates:
                candidates = [x for x in population if x[0] < low][-1:] if below else population
        child = candidates[int(random(rng) * len(candidates))][2] ^ mutate(n, plus, rng)
        c, f = cost(child), value(child)
        if c > budget or any(w[0] <= c and w[1] >= f and w[:2] != (c, f) for w in population):
            continue
        population = [z for z in population if not (c <= z[0] and f >= z[1])] + [(c, f, child)]
        population.sort(key=lambda z: z[0])
    return population


def greedy(value, cost, n, budget):
    """Return the prefixes of plain greedy by gain per cost, and the best affordable single item."""
    prefixes = [set()]
    while True:
        held = prefixes[-1]
        options = [i for i in range(n) if i not in held and cost(held | {i}) <= budget]
        gains = {i: value(held | {i}) - value(held) for i in options}
        if max(gains.values(), default=0) <= 0:
            break
        prices = {i: max(float(cost(held | {i}) - cost(held)), 1e-30) for i in options}
        prefixes.append(held | {max(options, key=lambda i: gains[i] / prices[i])})
    singles = [{i} for i in range(n) if cost({i}) <= budget]
    return prefixes, max(singles, key=value, default=set())
