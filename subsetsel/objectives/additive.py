"""A score per item."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from subsetsel._utils.checks import as_array, as_index, check_matrix
from subsetsel.model.abilities import Rater
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, lean_oracle
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import EPSILON, check_sum
from subsetsel.objectives.eased import Clippable
from subsetsel.objectives.pairs import PairRater


@lean_oracle
class AdditiveOracle(NamedTuple):
    ticks: np.ndarray
    scale: float
    totals: np.ndarray

    def add(self, state: int, item: int) -> None:
        self.totals[state] += self.ticks[item]

    def remove(self, state: int, item: int) -> None:
        self.totals[state] -= self.ticks[item]

    def value(self, state: int) -> float:
        return self.totals[state] / self.scale

    def copy(self, source: int, target: int) -> None:
        self.totals[target] = self.totals[source]

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        total = self.totals[state]
        for item in added:
            total += self.ticks[item]
        for item in removed:
            total -= self.ticks[item]
        return total / self.scale


class Additive(Clippable):
    """The sum of the chosen items' scores. It is mostly a term in a sum of objectives.

    Parameters
    ----------
    values : array-like, Series or dict
        A finite score per item, of any sign. A Series or dict gives the labels.

    Examples
    --------
    >>> Additive([3, -1, 2])([0, 1])
    2.0
    """

    traits = Traits(submodular=True, supermodular=True, value_name="total score")

    def __init__(self, values: Any) -> None:
        if isinstance(values, Mapping):
            values = pd.Series(list(values.values()), index=as_index(list(values)))
        if as_array(values).ndim != 1 or not len(values):
            raise ValueError(
                f"values has the shape {as_array(values).shape}. Give one number per item."
            )
        scores = check_matrix("values", as_array(values)[:, None], keep_dense=True)[:, 0]
        super().__init__(len(scores), values.index if isinstance(values, pd.Series) else None)
        self._ticks = self._in_ticks(scores, check_sum("values", scores), len(scores))
        monotone = bool((self._ticks >= 0).all())
        sign = -1 if (self._ticks <= 0).all() else int(monotone)
        self.traits = self.traits._replace(monotone=monotone, sign=sign)

    @property
    def work(self) -> float:
        return 10.0

    def _terms(self, subset: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        return (self._ticks if amounts is None else amounts)[subset]

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        return AdditiveOracle(self._ticks, self._scale, np.zeros(len(chosen), dtype=np.int64))

    def batch_rater(self) -> Rater:
        return PairRater(self._ticks, None, self._scale)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        offset, profits = self.oracle_value(include), self._ticks / self._scale
        yield Relaxation(offset, profits + EPSILON * np.abs(profits), self.traits.precision.step)

    def linear_floor(self) -> np.ndarray:
        scores = self._ticks / self._scale
        return scores - EPSILON * np.abs(scores)
