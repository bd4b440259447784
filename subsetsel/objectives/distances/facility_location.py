"""Facility location: every point is served by the chosen item that is most similar to it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from subsetsel._jit import copy_row, kernel, unsigned, widen, with_methods
from subsetsel._utils.checks import check_matrix
from subsetsel.model.oracle import Oracle, long_oracle, value_by_undoing
from subsetsel.model.relaxation import Relaxation, pack
from subsetsel.model.ticks import check_sum
from subsetsel.objectives.base import Summed
from subsetsel.objectives.rows import Rows, row, rows_of
from subsetsel.objectives.swaps import rate_swaps

ITERATIONS = 10  # Of the volume algorithm, between two relaxations.


@with_methods
class Links(NamedTuple):
    """Similarities in ticks, row by row. A full matrix lists no entries."""

    rows: Rows
    ticks: np.ndarray

    def other_end(self, index: int, position: int) -> int:
        if len(self.rows.entries):
            return self.rows.entries[unsigned(position)]
        return unsigned(position - self.rows.starts[index])

    def excess(self, item: int, levels: np.ndarray) -> int:
        """Return by how much an item's similarities exceed a level per point, in all."""
        total, start = 0, widen(self.rows.starts[item])
        if len(self.rows.entries):
            for position in row(self.rows, item):
                total += max(self.ticks[position] - levels[self.rows.entries[position]], 0)
        else:  # Apart, so that the compiler can take several points at a time.
            for point in range(widen(self.rows.starts[item + 1]) - start):
                total += max(self.ticks[start + point] - levels[point], 0)
        return total


@long_oracle
class FacilityOracle(NamedTuple):
    """Per point, the two highest similarities to chosen items, and who has the highest."""

    links: Links
    servers: Links  # Per point; empty for a full matrix, where the members are fewer to look at.
    scale: float
    best: np.ndarray
    second: np.ndarray
    owners: np.ndarray  # Any item, where the best is 0.
    losses: np.ndarray  # Per item: the sum of best - second over the points that it owns.
    places: np.ndarray  # Per item: one more than its position in `members`; 0 if it is absent.
    members: np.ndarray
    sizes: np.ndarray
    totals: np.ndarray
    rescues: np.ndarray  # Scratch per item, all 0 between calls.

    def serve(self, state: int, point: int, item: int, similarity: int) -> None:
        best, second = self.best[state, point], self.second[state, point]
        if similarity > second:
            self.losses[state, self.owners[state, point]] -= min(similarity, best) - second
            self.second[state, point] = min(similarity, best)
        if similarity > best:
            self.best[state, point], self.owners[state, point] = similarity, item
            self.losses[state, item] += similarity - best
            self.totals[state] += similarity - best

    def add(self, state: int, item: int) -> None:
        self.members[state, self.sizes[state]] = item
        self.sizes[state] += 1
        self.places[state, item] = self.sizes[state]
        for position in row(self.links.rows, item):
            self.serve(
                state, self.links.other_end(item, position), item, self.links.ticks[position]
            )

    def remove(self, state: int, item: int) -> None:
        self.sizes[state] -= 1
        place, last = self.places[state, item], self.members[state, self.sizes[state]]
        self.members[state, place - 1], self.places[state, last] = last, place
        self.places[state, item] = 0
        for position in row(self.links.rows, item):
            point = self.links.other_end(item, position)
            if self.links.ticks[position] >= max(self.second[state, point], 1):
                self.serve_afresh(state, point)

    def serve_afresh(self, state: int, point: int) -> None:
        best, second = self.best[state, point], self.second[state, point]
        self.losses[state, self.owners[state, point]] -= best - second
        self.totals[state] -= best
        self.best[state, point] = self.second[state, point] = 0
        if len(self.links.rows.entries):
            for position in row(self.servers.rows, point):
                if self.places[state, self.servers.rows.entries[position]]:
                    self.serve(
                        state,
                        point,
                        self.servers.rows.entries[position],
                        self.servers.ticks[position],
                    )
        else:
            for item in self.members[state, : self.sizes[state]]:
                self.serve(
                    state, point, item, self.links.ticks[self.links.rows.starts[item] + point]
                )

    def value(self, state: int) -> float:
        return self.totals[state] / self.scale

    def copy(self, source: int, target: int) -> None:
        for table in (self.best, self.second, self.losses):
            copy_row(table, source, target)
        for narrow_table in (self.owners, self.places, self.members):
            copy_row(narrow_table, source, target)
        self.sizes[target], self.totals[target] = self.sizes[source], self.totals[source]

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        total = self.totals[state]
        if len(added) <= 1 and len(removed) == 1:
            total -= self.losses[state, removed[0]]
            for item in added:
                total += self.gain_without(state, item, removed[0])
            return total / self.scale
        # Each gain on its own: exact for one, and too high for several flips.
        for item in added:
            total += self.links.excess(item, self.best[state])
        if len(added) + len(removed) <= 1:
            return total / self.scale
        if total / self.scale < needed:
            return -np.inf
        return value_by_undoing(self, state, added, removed, needed)

    def gain_without(self, state: int, item: int, leaving: int) -> int:
        gain = 0
        for position in row(self.links.rows, item):
            point = self.links.other_end(item, position)
            left = self.owners[state, point] == leaving
            level = self.second[state, point] if left else self.best[state, point]
            gain += max(self.links.ticks[position] - level, 0)
        return gain

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        total, found = self.totals[state], 1
        for position in row(self.links.rows, item):
            point, similarity = self.links.other_end(item, position), self.links.ticks[position]
            if similarity > self.second[state, point]:
                best, owner = self.best[state, point], self.owners[state, point]
                total += max(similarity - best, 0)
                rescued = min(similarity, best) - self.second[state, point]
                partners[found] = owner
                found += (rescued > 0) & (self.rescues[owner] == 0)
                self.rescues[owner] += rescued
        rate_swaps(total, self.scale, self.losses[state], self.rescues, partners[:found], values)
        return found


