"""A test of an objective's oracle against its plain value."""

import math
from typing import Any

import numpy as np

from subsetsel._jit import kernel
from subsetsel.model.abilities import rater_of
from subsetsel.model.cost import Cost
from subsetsel.model.objective import traits_of
from subsetsel.model.problem import Problem
from subsetsel.search.state.states import States, copy_state, flip_all, new_states, split


@kernel
def _probe(
    states: States,
    source: int,
    state: int,
    items: np.ndarray,
    partners: np.ndarray,
    values: np.ndarray,
) -> tuple[float, float, float, int]:
    """Copy a state and flip `items` in it. Return its value before, as foretold, and after."""
    if source != state:
        copy_state(states, source, state)
    added, removed = split(states, state, items)
    n_swaps = states.objective.swaps(state, added[0], partners, values) if len(added) else 0
    foretold = states.objective.value_after(state, added, removed, -np.inf)
    # A value that is just what is needed must not be given up on.
    foretold = min(foretold, states.objective.value_after(state, added, removed, foretold))
    before = states.objective.value(state)
    flip_all(states, state, items)
    return before, foretold, states.objective.value(state), n_swaps


def check_objective(objective: Any, *, n_steps: int = 200, random_state: Any = 0) -> None:
    """Test an objective's oracle and rater against ``objective(subset)``, on random moves.

    The oracle runs as Python first, where a wrong index is an error, and then compiled. Claims
    to be monotone or submodular are spot-checked too.

    Raises
    ------
    AssertionError
        At the first disagreement, with the method and the subset.

    Examples
    --------
    >>> from subsetsel import Coverage
    >>> check_objective(Coverage([[1, 1, 0], [0, 1, 1]]))
    """
    n, rng = objective.n_items, np.random.default_rng(random_state)
    problem = Problem(objective, Cost.of_items(np.ones(n), 30), np.arange(0), np.arange(n))
    for probe, steps in ((_probe.py_func, min(n_steps, 30)), (_probe, n_steps)):
        for n_states in (1, 3):
            _walk(problem, probe, n_states, steps, rng)
    for _ in range(n_steps // 4):
        order = rng.permutation(n)[:30].tolist()
        small, large = (order[1 : 1 + size] for size in sorted(rng.integers(len(order), size=2)))
        values = [objective(base + order[:extra]) for base in (small, large) for extra in (0, 1)]
        early, late, noise = (
            values[1] - values[0],
            values[3] - values[2],
            1e-8 * max(map(abs, np.nan_to_num(values, neginf=0))),
        )
        _check_rater(objective, np.sort(large).astype(np.intp), np.array(order[:1]))
        where = f"item {order[0]} gains {early} at {sorted(small)}, and {late} at {sorted(large)}"
        if objective.monotone and min(early, late) < -noise:
            raise AssertionError(f"monotone is True, but {where}.")
        if objective.submodular and late > early + noise:
            raise AssertionError(f"submodular is True, but {where}.")


def _check_rater(objective: Any, subset: np.ndarray, candidate: np.ndarray) -> None:
    rater = None if traits_of(objective).rates_roughly else rater_of(objective)
    if rater is None or objective(subset) == -np.inf:
        return
    added, swapped = np.union1d(subset, candidate), np.union1d(subset[1:], candidate)
    table = rater.swap_values(subset, candidate)
    for name, found, moved in (
        ("add_values", rater.add_values(subset, candidate)[0], added),
        ("swap_values", table[0, 0], swapped),
        ("swap_values", table[0, -1], added),
        ("swap_values", table[-1, 0], subset[1:]),
        ("swap_values", table[-1, -1], subset),
    ):
        expected, scale = objective(moved), np.abs(table[table > -np.inf]).max(initial=0)
        if expected > -np.inf and not math.isclose(found, expected, abs_tol=1e-8 * scale):
            raise AssertionError(
                f"{name} gives {found} for the subset {moved.tolist()}, "
                f"but the objective's own value is {expected}."
            )


def _walk(
    problem: Problem, probe: Any, n_states: int, steps: int, rng: np.random.Generator
) -> None:
    objective, n = problem.objective, problem.n_items
    states, subsets = new_states(problem, n_states), [set[int]() for _ in range(n_states)]
    partners, values = np.zeros(n + 2, dtype=np.int64), np.zeros(n + 2)
    largest = 0.0

    def expect(what: str, found: float, subset: set[int]) -> None:
        nonlocal largest
        expected = objective(subset)
        if expected == -np.inf:  # An oracle may tell apart the subsets that are ruled out.
            expected = problem.value_of(np.array(sorted(subset), dtype=np.intp))
        largest = max(largest, abs(expected) if expected > -np.inf else 0)
        if not math.isclose(found, expected, abs_tol=1e-8 * largest):
            raise AssertionError(
                f"{what} gives {found} for the subset {sorted(subset)}, "
                f"but the objective's own value is {expected}."
            )

    for _ in range(steps):
        source, state = rng.integers(n_states, size=2).tolist()
        old = subsets[source]
        flips = set(rng.integers(n, size=rng.integers(3) * (len(old) < 28)).tolist())
        flips |= set(rng.permutation(sorted(old))[: rng.choice(3, p=[0.6, 0.25, 0.15])].tolist())
        items = np.array(sorted(flips), dtype=np.uint32)
        before, foretold, after, n_swaps = probe(states, source, state, items, partners, values)
        subsets[state] = new = old ^ flips
        expect(
            "value, after " + ("copy and " if source != state else "") + "value_after,", before, old
        )
        expect("value, after add and remove,", after, new)
        expect("value_after", foretold, new)
        for partner, value in zip(partners[:n_swaps].tolist(), values.tolist(), strict=False):
            expect("swaps", value, (old | {int(items[0])}) - {partner})
