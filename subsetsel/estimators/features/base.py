"""What the two feature selectors share: reading their input, and being a transformer."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
import sklearn
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.model_selection import GroupKFold, PredefinedSplit
from sklearn.utils import _safe_indexing, get_tags
from sklearn.utils.validation import check_is_fitted, validate_data

from subsetsel._utils.checks import (
    as_labels,
    as_native,
    check_choice,
    column_names,
    is_arrow,
    naming_columns,
    preview,
)
from subsetsel._utils.pairing import paired
from subsetsel.estimators.features.items import Items
from subsetsel.model.front import ParetoFront, Point, describe
from subsetsel.objectives.features.folds import fold_count
from subsetsel.objectives.features.tables.reading import Table, as_pandas, holds_only_numbers
from subsetsel.objectives.features.targets import TASKS
from subsetsel.objectives.features.validation import cross_val_router
from subsetsel.selectors.base import StoredEstimator
from subsetsel.selectors.report import brief_report, report

MAX_MEASURED = 2000  # Importances for other points of the front stop after so many columns in all.


@runtime_checkable
class TellsLosses(Protocol):
    def losses(self, subset: np.ndarray) -> np.ndarray: ...


class ColumnSelector(SelectorMixin, StoredEstimator):
    estimator: Any
    scoring: Any
    cv: Any
    task: str
    pareto_front_: ParetoFront
    _importances: dict[float, np.ndarray]  # By the cost of a point.
    _keeps_tables = False  # Whether `transform` returns a table as a table, and not as an array.
    _left_out: tuple[str, ...] = ()  # The summary's lines on columns that the search did not get.

    def _labelled(self, X: Any, y: Any, params: dict[str, Any]) -> tuple[Any, Any, dict[str, Any]]:
        """Match `y` and the parameters to the rows of `X`, and drop the rows without a target."""
        y, params = paired(X, y, params)
        missing = np.asarray(pd.isna(np.asarray(as_native(y))))
        if not missing.any() or missing.all() or np.shape(X)[:1] != missing.shape[:1]:
            return X, y, params
        rows = np.flatnonzero(~missing.reshape(len(missing), -1).any(axis=1))
        cause = f"y has missing values in {len(missing) - len(rows)} of {len(missing)} rows"
        if isinstance(self.cv, Iterable | PredefinedSplit):
            raise ValueError(f"{cause}. Drop those rows before you make the splits of cv.")
        warnings.warn(f"{cause}, which are left out.", UserWarning, stacklevel=3)

        def kept(values: Any) -> Any:
            if np.shape(values)[:1] != missing.shape[:1]:
                return values
            values = values.tocsr() if sparse.issparse(values) else as_native(values)
            return _safe_indexing(values, rows)

        y = kept(y)
        if (known := np.asarray(y)).dtype.kind == "f" and (known % 1 == 0).all():
            y = known.astype(np.int64)  # Only NaN had made floats of them.
        return kept(X), y, {name: kept(values) for name, values in params.items()}

    def _read(self, X: Any, y: Any) -> tuple[Any, Items]:
        """Return `X` as an estimator is to get it, and the question about its columns."""
        check_choice("task", self.task, TASKS)
        names = column_names(X)
        # A DataFrame goes to the estimator as it is, which alone knows what it can take.
        self._passes_frames = self.estimator is not None and names is not None
        if y is None:
            name = type(self).__name__
            raise ValueError(f"{name} requires y to be passed, but the target y is None.")
        open_minded = get_tags(self).input_tags.allow_nan
        X = as_native(X)
        if names is not None and 0 in X.shape:
            raise ValueError(f"X has the shape {X.shape}. Give at least one row and one column.")
        with naming_columns(X):
            X = validate_data(
                self,
                X,
                skip_check_array=names is not None,
                accept_sparse=["csr", "csc"],
                dtype=None if open_minded else "numeric",
                ensure_all_finite=not open_minded,
            )
        self._keeps_tables = names is not None and not holds_only_numbers(X)
        return X, Items.of(self, as_labels(names, self.n_features_in_))

    def _table(self, X: Any, items: Items) -> Table:
        own, excluded = self.estimator is None, items.exclude[items.groups.owners]
        table = Table.of(X, items.groups.labels, strict=own & ~excluded)
        self._keeps_tables |= table.matrix is None and own
        if own:  # An estimator reads the cells in its own way.
            table.warn_of_doubts(items.groups.labels, np.flatnonzero(excluded))
        return table

    def _note_left_out(self, items: Items) -> None:
        self._left_out = tuple(
            report({"Unused": f"{', '.join(map(str, labels))} ({reason})"})
            for reason, labels in items.left_out.items()
            if labels
        )

    def _refuse_unknown(self, params: dict[str, Any], known: set[str]) -> None:
        if unknown := set(params) - known:
            raise TypeError(f"fit got {preview(unknown)}, which only an estimator could use.")

    def _scored_by(self, cv: Any, params: dict[str, Any]) -> dict[str, Any]:
        """Return the options for cross-validating the estimator."""
        params = {name: value for name, value in params.items() if value is not None}
        routed = sklearn.get_config()["enable_metadata_routing"]
        groups = None if routed else params.pop("groups", None)
        return {"scoring": self.scoring, "cv": cv, "groups": groups, "params": params}

    def _select(self, point: Point) -> None:
        self.best_subset_, self.best_value_, self.best_cost_ = point.subset, point.value, point.cost
        front = self.pareto_front_
        describe(front, chosen=int(np.searchsorted(front.costs, point.cost)))

    def _measure_importances(
        self, score: Callable[[np.ndarray], float], most: int = MAX_MEASURED
    ) -> None:
        """The data is not kept, so other points are measured now, if that takes no fits."""
        subset = self.best_subset_
        if not isinstance(score, TellsLosses):
            without = [score(np.delete(subset, place)) for place in range(len(subset))]
            self._importances = {self.best_cost_: score(subset) - np.array(without)}
            return
        self._importances, measured = {self.best_cost_: score.losses(subset)}, 0
        for point in self.pareto_front_:
            if (measured := measured + len(point.subset)) > most:
                break
            self._importances[point.cost] = score.losses(point.subset)

    @property
    def feature_importances_(self) -> np.ndarray:
        """Per column of `X`: the loss in score without it, and 0 if it is not chosen.

        The score is the estimator's, cross-validated; without one, the training R², or
        the trees' out-of-bag R².
        """
        check_is_fitted(self, "best_subset_")
        losses = getattr(self, "_importances", {}).get(self.best_cost_)
        if losses is None:
            raise AttributeError(
                "feature_importances_ was not measured for these columns, and the data is not "
                f"kept. Fit with budget={self.best_cost_:.12g} to get it."
            )
        importances = np.zeros(self.n_features_in_)
        importances[self.best_subset_] = losses
        return importances

    def summary(self) -> str:
        """Return a short report of the chosen columns, and of those left out of the search."""
        check_is_fitted(self, "best_subset_")
        front = self.pareto_front_
        name = "held-out score" if hasattr(self, "cv_results_") else front._value_name
        value = f"{self.best_value_:.4g} ({name})"
        point = front.best_within(self.best_cost_)
        chosen = brief_report(point, value, self.n_features_in_, "columns")
        return "\n".join([chosen, *self._left_out])

    def transform(self, X: Any) -> Any:
        """Return the chosen columns of `X`, untouched.

        If `fit` got text, categories, dates or missing values, a pandas, polars or Arrow table
        stays what it is. Otherwise the result is an array, unless ``set_output`` asks for a frame.
        """
        wanted = getattr(self, "_sklearn_output_config", {}).get("transform")
        wanted = wanted or sklearn.get_config()["transform_output"]
        if wanted == "pandas" and type(X).__module__.startswith("polars.dataframe"):
            X = as_pandas(X)  # scikit-learn's conversion would lose the dtypes.
        if self._keeps_tables and column_names(X) is not None:
            kept = self.get_support(indices=True).tolist()
            validate_data(self, as_native(X[:0]), skip_check_array=True, reset=False)
            if not kept:
                warnings.warn("No features were selected.", UserWarning, stacklevel=2)
            if isinstance(X, pd.DataFrame):
                return X.iloc[:, kept]
            if not is_arrow(X):
                return X[:, kept]
            return X.select(kept) if wanted == "default" else as_native(X.select(kept))
        return super().transform(as_native(X))

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self, "best_subset_")
        return np.isin(np.arange(self.n_features_in_), self.best_subset_)

    def get_metadata_routing(self) -> Any:
        """Return where the metadata given to `fit` goes."""
        if self.estimator is None:
            return super().get_metadata_routing()
        cv = self.cv if fold_count(self.cv) is None else GroupKFold()  # A number follows groups.
        return cross_val_router(type(self).__name__, self.estimator, self.scoring, cv)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        if self.estimator is None:
            tags.input_tags.allow_nan = tags.input_tags.string = tags.input_tags.categorical = True
        else:
            inner = get_tags(self.estimator).input_tags
            # The tags of a pipeline do not tell whether it imputes.
            nested = any(isinstance(v, BaseEstimator) for v in self.estimator.get_params().values())
            tags.input_tags.sparse = inner.sparse
            tags.input_tags.allow_nan = (
                inner.allow_nan or nested or getattr(self, "_passes_frames", False)
            )
        return tags
