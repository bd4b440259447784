"""An estimator, its data and its folds: scoring any subset of the columns, once."""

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

from subsetsel._utils.checks import (
    as_labels,
    as_native,
    bad_columns,
    check_count,
    column_names,
    preview,
)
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
from subsetsel.objectives.features.folds import Folds, as_folds
from subsetsel.objectives.features.linear_folds import LinearFolds
from subsetsel.objectives.features.log_likelihood import LogLikelihood
from subsetsel.objectives.features.r_squared import RSquared
from subsetsel.objectives.features.targets import read_weights

# Handing folds to other processes takes some tens of milliseconds, so quicker scores stay here.
WORTH_SHARING = 0.04


def cross_val_router(owner: str, estimator: Any, scoring: Any, cv: Any = None) -> MetadataRouter:
    """Return who gets the metadata that is given to a `fit` that cross-validates."""

    def to(method: str) -> MethodMapping:
        # A pipeline of scikit-learn 1.6 asks only about `fit_transform`.
        mapping = MethodMapping().add(caller="fit", callee=method)
        return mapping.add(caller="fit_transform", callee=method)

    router = MetadataRouter(owner=owner).add(estimator=estimator, method_mapping=to("fit"))
    router.add(scorer=check_scoring(estimator, scoring=scoring), method_mapping=to("score"))
    return router.add(splitter=cv, method_mapping=to("split")) if hasattr(cv, "split") else router


