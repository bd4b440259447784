"""The cross-validated score of any estimator on the chosen columns."""

import copy
import functools
import time
import warnings
from typing import Any

import numpy as np
import sklearn
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv, cross_val_score
from sklearn.utils import _safe_indexing, check_consistent_length
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from subsetsel._utils.checks import as_native, bad_columns, check_subset, column_names, preview
from subsetsel._utils.pairing import paired
from subsetsel.objectives.base import Objective
from subsetsel.objectives.features.estimators import (
    BY_NAME,
    UNKNOWN,
    column_transformers,
    fixed_positions,
    is_linear,
    own_scoring,
)
from subsetsel.objectives.features.folds import Folds, repeats
from subsetsel.objectives.features.linear_folds import LinearFolds
from subsetsel.objectives.features.log_likelihood import LogLikelihood
from subsetsel.objectives.features.r_squared import RSquared
from subsetsel.objectives.features.targets import read_weights

# Handing folds to other processes takes some tens of milliseconds, so quicker scores stay here.
WORTH_SHARING = 0.04


def cross_val_router(owner: str, estimator: Any, scoring: Any, cv: Any = None) -> MetadataRouter:
    """Return who gets the metadata that is given to a `fit` that cross-validates."""

    def to(method: str) -> MethodMapping:
        return MethodMapping().add(caller="fit", callee=method)

    router = MetadataRouter(owner=owner).add(estimator=estimator, method_mapping=to("fit"))
    router.add(scorer=check_scoring(estimator, scoring=scoring), method_mapping=to("score"))
    return router.add(splitter=cv, method_mapping=to("split")) if hasattr(cv, "split") else router


