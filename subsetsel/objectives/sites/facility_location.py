"""Facility location: every client is served by the chosen site that is most similar to it."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.checks import check_matrix
from subsetsel.model.abilities import Rater
from subsetsel.model.ticks import check_sum
from subsetsel.objectives.sites.rater import MAX_FILLED, NearestRater, Negated
from subsetsel.objectives.sites.service import Service


class FacilityLocation(Service):
    """The sum, over all clients, of the similarity to the most similar chosen site.

    Parameters
    ----------
    similarity : array-like, sparse matrix or DataFrame of shape (n_sites, n_clients)
        Finite and not negative. An entry that is not stored is 0, as is the value of a client
        while nothing is chosen. A DataFrame's index gives the labels.

    Examples
    --------
    >>> objective = FacilityLocation([[5, 1, 0], [2, 3, 4]])
    >>> objective([0]), objective([0, 1])
    (6.0, 12.0)
    """

    traits = Service.traits._replace(value_name="total similarity")

    def __init__(self, similarity: Any) -> None:
        matrix = check_matrix("similarity", similarity, keep_dense=True)
        n, self._n_points = matrix.shape
        super().__init__(n, similarity.index if isinstance(similarity, pd.DataFrame) else None)
        stored = matrix.data if sparse.issparse(matrix) else matrix.ravel()
        if (lowest := stored.min(initial=0)) < 0:
            raise ValueError(
                f"similarity has negative entries, down to {lowest}. Shift or clip them to 0; "
                "for distances, pass distances.max() - distances."
            )
        highest = matrix.max(axis=0)
        total = check_sum("similarity", highest.toarray() if sparse.issparse(matrix) else highest)
        singles = matrix.sum(axis=1, dtype=np.float64)
        least = singles[singles > 0].min(initial=total)
        ticks = self._in_ticks(stored, 2 * total, self._n_points, least)
        self._link(ticks, matrix if sparse.issparse(matrix) else None)

    def batch_rater(self) -> Rater | None:
        (starts, entries, ticks), shape = self._rows, (self.n_items, self._n_points)
        if len(ticks) < shape[0] * shape[1] > MAX_FILLED:
            return None
        if len(ticks) < shape[0] * shape[1]:
            ticks = sparse.csr_array((ticks, entries, starts), shape).toarray()
        caps = np.zeros(self._n_points)
        return NearestRater(Negated(ticks.reshape(shape)), caps + 1, caps, self._scale)
