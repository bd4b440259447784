"""The oracle of objectives in which each client is served by its best chosen site."""

from typing import NamedTuple

import numpy as np

from subsetsel._jit import copy_row, unsigned, widen, with_methods
from subsetsel.model.oracle import long_oracle, value_by_undoing
from subsetsel.objectives.rows import Rows, row
from subsetsel.objectives.swaps import rate_swaps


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
        """Return by how much an item's similarities exceed a level per client, in all."""
        total, start = 0, widen(self.rows.starts[item])
        if len(self.rows.entries):
            for position in row(self.rows, item):
                total += max(self.ticks[position] - levels[self.rows.entries[position]], 0)
        else:  # Apart, so that the compiler can take several clients at a time.
            for client in range(widen(self.rows.starts[item + 1]) - start):
                total += max(self.ticks[start + client] - levels[client], 0)
        return total


@long_oracle
class FacilityOracle(NamedTuple):
    """Per client, the two highest similarities to chosen items, and who has the highest."""

    links: Links
    sites: Links  # Per client; empty for a full matrix, where the members are fewer to look at.
    scale: float
    best: np.ndarray
    second: np.ndarray
    owners: np.ndarray  # Any item, where the best is 0.
    losses: np.ndarray  # Per item: the sum of best - second over the clients that it owns.
    places: np.ndarray  # Per item: one more than its position in `members`; 0 if it is absent.
    members: np.ndarray
    sizes: np.ndarray
    totals: np.ndarray
    rescues: np.ndarray  # Scratch per item, all 0 between calls.
    orphans: np.ndarray  # Scratch: the clients that have lost their best or second site,
    is_orphan: np.ndarray  # and the same as a mask.

    def serve(self, state: int, client: int, item: int, similarity: int) -> None:
        best, second = self.best[state, client], self.second[state, client]
        if similarity > second:
            self.losses[state, self.owners[state, client]] -= min(similarity, best) - second
            self.second[state, client] = min(similarity, best)
        if similarity > best:
            self.best[state, client], self.owners[state, client] = similarity, item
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
        count, listed = 0, 0
        for position in row(self.links.rows, item):
            client = self.links.other_end(item, position)
            if self.links.ticks[position] >= max(self.second[state, client], 1):
                best, second = self.best[state, client], self.second[state, client]
                self.losses[state, self.owners[state, client]] -= best - second
                self.totals[state] -= best
                self.best[state, client] = self.second[state, client] = 0
                self.orphans[count], self.is_orphan[client] = client, True
                count += 1
                listed += len(row(self.sites.rows, client)) if len(self.sites.ticks) else 0
        # Their new sites are in their own lists, and in those of the members. Read the shorter.
        typical = len(self.sites.ticks) // len(self.rescues)
        if len(self.sites.ticks) and listed <= typical * self.sizes[state]:
            self.adopt_by_client(state, self.orphans[:count])
        else:
            self.adopt_by_member(state, self.orphans[:count])
        for client in self.orphans[:count]:
            self.is_orphan[client] = False

    def adopt_by_client(self, state: int, orphans: np.ndarray) -> None:
        for client in orphans:
            for position in row(self.sites.rows, client):
                site = self.sites.rows.entries[position]
                if self.places[state, site]:
                    self.serve(state, client, site, self.sites.ticks[position])

    def adopt_by_member(self, state: int, orphans: np.ndarray) -> None:
        rows, ticks = self.links.rows, self.links.ticks
        for site in self.members[state, : self.sizes[state]]:
            if len(rows.entries):
                for position in row(rows, site):
                    if self.is_orphan[rows.entries[position]]:
                        self.serve(state, rows.entries[position], site, ticks[position])
            else:
                for client in orphans:
                    self.serve(state, client, site, ticks[rows.starts[site] + client])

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
            client = self.links.other_end(item, position)
            left = self.owners[state, client] == leaving
            level = self.second[state, client] if left else self.best[state, client]
            gain += max(self.links.ticks[position] - level, 0)
        return gain

    def all_swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        """Rate the item against every member, in one pass that has nothing to decide."""
        best, second, owners = self.best[state], self.second[state], self.owners[state]
        total, size = self.totals[state], self.sizes[state]
        for position in row(self.links.rows, item):
            client, similarity = (
                unsigned(self.links.other_end(item, position)),
                self.links.ticks[position],
            )
            total += max(similarity - best[client], 0)
            self.rescues[owners[client]] += max(min(similarity, best[client]) - second[client], 0)
        for place in range(size):
            partners[place + 1] = self.members[state, place]
        rate_swaps(
            total, self.scale, self.losses[state], self.rescues, partners[: size + 1], values
        )
        return size + 1

    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
        if 3 * self.sizes[state] <= len(row(self.links.rows, item)):
            return self.all_swaps(state, item, partners, values)
        total, found = self.totals[state], 1
        for position in row(self.links.rows, item):
            client, similarity = self.links.other_end(item, position), self.links.ticks[position]
            if similarity > self.second[state, client]:
                best, owner = self.best[state, client], self.owners[state, client]
                total += max(similarity - best, 0)
                rescued = min(similarity, best) - self.second[state, client]
                partners[found] = owner
                found += (rescued > 0) & (self.rescues[owner] == 0)
                self.rescues[owner] += rescued
        # The best to go may be far away. Looking for it must not outweigh the rest.
        size, idlest = self.sizes[state], widen(self.members[state, 0])
        if 0 < size <= 4 * len(row(self.links.rows, item)):
            for member in self.members[state, 1:size]:
                if self.losses[state, member] < self.losses[state, idlest]:
                    idlest = widen(member)
            partners[found] = idlest
            found += self.rescues[idlest] == 0
        rate_swaps(total, self.scale, self.losses[state], self.rescues, partners[:found], values)
        return found
