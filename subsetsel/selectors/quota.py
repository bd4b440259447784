"""Limits on how many items of each group a subset holds, and their check."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from subsetsel._utils.checks import align, as_index, check_count, preview
from subsetsel.model.cost import Cost
from subsetsel.model.limits import Limits
from subsetsel.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Quota:
    """Limits on the number of chosen items in each group, for ``fit(..., quota=...)``.

    Every point of the front obeys them, so the front starts at the cheapest subset that does.
    Included items count.

    Parameters
    ----------
    groups : array-like of shape (n_items,), dict or Series, optional
        A group name per item. A dict or Series is matched to ``objective.labels`` by label.
        Without it, all items are one group.
    at_least, at_most : int, or dict or Series by group
        One number holds for each group. A group that a dict leaves out has no such limit.

    Examples
    --------
    >>> from subsetsel import Coverage, HybridSelector
    >>> objective = Coverage([[1, 1, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 0, 1]])
    >>> quota = Quota(["north", "north", "south"], at_most=1)
    >>> HybridSelector(2, random_state=0).fit(objective, quota=quota).best_subset_
    array([0, 2])
    """

    groups: Any = None
    at_least: Any = field(default=0, kw_only=True)
    at_most: Any = field(default=None, kw_only=True)


def with_quota(problem: Problem, quota: Any, amounts: np.ndarray | None) -> Problem:
    """Return the problem under a quota that it can meet. `amounts` are the items' costs."""
    if not isinstance(quota, Quota):
        raise TypeError(f"quota is a {type(quota).__name__}. Give Quota(groups, at_most=...).")
    groups, names = _numbered(quota.groups, problem.objective.labels)
    sizes = np.bincount(groups)
    low = _per_group("at_least", quota.at_least, names, 0)
    high = _per_group("at_most", quota.at_most, names, np.iinfo(np.int64).max)
    limits = Limits(groups, low, np.minimum(high, sizes))
    forced = limits.counts(problem.include)
    allowed = forced + limits.counts(problem.free)

    def title(group: Any) -> str:
        return "the subset" if quota.groups is None else f"group {preview([names[group]])}"

    for group in np.flatnonzero(low > high):
        raise ValueError(
            f"The quota for {title(group)} is at least {low[group]} and at most {high[group]}. "
            "Lower at_least, or raise at_most."
        )
    for group in np.flatnonzero(forced > high):
        raise ValueError(
            f"include puts {forced[group]} items in {title(group)}, {forced[group] - high[group]} "
            f"more than at_most={high[group]} allows. Include fewer, or raise at_most."
        )
    for group in np.flatnonzero(low > allowed):
        excluded = sizes[group] > allowed[group]
        raise ValueError(
            f"The quota needs {low[group]} items in {title(group)}, but it is "
            f"{low[group] - allowed[group]} short: there are only {allowed[group]}"
            + (" outside exclude. Exclude fewer, or lower" if excluded else ". Lower")
            + " at_least."
        )
    free = problem.free[(forced < high)[groups[problem.free]]]
    problem = replace(problem, free=free, limits=limits)
    if problem.start_cost > problem.cost.limit:
        raise ValueError(_shortfall(problem, amounts, groups, title))
    return problem


def _shortfall(problem: Problem, amounts: np.ndarray | None, groups: np.ndarray, title: Any) -> str:
    added = np.setdiff1d(problem.start, problem.include)
    if problem.cost.moments is not None:
        # Ticks do not tell unaffordable items apart, so the cheapest are chosen again.
        chance = problem.cost.function
        start = replace(problem, cost=Cost.of_function(chance, chance(problem.start))).start
        added, amounts = np.setdiff1d(start, problem.include), chance.means + chance.margins
        total, what = chance(start), "The cheapest subset"
    elif amounts is None:
        total, what = problem.cost.function(problem.start), "The cheapest subset found"
        amounts = np.ones(problem.n_items)
    else:
        # Ticks do not tell unaffordable items apart, so the cheapest are chosen again.
        offered = np.where(np.isin(np.arange(len(amounts)), problem.free), amounts, np.inf)
        added = problem.limits.given(problem.include).cheapest(offered) if problem.limits else added
        total, what = amounts[problem.include].sum() + amounts[added].sum(), "The cheapest subset"
    dearest = np.argsort(-np.bincount(groups[added], amounts[added]), kind="stable")
    counts = np.bincount(groups[added])
    needs = [f"{counts[group]} in {title(group)}" for group in dearest if counts[group]]
    more = f" and some in {len(needs) - 3} other groups" if len(needs) > 3 else ""
    budget = problem.cost.budget
    return (
        f"{what} that meets the quota costs {total:.12g}, so the budget of {budget:.12g} is "
        f"{total - budget:.12g} short. It must pay for {', '.join(needs[:3])}{more}. "
        "Raise the budget, or lower at_least."
    )


def _numbered(groups: Any, labels: np.ndarray) -> tuple[np.ndarray, pd.Index]:
    """Return each item's group as a number, and the groups' names."""
    if groups is None:
        return np.zeros(len(labels), dtype=np.int64), as_index([None])
    if isinstance(groups, Mapping):
        groups = pd.Series(as_index(list(groups.values())), index=as_index(list(groups)))
    if isinstance(groups, pd.Series):
        groups = align("groups", groups, labels, "item")
    listed = pd.api.types.is_list_like(groups, allow_sets=False)
    if not listed or getattr(groups, "ndim", 1) != 1 or len(groups) != len(labels):
        found = f"has {len(groups)} entries" if listed else f"is {groups!r}"
        raise ValueError(
            f"groups {found}, but there are {len(labels)} items. "
            "Give one group name per item, or a dict or Series by label."
        )
    numbers, names = as_index(groups).factorize()
    if (numbers < 0).any():
        raise ValueError(
            f"groups has no name for the item {preview(labels[numbers < 0])}. Give each a group; "
            "one that a dict of limits leaves out is free of them."
        )
    return numbers.astype(np.int64), names


def _per_group(name: str, given: Any, names: pd.Index, default: int) -> np.ndarray:
    limits = np.full(len(names), default, dtype=np.int64)
    if not isinstance(given, Mapping | pd.Series):
        limits[:] = default if given is None else min(check_count(name, given, 0), 2**62)
        return limits
    places = {group: place for place, group in enumerate(names.tolist())}
    for group, limit in given.items():
        if group not in places:
            raise ValueError(
                f"{name} has a limit for {group!r}, but no item is in that group. "
                f"The groups are {preview(names)}. Correct the name, or take the limit out."
            )
        if limit is not None:
            limits[places[group]] = min(check_count(f"{name}[{group!r}]", limit, 0), 2**62)
    return limits
