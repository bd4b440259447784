"""Rating batches of moves where a value is a sum over the chosen items and their pairs."""

from typing import NamedTuple

import numpy as np

from subsetsel.objectives.swaps import padded


class PairRater(NamedTuple):
    singles: np.ndarray  # In ticks.
    pairs: np.ndarray | None  # Symmetric, with a diagonal of 0.
    scale: float

    def swap_work(self, size: int) -> float:
        return 2.0 if self.pairs is None else 2.0 + 4 * size

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        total, gains = self._gains(subset)
        return (total + gains[candidates]) / self.scale

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        total, gains = self._gains(subset)
        table = (total + padded(gains[candidates]))[:, None] - padded(gains[subset])
        if self.pairs is not None:
            table[:-1, :-1] -= self.pairs[subset][:, candidates].T
        return table / self.scale

    def _gains(self, subset: np.ndarray) -> tuple[int, np.ndarray]:
        total = self.singles[subset].sum()
        if self.pairs is None:
            return total, self.singles
        shared = self.pairs[subset].sum(axis=0)
        return total + shared[subset].sum() // 2, self.singles + shared
