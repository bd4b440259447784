"""Costs that are known only by their means and standard deviations, and their check."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from subsetsel._utils.checks import as_index, check_amounts, check_choice, check_subset, preview
from subsetsel.model.cost import Chance
from subsetsel.model.ticks import check_sum


@dataclass(frozen=True, eq=False)
class ChanceCost:
    """Uncertain costs, for ``fit(objective, cost)``: what a subset stays under, but for a risk.

    A subset costs ``sum(mean) + z * sqrt(sum(std ** 2))``. If the items' costs are independent,
    their true total exceeds that with a probability of at most `risk`.

    It can be called on a subset. Give it ``best_subset_`` if it was built from arrays, and
    ``best_labels_`` if from a Series or dict, whose order may differ from the objective's.

    Parameters
    ----------
    mean, std : array-like of shape (n_items,), dict, Series or float
        Of each item's cost. A dict or Series is matched to ``objective.labels`` by label. One
        number holds for every item.
    risk : float, default=0.05
        The accepted probability of going over the budget.
    assume : {"normal", "any"}, default="normal"
        With "normal", the total is normally distributed, `z` is its quantile, and `risk` is at
        most 0.5. With "any", `z` is Cantelli's ``sqrt((1 - risk) / risk)``, which holds for
        every distribution.

    Examples
    --------
    >>> cost = ChanceCost([10, 20, 30], [3, 4, 0], risk=0.2, assume="any")
    >>> cost.z, cost([0, 1]), cost([2])
    (2.0, 40.0, 30.0)
    """

    mean: Any
    std: Any
    risk: float = field(default=0.05, kw_only=True)
    assume: str = field(default="normal", kw_only=True)

    def __post_init__(self) -> None:
        check_choice("assume", self.assume, ("normal", "any"))
        risk: Any = self.risk
        if isinstance(risk, bool) or not isinstance(risk, Real) or not 0 < float(risk) < 1:
            raise ValueError(
                f"risk is {risk!r}. Give a probability above 0 and below 1, such as 0.05 for 5%."
            )
        if self.z < 0:
            raise ValueError(
                f"risk is {risk!r}, so z is negative, and an uncertain item would count as cheaper "
                "than its mean. Give at most 0.5: the chance of going over, not of staying within."
            )
        for name in ("mean", "std"):
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        by_label = isinstance(self.mean, pd.Series) and isinstance(self.std, pd.Series)
        if not by_label and len({np.shape(self.mean), np.shape(self.std)} - {()}) > 1:
            raise ValueError(
                f"mean has {len(self.mean)} entries, but std has {len(self.std)}. "
                "Give one of each per item."
            )

    @property
    def z(self) -> float:
        """How many standard deviations of the total are added to its mean."""
        risk = float(self.risk)
        if self.assume == "any":
            return math.sqrt((1 - risk) / risk)
        return 0.0 - float(special.ndtri(risk))

    def __call__(self, subset: Any) -> float:
        listed = [each for each in (self.mean, self.std) if np.ndim(each)]
        named = [each.index for each in listed if isinstance(each, pd.Series)]
        entries = subset if hasattr(subset, "__array__") else list(subset)
        if not listed:
            is_mask = np.asarray(entries).dtype == bool
            count = int(np.sum(entries)) if is_mask else len(set(entries))
            return count * self.mean + self.z * self.std * math.sqrt(count)
        labels = named[0].to_flat_index().to_numpy() if named else np.arange(len(listed[0]))
        items = _positions(entries, labels) if named else entries
        items = check_subset("subset", items, len(labels))
        if len(named) == 2:  # Either may have labels that the other lacks.
            labels, items = labels[items], np.arange(len(items))
        return chance_of(self, labels)(items)


def chance_of(cost: ChanceCost, labels: np.ndarray) -> Chance:
    """Return the cost of the items with these labels."""
    given = {"mean": cost.mean, "std": cost.std}
    means, stds = (
        check_amounts(name, each if np.ndim(each) else np.full(len(labels), each), labels, "item")
        for name, each in given.items()
    )
    for one, other in (("mean", "std"), ("std", "mean")):
        mixed = isinstance(given[one], pd.Series) and isinstance(given[other], np.ndarray)
        if mixed and not np.array_equal(given[one], means if one == "mean" else stds):
            raise ValueError(
                f"{one} has its labels in another order than the items, and {other} has none, so "
                f"it could follow either order. Give {other} as a Series or dict too."
            )
    with np.errstate(over="ignore"):
        margins = cost.z * stds
    check_sum("mean", means)
    check_sum("z times std", margins)
    return Chance(means, margins)


def _checked(name: str, given: Any) -> Any:
    """Return a float, or a copy as an array or Series of floats."""
    if isinstance(given, Mapping):
        given = pd.Series(list(given.values()), index=as_index(list(given)))
    if isinstance(given, pd.Series):
        amounts = check_amounts(name, given.to_numpy(), given.index.to_numpy(), "item")
        return pd.Series(amounts, index=given.index)
    if pd.api.types.is_list_like(given, allow_sets=False):
        given = given if hasattr(given, "__len__") else list(given)
        return check_amounts(name, given, np.arange(len(given)), "item")
    if isinstance(given, bool) or not isinstance(given, Real) or not 0 <= float(given) < math.inf:
        raise ValueError(
            f"{name} is {given!r}. Give a finite number of at least 0 per item, or one for all."
        )
    return float(given)


def _positions(entries: Any, labels: np.ndarray) -> Any:
    """As for `include`, integers are positions only where no label is one."""
    index, wanted = as_index(labels), as_index(list(entries))
    if wanted.inferred_type == "boolean" or (
        wanted.inferred_type == "integer" and "integer" not in index.inferred_type
    ):
        return entries
    if len(unknown := wanted[~wanted.isin(index)]):
        raise ValueError(
            f"subset holds {preview(unknown)}, which is no item's label. "
            f"The labels are {preview(labels, 3)}."
        )
    return np.flatnonzero(index.isin(wanted))
