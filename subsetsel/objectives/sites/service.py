"""The base of objectives in which each client is served by its best chosen site."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.objectives.rows import Rows, positions_in, rows_of
from subsetsel.objectives.sites.bound import relax_service
from subsetsel.objectives.sites.oracle import FacilityOracle, Links
from subsetsel.objectives.summed import Summed


class Service(Summed):
    """The sum of each client's highest similarity to a chosen site, less `_base`, all in ticks."""

    traits = Traits(monotone=True, submodular=True)
    _base = 0
    _n_points: int

    def _link(self, ticks: np.ndarray, pattern: Any = None) -> None:
        """Keep the similarities of a full matrix, row after row, or those of a CSR `pattern`."""
        nothing, starts = np.zeros(0, dtype=np.uint32), np.arange(self.n_items + 1, dtype=np.uint32)
        self._rows = (starts * self._n_points, nothing, ticks)
        self._columns = (nothing, nothing, ticks[:0])
        if pattern is not None:
            pattern.data = ticks
            columns = pattern.tocsc()
            self._rows, self._columns = (
                (*rows_of(pattern), ticks),
                (*rows_of(columns), columns.data),
            )

    def oracle_value(self, subset: np.ndarray) -> float:
        return float((self._terms(subset).sum() - self._base) / self._scale)

    @property
    def work(self) -> np.ndarray:
        # A removal looks through the sites of each of its clients, but few steps make one.
        return 20.0 + np.diff(self._rows[0]) * (1 + len(self._columns[1]) / self._n_points / 50)

    def _terms(self, subset: np.ndarray, amounts: np.ndarray | None = None) -> np.ndarray:
        starts, entries, ticks = self._rows
        best = np.zeros(self._n_points, dtype=np.int64 if amounts is None else amounts.dtype)
        ticks = ticks if amounts is None else amounts
        if len(entries):
            positions = positions_in(Rows(starts, entries), subset)
            np.maximum.at(best, entries[positions], ticks[positions])
        elif len(ticks):
            for start in starts[subset].tolist():
                np.maximum(best, ticks[start : start + len(best)], out=best)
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
            totals=table(1).ravel() - self._base,
            rescues=np.zeros(self.n_items, dtype=np.int64),
            orphans=np.zeros(self._n_points, dtype=np.uint32),
            is_orphan=np.zeros(self._n_points, dtype=bool),
        )

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self.relax_part(Subproblem(include, prices, budget), start)

    def relax_part(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        return relax_service(
            _links(*self._rows),
            self._terms,
            self._scale,
            self.traits.precision.step,
            self._base,
            part,
            start,
        )


def _links(starts: np.ndarray, entries: np.ndarray, ticks: np.ndarray) -> Links:
    return Links(Rows(starts, entries), ticks)
