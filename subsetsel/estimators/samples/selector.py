"""Representative rows, as a resampler for scikit-learn and imbalanced-learn."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.validation import check_is_fitted, validate_data

from subsetsel._utils.checks import (
    as_array,
    as_labels,
    as_native,
    check_amounts,
    check_choice,
    check_count,
    in_order_of_index,
    is_arrow,
    naming_columns,
    preview,
)
from subsetsel._utils.pairing import paired
from subsetsel.distances.point_set import PointSet, nearest_of
from subsetsel.distances.points import as_points, measurable
from subsetsel.estimators.adapter import configured
from subsetsel.estimators.samples.objectives import diverse_front, features, linked, ranking
from subsetsel.estimators.samples.representative import representative_front
from subsetsel.estimators.samples.strata import classes_of, strata
from subsetsel.model.front import describe
from subsetsel.selectors.base import StoredEstimator
from subsetsel.selectors.inputs import budget_or_share, check_budget, find_items
from subsetsel.selectors.report import brief_report


class SampleSelector(StoredEstimator):
    """Pick rows that stand for all the others, as k-medoids does, or that differ the most.

    It returns fewer rows than the budget if the others are copies of them.

    Parameters
    ----------
    budget : int or float
        The most rows to keep, or between 0 and 1, a share of the rows. With a ``cost`` in `fit`,
        the most to spend.
    optimizer : selector, optional
        A copy of it gets the budget and the seed. The default is :class:`HybridSelector`; for 500
        or more representative rows, with at most 20 evaluations per row. ``HybridSelector()`` takes
        some seconds more, improves the smaller budgets too, and gives a tight bound.
    metric : str or callable, default="euclidean"
        As for ``sklearn.neighbors.NearestNeighbors``, or "earth_km". With "precomputed",
        ``X[i, j]`` is the distance of row `i` from its representative `j`.
    n_neighbors : int, optional
        Let only so many nearest rows, itself included, stand for a row. By default any may.
    random_state : int, Generator or RandomState, optional
    objective : {"representative", "diverse", "features"}, default="representative"
        The least total distance to the chosen rows (:class:`PMedian`), the most between them
        (:class:`Diversity`; among the 5,000 most outlying rows), or :class:`FeatureBased`.
    stratify : bool or "equal", default=False
        Share the budget between the classes of `y`: in proportion, with at least one each, or
        evenly. A representative then stands for the rows of its own class.
    metric_params : dict, optional

    Attributes
    ----------
    sample_indices_ : ndarray of int
        The positions of the chosen rows, sorted.
    ranking_ : ndarray of int
        The same, the most useful first.
    labels_ : ndarray of shape (n_rows,)
        Each row's nearest chosen one, as a place in `sample_indices_`.
    weights_ : ndarray of shape (n_chosen,)
        How many rows, or how much of ``sample_weight``, each chosen one stands for.
    inertia_ : float
        The weighted sum of each row's distance to its nearest chosen one.
    pareto_front_ : ParetoFront
        The best rows found for every smaller budget too. For representative rows its values sum
        ``largest distance - distance``, and above 2,500 rows ``-distance``.
    n_features_in_ : int
    feature_names_in_ : ndarray of str

    Examples
    --------
    >>> SampleSelector(2, random_state=0).fit([[0], [1], [2], [10], [11], [12]]).sample_indices_
    array([1, 4])
    """

    __metadata_request__fit: ClassVar = {"sample_weight": None}

    def __init__(
        self,
        budget: float,
        *,
        optimizer: Any = None,
        metric: Any = "euclidean",
        n_neighbors: int | None = None,
        random_state: Any = None,
        objective: str = "representative",
        stratify: bool | str = False,
        metric_params: dict[str, Any] | None = None,
    ) -> None:
        self.budget = budget
        self.optimizer = optimizer
        self.metric = metric
        self.n_neighbors = n_neighbors
        self.random_state = random_state
        self.objective = objective
        self.stratify = stratify
        self.metric_params = metric_params

    def fit(
        self, X: Any, y: Any = None, *, cost: Any = None, include: Any = None, **params: Any
    ) -> Self:
        """Choose rows of `X`.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame
        y : array-like, optional
            The classes, for `stratify`.
        cost : array-like or Series, optional
            Per row, such as the price of labelling it.
        include : positions or boolean mask, optional
            Rows that count as chosen, and towards the budget, such as those already labelled.
            The labels of a DataFrame's index serve too, and integers are labels if it has any.
        **params
            Only ``sample_weight``: how much each row counts.
        """
        check_choice("objective", self.objective, ("representative", "diverse", "features"))
        if self.stratify not in (False, True, "equal"):
            raise ValueError(f'stratify is {self.stratify!r}. Give True, False or "equal".')
        index = getattr(X, "index", None)
        y, params = paired(X, y, params)
        if isinstance(cost, pd.Series) and isinstance(index, pd.Index) and cost.index.equals(index):
            cost = cost.to_numpy()  # Its labels may repeat.
        points = self._read(X, params)
        n = len(points.weights)
        labels = as_labels(None if callable(index) else index, n)
        costs = np.ones(n) if cost is None else check_amounts("cost", cost, labels, "row")
        budget = check_budget(budget_or_share(self.budget, n) if cost is None else self.budget)
        forced, classes = find_items("include", include, labels), np.zeros(n, dtype=np.intp)
        given: dict[str, Any] = {"cost": costs, "include": forced}
        if self.stratify:
            classes, equal = classes_of(y, n), self.stratify == "equal"
            given["quota"] = strata(classes, budget, costs, forced, points.weights, equal=equal)
        optimizer = configured(self.optimizer, budget, random_state=self.random_state)
        if self.objective == "features":
            front = optimizer.fit(features(points), **given).pareto_front_
        elif self.objective == "diverse":
            front = diverse_front(points, optimizer, given, classes)
        elif self.n_neighbors is not None:
            count = check_count("n_neighbors", self.n_neighbors, 1)
            front = optimizer.fit(linked(points, count), **given).pareto_front_
        else:
            default = self.optimizer is None
            front = representative_front(points, optimizer, given, classes, default=default)
        describe(front, labels=labels)
        self.pareto_front_, chosen = front, front[-1].subset
        self._metric, self._points = points.metric, points.X[chosen]
        least, self.labels_ = points.nearest(chosen)
        self.sample_indices_, self.ranking_ = chosen, ranking(points, chosen, self.objective)
        self.inertia_ = float(least @ points.weights) if len(chosen) else np.inf
        self.weights_ = np.bincount(self.labels_ + 1, points.weights, len(chosen) + 1)[1:]
        return self

    def _points_of(self, X: Any, *, reset: bool) -> Any:
        if self.metric == "precomputed" and isinstance(X, pd.DataFrame):
            X = in_order_of_index(X)
        holes = self.metric == "nan_euclidean"
        options = {"accept_sparse": "csr", "ensure_all_finite": "allow-nan" if holes else True}
        with naming_columns(X, allow_nan=holes):
            checked = validate_data(self, as_native(X), reset=reset, **options)
            if self.metric == "earth_km":  # The columns' names tell which is the latitude.
                return as_points(X, self.metric)
            return measurable(checked.astype(np.float64, copy=False), self.metric)

    def _read(self, X: Any, params: dict[str, Any]) -> PointSet:
        if unknown := set(params) - {"sample_weight"}:
            raise TypeError(
                f"fit got {preview(unknown)}. It takes sample_weight, cost and include."
            )
        X, weights = self._points_of(X, reset=True), params.get("sample_weight")
        if self.metric == "precomputed" and X.shape[0] != X.shape[1]:
            raise ValueError(f"X has the shape {X.shape}, but precomputed distances are square.")
        if self.objective == "features" and self.metric in ("precomputed", "earth_km"):
            raise ValueError('objective="features" needs the features. Leave metric out.')
        if self.objective == "diverse" and weights is not None:
            raise ValueError('objective="diverse" has no use for sample_weight. Leave it out.')
        weights = np.ones(X.shape[0]) if weights is None else as_array(weights)
        weights = check_amounts("sample_weight", weights, np.arange(X.shape[0]), "row")
        if not weights.any():
            raise ValueError("sample_weight is zero for every row. Give some row a weight.")
        return PointSet(X, weights, self.metric, self.metric_params)

    def predict(self, X: Any) -> np.ndarray:
        """Return each row's nearest chosen one, as a place in ``sample_indices_``."""
        check_is_fitted(self, "labels_")
        X = self._points_of(X, reset=False)
        return nearest_of(X, self._metric, self.sample_indices_, self._points)[1]

    def summary(self) -> str:
        """Return a short report of the chosen rows."""
        check_is_fitted(self, "labels_")
        value = f"{self.inertia_:.6g} (total distance to the nearest chosen row)"
        return brief_report(self.pareto_front_[-1], value, len(self.labels_), "rows")

    def fit_resample(self, X: Any, y: Any = None, **params: Any) -> tuple[Any, Any]:
        """Choose rows, and return those rows of `X` and of `y`. `params` go to `fit`."""
        kept = self.fit(*indexable(X, y), **params).sample_indices_
        X, y = indexable(X, y if is_arrow(X) else paired(X, y, {})[0])
        return _take(X, kept), None if y is None else _take(y, kept)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self.metric == "precomputed"
        tags.input_tags.allow_nan = self.metric == "nan_euclidean"
        return tags


def _take(table: Any, rows: np.ndarray) -> Any:
    return table.take(rows) if is_arrow(table) else _safe_indexing(table, rows)
