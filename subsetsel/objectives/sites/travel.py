"""Weighted distances in ticks: what `PMedian` and its stand-ins share."""

import itertools
import math

import numpy as np

from subsetsel.distances.sources import ALL, Distances, ListedDistances, MatrixDistances, nearest
from subsetsel.model.objective import Traits
from subsetsel.model.ticks import (
    MAX_VALUE_TICKS,
    SHARP_TICKS,
    Precision,
    check_sum,
    choose_scale,
    fresh_sum,
    in_ticks,
)
from subsetsel.objectives.eased import ordinary_limit
from subsetsel.objectives.sites.rater import MAX_FILLED, NearestRater

SMALL = 250_000  # Pairs up to which every site is searched for every client.
TRAITS = Traits(monotone=True, submodular=True, sign=-1, value_name="minus the total distance")


class Travel:
    def __init__(self, distances: Distances, weights: np.ndarray, deterrent: float = 0.0) -> None:
        """The oracle rates a subset that is ruled out at least `deterrent` under all others."""
        self.distances, self.weights, (n, m) = distances, weights, distances.shape
        farthest, partial = self._farthest()
        worst = check_sum("distances", farthest * weights)
        # A client out of reach counts for more than all others together can lose.
        largest = (worst + deterrent or 1.0) * (2 + 4 * partial.sum())
        self.scale, decimal = choose_scale(
            self._given(weighted=True),
            largest + 2 * m * (worst == 0),
            MAX_VALUE_TICKS - 4 * m * (1 + int(partial.sum())),
        )
        # On a large input, twelve digits are not worth summing every point of the front afresh.
        sharp = SHARP_TICKS / self.scale / (1 if n * m <= SMALL else 4096)
        precision = Precision(1 / self.scale, *(() if decimal else (sharp, m / self.scale)))
        if decimal and largest * self.scale < 1e11:  # The bound needs finer ticks than the values.
            self.scale *= 1024
        ticks, extra = self.in_ticks(farthest), math.ceil(deterrent * self.scale)
        total = int(ticks.sum())
        self.traits = TRAITS._replace(precision=precision, worst=-total / self.scale)
        beyond = ticks + total // (1000 * m) + 1 + extra // m
        self.caps = np.where(partial, 2 * total + 1 + extra, beyond)  # For a client without a site.

    def _given(self, *, weighted: bool = False) -> np.ndarray:
        """Return the stored distances. For those between points, one number with many digits."""
        distances, weighted = self.distances, weighted and bool((self.weights != 1).any())
        if isinstance(distances, ListedDistances):
            return distances.amounts * (self.weights[distances.clients] if weighted else 1)
        if isinstance(distances, MatrixDistances):
            return (distances.matrix * self.weights if weighted else distances.matrix).ravel()
        return np.array([math.pi])

    def _farthest(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each client's greatest distance, and whether some site does not reach it."""
        distances, (n, m) = self.distances, self.distances.shape
        if isinstance(distances, MatrixDistances):
            return distances.matrix.max(axis=0), np.zeros(m, dtype=bool)
        if isinstance(distances, ListedDistances):
            farthest = np.zeros(m)
            np.maximum.at(farthest, distances.clients, distances.amounts)
            return farthest, np.bincount(distances.clients, minlength=m) < n
        far = max(distances.block(slice(8)).max(), distances.block(ALL, slice(8)).max())
        return np.full(m, 16 * far), np.zeros(m, dtype=bool)  # Generous, since all pairs take long.

    def in_ticks(self, amounts: np.ndarray, clients: np.ndarray | slice = ALL) -> np.ndarray:
        return in_ticks(amounts * self.weights[clients], self.scale)

    def value(self, subset: np.ndarray) -> float:
        return self._value_of(nearest(self.distances, subset)[0])

    def values_along(self, offsets: np.ndarray, flips: np.ndarray) -> np.ndarray:
        """Return the values of a chain of subsets, looking only at the clients that change."""
        distances, (n, m), values = self.distances, self.distances.shape, []
        least, owners = np.full(m, np.inf), np.full(m, -1)
        held = np.zeros(n + 1, dtype=bool)  # The extra entry is where -1 points.
        for first, last in itertools.pairwise(offsets):
            moved = flips[first:last].astype(np.intp)
            np.logical_xor.at(held, moved, True)
            if not held[moved].all() and len(lost := np.flatnonzero(~held[owners])):
                least[lost], owners[lost] = nearest(distances, np.flatnonzero(held), lost)
            found, sites = nearest(distances, moved[held[moved]])
            nearer = found < least
            least[nearer], owners[nearer] = found[nearer], sites[nearer]
            values.append(self._value_of(least))
        return np.array(values)

    def _value_of(self, least: np.ndarray) -> float:
        if np.isinf(least).any():
            return -np.inf
        value = float(-self.in_ticks(least).sum() / self.scale)
        sharp = self.traits.precision.sharp
        return 0.0 - fresh_sum(least * self.weights) if -value < sharp else value

    def rater(self) -> NearestRater | None:
        """A client of no weight must still be reached, which weighted distances cannot tell."""
        distances, weights = self.distances, self.weights
        caps = self.caps / self.scale
        caps[weights.argmax()] += caps[weights == 0].sum()  # In a full table, all are lost at once.
        caps /= np.where(weights > 0, weights, np.inf)
        if isinstance(distances, MatrixDistances) and weights.any():
            return NearestRater(distances.matrix, weights, caps)
        listed = isinstance(distances, ListedDistances)
        if not listed or math.prod(distances.shape) > MAX_FILLED or not weights.all():
            return None
        pairs, table = distances.as_matrix().tocoo(), np.full(distances.shape, np.inf)  # type: ignore[union-attr]
        table[pairs.coords] = pairs.data
        return NearestRater(table, weights, caps)

    def roads(self) -> tuple[ListedDistances, float] | None:
        """Return the distances but those that stand for "no road", and the least that one costs."""
        distances, amounts, (n, m) = self.distances, self._given(), self.distances.shape
        if (limit := ordinary_limit(amounts, m)) == np.inf:
            return None
        sites, clients = np.divmod(np.arange(len(amounts)), m)
        if isinstance(distances, ListedDistances):
            sites, clients = distances.as_matrix().tocoo().coords
        kept = (amounts <= limit) | (self.weights[clients] == 0)
        if kept.all() or len(np.unique(clients[kept])) < m:
            return None
        least = float((amounts * self.weights[clients])[~kept].min())
        return ListedDistances.of(sites[kept], clients[kept], amounts[kept], (n, m)), least