@kernel
def _excesses(links: Links, items: np.ndarray, levels: np.ndarray, sums: np.ndarray) -> None:
    for item in items:
        sums[item] = links.excess(item, levels)


@kernel
def _offers(
    links: Links, items: np.ndarray, shares: np.ndarray, levels: np.ndarray, sums: np.ndarray
) -> None:
    """Add up, per point, the shares of the items that exceed its level."""
    for index in range(len(items)):
        for position in row(links.rows, items[index]):
            point = links.other_end(items[index], position)
            sums[point] += shares[index] * (links.ticks[position] > levels[point])


class FacilityLocation(Summed):
    """The sum, over all points, of the similarity to the most similar chosen item.

    Parameters
    ----------
    similarity : array-like, sparse matrix or DataFrame of shape (n_items, n_points)
        Finite and not negative. An entry that is not stored is 0, as is the value of a point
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
        # A removal looks through the items of each of its points, but few steps make one.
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
            servers=_links(*self._columns),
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
        """Yield Lagrangian bounds, improved by the volume algorithm of Barahona and Anbil (2000).

        For any level per point, a subset is worth at most the sum of the levels, plus what each
        of its items' similarities exceed them by.
        """
        links, offered = _links(*self._rows), np.flatnonzero(np.isfinite(prices))
        floor, levels = (
            self._terms(include),
            self._terms(np.union1d(include, start).astype(np.intp)),
        )
        reached, lengths = float(levels.sum()), np.diff(self._rows[0])

        def assess(levels: np.ndarray) -> tuple[float, np.ndarray, Any, Any]:
            profits, shares, offers = (
                np.zeros(self.n_items),
                np.zeros(self.n_items),
                np.zeros(len(floor)),
            )
            _excesses(links, offered, levels, profits)
            packing = pack(profits, prices, budget)
            room = (budget - packing.spent[:-1]) / np.maximum(prices[packing.items], 1e-30)
            shares[packing.items] = np.where(prices[packing.items] > 0, np.minimum(room, 1), 1)
            _offers(links, packing.items, shares[packing.items], levels, offers)
            return float(levels.sum() + packing.profit_within(budget)), profits, shares, offers - 1

        bound, profits, fractions, direction = assess(levels)
        effort = lengths[offered].sum() / 3 + 10 * (len(floor) + self.n_items) + 1e5
        stride, work, highest = 0.3, effort, self._terms(np.union1d(include, offered))
        while True:
            offset, step = levels.sum() / self._scale, self._precision.step
            yield Relaxation(offset, profits / self._scale, step, fractions, work=work)
            for _ in range(ITERATIONS):
                push = np.where(levels > floor, direction, np.maximum(direction, 0))
                step = stride * (bound - reached) / max(push @ push, 1e-9)
                change = np.clip(step * push, floor - levels, highest - levels).astype(np.int64)
                trial = np.clip(levels + change, floor, highest)
                found, trial_profits, shares, slope = assess(trial)
                direction, fractions = 0.9 * direction + 0.1 * slope, 0.9 * fractions + 0.1 * shares
                stride = min(stride * 1.2, 2.0) if found < bound else stride * 0.93
                if found < bound:
                    bound, levels, profits = found, trial, trial_profits
            fractions = np.where(fractions > 0.005, fractions, 0)
            work = ITERATIONS * effort


def _links(starts: np.ndarray, entries: np.ndarray, ticks: np.ndarray) -> Links:
    return Links(Rows(starts, entries), ticks)
