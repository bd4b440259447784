"""FasterPAM's eager swaps (Schubert and Rousseeuw, 2021), on each row's nearer sites alone."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from subsetsel._jit.functions import routine
from subsetsel._jit.kernels import kernel

LEAST_GAIN = 1e-9  # A share of the total distance. Less than that may be rounding.


class Pairs(NamedTuple):
    """The parts of a compressed sparse matrix of weighted distances."""

    starts: np.ndarray
    others: np.ndarray
    amounts: np.ndarray


class Served(NamedTuple):
    """Each client's two nearest chosen sites, by place. The extra place stands for its cap."""

    caps: np.ndarray
    first: np.ndarray
    second: np.ndarray
    owners: np.ndarray
    deputies: np.ndarray
    losses: np.ndarray  # Per place: what its clients would lose without it.


class Choice(NamedTuple):
    sites: np.ndarray  # Per place.
    places: np.ndarray  # Per site, or -1.
    kinds: np.ndarray  # Per site. Only sites of one kind swap, and those of kind -1 never.
    changes: np.ndarray  # Room for a number per place.


class Swaps:
    """A search in which a client without a listed chosen site counts as being at its cap."""

    def __init__(
        self, pairs: sparse.csr_array, caps: np.ndarray, chosen: np.ndarray, kinds: np.ndarray
    ) -> None:
        """`pairs` has a row per site and a column per client."""
        self._by_site, self._by_client = (
            Pairs(
                each.indptr.astype(np.int64), each.indices.astype(np.int32, copy=False), each.data
            )
            for each in (pairs, pairs.tocsc())
        )
        size, places = len(chosen), np.full(len(kinds), -1)
        places[chosen] = np.arange(size)
        self._choice = Choice(chosen.copy(), places, kinds, np.zeros(size + 1))
        nobody = np.full(len(caps), size)
        self._served = Served(
            caps, caps.copy(), caps.copy(), nobody, nobody.copy(), np.zeros(size + 1)
        )
        _serve_all.expect(pairs.nnz)
        _serve_all(self._by_client, self._served, self._choice)

    @property
    def chosen(self) -> np.ndarray:
        return self._choice.sites

    @property
    def total(self) -> float:
        return float(self._served.first.sum())

    def offer(self, sites: np.ndarray) -> int:
        """Give each site its best swap, if that is a gain. Return the number of swaps."""
        _offer.expect(len(self._by_site.others) + len(sites) * len(self.chosen))
        least = LEAST_GAIN * self.total
        return _offer(self._by_site, self._by_client, self._served, self._choice, sites, least)


@routine
def _serve(by_client: Pairs, served: Served, choice: Choice, client: int) -> None:
    served.losses[served.owners[client]] -= served.second[client] - served.first[client]
    first = second = served.caps[client]
    owner = deputy = len(choice.sites)
    for pair in range(by_client.starts[client], by_client.starts[client + 1]):
        place = choice.places[by_client.others[pair]]
        if place >= 0:
            amount = np.float64(by_client.amounts[pair])
            if amount < first:
                first, second, owner, deputy = amount, first, place, owner
            elif amount < second:
                second, deputy = amount, place
    served.first[client], served.second[client] = first, second
    served.owners[client], served.deputies[client] = owner, deputy
    served.losses[owner] += second - first


@kernel
def _serve_all(by_client: Pairs, served: Served, choice: Choice) -> None:
    for client in range(len(served.caps)):
        _serve(by_client, served, choice, client)


@routine
def _best_swap(by_site: Pairs, served: Served, choice: Choice, site: int) -> tuple[int, float]:
    """Return the place that `site` had best take, and what that gains."""
    changes, gain = choice.changes, 0.0
    for place in range(len(changes)):
        changes[place] = served.losses[place]
    for pair in range(by_site.starts[site], by_site.starts[site + 1]):
        client, amount = by_site.others[pair], np.float64(by_site.amounts[pair])
        if amount < served.second[client]:
            beyond = max(amount, served.first[client])
            gain += beyond - amount
            changes[served.owners[client]] -= served.second[client] - beyond
    best, loss = -1, np.inf
    for place in range(len(choice.sites)):
        if changes[place] < loss and choice.kinds[choice.sites[place]] == choice.kinds[site]:
            best, loss = place, changes[place]
    return best, gain - loss


@kernel
def _offer(
    by_site: Pairs,
    by_client: Pairs,
    served: Served,
    choice: Choice,
    sites: np.ndarray,
    least_gain: float,
) -> int:
    swaps = 0
    for site in sites:
        if choice.places[site] >= 0 or choice.kinds[site] < 0:
            continue
        place, gain = _best_swap(by_site, served, choice, site)
        if gain <= least_gain:
            continue
        leaving = choice.sites[place]
        choice.sites[place], choice.places[site], choice.places[leaving] = site, place, -1
        for pair in range(by_site.starts[leaving], by_site.starts[leaving + 1]):
            client = by_site.others[pair]
            if served.owners[client] == place or served.deputies[client] == place:
                _serve(by_client, served, choice, client)
        for pair in range(by_site.starts[site], by_site.starts[site + 1]):
            if by_site.amounts[pair] < served.second[by_site.others[pair]]:
                _serve(by_client, served, choice, by_site.others[pair])
        swaps += 1
    return swaps
