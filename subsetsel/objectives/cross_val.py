"""The cross-validated score of any estimator on the chosen columns."""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
import sklearn
from scipy import sparse
from sklearn.base import clone, is_classifier
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.exceptions import FitFailedWarning
from sklearn.metrics import check_scoring
from sklearn.model_selection import check_cv, cross_val_score
from sklearn.utils import check_consistent_length
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from subsetsel.checks import check_subset, preview
from subsetsel.objectives.base import Objective
from subsetsel.objectives.linear_folds import LinearFolds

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

    No subset is scored twice. The empty subset gets the score of a dummy model. A subset on which
    the estimator fails is ruled out, with one warning for all; if all fail, the search raises the
    first error. ``LinearRegression`` and ``Ridge`` under R² or (root) mean squared error are
    scored from Gram matrices, on dense data without `params` for the model or the scorer.

    Parameters
    ----------
    estimator : estimator
    X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
        A DataFrame reaches the estimator with its names and dtypes, and gives the labels.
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
        X = (
            X.copy()
            if isinstance(X, pd.DataFrame)
            else X.tocsr(True)
            if sparse.issparse(X)
            else np.array(X)
        )
        if X.ndim != 2:
            raise ValueError(f"X has the shape {X.shape}. Give a row per sample.")
        if isinstance(scoring, list | tuple | set | dict):
            raise ValueError(f"scoring is {scoring!r}. Give the one score to maximise.")
        super().__init__(X.shape[1], X.columns if isinstance(X, pd.DataFrame) else None)
        check_consistent_length(X, y)
        check_scoring(estimator, scoring=scoring)
        self._estimator, self._X, self._y = clone(estimator), X, clone(y, safe=False)
        self._scoring, self._n_jobs = scoring, n_jobs
        self._config = sklearn.get_config()  # It is per thread, and runs may be in others.
        cv = check_cv(cv, y, classifier=is_classifier(estimator))
        self._params, for_splitter = dict(params or {}), {}
        if self._config["enable_metadata_routing"] and self._params:
            router = cross_val_router("CrossValScore", estimator, scoring, cv)
            router.validate_metadata(method="fit", params=self._params)
            for_splitter = router.route_params(caller="fit", params=self._params).splitter.split
            self._params = self._wanted_by(estimator)
        self._folds = list(cv.split(X, y, **({"groups": groups} | for_splitter)))
        if not self._folds:
            raise ValueError("cv gives no splits. A generator can be used only once; pass a list.")
        self._linear = (
            None if self._params else LinearFolds.if_possible(estimator, X, y, scoring, self._folds)
        )
        self._scores: dict[bytes, np.ndarray] = {}
        self._first_error: Exception | None = None
        self._any_scored, self._slow = False, False

    def _wanted_by(self, estimator: Any) -> dict[str, Any]:
        names = cross_val_router("CrossValScore", estimator, self._scoring).consumes(
            "fit", self._params
        )
        return {name: self._params[name] for name in names}

    @property
    def work(self) -> float:
        return 3e7 if self._linear is None else 6e5

    def evaluate(self, subset: np.ndarray) -> float:
        scores = self._fold_scores(subset)
        return scores.sum() / len(scores)

    def standard_error(self, subset: Any) -> float:
        """Return the standard error of the subset's mean score over the folds."""
        scores = self._fold_scores(check_subset("subset", subset, self.n_items))
        return float(scores.std(ddof=1) / np.sqrt(len(scores))) if len(scores) > 1 else 0.0

    def _fold_scores(self, subset: np.ndarray) -> np.ndarray:
        key = subset.tobytes()
        if key not in self._scores:
            try:
                self._scores[key] = self._score(subset) if len(subset) else self._score_dummy()
                self._any_scored |= len(subset) > 0
            except Exception as error:
                self._scores[key] = np.full(len(self._folds), -np.inf)
                if len(subset) and self._first_error is None:
                    self._first_error = error
                    warnings.warn(
                        "Subsets on which the estimator fails are skipped. The first is "
                        f"[{preview(self.labels[subset])}]: {type(error).__name__}: {error}",
                        FitFailedWarning,
                        stacklevel=2,
                    )
        return self._scores[key]

    def _score(self, subset: np.ndarray) -> np.ndarray:
        if self._linear is not None and (scores := self._linear.scores(subset)) is not None:
            return scores
        X = self._X.iloc[:, subset] if isinstance(self._X, pd.DataFrame) else self._X[:, subset]
        began = time.perf_counter()
        with sklearn.config_context(**self._config):
            scores = self._cross_validate(self._estimator, X, self._params)
        self._slow |= time.perf_counter() - began > WORTH_SHARING and self._any_scored
        return scores

    def _score_dummy(self) -> np.ndarray:
        dummy = DummyClassifier() if is_classifier(self._estimator) else DummyRegressor()
        params = {name: self._params[name] for name in {"sample_weight"} & set(self._params)}
        with sklearn.config_context(**self._config):
            if self._config["enable_metadata_routing"] and self._params:
                router = cross_val_router("CrossValScore", self._estimator, self._scoring)
                routed = router.route_params(caller="fit", params=params)
                dummy.set_fit_request(sample_weight="sample_weight" in routed.estimator.fit)
                dummy.set_score_request(sample_weight="sample_weight" in routed.scorer.score)
                params = self._wanted_by(dummy)
            return self._cross_validate(dummy, np.zeros((self._X.shape[0], 1)), params)

    def _cross_validate(self, estimator: Any, X: Any, params: dict[str, Any]) -> np.ndarray:
        options = {"scoring": self._scoring, "cv": self._folds, "error_score": "raise"}
        n_jobs = self._n_jobs if self._slow else 1
        scores = cross_val_score(estimator, X, self._y, params=params, n_jobs=n_jobs, **options)
        if not np.isfinite(scores).all():
            raise ValueError(
                f"The folds' scores are {scores}. Check scoring, and the folds' sizes."
            )
        return scores

    def check_search(self) -> None:
        if self._first_error is not None and not self._any_scored:
            raise self._first_error
