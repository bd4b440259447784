"""The objectives that rate a choice of rows."""

from typing import Any

import numpy as np
from scipy import sparse

from subsetsel.distances.metrics import in_double
from subsetsel.distances.neighbours import nearest_points
from subsetsel.distances.point_set import PointSet
from subsetsel.objectives.diversity import Diversity
from subsetsel.objectives.feature_based import FeatureBased
from subsetsel.objectives.sites.facility_location import FacilityLocation


def linked(points: PointSet, count: int) -> FacilityLocation:
    n = points.X.shape[0]
    distances, neighbours = nearest_points(points.metric, points.X, points.X, min(count, n))
    similarities = ((distances.max() or 1.0) - distances) * points.weights[:, None]
    starts = np.arange(n + 1) * neighbours.shape[1]
    # Column j lists the rows that may stand for row j.
    return FacilityLocation(
        sparse.csc_array((similarities.ravel(), neighbours.ravel(), starts), (n, n))
    )


def diverse(points: PointSet, among: np.ndarray) -> Diversity:
    distances = points.between(among, among)
    return Diversity((distances + distances.T) / 2)


def features(points: PointSet, among: Any = slice(None)) -> FeatureBased:
    weights, table = points.weights[among], in_double(points.X[among])
    return FeatureBased(table if (weights == 1).all() else sparse.diags_array(weights) @ table)
