"""Rating batches of moves where each client counts by its nearest chosen site."""

from typing import Any

import numpy as np

from subsetsel.objectives.swaps import padded

MAX_FILLED = 1_000_000  # Entries up to which a sparse table is filled in for a rater.


class Negated:
    """A table of similarities, read as distances."""

    def __init__(self, table: np.ndarray) -> None:
        self.table = table

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, index: Any) -> np.ndarray:
        return np.multiply(self.table[index], -1.0)


class NearestRater:
    """A value is minus the weighted distances over `scale`. No client is beyond its cap.

    A similarity is a distance under 0, with a cap of 0.
    """

    def __init__(
        self, table: np.ndarray | Negated, weights: np.ndarray, caps: np.ndarray, scale: float = 1.0
    ) -> None:
        self.table, self.weights, self.caps, self.scale = table, weights, caps, scale
        self._held = np.zeros(len(table) + 1, dtype=bool)  # The extra entry is where -1 points.
        self._key = b""
        self._first, self._second = caps.copy(), caps.copy()
        self._owners, self._deputies = np.full((2, len(caps)), -1)

    def swap_work(self, size: int) -> float:
        return len(self.caps) * (1.5 + (40 / (size + 3) if size else 0.5))

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        self._follow(subset)
        return np.minimum(self.table[candidates], self._first) @ self.weights / -self.scale

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        self._follow(subset)
        first, second, weights = self._first, self._second, self.weights
        width, count = len(subset) + 1, len(candidates) + 1
        places = np.full(len(self._held), len(subset))
        places[subset] = np.arange(len(subset))
        owners = places[self._owners]
        # Only a site nearer than a client's second can change anything for that client.
        block = self.table[candidates]
        near = np.flatnonzero(block < second)
        rows = near // len(first)
        clients = near - rows * len(first)
        distances, least, weighing = block.ravel()[near], first[clients], weights[clients]
        beyond = np.maximum(distances, least)
        gains = np.bincount(rows, (beyond - distances) * weighing, count)
        rescued = (second[clients] - beyond) * weighing
        rescues = np.bincount(rows * width + owners[clients], rescued, count * width)
        losses = padded(np.bincount(owners, (second - first) * weights, width)[:-1])
        table = rescues.reshape(count, width) + ((gains - first @ weights)[:, None] - losses)
        return table / self.scale

    def _follow(self, subset: np.ndarray) -> None:
        """Bring each client's two nearest sites up to date."""
        if (key := subset.tobytes()) == self._key:
            return
        entering = subset[~self._held[subset]]
        self._key, self._held[:] = key, False
        self._held[subset] = self._held[-1] = True
        stale = ~(self._held[self._owners] & self._held[self._deputies])
        if len(entering) > 2:
            stale[:] = True
        else:
            for site in entering:
                row = self.table[site]
                nearest, nearer = row < self._first, row < self._second
                self._deputies = np.where(
                    nearest, self._owners, np.where(nearer, site, self._deputies)
                )
                self._owners[nearest] = site
                self._second = np.minimum(self._second, np.maximum(row, self._first))
                self._first = np.minimum(self._first, row)
        if len(clients := np.flatnonzero(stale)):
            self._look_up(subset, clients)

    def _look_up(self, subset: np.ndarray, clients: np.ndarray) -> None:
        block = np.empty((len(clients), len(subset) + 2))
        block[:, :2] = self.caps[clients, None]
        whole = len(clients) == len(self.caps)
        block[:, 2:] = self.table[subset].T if whole else self.table[subset, clients[:, None]]
        sites, rows = np.append([-1, -1], subset), np.arange(len(clients))
        for least, owners in (self._first, self._owners), (self._second, self._deputies):
            places = block.argmin(axis=1)
            least[clients], owners[clients] = block[rows, places], sites[places]
            block[rows, places] = np.inf
