"""What cross-validating on a subset of the columns has to know about an estimator."""

from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import RFE
from sklearn.linear_model import (
    BayesianRidge,
    ElasticNet,
    LinearRegression,
    LogisticRegression,
    LogisticRegressionCV,
    Ridge,
    RidgeCV,
)
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

LINEAR = (LogisticRegression, LinearRegression, Ridge, RidgeCV, ElasticNet, BayesianRidge)
SCALERS = (StandardScaler, MinMaxScaler, MaxAbsScaler, RobustScaler)
TREE_ENSEMBLES = ("Forest", "GradientBoosting", "AdaBoost", "Bagging", "LGBM", "XGB", "CatBoost")
UNKNOWN = object()
BY_NAME = (
    "The estimator sees only the chosen columns, so have its ColumnTransformer pick them with "
    "sklearn.compose.make_column_selector."
)


def own_scoring(estimator: Any) -> Any:
    """Return the scoring behind `estimator.score`: None for accuracy or R², or else UNKNOWN."""
    if isinstance(estimator, Pipeline):
        return own_scoring(estimator.steps[-1][1])
    if isinstance(estimator, RFE):
        return own_scoring(estimator.estimator)
    if isinstance(estimator, LogisticRegressionCV):
        return estimator._get_scorer() if hasattr(estimator, "_get_scorer") else UNKNOWN
    if all(hasattr(estimator, name) for name in ("estimator", "scoring", "refit")):  # A search.
        scoring = estimator.scoring
        if isinstance(scoring, dict | list | tuple | set):
            return scoring[estimator.refit] if isinstance(scoring, dict) else estimator.refit
        if callable(scoring) and isinstance(estimator.refit, str):
            return UNKNOWN
        return own_scoring(estimator.estimator) if scoring is None else scoring
    method = getattr(type(estimator), "score", None)
    usual = method in (ClassifierMixin.score, RegressorMixin.score)
    # scikit-learn's neighbours repeat the usual score, to document it anew.
    return None if usual or "sklearn.neighbors" in getattr(method, "__module__", "") else UNKNOWN


def is_linear(estimator: Any) -> bool:
    """Whether it fits what `LogLikelihood` or `RSquared` does, but for its penalty."""
    if isinstance(estimator, Pipeline):
        *before, last = (step for _, step in estimator.steps)
        plain = (isinstance(step, SCALERS) or step in (None, "passthrough") for step in before)
        return all(plain) and is_linear(last)
    return (
        isinstance(estimator, LINEAR)
        and estimator.fit_intercept
        and not getattr(estimator, "positive", False)
        and getattr(estimator, "class_weight", None) is None
    )


def is_tree_ensemble(estimator: Any) -> bool:
    """Whether it ends in a forest or in boosted trees. Names spare importing their libraries."""
    if isinstance(estimator, Pipeline):
        return is_tree_ensemble(estimator.steps[-1][1])
    if hasattr(estimator, "estimator") and is_tree_ensemble(estimator.estimator):
        return True
    names = (kind.__name__ for kind in type(estimator).__mro__)
    return any(word in name for name in names for word in TREE_ENSEMBLES)


def column_transformers(estimator: Any) -> list[ColumnTransformer]:
    """Return the column transformers that get the columns of `X` as they are given."""
    if isinstance(estimator, ColumnTransformer):
        return [estimator]
    if isinstance(estimator, Pipeline):
        inner = [step for _, step in estimator.steps if step not in (None, "passthrough")][:1]
    elif isinstance(estimator, FeatureUnion):
        inner = [step for _, step in estimator.transformer_list]
    else:
        inner = [getattr(estimator, n) for n in ("estimator", "regressor") if hasattr(estimator, n)]
    return [found for step in inner for found in column_transformers(step)]


def fixed_positions(estimator: Any, n_columns: int) -> np.ndarray:
    """Return the columns that the estimator picks by position, unless it picks all alike."""
    found = [np.empty(0, dtype=np.intp)]
    for transformer in column_transformers(estimator):
        for *_, columns in transformer.transformers:
            if not (callable(columns) or (isinstance(columns, slice) and columns == slice(None))):
                try:
                    found.append(np.atleast_1d(np.arange(n_columns)[columns]))
                except (IndexError, TypeError):  # Names.
                    continue
    return np.unique(np.concatenate(found))