class CrossValScore(Objective):
    """``cross_val_score(estimator, X[:, subset], y).mean()``, on folds that are fixed once.

    No subset is scored twice. The empty subset gets a dummy model's score. A subset on which the
    estimator fails is ruled out, with one warning for all; if all fail, the search raises the
    first error. ``LinearRegression`` and ``Ridge`` under R² or (root) mean squared error are
    scored from Gram matrices, on dense data without `params` for the model or the scorer.

    For other linear models with a logistic or squared loss, also behind a scaler,
    :class:`HybridSelector` lets :class:`LogLikelihood` or :class:`RSquared` shortlist the moves,
    where `X` has at least 20 columns, all of finite numbers.

    Parameters
    ----------
    estimator : estimator
    X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
        A pandas or polars frame gives the labels, and reaches the estimator as a frame.
    y : array-like of shape (n_samples,) or (n_samples, n_targets)
    scoring : str or callable, optional
    cv : int, splitter or iterable of splits, default=5
    groups : array-like of shape (n_samples,), optional
        For the splitter.
    params : dict, optional
        As for ``cross_val_score``: with metadata routing on, they go to whichever of the splitter,
        the estimator and the scorer request them; otherwise to the estimator's ``fit``.
    n_jobs : int, optional
        How many folds are fitted at once.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> round(CrossValScore(LinearRegression(), *load_diabetes(return_X_y=True))([2, 8]), 3)
    0.443
    """

    _value_name = "cross-validated score"

    def __init__(
        self,
        estimator: Any,
        X: Any,
        y: Any,
        *,
        scoring: Any = None,
        cv: Any = 5,
        groups: Any = None,
        params: dict[str, Any] | None = None,
        n_jobs: int | None = None,
    ) -> None:
        groups = paired(X, y, {"groups": groups})[1]["groups"]
        y, params = paired(X, y, params or {})
        names, X = column_names(X), as_native(X)
        if sparse.issparse(X):
            X = X.tocsr(copy=True)
        else:
            X = np.array(X) if names is None else copy.deepcopy(X)
        if len(X.shape) != 2:
            raise ValueError(f"X has the shape {X.shape}. Give a row per sample.")
        if isinstance(scoring, list | tuple | set | dict):
            raise ValueError(f"scoring is {scoring!r}. Give the one score to maximise.")
        super().__init__(X.shape[1], names)
        check_consistent_length(X, y)
        check_scoring(estimator, scoring=scoring)
        self._estimator, self._X, self._y = clone(estimator), X, copy.deepcopy(as_native(y))
        self._scoring, self._n_jobs = scoring, n_jobs
        self._config = sklearn.get_config()  # It is per thread, and runs may be in others.
        cv = check_cv(cv, self._y, classifier=is_classifier(estimator))
        self._params, for_splitter = {}, {}
        for name, value in params.items():  # The caller may change its arrays later.
            given = isinstance(value, list) or hasattr(value, "__array__")
            self._params[name] = copy.deepcopy(as_native(value)) if given else value
        if self._config["enable_metadata_routing"] and self._params:
            router = cross_val_router("CrossValScore", estimator, scoring, cv)
            router.validate_metadata(method="fit", params=self._params)
            for_splitter = router.route_params(caller="fit", params=self._params).splitter.split
            self._params = self._wanted_by(estimator, scoring)
        rows = np.arange(X.shape[0])  # A split may come as masks, lists or slices.
        splits = cv.split(X, self._y, **({"groups": as_native(groups)} | for_splitter))
        self._folds = [(rows[train], rows[test]) for train, test in splits]
        if not self._folds:
            raise ValueError("cv gives no splits. A generator can be used only once; pass a list.")
        self._linear = (
            None
            if self._params
            else LinearFolds.if_possible(estimator, X, self._y, scoring, self._folds)
        )
        self._scores: dict[bytes, np.ndarray] = {}
        self._first_error: Exception | None = None
        self._any_scored, self._slow = False, False

    def _for_folds(self, folds: Folds) -> "CrossValScore":
        """Return the same score on other folds, sharing the data."""
        other = CrossValScore.__new__(CrossValScore)
        vars(other).update(vars(self), _folds=folds, _linear=None, _scores={})
        return other

    def _wanted_by(self, estimator: Any, scoring: Any) -> dict[str, Any]:
        names = cross_val_router("CrossValScore", estimator, scoring).consumes("fit", self._params)
        return {name: self._params[name] for name in names}

    @property
    def work(self) -> float:
        return 3e7 if self._linear is None else 6e5

    def evaluate(self, subset: np.ndarray) -> float:
        scores = self._fold_scores(subset)
        return scores.sum() / len(scores)

    def _guide(self) -> Objective | None:
        """A linear model is guided by the training fit of a compiled one, on finite numbers."""
        if self._linear is not None or not is_linear(self._estimator):
            return None
        rows = np.unique(np.concatenate([train for train, _ in self._folds]))
        try:
            weights = read_weights(self._row_weights(), self._X.shape[0])
            weights[~np.isin(np.arange(len(weights)), rows)] = 0
            if is_classifier(self._estimator):
                return LogLikelihood(self._X, self._y, alpha=1 / len(rows), sample_weight=weights)
            return RSquared(self._X, self._y, sample_weight=weights, task="regression")
        except (TypeError, ValueError):  # Text, gaps, or several columns of labels.
            return None

    def _row_weights(self) -> Any:
        names = (name for name in self._params if name.rpartition("__")[2] == "sample_weight")
        return self._params.get(next(names, ""))

    def standard_error(self, subset: Any) -> float:
        """Return the standard error of the subset's mean score over the folds.

        Folds that hold out the same rows again, as repeated ones do, do not make it smaller.
        """
        scores = self._fold_scores(check_subset("subset", subset, self.n_items))
        independent = len(scores) / repeats(self._folds)
        return float(scores.std(ddof=1) / np.sqrt(independent)) if len(scores) > 1 else 0.0

    def _fold_scores(self, subset: np.ndarray) -> np.ndarray:
        key = subset.tobytes()
        if key not in self._scores:
            self._check_positions(subset)
            try:
                self._scores[key] = self._score(subset) if len(subset) else self._score_dummy()
                self._any_scored |= len(subset) > 0
            except Exception as error:
                self._scores[key] = np.full(len(self._folds), -np.inf)
                if len(subset) and self._first_error is None:
                    self._first_error = error = self._explained(error, subset)
                    warnings.warn(
                        "Subsets on which the estimator fails are skipped. The first is "
                        f"[{preview(self.labels[subset])}]: {type(error).__name__}: {error}",
                        FitFailedWarning,
                        stacklevel=2,
                    )
        return self._scores[key]

    @functools.cached_property
    def _fixed(self) -> np.ndarray:
        return fixed_positions(self._estimator, self.n_items)

    def _check_positions(self, subset: np.ndarray) -> None:
        fixed = self._fixed
        kept = len(fixed) == 0 or (fixed[-1] < len(subset) and (subset[fixed] == fixed).all())
        if len(subset) and not kept:
            raise ValueError(
                f"estimator picks the columns at the positions {preview(fixed)}, but those are "
                f"others in the subset [{preview(self.labels[subset])}]. {BY_NAME}"
            )

    def _explained(self, error: Exception, subset: np.ndarray) -> Exception:
        """Return the estimator's error, with the likely cause if one can be told."""
        if column_transformers(self._estimator) and "column" in str(error).lower():
            hint = BY_NAME
        elif cause := bad_columns(self._columns(subset), self.labels[subset]):
            hint = f"In X, {cause}."
        else:
            return error
        explained = (TypeError if isinstance(error, TypeError) else ValueError)(f"{hint} {error}")
        explained.__cause__ = error
        return explained if isinstance(error, ValueError | KeyError | TypeError) else error

    def _columns(self, subset: np.ndarray) -> Any:
        return _safe_indexing(self._X, subset.tolist(), axis=1)

    def _score(self, subset: np.ndarray) -> np.ndarray:
        if self._linear is not None and (scores := self._linear.scores(subset)) is not None:
            return scores
        X = self._columns(subset)
        began = time.perf_counter()
        with sklearn.config_context(**self._config):
            scores = self._cross_validate(self._estimator, X, self._params, self._scoring)
        self._slow |= time.perf_counter() - began > WORTH_SHARING and self._any_scored
        return scores

    def _score_dummy(self) -> np.ndarray:
        """Score a model that knows no column, in the way that the estimator is scored."""
        scoring = own_scoring(self._estimator) if self._scoring is None else self._scoring
        nothing = np.zeros((self._X.shape[0], 1))
        if scoring is UNKNOWN:  # Only the estimator itself can tell, from a constant column.
            with sklearn.config_context(**self._config), warnings.catch_warnings(action="ignore"):
                return self._cross_validate(self._estimator, nothing, self._params, None)
        dummy = DummyClassifier() if is_classifier(self._estimator) else DummyRegressor()
        params = {name: self._params[name] for name in {"sample_weight"} & set(self._params)}
        with sklearn.config_context(**self._config):
            if self._config["enable_metadata_routing"] and self._params:
                router = cross_val_router("CrossValScore", self._estimator, self._scoring)
                routed = router.route_params(caller="fit", params=params)
                dummy.set_fit_request(sample_weight="sample_weight" in routed.estimator.fit)
                dummy.set_score_request(sample_weight="sample_weight" in routed.scorer.score)
                params = self._wanted_by(dummy, scoring)
            return self._cross_validate(dummy, nothing, params, scoring)

    def _cross_validate(self, estimator: Any, X: Any, params: Any, scoring: Any) -> np.ndarray:
        options = {"scoring": scoring, "cv": self._folds, "error_score": "raise"}
        n_jobs = self._n_jobs if self._slow else 1
        scores = cross_val_score(estimator, X, self._y, params=params, n_jobs=n_jobs, **options)
        if not np.isfinite(scores).all():
            raise ValueError(
                f"The folds' scores are {scores}. Check scoring, and the folds' sizes: an AUC "
                "needs both classes among each fold's held-out rows, and R² two rows."
            )
        return scores

    def check_search(self) -> None:
        if self._first_error is not None and not self._any_scored:
            raise self._first_error
