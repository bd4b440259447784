"""SampleSelector's objectives on the rows of a table, and what is done with their answers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from subsetsel.distances.metrics import Metric
from subsetsel.distances.sources import ClassDistances, MatrixDistances, PointDistances
from subsetsel.model.front import chain_of
from subsetsel.objectives.base import Objective
from subsetsel.objectives.diversity import Diversity
from subsetsel.objectives.feature_based import FeatureBased
from subsetsel.objectives.sites.facility_location import FacilityLocation
from subsetsel.objectives.sites.p_median import PMedian, between_points
from subsetsel.selectors.greedy import GreedySelector

MAX_DIVERSE = 5000  # Rows among which the most diverse are sought.
RANKING_PAIRS = 2_000_000  # The ranking goes by a sample of the rows that makes so many.
TRIED_MEDOIDS, RATING_ROWS, POLISHES = 1000, 4000, 3  # Per chosen row, and rounds in all.


@dataclass(frozen=True)
class Rows:
    X: Any
    metric: Metric
    weights: np.ndarray

    def between(self, chosen: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return the distances from possible representatives to other rows."""
        if self.metric.metric == "precomputed":
            return self.metric.between(self.X[others][:, chosen], None).T
        return self.metric.between(self.X[chosen], self.X[others])

    def nearest(self, X: Any, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's least distance to the chosen ones, and that one's place among them."""
        return nearest_of(X, self.metric, chosen, self.X[chosen])

    def representative(self, classes: np.ndarray) -> tuple[PMedian, float]:
        """Return the objective in which a row's own class stands for it, and the largest distance.

        That is only a guess where the distances are too many to keep.
        """
        if self.metric.metric == "precomputed":
            distances = PMedian(self.metric.between(self.X, None).T)._distances
        else:
            distances = between_points(self.X, self.X, self.metric)
        if isinstance(distances, PointDistances):
            largest = 2 * float(distances.block(slice(8)).max())
            distances = ClassDistances(distances, classes, largest) if classes.any() else distances
        else:
            assert isinstance(distances, MatrixDistances)
            largest = float(distances.matrix.max()) or 1.0
            if classes.any():
                distances.matrix[classes[:, None] != classes] += largest
        weights = None if (self.weights == 1).all() else self.weights
        return PMedian._of(distances, weights, None, None), largest

    def linked(self, count: int) -> FacilityLocation:
        n = self.X.shape[0]
        distances, neighbours = self.metric.nearest(self.X, self.X, min(count, n))
        similarities = ((distances.max() or 1.0) - distances) * self.weights[:, None]
        starts = np.arange(n + 1) * neighbours.shape[1]
        # Column j lists the rows that may stand for row j.
        return FacilityLocation(
            sparse.csc_array((similarities.ravel(), neighbours.ravel(), starts), (n, n))
        )

    def diverse(self, among: np.ndarray) -> Diversity:
        distances = self.between(among, among)
        return Diversity((distances + distances.T) / 2)

    def features(self, among: Any = slice(None)) -> FeatureBased:
        weights = self.weights[among]
        return FeatureBased(
            self.X[among] if (weights == 1).all() else sparse.diags_array(weights) @ self.X[among]
        )

    def outlying(self, classes: np.ndarray, include: np.ndarray) -> np.ndarray:
        """Return the rows that a diverse subset likely comes from: each class's farthest."""
        rows = np.arange(len(classes))
        if len(rows) <= MAX_DIVERSE:
            return rows
        far = self.between(rows[:: len(rows) // 64], rows).sum(axis=0)
        order = np.lexsort((-far, classes))
        places = np.empty(len(rows))
        places[order] = rows - np.searchsorted(classes[order], classes[order])
        return np.union1d(np.argsort(places, kind="stable")[:MAX_DIVERSE], np.flatnonzero(include))

    def polished(
        self, chosen: np.ndarray, fixed: np.ndarray, classes: np.ndarray, costs: np.ndarray
    ) -> np.ndarray:
        """Replace each chosen row by the best of its class and cost that it stands for."""
        for _ in range(POLISHES):
            least, owners = self.nearest(self.X, chosen)
            order, better = np.lexsort((least, owners)), chosen.copy()
            clusters = np.split(order, np.cumsum(np.bincount(owners, minlength=len(chosen)))[:-1])
            for place, (own, members) in enumerate(zip(chosen, clusters, strict=True)):
                alike = (classes[members] == classes[own]) & (costs[members] == costs[own])
                if not fixed[own] and alike.any():
                    tried, sample = (
                        members[alike][:TRIED_MEDOIDS],
                        members[:: len(members) // RATING_ROWS + 1],
                    )
                    better[place] = tried[
                        (self.between(tried, sample) @ self.weights[sample]).argmin()
                    ]
            if (better == chosen).all():
                break
            chosen = np.unique(better)
        return chosen

    def ranking(self, chosen: np.ndarray, objective: str) -> np.ndarray:
        """Return the chosen rows in the order in which greedy would take them."""
        if not len(chosen):
            return chosen
        own: Objective
        if objective == "representative":
            sample = np.arange(len(self.weights))[
                :: len(self.weights) * len(chosen) // RANKING_PAIRS + 1
            ]
            own = PMedian(self.between(chosen, sample), weights=self.weights[sample])
        else:
            own = self.diverse(chosen) if objective == "diverse" else self.features(chosen)
        taken = chain_of(GreedySelector(len(chosen)).fit(own).pareto_front_)[1]
        return chosen[list(dict.fromkeys([*taken.tolist(), *range(len(chosen))]))]


def nearest_of(
    X: Any, metric: Metric, chosen: np.ndarray, points: Any
) -> tuple[np.ndarray, np.ndarray]:
    if not len(chosen):
        return np.full(X.shape[0], np.inf), np.full(X.shape[0], -1)
    least, places = metric.nearest(X[:, chosen] if metric.metric == "precomputed" else X, points, 1)
    return least[:, 0], places[:, 0].astype(np.intp)
