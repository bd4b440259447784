"""Representative rows of a large table, without a matrix of all pairs.

Rows are drawn as k-means++ draws them, and each moves to the middle of the rows that it stands for.
Swaps then search a pool of promising rows, each listed only for the rows that it is near to.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from subsetsel.distances.sources import MatrixDistances, PointDistances
from subsetsel.estimators.samples.pace import Pace
from subsetsel.estimators.samples.swaps import Swaps

TILE = 1024  # A block of distances has about this number squared, to stay in the cache.
POOL_PAIRS, POOL_PER_CHOSEN = 250_000_000, 4  # The pool may be as large as either allows.
LINKS, LINKS_PER_ROW = 4_000_000, 24  # The same for the pairs that are kept.
REACH = 3  # A row lists the sites that are nearer than its third nearest chosen one.
TRIED, JUDGES = 256, 256  # Per cluster: rows that may become its middle, and rows that rate them.
ROUNDS, CLOSE_ENOUGH = 4, 1e-3  # Swaps start anew if the lists hid this share of the distance.
SWEEPS, OFFERS = 30, 4096  # Over the pool, and the sites between two looks at the clock.


class Clusters(NamedTuple):
    chosen: np.ndarray
    least: np.ndarray
    owners: np.ndarray  # Places in `chosen`.
    caps: np.ndarray
    total: float


class Medoids:
    """The search among some `rows` of a table. All other positions are places in `rows`.

    Only rows of one kind replace each other, and a chosen row of kind -1 stays.
    """

    def __init__(
        self,
        distances: PointDistances | MatrixDistances,
        rows: np.ndarray,
        weights: np.ndarray,
        kinds: np.ndarray,
        rng: np.random.Generator,
        pace: Pace,
    ) -> None:
        self._distances, self._rows, self._weights, self._kinds = distances, rows, weights, kinds
        self._rng, self._pace, self._n = rng, pace, len(rows)
        self._symmetric = isinstance(distances, PointDistances) and distances.site_norms is not None

    def drawn(self, chosen: np.ndarray, size: int) -> np.ndarray:
        """Add rows far from the chosen ones, until there are `size` or all others are copies."""
        least, new = np.full(self._n, np.inf), chosen
        while len(chosen) < size:
            odds = self._weights.copy() if self._weights.any() else np.ones(self._n)
            if len(new):
                for clients, block in self._blocks(new):
                    least[clients] = np.minimum(least[clients], self._settled(block.min(axis=0)))
                least[new] = 0
                odds *= (least / (least.max() or 1.0)) ** 2
            if not (left := int(np.count_nonzero(odds))):
                break
            count = min(size - len(chosen), len(chosen) // 2 + 1, left, TILE)
            new = self._draw(odds, count)
            new = new[~np.tril(self._settled(self._block(new, new)) == 0, -1).any(axis=1)]
            chosen = np.append(chosen, new)
        self._pace.say(f"drew {len(chosen):,} of {self._n:,} rows")
        return chosen

    def improved(self, chosen: np.ndarray) -> np.ndarray:
        if self._pace.is_spent or (self._kinds[chosen] < 0).all() or not self._weights.any():
            return chosen
        best = self._centred(self._clusters(chosen))
        for _ in range(ROUNDS):
            if self._pace.is_spent or not best.total:
                break
            pool = self._pool(best)
            if (pairs := self._pairs(pool, best.caps)) is None:
                break
            found, believed = self._swapped(pool, pairs, best)
            del pairs
            before, best = best, min(best, self._clusters(found), key=lambda each: each.total)
            self._pace.say(f"swapped among {len(pool):,} rows: total distance {best.total:.6g}")
            hidden = best.total > believed * (1 + CLOSE_ENOUGH)
            if len(pool) < self._n:
                best = self._centred(best)
            if not hidden or best is before:
                break
        return best.chosen

    def _draw(self, odds: np.ndarray, count: int) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            waits = self._rng.exponential(size=len(odds)) / odds
        return np.argpartition(waits, count - 1)[:count]

    def _settled(self, amounts: np.ndarray) -> np.ndarray:
        """Return the distances with 0 for the cosine's rounding between copies."""
        if isinstance(self._distances, PointDistances):
            return np.where(amounts > self._distances.metric.noise(amounts.dtype), amounts, 0)
        return amounts

    def _block(self, sites: Any, clients: Any) -> np.ndarray:
        if self._n < self._distances.shape[0]:
            sites, clients = self._rows[sites], self._rows[clients]
        return self._distances.block(sites, clients)

    def _blocks(self, sites: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        size = int(np.clip(TILE**2 // len(sites), 256, 8 * TILE))
        for start in range(0, self._n, size):
            clients = slice(start, start + size)
            yield clients, self._block(sites, clients)

    def _clusters(self, chosen: np.ndarray) -> Clusters:
        least, caps, owners = np.empty(self._n), np.empty(self._n), np.empty(self._n, dtype=np.intp)
        for clients, across in self._blocks(chosen):
            block = np.ascontiguousarray(across.T)
            rows, places = np.arange(len(block)), block.argmin(axis=1)
            owners[clients], least[clients] = places, block[rows, places]
            if len(chosen) >= REACH:
                for _ in range(REACH - 1):
                    block[rows, places] = np.inf
                    places = block.argmin(axis=1)
                caps[clients] = block[rows, places]
        if len(chosen) < REACH:
            caps[:] = 4 * least.max()
        return Clusters(chosen, least, owners, caps, float(least @ self._weights))

    def _central(self, clusters: Clusters) -> Iterator[np.ndarray]:
        """Yield some rows of each cluster, from the one that is nearest to the others."""
        order = self._rng.permutation(self._n)
        order = order[np.argsort(clusters.owners[order], kind="stable")]
        ends = np.cumsum(np.bincount(clusters.owners, minlength=len(clusters.chosen)))
        more = max(int(np.sqrt(self._n / len(ends) / TRIED)), 1)
        for members in np.split(order, ends[:-1]):
            if len(members) < 2 or self._pace.is_spent:
                yield members[:0]
                continue
            judges, tried = members[: more * JUDGES], members
            if len(members) > more * TRIED:
                rough = self._weights[judges[:32]] @ self._block(judges[:32], members)
                tried = members[np.argpartition(rough, more * TRIED)[: more * TRIED]]
            parts = np.array_split(tried, len(tried) * len(judges) // TILE**2 + 1)
            totals = [self._block(part, judges) @ self._weights[judges] for part in parts]
            yield tried[np.argsort(np.concatenate(totals), kind="stable")]

    def _centred(self, clusters: Clusters) -> Clusters:
        """Move each chosen row to the middle of its cluster, if that is a gain in all."""
        chosen, free = clusters.chosen.copy(), self._kinds >= 0
        free[chosen] = False
        for place, ranked in enumerate(self._central(clusters)):
            own = chosen[place]
            alike = (free[ranked] & (self._kinds[ranked] == self._kinds[own])) | (ranked == own)
            chosen[place] = ranked[alike][0] if alike.any() else own
        if (chosen != clusters.chosen).any():
            clusters = min(clusters, self._clusters(chosen), key=lambda each: each.total)
        self._pace.say(f"moved to the middles: total distance {clusters.total:.6g}")
        return clusters

    def _pool(self, clusters: Clusters) -> np.ndarray:
        """Return, sorted, the rows to swap among: the chosen, central, and some far from all."""
        n, chosen = self._n, clusters.chosen
        size = max(POOL_PAIRS // n, (POOL_PER_CHOSEN + 1) * len(chosen))
        allowed, sample = max(LINKS / n, LINKS_PER_ROW), self._rng.permutation(n)[:128]

        def links(sites: np.ndarray) -> np.ndarray:
            parts = np.array_split(sites, len(sites) // (8 * TILE) + 1)
            inside = [self._block(part, sample) < clusters.caps[sample] for part in parts]
            return np.cumsum(np.concatenate([each.mean(axis=1) for each in inside]))

        if size >= n and links(np.arange(n))[-1] <= allowed:
            return np.arange(n)
        turns = np.full(n, np.inf)
        for ranked in self._central(clusters):
            turns[ranked] = np.arange(len(ranked))
        far = self._draw(self._weights * clusters.least, min(size // 4 + 1, n))
        turns[far] = np.minimum(turns[far], self._rng.permutation(len(far)) * 4 / len(chosen))
        turns[chosen] = -1
        pool = np.argsort(turns, kind="stable")[:size]
        return np.sort(pool[: max(int(np.searchsorted(links(pool), allowed)), len(chosen))])

    def _pairs(self, pool: np.ndarray, caps: np.ndarray) -> sparse.csr_array | None:
        """Return the weighted distances under the clients' caps, or None if time runs out."""
        whole, found = len(pool) == self._n, []
        mirrored, weights = whole and self._symmetric, self._weights / self._weights.max()
        unit = caps.max() or 1.0
        for left in range(0, self._n, TILE):
            if self._pace.is_spent:
                return None
            clients = slice(left, left + TILE)
            for top in range(0, left + 1 if mirrored else len(pool), TILE):
                sites = slice(top, top + TILE)
                block = self._block(sites if whole else pool[sites], clients)
                rows, columns, amounts = _under(block, caps[clients])
                found.append((rows + top, columns + left, amounts))
                if mirrored and top < left:
                    rows, columns, amounts = _under(block, caps[sites, None])
                    found.append((columns + left, rows + top, amounts))
        rows, columns, amounts = map(np.concatenate, zip(*found, strict=True))
        found.clear()
        amounts = (amounts * (weights / unit).astype(amounts.dtype)[columns]).astype(np.float32)
        return sparse.csr_array((amounts, (rows, columns)), shape=(len(pool), self._n))

    def _swapped(
        self, pool: np.ndarray, pairs: sparse.csr_array, start: Clusters
    ) -> tuple[np.ndarray, float]:
        """Return the rows that no swap improves, and their total distance by the lists."""
        unit = (start.caps.max() or 1.0) * self._weights.max()
        caps = start.caps * self._weights / unit
        swaps = Swaps(pairs, caps, np.searchsorted(pool, start.chosen), self._kinds[pool])
        parts = np.array_split(self._rng.permutation(len(pool)), len(pool) // OFFERS + 1)
        for _ in range(SWEEPS):
            if not sum(swaps.offer(part) for part in parts if not self._pace.is_spent):
                break
        return pool[swaps.chosen], swaps.total * unit


def _under(block: np.ndarray, caps: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    places = np.flatnonzero(block < caps.astype(block.dtype))
    rows, columns = np.divmod(places.astype(np.int32), np.int32(block.shape[1]))
    return rows, columns, np.ravel(block)[places]
