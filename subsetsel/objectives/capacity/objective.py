"""The value of the best flow. `PMedian` and `Coverage` leave their work to it if sites fill up."""

import math
from collections.abc import Iterator

import numpy as np

from subsetsel.model.abilities import Rater
from subsetsel.model.front import subsets_along
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.objectives.base import Objective
from subsetsel.objectives.capacity.bound import relax_flow
from subsetsel.objectives.capacity.cuts import CutRater
from subsetsel.objectives.capacity.flow import totals
from subsetsel.objectives.capacity.network import Network
from subsetsel.objectives.capacity.rater import PriceRater
from subsetsel.objectives.set_function import SetFunction

CALL_WORK, ARC_WORK = 40_000.0, 40.0


class Capacitated(Objective):
    """The weight served or, if all must be, minus the distance.

    To lead a search to subsets with enough room, the oracle rates the others by what they lack,
    and at least `deterrent` under all that have enough.
    """

    def __init__(
        self, network: Network, labels: np.ndarray, traits: Traits, deterrent: float = 0.0
    ) -> None:
        super().__init__(len(labels), labels)
        self.network, worst = network, -math.inf
        if network.serves_all:
            worst = -float(network.farthest @ network.weights) / network.unit * (1 + 1e-9)
        self._drop = 2 * (deterrent - worst) or 1.0
        self.traits = traits._replace(
            submodular=not network.serves_all,
            batches_suffice=True,
            rates_roughly=True,
            precision=network.precision,
            worst=worst,
        )
        self._weightless = np.flatnonzero((network.demand == 0) & network.is_partial)

    @property
    def work(self) -> float:
        return CALL_WORK

    def work_factor(self, size: int) -> float:
        arcs = size * self.network.n_pairs / self.n_items + len(self.network.demand)
        return 1 + ARC_WORK * arcs / CALL_WORK

    def evaluate(self, subset: np.ndarray) -> float:
        value = self.oracle_value(subset)
        return value if value >= self.traits.worst else -math.inf

    def oracle_value(self, subset: np.ndarray) -> float:
        network = self.network
        flow, lacking = network.rough_flow(subset)
        cost, unserved = totals(flow, network.amount_scale)
        unserved = int(unserved) + lacking
        if not network.serves_all:
            return (network.total - unserved) / network.scale
        # A client of no weight needs no room, but a site must still reach it.
        lost = np.count_nonzero(np.diff(flow.firsts)[self._weightless] == 1)
        if not (unserved or lost) and len(subset):
            return 0.0 - float(cost) / network.unit
        cost += network.penalty * (unserved / network.amount_scale + lost * network.weights.mean())
        return -float(cost) / network.unit - self._drop

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        return SetFunction(self.oracle_value, self.n_items).oracle(chosen, max_size)

    def batch_rater(self) -> Rater:
        if not self.network.serves_all:
            return CutRater(self.network)
        return PriceRater(self.network, self.traits.worst, self._drop)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        return self.relax_part(Subproblem(include, prices, budget), start)

    def relax_part(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        return relax_flow(self.network, part, start)

    def values_along(self, offsets: np.ndarray, flips: np.ndarray) -> np.ndarray:
        return np.array([*map(self, subsets_along(flips, offsets[1:]))])
