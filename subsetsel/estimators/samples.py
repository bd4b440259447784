"""Representative rows, as a resampler for scikit-learn and imbalanced-learn."""

import math
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.validation import validate_data

from subsetsel._utils.checks import (
    as_labels,
    as_native,
    check_count,
    in_order_of_index,
    naming_columns,
)
from subsetsel.estimators.adapter import configured
from subsetsel.estimators.medoids import are_few, true_front
from subsetsel.model.front import expand_front
from subsetsel.objectives.distances.facility_location import FacilityLocation
from subsetsel.objectives.distances.points import Metric, as_points
from subsetsel.selectors.base import StoredEstimator
from subsetsel.selectors.inputs import budget_or_share, check_budget, make_seeds

MAX_DENSE = 2500  # Rows up to which all pairs are compared.
ENTRIES = 5_000_000  # The size of a neighbour graph that nobody chose.
OVERLAP = 4  # How many chosen rows a row should have among its neighbours, on average.


class SampleSelector(StoredEstimator):
    """Pick rows so that every row has a chosen one near it, as k-medoids does.

    It maximises :class:`FacilityLocation` with the similarity ``largest distance - distance``.
    It returns fewer rows than the budget if the others are copies of them.

    Parameters
    ----------
    budget : int or float
        The most rows to keep, or between 0 and 1, a share of the rows.
    optimizer : selector, optional
        A copy of it gets the budget and the seed. By default :class:`HybridSelector`, unless there
        are so few subsets that all are tried at once.
    metric : str or callable, default="euclidean"
        As for ``sklearn.neighbors.NearestNeighbors``. With "precomputed", ``X[i, j]`` is the
        distance of row `i` from its representative `j`.
    n_neighbors : int, optional
        Link each row to so many nearest rows, itself included, and to no others. By default, up
        to 2,500 rows are all linked. More rows get ``4 * n_rows / budget`` neighbours each, so that
        the chosen rows can reach them all; if that would take over five million links, the search
        is among a random sample of the rows for which it does not.
    random_state : int, Generator or RandomState, optional

    Attributes
    ----------
    sample_indices_ : ndarray of int
        The positions of the chosen rows, sorted.
    pareto_front_ : ParetoFront
        The best rows for every smaller budget too. Values and bounds refer to the links used.
    n_features_in_ : int
    feature_names_in_ : ndarray of str

    Examples
    --------
    >>> SampleSelector(2, random_state=0).fit([[0], [1], [2], [10], [11], [12]]).sample_indices_
    array([1, 4])
    """

    def __init__(
        self,
        budget: float,
        *,
        optimizer: Any = None,
        metric: Any = "euclidean",
        n_neighbors: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.budget = budget
        self.optimizer = optimizer
        self.metric = metric
        self.n_neighbors = n_neighbors
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        """Choose rows of `X`. `y` is ignored."""
        index = getattr(X, "index", None)
        if self.metric == "precomputed" and isinstance(X, pd.DataFrame):
            X = in_order_of_index(X)
        with naming_columns(X):
            X = as_points(validate_data(self, as_native(X), accept_sparse="csr"), self.metric)
        if self.metric == "precomputed" and X.shape[0] != X.shape[1]:
            raise ValueError(f"X has the shape {X.shape}, but precomputed distances are square.")
        rows, metric = np.arange(X.shape[0]), Metric(self.metric, X)
        budget = budget_or_share(self.budget, len(rows))
        optimizer = configured(self.optimizer, budget, random_state=self.random_state)
        budget = max(check_budget(budget), 1)
        labels = as_labels(None if callable(index) else index, len(rows))
        if self.n_neighbors is not None:
            count = check_count("n_neighbors", self.n_neighbors, 1)
            similarity = self._to_neighbours(X, metric, count)
        elif len(rows) <= MAX_DENSE:
            similarity = _similarities(metric.between(X, X).T)
        else:
            most = int(
                min(max(math.sqrt(ENTRIES * budget / OVERLAP), 4 * budget, MAX_DENSE), len(rows))
            )
            rng = np.random.default_rng(make_seeds(self.random_state, 1))
            rows = np.sort(rng.choice(rows, most, replace=False))
            X = X[rows][:, rows] if self.metric == "precomputed" else X[rows]
            similarity = self._to_neighbours(X, metric, max(math.ceil(OVERLAP * most / budget), 10))
        is_plain = self.optimizer is None and not sparse.issparse(similarity)
        if is_plain and are_few(len(rows), size := int(min(optimizer.budget, len(rows)))):
            front = true_front(similarity, size)
        else:
            front = optimizer.fit(FacilityLocation(similarity)).pareto_front_
        self.pareto_front_ = expand_front(front, list(rows[:, None]), labels)
        self.sample_indices_ = self.pareto_front_[-1].subset
        return self

    def _to_neighbours(self, X: Any, metric: Metric, count: int) -> Any:
        n = X.shape[0]
        distances, neighbours = metric.nearest(X, X, min(count, n))
        starts = np.arange(n + 1) * neighbours.shape[1]
        # Column j lists the rows that may stand for row j.
        return sparse.csc_array(
            (_similarities(distances).ravel(), neighbours.ravel(), starts), (n, n)
        )

    def fit_resample(self, X: Any, y: Any = None) -> tuple[Any, Any]:
        """Choose rows, and return those rows of `X` and of `y`."""
        X, y = indexable(X, y)
        kept = self.fit(X, y).sample_indices_
        return _safe_indexing(X, kept), None if y is None else _safe_indexing(y, kept)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self.metric == "precomputed"
        return tags


def _similarities(distances: np.ndarray) -> np.ndarray:
    return (distances.max() or 1.0) - distances
