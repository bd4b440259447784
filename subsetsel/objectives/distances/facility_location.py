"""Facility location: every client is served by the chosen site that is most similar to it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._utils.checks import check_matrix
from subsetsel.model.oracle import Oracle
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import check_sum
from subsetsel.objectives.base import Summed
from subsetsel.objectives.distances.bound import relax_service
from subsetsel.objectives.distances.oracle import FacilityOracle, Links
from subsetsel.objectives.rows import Rows, rows_of


class FacilityLocation(Summed):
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

    monotone = True
    submodular = True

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
        nothing = np.zeros(0, dtype=np.uint32)
        self._rows = (np.arange(n + 1, dtype=np.uint32) * self._n_points, nothing, ticks)
        self._columns = (nothing, nothing, ticks[:0])
        if sparse.issparse(matrix):
            matrix.data = ticks
            columns = matrix.tocsc()
            self._rows, self._columns = (*rows_of(matrix), ticks), (*rows_of(columns), columns.data)

    @property
    def work(self) -> np.ndarray:
        # A removal looks through the sites of each of its clients, but few steps make one.
        return 20.0 + np.diff(self._rows[0]) * (1 + len(self._columns[1]) / self._n_points / 50)

    def _terms(self, subset: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        starts, entries, ticks = self._rows
        ticks = ticks if amounts is None else amounts
        best = np.zeros(self._n_points, dtype=ticks.dtype)
        for start, end in zip(starts[subset].tolist(), starts[subset + 1].tolist(), strict=True):
            if len(entries):
                np.maximum.at(best, entries[start:end], ticks[start:end])
            else:
                np.maximum(best[: end - start], ticks[start:end], out=best[: end - start])
        return best

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        def table(width: int, kind: type = np.int64) -> np.ndarray:
            return np.zeros((len(chosen), width), dtype=kind)

        return FacilityOracle(
            links=_links(*self._rows),
            sites=_links(*self._columns),
            scale=self._scale,
            best=table(self._n_points),
            second=table(self._n_points),
            owners=table(self._n_points, np.uint32),
            losses=table(self.n_items),
            places=table(self.n_items, np.uint32),
            members=table(max_size, np.uint32),
            sizes=table(1).ravel(),
            totals=table(1).ravel(),
            rescues=np.zeros(self.n_items, dtype=np.int64),
        )

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self._relax(Subproblem(include, prices, budget), start)

    def _relax(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        return relax_service(_links(*self._rows), self._terms, self._scale, part, start)


def _links(starts: np.ndarray, entries: np.ndarray, ticks: np.ndarray) -> Links:
    return Links(Rows(starts, entries), ticks)
