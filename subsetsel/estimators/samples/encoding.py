"""The rows of a raw table as points: standardised numbers and one-hot categories, then PCA.

The reader of tables is imported where it is used, so that a fit on numbers does not wait for it.
"""

import warnings
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.preprocessing import normalize
from sklearn.utils.extmath import randomized_svd

from subsetsel._utils.checks import preview

if TYPE_CHECKING:
    from subsetsel.objectives.features.tables.reading import Column

# The principal components, by objective. Among many categories all rows are about equally far
# apart, which misleads medoids. The search for extremes needs the rare categories too.
COMPONENTS = {"representative": 20, "radius": 100, "diverse": 100, "features": 0}
EXAMPLES = 500  # Cells of a column that show the reader how to take later ones.
FITTED_CELLS = 10_000_000  # The components come from a sample of the rows with so many terms.


class CategoryTerms(NamedTuple):
    """An indicator for each common value of a column. A missing value counts as one."""

    known: np.ndarray

    def terms(self, series: pd.Series) -> Any:
        places = pd.Index(self.known, dtype=object).get_indexer(_keys(series))
        return sparse.eye_array(len(self.known) + 1, format="csr")[places][:, :-1].tocsc()


class NumberTerms(NamedTuple):
    """Numbers or dates, in standard deviations above the least. A missing value is the mean."""

    examples: np.ndarray  # Sorted by their values, from the least.
    mean: float
    scale: float

    def terms(self, series: pd.Series) -> Any:
        from subsetsel.objectives.features.tables.reading import Table

        # Alone, a few cells could get another format or origin than they had in the whole column.
        cells = pd.concat([pd.Series(self.examples), series]).to_frame()
        (column,) = Table.of(cells, np.array([series.name]), strict=False).at(slice(None))
        if column.n_levels:
            raise ValueError(
                f"In X, column {series.name!r} holds text, but it held numbers or dates in fit. "
                "Replace the text with NaN."
            )
        values = column.values[len(self.examples) :, None] - column.values[0]
        return sparse.csc_array(np.nan_to_num(values, nan=self.mean) / self.scale)


class RowEncoder:
    """For the objective "features", the terms stay as they are: sparse, and at least 0.

    In many dimensions, bland rows near the mean are the nearest to most others, and would be the
    medoids. So for those, the components are projected on a unit sphere whose centre is `height`
    above the mean. That spreads the middle out, and different points stay different.
    """

    axes: np.ndarray | None = None
    height: Any = 0.0

    def __init__(self, X: Any, labels: np.ndarray, objective: str) -> None:
        from subsetsel.objectives.features.tables.reading import Table, _series
        from subsetsel.objectives.features.tables.screening import numeric_identifiers

        table = Table.of(X, labels, strict=True)
        table.warn_of_doubts(labels)
        columns = table.at(slice(None))
        names_rows = numeric_identifiers(table, labels) | [each.names_rows for each in columns]
        varied = [pd.Series(each.values).nunique() > 1 for each in columns]
        self.used = np.flatnonzero(~names_rows & varied)
        if not len(self.used):
            raise ValueError(
                "Every column of X is empty, constant or an identifier, so its rows cannot be "
                "compared. Add a column that describes them."
            )
        if names_rows.any():
            warnings.warn(
                f"In X, column {preview(labels[names_rows])} looks like an identifier or a row "
                "number, and is left out of the distances. Drop it or make it the index to "
                "silence this warning.",
                UserWarning,
                stacklevel=6,
            )
        cells = _series(X)
        self.columns = tuple(_learnt(cells[place], columns[place]) for place in self.used)
        if n_components := COMPONENTS[objective]:
            terms = self.transform(X)
            n_rows, n_terms = terms.shape
            sample = terms[:: n_rows * n_terms // FITTED_CELLS + 1].toarray()
            self.centre = sample.mean(axis=0)
            if n_terms > n_components:
                self.axes = randomized_svd(sample - self.centre, n_components, random_state=0)[2].T
                if objective == "representative":
                    self.height = np.linalg.norm((sample @ self.axes).std(axis=0)) / 2
            else:
                self.axes = np.eye(n_terms)

    def transform(self, X: Any) -> Any:
        from subsetsel.objectives.features.tables.reading import _series

        cells = _series(X)
        pairs = zip(self.columns, self.used, strict=True)
        terms = sparse.hstack([column.terms(cells[place]) for column, place in pairs]).tocsr()
        if self.axes is None:
            return terms
        points = terms @ self.axes - self.centre @ self.axes
        return normalize(np.insert(points, 0, self.height, axis=1)) if self.height else points


def has_text_or_dates(X: Any) -> bool:
    kinds = X.dtypes if isinstance(X, pd.DataFrame) else [getattr(X, "dtype", None)]
    if all(getattr(kind, "kind", "O") in "biuf" for kind in kinds):
        return False
    from subsetsel.objectives.features.tables.reading import holds_only_numbers

    return not holds_only_numbers(X)


def _learnt(series: pd.Series, column: "Column") -> CategoryTerms | NumberTerms:
    if column.n_levels:
        return CategoryTerms(_keys(series).value_counts().index[: column.n_levels].to_numpy())
    order = np.argsort(column.values)[: np.count_nonzero(~np.isnan(column.values))]
    values, examples = column.values[order], series.iloc[order[:: len(order) // EXAMPLES + 1]]
    return NumberTerms(examples.to_numpy(), values.mean() - values[0], values.std())


def _keys(series: pd.Series) -> pd.Index:
    keys = pd.Index(np.where(series.isna(), "", series.astype(object)), dtype=object)
    return keys if all(map(pd.api.types.is_hashable, keys)) else keys.map(str)
