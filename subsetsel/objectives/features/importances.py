"""How much a fitted estimator relies on each of its columns."""

from typing import Any

import numpy as np
import sklearn
from scipy import sparse
from sklearn.inspection import permutation_importance
from sklearn.model_selection import cross_validate
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import _safe_indexing

from subsetsel.objectives.features.validation import CrossValidation

SHUFFLED_ROWS = 500


def importances(
    score: CrossValidation, rows: np.ndarray, columns: np.ndarray, spreads: np.ndarray, seed: int
) -> np.ndarray:
    """Fit on some rows. An estimator without importances of its own has each column shuffled."""
    X, options = score.columns(columns), {"scoring": score.scoring, "params": score.params}
    options |= {"cv": [(rows, rows)], "return_estimator": True, "error_score": "raise"}
    with sklearn.config_context(**score.config):
        fits = cross_validate(score.estimator, X, score.y, **options)
    model = fits["estimator"][0]
    if (own := _own(model, spreads)) is not None:
        return own
    rows = np.random.default_rng(seed).permutation(rows)[:SHUFFLED_ROWS]
    X, y = _safe_indexing(X, rows), _safe_indexing(score.y, rows)
    X = X.toarray() if sparse.issparse(X) else X
    options = {"scoring": score.scoring, "n_repeats": 1, "random_state": seed}
    return permutation_importance(model, X, y, **options).importances_mean


def _own(model: Any, spreads: np.ndarray) -> np.ndarray | None:
    while isinstance(model, Pipeline):
        *steps, model = (step for _, step in model.steps)
        # Any other step may reorder or mix the columns.
        if not all(isinstance(step, StandardScaler) for step in steps):
            return None
        spreads = np.ones(len(spreads)) if any(step.with_std for step in steps) else spreads
    if hasattr(model, "feature_importances_"):
        found = np.asarray(model.feature_importances_, dtype=float)
    elif isinstance(slopes := getattr(model, "coef_", None), np.ndarray):
        found = (np.atleast_2d(slopes) ** 2).sum(axis=0)
        found = found * spreads**2 if found.shape == spreads.shape else found
    else:
        return None
    return found if found.shape == spreads.shape else None
