"""From the arguments of `fit` to a checked problem."""

import itertools
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from subsetsel import theory
from subsetsel._utils.checks import (
    align,
    as_index,
    check_amounts,
    check_count,
    check_subset,
    preview,
    refuse_zeros_and_ones,
)
from subsetsel.model.cost import Chance, Cost
from subsetsel.model.front import ParetoFront, chain_of
from subsetsel.model.problem import Problem
from subsetsel.model.ticks import tolerance
from subsetsel.objectives.base import Objective
from subsetsel.objectives.set_function import SetFunction
from subsetsel.selectors.chance import ChanceCost, chance_of
from subsetsel.selectors.quota import with_quota


def make_problem(
    objective: Any,
    budget: Any,
    cost: Any,
    include: Any,
    exclude: Any,
    warm_start: Any = None,
    quota: Any = None,
) -> Problem:
    if not isinstance(objective, Objective):
        raise TypeError(
            f"objective is a {type(objective).__name__}, not an Objective. Wrap a table of items "
            "by elements in Coverage(matrix), or a function in SetFunction(func, n_items). "
            "To choose columns of X for a target y, use FeatureSelector."
        )
    budget = check_budget(budget)
    labels = objective.labels
    forced = find_items("include", include, labels)
    banned = find_items("exclude", exclude, labels)
    if (forced & banned).any():
        raise ValueError(
            f"include and exclude both hold {preview(labels[forced & banned])}. "
            "Take each item out of one of them."
        )
    include = np.flatnonzero(forced)
    amounts = None
    if isinstance(cost, ChanceCost):
        chance = chance_of(cost, labels)
        cost = chance if chance.margins.any() else chance.means
    if callable(cost):
        function = cost if isinstance(cost, Chance) else _cost_function(cost, objective)
        checked, spent = Cost.of_function(function, budget), function(include)
    else:
        amounts = (
            np.ones(len(labels)) if cost is None else check_amounts("cost", cost, labels, "item")
        )
        checked, spent = Cost.of_items(amounts, budget), amounts[include].sum()
    free = np.flatnonzero(~(forced | banned))
    problem = Problem(objective, checked, include, free, _chain(warm_start, objective))
    if problem.base_cost > checked.limit:
        what = "The items in include cost" if len(include) else "The empty subset costs"
        raise ValueError(
            f"{what} {spent:.12g}, but budget is {budget:.12g}. Raise the budget, or include less."
        )
    return problem if quota is None else with_quota(problem, quota, amounts)


def _chain(warm_start: Any, objective: Objective) -> tuple[np.ndarray, np.ndarray] | None:
    if warm_start is None:
        return None
    if isinstance(warm_start, ParetoFront):
        offsets, flips, labels = chain_of(warm_start)
        if len(labels) != objective.n_items:
            raise ValueError(
                f"warm_start is a front of {len(labels)} items, but the objective has "
                f"{objective.n_items}. Give a front of the same items, or a list of subsets."
            )
        ours, theirs = as_index(objective.labels), as_index(labels)
        if ours.is_unique and theirs.is_unique and theirs.isin(ours).all():
            flips = ours.get_indexer(theirs)[flips]  # The same items, perhaps in another order.
        return offsets.astype(np.int64), flips.astype(np.uint32)
    if not isinstance(warm_start, Iterable):
        raise ValueError(f"warm_start is {warm_start!r}. Give a ParetoFront, or a list of subsets.")
    given: list[Any] = list(warm_start)
    if not any(isinstance(entry, Iterable) for entry in given):
        given = [warm_start if isinstance(warm_start, pd.Series) else given]
    given = [
        align("warm_start", subset, objective.labels, "item")
        if isinstance(subset, pd.Series) and subset.dtype == bool
        else subset
        for subset in given
    ]
    subsets = [check_subset("warm_start", subset, objective.n_items) for subset in ((), *given)]
    steps = [np.setxor1d(*pair) for pair in itertools.pairwise(subsets)]
    return np.cumsum([0, *map(len, steps)]), np.concatenate(steps).astype(np.uint32)


def check_budget(budget: Any) -> float:
    if isinstance(budget, bool) or not isinstance(budget, Real | Decimal) or not float(budget) >= 0:
        raise ValueError(f"budget is {budget!r}. Give a number of at least 0, such as budget=10.")
    return float(str(budget) if isinstance(budget, np.floating) else budget)


def _cost_function(cost: Any, objective: Objective) -> Objective:
    n_items = objective.n_items
    if not isinstance(cost, Objective):
        return _CostFunction(cost, n_items)
    if cost.n_items != n_items:
        raise ValueError(
            f"cost has {cost.n_items} items, but the objective has {n_items}. "
            "Build both on the same items."
        )
    ours, theirs = as_index(objective.labels), as_index(cost.labels)
    if not ours.equals(theirs) and theirs.isin(ours).all():
        raise ValueError(
            f"cost has the objective's labels in another order: {preview(theirs, 3)} against "
            f"{preview(ours, 3)}. Build both on the items in one order."
        )
    return cost


class _CostFunction(SetFunction):
    def evaluate(self, subset: np.ndarray) -> float:
        cost = super().evaluate(subset.copy())
        if isinstance(cost, Real) and not 0 <= float(cost) < np.inf:
            raise ValueError(
                f"cost is negative, NaN or infinite ({cost}) for the subset "
                f"[{preview(subset, 50)}]. Return a finite number of at least 0."
            )
        return cost


