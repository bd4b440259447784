"""The cross-validated score of any estimator on the chosen columns."""

from typing import Any

import numpy as np

from subsetsel._utils.checks import check_subset
from subsetsel.model.objective import Traits
from subsetsel.objectives.base import Objective
from subsetsel.objectives.features.folds import repeats
from subsetsel.objectives.features.validation import CrossValidation

# The fields of `CrossValidation` that were the objective's own in pickles before format 3.
_MOVED = (
    "estimator X y scoring n_jobs config params folds linear scores first_error any_scored slow"
)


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

    traits = Traits(value_name="cross-validated score")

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
        self._data = CrossValidation(estimator, X, y, scoring, cv, groups, params, n_jobs)
        super().__init__(len(self._data.labels), self._data.labels)

    @property
    def work(self) -> float:
        return 3e7 if self._data.linear is None else 6e5

    def evaluate(self, subset: np.ndarray) -> float:
        return self._data(subset)

    def quick_guide(self) -> Objective | None:
        return self._data.quick_guide()

    def standard_error(self, subset: Any) -> float:
        """Return the standard error of the subset's mean score over the folds.

        Folds that hold out the same rows again, as repeated ones do, do not make it smaller.
        """
        scores = self._data.fold_scores(check_subset("subset", subset, self.n_items))
        independent = len(scores) / repeats(self._data.folds)
        return float(scores.std(ddof=1) / np.sqrt(independent)) if len(scores) > 1 else 0.0

    def check_search(self) -> None:
        if self._data.first_error is not None and not self._data.any_scored:
            raise self._data.first_error

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_data" not in state:
            self._data = object.__new__(CrossValidation)
            fields = {name: vars(self).pop(f"_{name}") for name in _MOVED.split()}
            vars(self._data).update(fields, labels=self.labels)