class CrossValidation:
    """What `CrossValScore` and `FeatureSelectorCV` score by. The arguments are the former's."""

    def __init__(
        self,
        estimator: Any,
        X: Any,
        y: Any,
        scoring: Any,
        cv: Any,
        groups: Any,
        params: Any,
        n_jobs: int | None,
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
        self.labels = as_labels(names, check_count("n_items", X.shape[1], 1))
        check_consistent_length(X, y)
        check_scoring(estimator, scoring=scoring)
        self.estimator, self.X, self.y = clone(estimator), X, copy.deepcopy(as_native(y))
        self.scoring, self.n_jobs = scoring, n_jobs
        self.config = sklearn.get_config()  # It is per thread, and runs may be in others.
        cv = check_cv(cv, self.y, classifier=is_classifier(estimator))
        self.params, for_splitter = {}, {}
        for name, value in params.items():  # The caller may change its arrays later.
            given = isinstance(value, list) or hasattr(value, "__array__")
            self.params[name] = copy.deepcopy(as_native(value)) if given else value
        if self.config["enable_metadata_routing"] and self.params:
            router = cross_val_router("CrossValScore", estimator, scoring, cv)
            router.validate_metadata(method="fit", params=self.params)
            for_splitter = router.route_params(caller="fit", params=self.params).splitter.split
            self.params = self._wanted_by(estimator, scoring)
        splits = cv.split(X, self.y, **({"groups": as_native(groups)} | for_splitter))
        self.folds = as_folds(splits, X.shape[0])
        if not self.folds:
            raise ValueError("cv gives no splits. A generator can be used only once; pass a list.")
        self.linear = None
        if not self.params:
            self.linear = LinearFolds.if_possible(estimator, X, self.y, scoring, self.folds)
        self.scores: dict[bytes, np.ndarray] = {}
        self.first_error: Exception | None = None
        self.any_scored, self.slow = False, False

    def for_folds(self, folds: Folds) -> "CrossValidation":
        """Return the same score on other folds, sharing the data."""
        other = copy.copy(self)
        vars(other).update(folds=folds, linear=None, scores={})
        return other

    def _wanted_by(self, estimator: Any, scoring: Any) -> dict[str, Any]:
        names = cross_val_router("CrossValScore", estimator, scoring).consumes("fit", self.params)
        return {name: self.params[name] for name in names}

    def __call__(self, subset: np.ndarray) -> float:
        scores = self.fold_scores(subset)
        return float(scores.sum() / len(scores))

    def quick_guide(self) -> Objective | None:
        """A linear model is guided by the training fit of a compiled one, on finite numbers."""
        if self.linear is not None or not is_linear(self.estimator):
            return None
        rows = np.unique(np.concatenate([train for train, _ in self.folds]))
        try:
            weights = read_weights(self._row_weights(), self.X.shape[0])
            weights[~np.isin(np.arange(len(weights)), rows)] = 0
            if is_classifier(self.estimator):
                return LogLikelihood(self.X, self.y, alpha=1 / len(rows), sample_weight=weights)
            return RSquared(self.X, self.y, sample_weight=weights, task="regression")
        except (TypeError, ValueError):  # Text, gaps, or several columns of labels.
            return None

    def _row_weights(self) -> Any:
        names = (name for name in self.params if name.rpartition("__")[2] == "sample_weight")
        return self.params.get(next(names, ""))

    def fold_scores(self, subset: np.ndarray) -> np.ndarray:
        key = subset.tobytes()
        if key not in self.scores:
            self._check_positions(subset)
            try:
                self.scores[key] = self._score(subset) if len(subset) else self._score_dummy()
                self.any_scored |= len(subset) > 0
            except Exception as error:
                self.scores[key] = np.full(len(self.folds), -np.inf)
                if len(subset) and self.first_error is None:
                    self.first_error = error = self._explained(error, subset)
                    warnings.warn(
                        "Subsets on which the estimator fails are skipped. The first is "
                        f"[{preview(self.labels[subset])}]: {type(error).__name__}: {error}",
                        FitFailedWarning,
                        stacklevel=2,
                    )
        return self.scores[key]

    @functools.cached_property
    def _fixed(self) -> np.ndarray:
        return fixed_positions(self.estimator, len(self.labels))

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
        if column_transformers(self.estimator) and "column" in str(error).lower():
            hint = BY_NAME
        elif cause := bad_columns(self.columns(subset), self.labels[subset]):
            hint = f"In X, {cause}."
        else:
            return error
        explained = (TypeError if isinstance(error, TypeError) else ValueError)(f"{hint} {error}")
        explained.__cause__ = error
        return explained if isinstance(error, ValueError | KeyError | TypeError) else error

    def columns(self, subset: np.ndarray) -> Any:
        return _safe_indexing(self.X, subset.tolist(), axis=1)

    def _score(self, subset: np.ndarray) -> np.ndarray:
        if self.linear is not None and (scores := self.linear.scores(subset)) is not None:
            return scores
        X = self.columns(subset)
        began = time.perf_counter()
        with sklearn.config_context(**self.config):
            scores = self._cross_validate(self.estimator, X, self.params, self.scoring)
        self.slow |= time.perf_counter() - began > WORTH_SHARING and self.any_scored
        return scores

    def _score_dummy(self) -> np.ndarray:
        """Score a model that knows no column, in the way that the estimator is scored."""
        scoring = own_scoring(self.estimator) if self.scoring is None else self.scoring
        nothing = np.zeros((self.X.shape[0], 1))
        if scoring is UNKNOWN:  # Only the estimator itself can tell, from a constant column.
            with sklearn.config_context(**self.config), warnings.catch_warnings(action="ignore"):
                return self._cross_validate(self.estimator, nothing, self.params, None)
        dummy = DummyClassifier() if is_classifier(self.estimator) else DummyRegressor()
        params = {name: self.params[name] for name in {"sample_weight"} & set(self.params)}
        with sklearn.config_context(**self.config):
            if self.config["enable_metadata_routing"] and self.params:
                router = cross_val_router("CrossValScore", self.estimator, self.scoring)
                routed = router.route_params(caller="fit", params=params)
                dummy.set_fit_request(sample_weight="sample_weight" in routed.estimator.fit)
                dummy.set_score_request(sample_weight="sample_weight" in routed.scorer.score)
                params = self._wanted_by(dummy, scoring)
            return self._cross_validate(dummy, nothing, params, scoring)

    def _cross_validate(self, estimator: Any, X: Any, params: Any, scoring: Any) -> np.ndarray:
        options = {"scoring": scoring, "cv": self.folds, "error_score": "raise"}
        n_jobs = self.n_jobs if self.slow else 1
        scores = cross_val_score(estimator, X, self.y, params=params, n_jobs=n_jobs, **options)
        if not np.isfinite(scores).all():
            raise ValueError(
                f"The folds' scores are {scores}. Check scoring, and the folds' sizes: an AUC "
                "needs both classes among each fold's held-out rows, and R² two rows."
            )
        return scores
