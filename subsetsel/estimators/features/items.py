"""A table's columns as items: which go together, and what they cost."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from subsetsel._utils.checks import as_index, check_amounts, preview
from subsetsel.model.front import ParetoFront, expand_front
from subsetsel.model.problem import Problem
from subsetsel.model.ticks import tolerance
from subsetsel.objectives.base import Objective
from subsetsel.objectives.features.grouped import Grouped
from subsetsel.objectives.set_function import SetFunction
from subsetsel.selectors.inputs import (
    budget_or_share,
    check_budget,
    find_items,
    has_integers,
    is_label,
    make_problem,
)


@dataclass(frozen=True)
class Groups:
    """A partition of the columns, in order of each group's first column."""

    labels: np.ndarray  # Of the columns.
    owners: np.ndarray  # Per column: its group.
    named: dict[Any, np.ndarray]  # The columns of the groups that have a name.

    @classmethod
    def of(cls, feature_groups: Any, labels: np.ndarray) -> "Groups":
        firsts, taken, named = np.arange(len(labels)), np.zeros(len(labels), dtype=bool), {}
        for name, given in _listed(feature_groups, labels):
            mask = _find_columns("feature_groups", given, labels)
            if (taken & mask).any():
                raise ValueError(
                    f"feature_groups holds {preview(labels[taken & mask])} more than once. "
                    "Put each column in one group at most."
                )
            taken |= mask
            firsts[mask] = mask.argmax()
            if name is not None:
                named[name] = np.flatnonzero(mask)
        return cls(labels, np.unique(firsts, return_inverse=True)[1], named)

    def members(self) -> list[np.ndarray]:
        order = np.argsort(self.owners, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.owners))[:-1])

    def _columns(self, name: str, keys: list[Any]) -> np.ndarray:
        """Return a mask of the columns that keys name, as columns or, by a string, as groups."""
        groups = [key for key in keys if isinstance(key, str) and key in self.named]
        mask = _find_columns(name, [key for key in keys if key not in groups], self.labels)
        for key in groups:
            mask[self.named[key]] = True
        return mask

    def touched_by(self, name: str, given: Any) -> np.ndarray:
        """Return a mask of the groups that hold a column which `given` names."""
        given = [given] if isinstance(given, str) or is_label(given, self.labels) else given
        plain = not isinstance(given, list | tuple | set)
        columns = (
            _find_columns(name, given, self.labels) if plain else self._columns(name, list(given))
        )
        return np.bincount(self.owners, weights=columns) > 0

    def prices(self, feature_costs: Any) -> np.ndarray | None:
        """Return what each group costs: as much as its dearest column."""
        if feature_costs is None:
            return None
        if isinstance(feature_costs, Mapping | pd.Series):
            costs = self._spread(feature_costs)
        else:
            costs = check_amounts("feature_costs", feature_costs, self.labels, "column")
        prices = np.full(self.owners.max() + 1, np.nan)
        np.fmax.at(prices, self.owners, costs)
        if np.isnan(prices).any():
            missing = self.labels[np.isnan(prices)[self.owners]]
            raise ValueError(f"feature_costs is missing {preview(missing)}. Price every column.")
        return prices

    def _spread(self, table: Any) -> np.ndarray:
        keys = list(table.keys())
        given = table.to_numpy() if isinstance(table, pd.Series) else list(table.values())
        amounts = check_amounts("feature_costs", given, as_index(keys).to_numpy(), "column")
        places: dict[Any, Any] = {}
        named = has_integers(as_index(self.labels))
        by_position = not named or (
            _are_positions(keys, self.labels) and not as_index(self.labels).isin(keys).all()
        )
        if by_position:
            places |= dict(enumerate(range(len(self.labels))))
        places |= {name: columns for name, columns in self.named.items() if isinstance(name, str)}
        if not (named and by_position):
            places |= {label: index for index, label in enumerate(self.labels.tolist())}
        costs = np.full(len(self.labels), np.nan)
        for key, amount in zip(keys, amounts, strict=True):
            if key in places:  # A price list may hold more than these columns.
                costs[places[key]] = amount
        return costs


def _are_positions(keys: list[Any], labels: np.ndarray) -> bool:
    """Among integer names, integers are positions only if they all can be, and not all names."""
    numbers = [key for key in keys if isinstance(key, Integral) and not isinstance(key, bool)]
    within = all(0 <= int(number) < len(labels) for number in numbers)
    return within and not as_index(numbers).isin(as_index(labels)).all()


def _find_columns(name: str, given: Any, labels: np.ndarray) -> np.ndarray:
    if given is not None and has_integers(as_index(labels)):
        keys = list(given) if pd.api.types.is_list_like(given) else [given]
        if _are_positions(keys, labels) and getattr(given, "dtype", None) != np.bool_:
            labels = np.arange(len(labels))
    return find_items(name, given, labels)


