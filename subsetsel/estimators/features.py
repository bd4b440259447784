"""Feature selection as a scikit-learn transformer."""

from typing import Any, ClassVar, Self

import numpy as np
import sklearn
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from subsetsel._utils.checks import (
    as_labels,
    as_native,
    check_choice,
    column_names,
    naming_columns,
    preview,
)
from subsetsel.estimators.adapter import configured
from subsetsel.estimators.feature_groups import Groups
from subsetsel.model.front import Point, expand_front
from subsetsel.objectives.features.cross_val import CrossValScore, cross_val_router
from subsetsel.objectives.features.grouped import Grouped
from subsetsel.objectives.features.r_squared import RSquared
from subsetsel.objectives.features.targets import TASKS
from subsetsel.selectors.base import StoredEstimator
from subsetsel.selectors.inputs import budget_or_share


class FeatureSelector(SelectorMixin, StoredEstimator):
    """Keep the best columns within a budget, and know the best for every smaller budget.

    Parameters
    ----------
    budget : float
        At most so many columns or groups, or so much of `feature_costs`. Without those, a number
        between 0 and 1 is a share of the columns or groups.
    optimizer : selector, optional
        By default :class:`HybridSelector`. A copy of it gets the budget and the seed.
    estimator : estimator, optional
        Subsets are rated by its :class:`CrossValScore`; without one, by :class:`RSquared`.
    scoring : str or callable, optional
        Needs an `estimator`.
    cv : int, splitter or iterable of splits, default=5
    task : {"auto", "regression", "classification"}, default="auto"
        Whether `y` holds amounts or class labels; see :class:`RSquared`. An `estimator` reads `y`
        in its own way.
    feature_costs : array-like of shape (n_features,), dict or Series, optional
        By default each column or group costs 1. Keys are column names, positions or group names.
    feature_groups : list of lists, dict of lists, or a group name per column, optional
        Columns that are taken or left together. A group is paid for once, at the highest cost
        among its columns. Columns that are in no group stand alone.
    include, exclude : list of column names, positions or group names, or boolean mask, optional
        Naming a column names its whole group.
    choose : {"best", "one_se"}, default="best"
        "one_se" takes the cheapest point of the front whose cross-validated score is within one
        standard error of the best. It needs an `estimator`.
    n_jobs : int, optional
        With an `estimator`, how many folds are fitted at once; otherwise how many runs.
    random_state : int, Generator or RandomState, optional

    Attributes
    ----------
    best_subset_ : ndarray of int
        The positions of the columns that `transform` keeps. It is empty if no column helps.
    best_value_, best_cost_ : float
        Their score and cost. The score was maximised, so it overstates that on new rows.
    pareto_front_ : ParetoFront
        Its subsets are positions of columns, and its labels their names.
    n_features_in_ : int
    feature_names_in_ : ndarray of str

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> selector = FeatureSelector(3, random_state=0).fit(X, y)
    >>> selector.get_feature_names_out().tolist()
    ['bmi', 'bp', 's5']
    >>> selector.select_within(2).transform(X).shape
    (442, 2)
    """

    __metadata_request__fit: ClassVar = {"sample_weight": True}

    def __init__(
        self,
        budget: float,
        *,
        optimizer: Any = None,
        estimator: Any = None,
        scoring: Any = None,
        cv: Any = 5,
        task: str = "auto",
        feature_costs: Any = None,
        feature_groups: Any = None,
        include: Any = None,
        exclude: Any = None,
        choose: str = "best",
        n_jobs: int | None = None,
        random_state: Any = None,
    ) -> None:
        self.budget = budget
        self.optimizer = optimizer
        self.estimator = estimator
        self.scoring = scoring
        self.cv = cv
        self.task = task
        self.feature_costs = feature_costs
        self.feature_groups = feature_groups
        self.include = include
        self.exclude = exclude
        self.choose = choose
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Search for the best columns.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
        **params
            Without an `estimator`, only ``sample_weight``. With one and with metadata routing on,
            whatever the splitter, the estimator and the scorer request. With routing off,
            ``groups`` goes to the splitter and the rest to the estimator's ``fit``.
        """
        one_se = check_choice("choose", self.choose, ("best", "one_se")) == "one_se"
        if self.estimator is None and (one_se or self.scoring is not None):
            raise ValueError(
                'scoring and choose="one_se" need cross-validation. Give an estimator, '
                "such as estimator=LinearRegression()."
            )
        n_jobs = self.n_jobs if self.estimator is None else None
        optimizer = configured(self.optimizer, self.budget, self.random_state, n_jobs)
        check_choice("task", self.task, TASKS)
        columns = self._objective(as_native(X), y, params)
        labels = as_labels(column_names(X), self.n_features_in_)
        groups = Groups.of(self.feature_groups, labels)
        members = groups.members()
        if self.feature_costs is None:
            optimizer.set_params(budget=budget_or_share(self.budget, len(members)))
        include = groups.touched_by("include", self.include)
        exclude = groups.touched_by("exclude", self.exclude)
        if (both := (include & exclude)[groups.owners]).any():
            raise ValueError(
                f"include and exclude both hold {preview(labels[both])}, or their group. "
                "Take them out of one."
            )
        objective = columns if len(members) == len(labels) else Grouped(columns, members)
        try:
            optimizer.fit(
                objective, groups.prices(self.feature_costs), include=include, exclude=exclude
            )
        finally:  # After Ctrl-C too.
            if hasattr(optimizer, "pareto_front_"):
                front = self.pareto_front_ = expand_front(optimizer.pareto_front_, members, labels)
                self._select(front[-1])
        if one_se:
            enough = self.best_value_ - columns.standard_error(self.best_subset_)
            self._select(front[int(np.searchsorted(front.values, enough))])
        return self

    def _objective(self, X: Any, y: Any, params: dict[str, Any]) -> Any:
        # A DataFrame goes to the estimator as it is, which alone knows what it can take.
        self._passes_frames = self.estimator is not None and column_names(X) is not None
        if y is None:
            raise ValueError("FeatureSelector requires y to be passed, but the target y is None.")
        open_minded = get_tags(self).input_tags.allow_nan
        # Text can pass for "numeric", and would then fail where its column has no name.
        numbers = np.float64 if self.estimator is None else "numeric"
        with naming_columns(X):
            X = validate_data(
                self,
                X,
                skip_check_array=self._passes_frames,
                accept_sparse=["csr", "csc"],
                dtype=None if open_minded else numbers,
                ensure_all_finite=not open_minded,
            )
        if self.estimator is None:
            if unknown := set(params) - {"sample_weight"}:
                raise TypeError(f"fit got {preview(unknown)}, which only an estimator could use.")
            return RSquared(X, y, sample_weight=params.get("sample_weight"), task=self.task)
        params = {name: value for name, value in params.items() if value is not None}
        groups = (
            None if sklearn.get_config()["enable_metadata_routing"] else params.pop("groups", None)
        )
        options = {"scoring": self.scoring, "cv": self.cv, "n_jobs": self.n_jobs}
        return CrossValScore(self.estimator, X, y, groups=groups, params=params, **options)

    def select_within(self, budget: float) -> Self:
        """Switch to the best point of the front that costs at most `budget`, without a search."""
        check_is_fitted(self)
        self._select(self.pareto_front_.best_within(budget))
        return self

    def _select(self, point: Point) -> None:
        self.best_subset_, self.best_value_, self.best_cost_ = point.subset, point.value, point.cost

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "best_subset_")
        return np.isin(np.arange(self.n_features_in_), self.best_subset_)

    def get_metadata_routing(self) -> Any:
        """Return where the metadata given to `fit` goes."""
        if self.estimator is None:
            return super().get_metadata_routing()
        return cross_val_router(type(self).__name__, self.estimator, self.scoring, self.cv)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        if self.estimator is not None:
            inner = get_tags(self.estimator).input_tags
            # The tags of a pipeline do not tell whether it imputes.
            nested = any(isinstance(v, BaseEstimator) for v in self.estimator.get_params().values())
            tags.input_tags.sparse = inner.sparse
            tags.input_tags.allow_nan = (
                inner.allow_nan or nested or getattr(self, "_passes_frames", False)
            )
        return tags
