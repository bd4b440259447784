"""Representative rows, as a resampler for scikit-learn and imbalanced-learn."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import _safe_indexing, indexable
from sklearn.utils.extmath import row_norms
from sklearn.utils.validation import check_is_fitted, validate_data

from subsetsel._utils.checks import (
    as_array,
    as_labels,
    as_native,
    check_amounts,
    check_choice,
    check_count,
    check_positive,
    column_names,
    in_order_of_index,
    is_arrow,
    naming_columns,
    preview,
)
from subsetsel._utils.pairing import paired
from subsetsel.distances.metrics import EUCLIDEAN, in_double
from subsetsel.distances.point_set import PointSet, nearest_of
from subsetsel.distances.points import as_points, measurable
from subsetsel.distances.products import has_products
from subsetsel.estimators.adapter import configured
from subsetsel.estimators.samples.diverse import diverse_front
from subsetsel.estimators.samples.encoding import COMPONENTS, RowEncoder, has_text_or_dates
from subsetsel.estimators.samples.objectives import features, linked
from subsetsel.estimators.samples.pace import Pace
from subsetsel.estimators.samples.radius import radius_front
from subsetsel.estimators.samples.ranking import ranking
from subsetsel.estimators.samples.representative import representative_front
from subsetsel.estimators.samples.strata import classes_of, counted_strata, counts_of, strata
from subsetsel.model.front import ParetoFront, describe, expand_front
from subsetsel.selectors.base import StoredEstimator
from subsetsel.selectors.inputs import budget_or_share, check_budget, find_items
from subsetsel.selectors.report import brief_report

# These ask nothing of the columns, and so can measure a raw table's components.
TABLE_METRICS = (*EUCLIDEAN, "manhattan", "cityblock", "l1", "chebyshev", "cosine", "nan_euclidean")


class SampleSelector(StoredEstimator):
    """Pick rows that stand for all the others, as k-medoids does, or that differ the most.

    It returns fewer rows than the budget if the others are copies of them. Only
    ``objective="diverse"`` then goes on, with copies.

    A complete table of numbers is measured as it is. One with text, categories, dates or missing
    values is read as :class:`FeatureSelector` reads it, without its identifiers. Its numbers are
    standardised, its categories are one-hot encoded, and distances come from the leading
    principal components. The all-zero rows of a sparse matrix are not chosen.

    Parameters
    ----------
    budget : int or float
        The most rows to keep, or between 0 and 1, a share of the rows. With a ``cost`` in `fit`,
        the most to spend.
    optimizer : selector, optional
        A copy of it gets the budget and the seed. The default is :class:`HybridSelector`. For 500
        or more representative rows it is brief, and above 2,500 of one cost it gives way to swaps
        among near rows. ``HybridSelector()`` takes longer, improves the smaller budgets too, and
        gives a tight bound.
    metric : str or callable, default="euclidean"
        As for ``sklearn.neighbors.NearestNeighbors``, or "earth_km". With "precomputed",
        ``X[i, j]`` is the distance of row `i` from its representative `j`.
    n_neighbors : int, optional
        Let only so many nearest rows, itself included, stand for a row. By default any may.
    random_state : int, Generator or RandomState, optional
    objective : {"representative", "radius", "diverse", "features"}, default="representative"
        The least total distance to the chosen rows (:class:`PMedian`), the least distance of the
        farthest row (:class:`PCenter`), the most between them (:class:`Diversity`; among the
        5,000 most outlying rows), or :class:`FeatureBased`.
    stratify : bool, "equal" or dict, default=False
        Share the budget between the classes of `y`: in proportion, with at least one each,
        evenly, or by a count for every class. A row then stands for the rows of its own class.
    metric_params : dict, optional
    verbose : bool, default=False
        Show progress on stderr.
    time_limit : float, optional
        Seconds for the search. Drawing the first rows and measuring the result always finish.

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
    radius_ : float
        The largest distance of a row to its nearest chosen one.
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
    _encoder: RowEncoder | None = None  # Only for a raw table.

    def __init__(
        self,
        budget: float,
        *,
        optimizer: Any = None,
        metric: Any = "euclidean",
        n_neighbors: int | None = None,
        random_state: Any = None,
        objective: str = "representative",
        stratify: bool | str | Mapping[Any, int] = False,
        metric_params: dict[str, Any] | None = None,
        verbose: bool = False,
        time_limit: float | None = None,
    ) -> None:
        self.budget = budget
        self.optimizer = optimizer
        self.metric = metric
        self.n_neighbors = n_neighbors
        self.random_state = random_state
        self.objective = objective
        self.stratify = stratify
        self.metric_params = metric_params
        self.verbose = verbose
        self.time_limit = time_limit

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
        check_choice("objective", self.objective, tuple(COMPONENTS))
        if not isinstance(self.stratify, Mapping) and (
            np.ndim(self.stratify) or self.stratify not in (False, True, "equal")
        ):
            raise ValueError(
                f'stratify is {self.stratify!r}. Give True, False or "equal", or a dict of counts.'
            )
        limit = None if self.time_limit is None else check_positive("time_limit", self.time_limit)
        pace = Pace(limit, verbose=bool(self.verbose))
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
        rows = np.arange(n) if self._encoder else _candidates(points, forced)
        if isinstance(self.stratify, Mapping):
            classes, names = classes_of(y, n)
            shares = counts_of(self.stratify, names, classes[rows], forced[rows])
            rows = rows[shares[classes[rows]] > 0]  # A class without a count is not represented.
        elif self.stratify:
            classes = classes_of(y, n)[0]
        classes, part = np.unique(classes[rows], return_inverse=True)[1], points.part(rows)
        costs, forced = costs[rows], forced[rows]
        given: dict[str, Any] = {"cost": costs, "include": forced}
        if isinstance(self.stratify, Mapping):
            given["quota"] = counted_strata(classes, shares[shares > 0], budget, costs, forced)
        elif self.stratify:
            equal = self.stratify == "equal"
            given["quota"] = strata(classes, budget, costs, forced, part.weights, equal=equal)
        front = self._search(part, budget, given, classes, pace)
        if len(rows) < n:
            front = expand_front(front, list(rows[:, None]), np.arange(n))
        describe(front, labels=labels)
        self.pareto_front_, chosen = front, front[-1].subset
        self._metric, self._points = points.metric, in_double(points.X[chosen])
        least, self.labels_ = points.nearest(chosen)
        self.sample_indices_, self.ranking_ = chosen, ranking(points, chosen, self.objective)
        self.inertia_ = float(least @ points.weights) if len(chosen) else np.inf
        self.weights_ = np.bincount(self.labels_ + 1, points.weights, len(chosen) + 1)[1:]
        self.radius_ = float(least.max())
        return self

    def _search(
        self,
        points: PointSet,
        budget: float,
        given: dict[str, Any],
        classes: np.ndarray,
        pace: Pace,
    ) -> ParetoFront:
        settings = {"time_limit": self.time_limit, "verbose": self.verbose or None}
        optimizer = configured(self.optimizer, budget, random_state=self.random_state, **settings)
        if self.objective == "features":
            return optimizer.fit(features(points), **given).pareto_front_
        if self.objective == "diverse":
            return diverse_front(points, optimizer, given, classes)
        if self.objective == "radius":
            return radius_front(points, optimizer, given, classes)
        if self.n_neighbors is not None:
            count = check_count("n_neighbors", self.n_neighbors, 1)
            return optimizer.fit(linked(points, count), **given).pareto_front_
        default = self.optimizer is None
        return representative_front(points, optimizer, given, classes, pace, default=default)

    def _points_of(self, X: Any, *, reset: bool) -> Any:
        X = as_native(X)
        if self.metric == "precomputed" and isinstance(X, pd.DataFrame):
            X = in_order_of_index(X)
        encodable = self.metric in TABLE_METRICS and not sparse.issparse(X)
        if reset:
            self._encoder = None
        if self.metric == "earth_km":  # The columns' names tell which is the latitude.
            validate_data(self, X, reset=reset, skip_check_array=True)
            return as_points(X, self.metric)
        if self._encoder or (reset and encodable and has_text_or_dates(X)):
            return self._encoded(X, reset=reset)
        options = {"accept_sparse": "csr", "ensure_all_finite": "allow-nan" if encodable else True}
        with naming_columns(X):
            checked = validate_data(self, X, reset=reset, **options)
            if checked.dtype != np.float32 or not has_products(self.metric, checked):
                checked = checked.astype(np.float64, copy=False)
        if encodable and self.metric != "nan_euclidean" and np.isnan(checked.min()):
            if reset:
                return self._encoded(X, reset=True)
            checked = np.where(np.isnan(checked), self._points.mean(axis=0), checked)
        return measurable(checked, self.metric)

    def _encoded(self, X: Any, *, reset: bool) -> Any:
        names = column_names(X)
        options = {"skip_check_array": names is not None, "dtype": None, "ensure_all_finite": False}
        X = validate_data(self, X, reset=reset, **options)
        if self._encoder is None:
            self._encoder = RowEncoder(X, as_labels(names, X.shape[1]), self.objective)
        return self._encoder.transform(X)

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
        if self.objective in ("diverse", "radius") and weights is not None:
            raise ValueError(
                f'objective="{self.objective}" has no use for sample_weight. Leave it out.'
            )
        if self.objective == "radius" and self.n_neighbors is not None:
            raise ValueError('objective="radius" has no use for n_neighbors. Leave it out.')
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
        if self.objective == "radius":
            value = f"{self.radius_:.6g} (largest distance to the nearest chosen row)"
        return brief_report(self.pareto_front_[-1], value, len(self.labels_), "rows")

    def fit_resample(self, X: Any, y: Any = None, **params: Any) -> tuple[Any, Any]:
        """Choose rows, and return those rows of `X` and of `y`. `params` go to `fit`."""
        kept = self.fit(*indexable(X if is_arrow(X) else as_native(X), y), **params).sample_indices_
        X, y = indexable(X, y if is_arrow(X) else paired(X, y, {})[0])
        return _take(X, kept), None if y is None else _take(y, kept)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self.metric == "precomputed"
        tags.input_tags.allow_nan = tags.input_tags.string = self.metric in TABLE_METRICS
        return tags


def _candidates(points: PointSet, include: np.ndarray) -> np.ndarray:
    """Leave out the all-zero rows of a sparse matrix, which would be the nearest to most others."""
    empty = np.zeros_like(include)
    if sparse.issparse(points.X) and points.metric.metric != "precomputed":
        empty = (row_norms(points.X) == 0) & ~include
    if not empty.any() or not points.weights[~empty].any():
        return np.arange(len(empty))
    warnings.warn(
        f"X holds only zeros in {empty.sum()} of its {len(empty)} rows (at position "
        f"{preview(np.flatnonzero(empty))}), so they are left out of the choice. If such a row "
        "has a meaning, name it in include or pass X.toarray().",
        UserWarning,
        stacklevel=3,
    )
    return np.flatnonzero(~empty)


def _take(table: Any, rows: np.ndarray) -> Any:
    return table.take(rows) if is_arrow(table) else _safe_indexing(table, rows)