def _listed(feature_groups: Any, labels: np.ndarray) -> list[tuple[Any, Any]]:
    """Return each group's name, or None, and its columns."""
    n_columns = len(labels)
    if feature_groups is None:
        return []
    keyed = isinstance(feature_groups, Mapping | pd.Series)
    pairs = list(feature_groups.items() if keyed else enumerate(feature_groups))
    if any(pd.api.types.is_list_like(value) for _, value in pairs):
        return [(key if keyed else None, value) for key, value in pairs]
    if not keyed and 0 < len(pairs) != n_columns:
        raise ValueError(
            f"feature_groups has {len(pairs)} entries, but X has {n_columns} columns. "
            "Give a group name per column, or a list of columns per group."
        )
    groups: dict[Any, list[Any]] = {}
    for column, name in pairs:
        if not pd.isna(name):
            groups.setdefault(name, []).append(column)
    if keyed:
        return list(groups.items())
    return [(name, np.isin(np.arange(n_columns), places)) for name, places in groups.items()]


@dataclass(frozen=True)
class Items:
    """What a selector is asked about the columns: their groups, prices and budget."""

    groups: Groups
    members: list[np.ndarray]
    prices: np.ndarray
    budget: float
    include: np.ndarray  # Masks of the groups.
    exclude: np.ndarray
    left_out: dict[str, list[Any]] = field(default_factory=dict)  # Columns' labels, by reason.

    @classmethod
    def of(cls, selector: Any, labels: np.ndarray) -> "Items":
        groups = Groups.of(selector.feature_groups, labels)
        members, prices = groups.members(), groups.prices(selector.feature_costs)
        budget = selector.budget
        if prices is None:
            prices, budget = np.ones(len(members)), budget_or_share(budget, len(members))
        include = groups.touched_by("include", selector.include)
        exclude = groups.touched_by("exclude", selector.exclude)
        if (both := (include & exclude)[groups.owners]).any():
            raise ValueError(
                f"include and exclude both hold {preview(labels[both])}, or their group. "
                "Take them out of one."
            )
        items = cls(groups, members, prices, check_budget(budget), include, np.zeros_like(exclude))
        return items.without(exclude[groups.owners], "in exclude")

    def search(self, optimizer: Any, columns: Objective) -> None:
        """Fit a selector to an objective of the columns."""
        optimizer.set_params(budget=self.budget)
        objective = self._of_groups(columns)
        optimizer.fit(objective, self.prices, include=self.include, exclude=self.exclude)

    def problem(self, columns: Objective) -> Problem:
        objective = self._of_groups(columns)
        return make_problem(objective, self.budget, self.prices, self.include, self.exclude)

    def _of_groups(self, columns: Objective) -> Objective:
        return Grouped(columns, self.members) if len(self.members) < columns.n_items else columns

    def only(self, kept: np.ndarray) -> "Items":
        """Return the same question about a table that has just the columns of some groups."""
        columns = self.columns(kept)
        owners = (np.cumsum(kept) - 1)[self.groups.owners[columns]]
        groups = Groups(self.groups.labels[columns], owners, {})
        masks = self.include[kept], self.exclude[kept]
        return Items(groups, groups.members(), self.prices[kept], self.budget, *masks)

    def in_terms(self, owners: np.ndarray) -> "Items":
        """Return the same question about a design, given each of its terms' column."""
        if len(owners) == len(self.groups.owners):
            return self
        groups = Groups(self.groups.labels[owners], self.groups.owners[owners], {})
        return replace(self, groups=groups, members=groups.members())

    def without(self, idle: np.ndarray, reason: str = "many categories, no signal") -> "Items":
        """Exclude the groups that hold only idle columns, unless they are included."""
        if not idle.any():
            return self
        useless = ~self.holding(np.flatnonzero(~idle)) & ~self.include & ~self.exclude
        named = self.left_out.get(reason, []) + self.groups.labels[self.columns(useless)].tolist()
        left_out = self.left_out | {reason: named}
        return replace(self, exclude=self.exclude | useless, left_out=left_out)

    def mask(self, groups: Any) -> np.ndarray:
        mask = np.zeros(len(self.members), dtype=bool)
        mask[groups] = True
        return mask

    def check(self) -> None:
        """Refuse now what a search would refuse."""
        self.problem(SetFunction(len, len(self.members)))

    def in_columns(self, front: ParetoFront) -> ParetoFront:
        return expand_front(front, self.members, self.groups.labels)

    def holding(self, columns: np.ndarray) -> np.ndarray:
        """Return a mask of the groups that hold any of the columns."""
        return np.bincount(self.groups.owners[columns], minlength=len(self.members)) > 0

    def columns(self, chosen: np.ndarray) -> np.ndarray:
        return np.flatnonzero(chosen[self.groups.owners])

    def fits(self, cost: Any) -> Any:
        return cost <= self.budget * (1 + tolerance(len(self.prices)))

    @cached_property
    def offered(self) -> np.ndarray:
        """A mask of the groups that are neither forced in or out, nor too dear."""
        affordable = self.fits(self.prices + self.prices[self.include].sum())
        return affordable & ~self.include & ~self.exclude

    @cached_property
    def most(self) -> int:
        """The most groups that the budget affords."""
        spent = np.cumsum(np.sort(self.prices[self.offered])) + self.prices[self.include].sum()
        return int(self.fits(spent).sum() + self.include.sum())
