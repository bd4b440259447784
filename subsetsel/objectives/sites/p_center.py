"""The p-centre problem: sites that leave no client far away."""

import copy
import math
from typing import Any, Self

import numpy as np
from scipy import sparse

from subsetsel.distances.sources import Distances, ListedDistances, MatrixDistances, nearest
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle
from subsetsel.objectives.base import Objective
from subsetsel.objectives.coverage.objective import Coverage
from subsetsel.objectives.set_function import SetFunction
from subsetsel.objectives.sites.base import Sites


class PCenter(Sites):
    """Minus the largest distance from a client to its nearest chosen site.

    So ``gap_`` is a share of that distance, and a `target` of -5 asks for the cheapest sites that
    leave nobody further than 5. A subset that leaves a client out of reach is worth ``-inf``.
    It has the constructors and the `assign` of :class:`PMedian`.

    Parameters
    ----------
    distances : array-like, sparse matrix or DataFrame of shape (n_sites, n_clients)
        As for :class:`PMedian`.
    weights : array-like, Series or dict, optional
        Only for the table of `assign`. Every client counts alike.

    Examples
    --------
    >>> objective = PCenter([[0, 4, 9], [9, 5, 0]])
    >>> objective([0]), objective([0, 1])
    (-9.0, -4.0)
    """

    traits = Traits(monotone=True, sign=-1, value_name="minus the largest distance")
    _deterrent = 0.0

    def _build(self, distances: Distances, weights: Any, sites: Any, clients: Any) -> None:
        super()._build(distances, weights, sites, clients)
        if isinstance(distances, ListedDistances) and self.radius_table():
            self.traits = self.traits._replace(worst=-float(distances.amounts.max()))

    @property
    def work(self) -> float:
        return 50_000.0 + 10 * len(self._clients)

    def evaluate(self, subset: np.ndarray) -> float:
        return 0.0 - float(nearest(self._distances, subset)[0].max())

    def oracle_value(self, subset: np.ndarray) -> float:
        """A loss for each client out of reach leads a search to the subsets that reach all."""
        if (worst := self.traits.worst) == -math.inf:
            return self(subset)
        least = nearest(self._distances, subset)[0]
        if lost := np.count_nonzero(least == np.inf):
            return worst - float(lost) * (self._deterrent - worst or 1.0)
        return 0.0 - float(least.max())

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        return SetFunction(self.oracle_value, self.n_items).oracle(chosen, max_size)

    def ordinary_size(self, sign: float) -> tuple[float, bool]:
        return abs(self([0]) if self.traits.worst == -math.inf else self.traits.worst), False

    def eased(self, sign: float, deterrent: float) -> Self:
        eased = copy.copy(self)
        eased._deterrent = deterrent
        return eased

    def radius_table(self) -> "RadiusTable | None":
        own_value = type(self).evaluate is not PCenter.evaluate
        return None if own_value else RadiusTable(self._distances)


class RadiusTable:
    """It implements `Radii` of `model/abilities.py`."""

    def __init__(self, distances: Any) -> None:
        self._distances, self.n_clients = distances, distances.shape[1]
        self.rounding = 0.0
        if not isinstance(distances, MatrixDistances | ListedDistances):
            kind = distances.block(slice(1), slice(1)).dtype
            self.rounding = math.sqrt(np.finfo(kind).eps)

    def to_clients(self, clients: np.ndarray) -> np.ndarray:
        if not isinstance(self._distances, ListedDistances):
            return self._distances.block(slice(None), clients)
        pairs = self._distances.as_matrix()[:, clients].tocoo()
        block = np.full(pairs.shape, np.inf)
        block[pairs.coords] = pairs.data
        return block

    def nearest(self, sites: np.ndarray, clients: Any) -> tuple[np.ndarray, np.ndarray]:
        return nearest(self._distances, sites, clients)

    def covering(self, matrix: sparse.csr_array) -> Objective:
        return Coverage(matrix)
