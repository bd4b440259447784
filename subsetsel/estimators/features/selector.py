"""Feature selection as a scikit-learn transformer."""

import warnings
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import is_classifier, is_regressor
from sklearn.utils.validation import check_is_fitted

from subsetsel._utils.checks import check_choice
from subsetsel.estimators.adapter import configured
from subsetsel.estimators.features.base import ColumnSelector
from subsetsel.estimators.features.items import Items
from subsetsel.estimators.features.screening import warn_of_leaks, without_identifiers
from subsetsel.objectives.features.columns import Regression
from subsetsel.objectives.features.cross_val import CrossValScore
from subsetsel.objectives.features.folds import by_groups, fold_count
from subsetsel.objectives.features.r_squared import SharedRSquared
from subsetsel.objectives.features.tables.design import ColumnsRSquared, Encoder
from subsetsel.objectives.features.tables.screening import idle_columns
from subsetsel.objectives.features.targets import check_penalty, read_targets, read_weights


class FeatureSelector(ColumnSelector):
    """Keep the best columns within a budget, and know the best for every smaller budget.

    It finds the columns that score best on the rows given. To predict new rows, prefer
    :class:`FeatureSelectorCV`.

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
        A number gives folds by the ``groups`` of `fit`, if there are any.
    task : {"auto", "regression", "classification"}, default="auto"
        Whether `y` is a regression target or class labels; see :class:`RSquared`. An `estimator`
        reads `y` in its own way.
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
    alpha : float, default=0
        A ridge penalty for the search without an `estimator`; see :class:`RSquared`.
    time_limit : float, optional
        Seconds for the search.
    verbose : bool, default=False
        Show a progress bar on stderr.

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
        alpha: float = 0.0,
        time_limit: float | None = None,
        verbose: bool = False,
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
        self.alpha = alpha
        self.time_limit = time_limit
        self.verbose = verbose

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Search for the best columns.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
            It may hold text, categories, booleans, dates and missing values.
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
                "such as estimator=LinearRegression(), or use FeatureSelectorCV."
            )
        if check_penalty(self.alpha) and self.estimator is not None:
            raise ValueError("alpha is for the search without an estimator. Give only one of them.")
        optimizer = configured(
            self.optimizer,
            self.budget,
            random_state=self.random_state,
            n_jobs=self.n_jobs if self.estimator is None else None,
            time_limit=self.time_limit,
            verbose=self.verbose or None,
        )
        X, y, params = self._labelled(X, y, params)
        X, items = self._read(X, y)
        columns: Any
        if self.estimator is None:
            items, columns = self._r_squared(X, y, items, params)
            asked, objective = items.in_terms(columns.owners), columns.terms
        else:
            options = self._scored_by(self._splitter(y, params.get("groups"), X.shape[0]), params)
            objective = columns = CrossValScore(self.estimator, X, y, n_jobs=self.n_jobs, **options)
            asked = items = self._screened(X, y, items)
        self._note_left_out(items)
        try:
            asked.search(optimizer, objective)
        finally:  # After Ctrl-C too.
            if hasattr(optimizer, "pareto_front_"):
                front = self.pareto_front_ = items.in_columns(optimizer.pareto_front_)
                self._importances = {}
                self._select(front[-1])
        if one_se:
            enough = self.best_value_ - columns.standard_error(self.best_subset_)
            self._select(front[int(np.searchsorted(front.values, enough))])
        self._measure_importances(columns)
        return self

    def _screened(self, X: Any, y: Any, items: Items) -> Items:
        """Keep identifiers and idle categories from an estimator, which might fit them by luck."""
        table, n_rows = self._table(X, items), X.shape[0]
        items, labelled = without_identifiers(table, items), is_classifier(self.estimator)
        many = any(column.many_levels for column in table.columns)
        if not (many or labelled or is_regressor(self.estimator)):
            return items  # Its `y` could be anything.
        targets, classes = read_targets(y, "classification" if labelled else "regression", n_rows)
        weights = read_weights(None, n_rows)
        warn_of_leaks(table, targets, classes, weights, items)
        return items.without(idle_columns(table, targets, weights, np.arange(n_rows)))

    def _r_squared(
        self, X: Any, y: Any, items: Items, params: dict[str, Any]
    ) -> tuple[Items, ColumnsRSquared]:
        self._refuse_unknown(params, {"sample_weight"})
        table, rows = self._table(X, items), np.arange(X.shape[0])
        targets, classes = read_targets(y, self.task, len(rows))
        weights = read_weights(params.get("sample_weight"), len(rows))
        terms, owners = Encoder(table, targets, weights).design(rows)
        if X.shape[1] > X.shape[0] and not self.alpha:
            warnings.warn(
                f"X has more columns ({X.shape[1]}) than rows ({X.shape[0]}), so the columns that "
                "fit these rows best may predict new ones badly. Use FeatureSelectorCV, or give "
                "alpha, such as alpha=1.",
                UserWarning,
                stacklevel=3,
            )
        score = SharedRSquared(Regression.of(terms, targets, weights), float(self.alpha))
        items = without_identifiers(table, items)
        warn_of_leaks(table, targets, classes, weights, items)
        idle = idle_columns(table, targets, weights, rows)
        return items.without(idle), ColumnsRSquared(score, owners)

    def _splitter(self, y: Any, groups: Any, n_rows: int) -> Any:
        if groups is None or (count := fold_count(self.cv)) is None:
            return self.cv
        labelled = is_classifier(self.estimator)
        classes = read_targets(y, "classification", n_rows)[1] if labelled else None
        return by_groups(count, groups, classes)

    def select_within(self, budget: float) -> Self:
        """Switch to the best point of the front that costs at most `budget`, without a search."""
        check_is_fitted(self)
        self._select(self.pareto_front_.best_within(budget))
        return self