def find_items(name: str, given: Any, labels: np.ndarray) -> np.ndarray:
    """Return a mask of the items that `given` names, by label, by index or as a mask.

    Integers are labels if any label is an integer, and indices otherwise.
    """
    mask = np.zeros(len(labels), dtype=bool)
    if given is None:
        return mask
    if type(given) is np.ndarray and given.dtype == bool and given.shape == mask.shape:
        return given.copy()
    entries = _entries(name, given, labels)
    if any(isinstance(entry, bool | np.bool_) for entry in entries):
        if len(entries) != len(labels) or np.asarray(entries).dtype != bool:
            raise ValueError(
                f"{name} is a boolean mask with {len(entries)} entries, but there are "
                f"{len(labels)} items. Give one True or False per item, or indices or labels."
            )
        return np.array(entries)
    refuse_zeros_and_ones(name, entries, len(labels))
    index = as_index(labels)
    if not has_integers(index):
        positions = [entry for entry in entries if isinstance(entry, Integral)]
        entries = [entry for entry in entries if not isinstance(entry, Integral)]
        if outside := [entry for entry in positions if not 0 <= int(entry) < len(labels)]:
            raise ValueError(
                f"{name} holds the index {preview(outside)}. Give indices from 0 to "
                f"{len(labels) - 1}, or labels."
            )
        mask[np.array(positions, dtype=np.intp)] = True
    wanted = as_index(entries)
    if len(unknown := wanted[~wanted.isin(index)]):
        raise ValueError(
            f"{name} holds {preview(unknown)}, which is no item's label. The labels are "
            f"{preview(labels, 3)}. Among integer labels, an integer is a label, not an index."
        )
    return mask | index.isin(wanted)


def has_integers(labels: pd.Index) -> bool:
    """Whether any label is a whole number, also as the float that a missing value makes of it."""
    if labels.inferred_type == "floating":
        return bool((labels.dropna().astype(float) % 1 == 0).all())
    return "integer" in labels.inferred_type


def is_label(given: Any, labels: np.ndarray) -> bool:
    """Whether a tuple or the like is itself one of the labels, and not a list of them."""
    return isinstance(given, tuple | frozenset) and any(
        isinstance(label, type(given)) and label == given for label in labels
    )


def _entries(name: str, given: Any, labels: np.ndarray) -> list[Any]:
    if isinstance(given, Mapping):
        flags = all(isinstance(flag, Real | np.bool_) and flag in (0, 1) for flag in given.values())
        return [key for key, flag in given.items() if flag or not flags]
    if isinstance(given, pd.Series) and given.infer_objects().dtype.kind == "b":
        given = align(name, given, labels, "item")
    if isinstance(given, pd.DataFrame):
        raise ValueError(f"{name} is a DataFrame. Give its index, or one of its columns.")
    if isinstance(given, str | bytes) or not isinstance(given, Iterable) or is_label(given, labels):
        return [given]
    return np.atleast_1d(given).tolist() if isinstance(given, np.ndarray) else list(given)


def budget_or_share(budget: Any, n_items: int) -> Any:
    """Where each item costs 1, read a budget between 0 and 1 as a share of the items."""
    if 0 < (share := check_budget(budget)) < 1:
        return max(1, math.floor(share * n_items * (1 + tolerance(1))))
    return budget


def make_seeds(random_state: Any, n_runs: int) -> list[int]:
    """Return a seed per run. Given as `random_state`, each repeats its run alone."""
    if random_state is None:
        first = int(np.random.default_rng().integers(2**32))
    elif isinstance(random_state, np.random.RandomState):
        first = int(random_state.randint(2**32, dtype=np.int64))
    elif isinstance(random_state, np.random.Generator):
        first = int(random_state.integers(2**32))
    else:
        first = check_count("random_state", random_state, 0)
    others = np.random.SeedSequence(first, spawn_key=(1,)).generate_state(n_runs - 1)
    return [first, *others.tolist()]


def check_evaluations(max_evaluations: Any, problem: Problem) -> int | None:
    if max_evaluations is None:
        return None
    if isinstance(max_evaluations, str) and max_evaluations == "theory":
        return max(_evaluations_in_theory(problem), 1)
    return check_count("max_evaluations", max_evaluations, 1)


def _evaluations_in_theory(problem: Problem) -> int:
    """Theorem 1's if all items cost the same, and Theorem 2's otherwise."""
    cost, n = problem.cost, len(problem.free)
    spendable = cost.budget - problem.base_cost / cost.scale
    if n == 0 or spendable <= 0:
        return 0
    if cost.moments is not None:
        delta = cost.function.least_step()
    elif cost.prices is None:
        delta = theory.minimum_marginal_gain(cost.function)
    else:
        prices = cost.prices[problem.free]
        delta = prices.min() / cost.scale
        if delta > 0 and prices.min() == prices.max():
            return theory.uniform_evaluations(n, math.floor(spendable / delta * (1 + tolerance(n))))
    if delta <= 0:
        raise ValueError(
            'max_evaluations="theory" needs every item to add to the cost, but one can be free. '
            "Give a number of evaluations."
        )
    return theory.general_evaluations(n, spendable, delta)
