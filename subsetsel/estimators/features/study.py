"""What all methods of one fit work from."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from subsetsel.estimators.features.items import Items
from subsetsel.model.front import ParetoFront, front_of
from subsetsel.objectives.features.tables.design import Encoder
from subsetsel.objectives.features.tables.reading import Table
from subsetsel.objectives.features.tables.screening import idle_columns
from subsetsel.objectives.features.validation import CrossValidation
from subsetsel.search.base import Clock


class Study(NamedTuple):
    table: Table
    targets: np.ndarray
    weights: np.ndarray
    classes: np.ndarray | None
    score: CrossValidation | None  # The estimator's.
    items: Items
    seed: int
    clock: Clock

    @property
    def encoder(self) -> Encoder:
        return Encoder(self.table, self.targets, self.weights)

    def items_for(self, rows: np.ndarray) -> Items:
        """Return the items, less those that some rows show to be idle."""
        return self.items.without(idle_columns(self.table, self.targets, self.weights, rows))

    def sample(self, rows: np.ndarray, most: int) -> np.ndarray:
        """Return at most so many of the rows that have weight."""
        rows = rows[self.weights[rows] > 0]
        return (
            rows
            if len(rows) <= most
            else np.random.default_rng(self.seed).choice(rows, most, False)
        )


def steps_along(items: Items, ranked: np.ndarray, start: np.ndarray) -> list[np.ndarray]:
    """Return a mask of the groups after adding each of a ranking that is still affordable."""
    chosen, steps = start, []
    for item in ranked:
        if not chosen[item] and items.fits(items.prices[chosen].sum() + items.prices[item]):
            steps.append(chosen := chosen | items.mask(item))
    return steps


def front_along(
    items: Items,
    steps: list[np.ndarray],
    score: Callable[[np.ndarray], float],
    *,
    rising: bool = False,
) -> ParetoFront:
    """Return the front of a run of masks of groups, up to the first that is too dear."""
    subsets: list[np.ndarray] = []
    costs: list[float] = []
    for chosen in (items.include, *(step | items.include for step in steps)):
        if not items.fits(cost := math.fsum(items.prices[chosen])):
            break
        # Of equal costs the later stands: the lasso has replaced a column by a better one.
        while costs and costs[-1] >= cost:
            del subsets[-1], costs[-1]
        subsets.append(items.columns(chosen))
        costs.append(min(cost, items.budget))
    values = np.array([score(subset) for subset in subsets])
    values = np.maximum.accumulate(values) if rising else values
    return front_of(subsets, costs, values, items.groups.labels)
