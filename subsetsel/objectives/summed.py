"""The base of objectives whose value is a sum of some of their amounts, kept in ticks."""

from abc import abstractmethod

import numpy as np

from subsetsel.model.ticks import as_ticks, fresh_sum
from subsetsel.objectives.base import Objective


class Summed(Objective):
    _scale: float
    _amounts: np.ndarray  # As given. Kept only if some values need them.

    def _in_ticks(
        self, amounts: np.ndarray, largest: float, n_terms: int, least: float = 0.0
    ) -> np.ndarray:
        """Set the scale for `amounts`, and return them in ticks. `as_ticks` has the arguments."""
        ticks, self._scale, precision = as_ticks(amounts, largest, n_terms, least)
        self.traits = self.traits._replace(precision=precision)
        if precision.error:
            self._amounts = np.array(amounts, dtype=np.float64)
        return ticks

    @abstractmethod
    def _terms(self, subset: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        """Return what the value of `subset` adds up: of `amounts`, and by default of the ticks."""

    def oracle_value(self, subset: np.ndarray) -> float:
        return float(self._terms(subset).sum() / self._scale)

    def evaluate(self, subset: np.ndarray) -> float:
        value = self.oracle_value(subset)
        if abs(value) < self.traits.precision.sharp:
            return fresh_sum(self._terms(subset, self._amounts))
        return value
