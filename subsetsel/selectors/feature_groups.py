"""FeatureSelector's columns as items: which go together, and what they cost."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from subsetsel.checks import check_amounts, preview
from subsetsel.selectors.inputs import find_items


@dataclass(frozen=True)
class Groups:
    """A partition of the columns, in order of each group's first column."""

    labels: np.ndarray  # Of the columns.
    owners: np.ndarray  # Per column: its group.
    named: dict[Any, np.ndarray]  # The columns of the groups that have a name.

    @classmethod
    def of(cls, feature_groups: Any, labels: np.ndarray) -> "Groups":
        firsts, taken, named = np.arange(len(labels)), np.zeros(len(labels), dtype=bool), {}
        for name, given in _listed(feature_groups, len(labels)):
            mask = find_items("feature_groups", given, labels)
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
        mask = find_items(name, [key for key in keys if key not in groups], self.labels)
        for key in groups:
            mask[self.named[key]] = True
        return mask

    def touched_by(self, name: str, given: Any) -> np.ndarray:
        """Return a mask of the groups that hold a column which `given` names."""
        given = [given] if isinstance(given, str) else given
        plain = not isinstance(given, list | tuple | set)
        columns = (
            find_items(name, given, self.labels) if plain else self._columns(name, list(given))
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
        amounts = check_amounts("feature_costs", given, np.array(keys, dtype=object), "column")
        places: dict[Any, Any] = dict(enumerate(range(len(self.labels))))
        places |= {name: columns for name, columns in self.named.items() if isinstance(name, str)}
        places |= {label: index for index, label in enumerate(self.labels.tolist())}
        costs = np.full(len(self.labels), np.nan)
        for key, amount in zip(keys, amounts, strict=True):
            if key in places:  # A price list may hold more than these columns.
                costs[places[key]] = amount
        return costs


def _listed(feature_groups: Any, n_columns: int) -> list[tuple[Any, Any]]:
    """Return each group's name, or None, and its columns."""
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
    return list(groups.items())
