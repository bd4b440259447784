"""Representative rows, as a resampler for scikit-learn and imbalanced-learn."""

from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from scipy import sparse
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
from subsetsel.distances.metrics import Metric
from subsetsel.distances.points import as_points
from subsetsel.estimators.adapter import configured
from subsetsel.estimators.medoids import are_few, true_front
from subsetsel.estimators.strata import classes_of, strata
from subsetsel.estimators.summaries import Rows, nearest_of
from subsetsel.model.front import ParetoFront, chain_of, expand_front, front_of, merge_fronts
from subsetsel.selectors.base import StoredEstimator
from subsetsel.selectors.inputs import budget_or_share, check_budget, find_items
from subsetsel.selectors.report import brief_report

MAX_DENSE = 2500  # Rows up to which the front's values are similarities.
BRIEF_ROWS, SWEEPS = 500, 40  # From so many rows on, the default search has so many steps per row.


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
        or more representative rows, with at most 40 evaluations per row. ``HybridSelector()`` takes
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
        rows = self._rows(X, params)
        n = len(rows.weights)
        labels = as_labels(None if callable(index) else index, n)
        costs = np.ones(n) if cost is None else check_amounts("cost", cost, labels, "row")
        budget = check_budget(budget_or_share(self.budget, n) if cost is None else self.budget)
        forced, classes = find_items("include", include, labels), np.zeros(n, dtype=np.intp)
        given: dict[str, Any] = {"cost": costs, "include": forced}
        if self.stratify:
            classes, equal = classes_of(y, n), self.stratify == "equal"
            given["quota"] = strata(classes, budget, costs, forced, rows.weights, equal=equal)
        optimizer = configured(self.optimizer, budget, random_state=self.random_state)
        if self.objective == "representative" and self.n_neighbors is None:
            is_plain = cost is None and not forced.any() and not self.stratify
            front = self._represent(rows, optimizer, given, classes, is_plain)
        else:
            front = self._search(rows, optimizer, given, classes)
        front._labels = labels
        self.pareto_front_, chosen = front, front[-1].subset
        self._metric, self._points = rows.metric, rows.X[chosen]
        least, self.labels_ = rows.nearest(rows.X, chosen)
        self.sample_indices_, self.ranking_ = chosen, rows.ranking(chosen, self.objective)
        self.inertia_ = float(least @ rows.weights) if len(chosen) else np.inf
        self.weights_ = np.bincount(self.labels_ + 1, rows.weights, len(chosen) + 1)[1:]
        return self

    def _points_of(self, X: Any, *, reset: bool) -> Any:
        if self.metric == "precomputed" and isinstance(X, pd.DataFrame):
            X = in_order_of_index(X)
        holes = self.metric == "nan_euclidean"
        options = {"accept_sparse": "csr", "ensure_all_finite": "allow-nan" if holes else True}
        with naming_columns(X, allow_nan=holes):
            checked = validate_data(self, as_native(X), reset=reset, **options)
            return as_points(X if self.metric == "earth_km" else checked, self.metric)

    def _rows(self, X: Any, params: dict[str, Any]) -> Rows:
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
        metric = Metric(self.metric, X, params=self.metric_params)
        if self.metric == "nan_euclidean":
            metric.unshared = _farthest(X)
        return Rows(X, metric, weights)

    def _represent(
        self, rows: Rows, optimizer: Any, given: dict[str, Any], classes: np.ndarray, is_plain: bool
    ) -> ParetoFront:
        (objective, largest), n = rows.representative(classes), len(classes)
        distances = objective._distances.block(slice(None)) if n <= MAX_DENSE else None  # type: ignore[union-attr]
        size = int(min(optimizer.budget, n))
        if distances is not None and is_plain and self.optimizer is None and are_few(n, size):
            return true_front((largest - distances) * rows.weights, size)
        if not given["include"].any() and given["cost"].min() > optimizer.budget:
            return front_of([np.empty(0, dtype=np.intp)], [0], [0], np.arange(n))
        if self.optimizer is None and n >= BRIEF_ROWS:
            optimizer.set_params(max_evaluations=min(SWEEPS, 10 + size // 2) * n + 20 * size)
        front = optimizer.fit(objective, **given).pareto_front_
        if distances is None and optimizer.upper_bound_ == np.inf:  # Not every row was searched.
            better = rows.polished(front[-1].subset, given["include"], classes, given["cost"])
            polished = front_of([better], front.costs[-1:], [objective(better)], np.arange(n))
            front = merge_fronts([front, polished])
        if distances is None:
            return front
        shift, bounds = largest * rows.weights.sum(), front.upper_bounds
        offsets, flips, labels = chain_of(front)
        # The empty subset is worth 0 here, and so has its place on the front.
        start = int(front.costs[0] > 0 and not given["include"].any() and not self.stratify)
        costs, values = (
            np.append([0.0] * start, front.costs),
            np.append([0.0] * start, front.values + shift),
        )
        shifted = ParetoFront(
            costs, values, np.append([0] * start, offsets).astype(int), flips, labels
        )
        last = np.searchsorted(costs, np.append(shifted.costs[1:], np.inf)) - 1
        shifted.upper_bounds = np.append([0.0] * start, bounds + shift)[last]
        return shifted

    def _search(
        self, rows: Rows, optimizer: Any, given: dict[str, Any], classes: np.ndarray
    ) -> ParetoFront:
        if self.objective == "features":
            return optimizer.fit(rows.features(), **given).pareto_front_
        if self.objective == "representative":
            linked = rows.linked(check_count("n_neighbors", self.n_neighbors, 1))
            return optimizer.fit(linked, **given).pareto_front_
        among = rows.outlying(classes, given["include"])
        given = given | {name: given[name][among] for name in ("cost", "include")}
        if self.stratify:
            given["quota"] = replace(given["quota"], groups=classes[among])
        front = optimizer.fit(rows.diverse(among), **given).pareto_front_
        front = expand_front(front, list(among[:, None]), np.arange(len(classes)))
        if len(among) < len(classes):
            front.upper_bounds = np.full(len(front), np.inf)
        return front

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


def _farthest(X: Any) -> float:
    """Return a distance by "nan_euclidean" that no two rows exceed."""
    if sparse.issparse(X):
        raise ValueError('metric="nan_euclidean" needs a dense X. Pass X.toarray().')
    if (empty := np.isnan(X).all(axis=1)).any():
        raise ValueError(
            f"X holds only NaN in the row at position {preview(np.flatnonzero(empty))}. Drop it."
        )
    return float(np.sqrt(X.shape[1]) * np.nanmax(np.fmax.reduce(X) - np.fmin.reduce(X)))
