"""Where distances between sites and clients come from: a matrix, a list of pairs, or points."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.extmath import row_norms

from subsetsel._utils.checks import (
    as_array,
    as_index,
    as_native,
    check_amounts,
    preview,
    without_rounding,
)
from subsetsel.distances.metrics import BLOCK, Metric
from subsetsel.distances.products import Prepared, has_products, prepared, product

ALL = slice(None)
MAX_MATRIX = 40_000_000  # Pairs of points up to which all distances are kept.


class MatrixDistances(NamedTuple):
    matrix: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix.shape

    def block(self, sites: Any, clients: Any = ALL) -> np.ndarray:
        indexed = not isinstance(sites, slice) and not isinstance(clients, slice)
        return self.matrix[np.ix_(sites, clients) if indexed else (sites, clients)]


class PointDistances(NamedTuple):
    sites: Any
    clients: Any
    metric: Metric
    norms: np.ndarray | None = None
    site_norms: np.ndarray | None = None  # With these, both are the terms of `Prepared` rows.

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sites.shape[0], self.clients.shape[0]

    def block(self, sites: Any, clients: Any = ALL) -> np.ndarray:
        if self.site_norms is not None and self.norms is not None:
            one, other = Prepared(self.sites, self.site_norms), Prepared(self.clients, self.norms)
            return product(one.take(sites), other.take(clients), self.metric.metric)
        norms = None if self.norms is None else self.norms[clients]
        clients = self.clients if clients is ALL else self.clients[clients]
        return self.metric.between(self.sites[sites], clients, norms)


class ClassDistances(NamedTuple):
    """Between the rows of one table, where a row of another class is further by `penalty`."""

    inner: PointDistances
    classes: np.ndarray
    penalty: float

    @property
    def shape(self) -> tuple[int, ...]:
        return self.inner.shape

    def block(self, sites: Any, clients: Any = ALL) -> np.ndarray:
        block = self.inner.block(sites, clients)
        return np.add(
            block,
            self.penalty,
            out=block,
            where=self.classes[sites][:, None] != self.classes[clients],
        )


class ListedDistances(NamedTuple):
    """The parts of a CSR matrix. A stored 0 is a distance, and a pair that is absent has none."""

    amounts: np.ndarray
    clients: np.ndarray
    starts: np.ndarray
    shape: tuple[int, ...]

    @classmethod
    def of(
        cls, sites: np.ndarray, clients: np.ndarray, amounts: np.ndarray, shape: Any
    ) -> "ListedDistances":
        known = np.isfinite(amounts)
        matrix = sparse.csr_array((amounts[known], (sites[known], clients[known])), shape=shape)
        matrix.sort_indices()
        return cls(matrix.data, matrix.indices, matrix.indptr, tuple(shape))

    def as_matrix(self) -> sparse.csr_array:
        return sparse.csr_array((self.amounts, self.clients, self.starts), shape=self.shape)


Distances = MatrixDistances | PointDistances | ClassDistances | ListedDistances


def on_demand(sites: Any, clients: Any, metric: Metric) -> PointDistances:
    """Return distances that are computed when they are asked for, from the tables in place."""
    if not metric.params and has_products(metric.metric, sites, clients):
        one, other = prepared(sites, clients, metric.metric)
        return PointDistances(one.rows, other.rows, metric, other.terms, one.terms)
    squares = sparse.issparse(clients) and metric.metric in ("euclidean", "sqeuclidean")
    norms = row_norms(clients, squared=True) if squares else None
    return PointDistances(sites, clients, metric, norms)


def between_points(sites: Any, clients: Any, metric: Metric, *, copy: bool = True) -> Distances:
    """Without `copy`, the result may read the tables, which must then stay as they are."""
    if sites.shape[0] * clients.shape[0] > MAX_MATRIX and metric.metric != "precomputed":
        if copy and not isinstance(sites, np.memmap):
            sites, clients = (
                (sites.copy(),) * 2 if sites is clients else (sites.copy(), clients.copy())
            )
        return on_demand(sites, clients, metric)
    return checked_distances(metric.between(sites, clients), copy=metric.metric == "precomputed")


def checked_distances(given: Any, *, copy: bool = True) -> Distances:
    if isinstance(given, pd.DataFrame) and any(
        isinstance(kind, pd.SparseDtype) for kind in given.dtypes
    ):
        given = given.apply(np.asarray)
    try:
        if sparse.issparse(given):
            given = sparse.coo_array(given, dtype=np.float64)
        elif isinstance(given, pd.DataFrame):
            given = as_native(given).to_numpy(dtype=np.float64, na_value=np.nan)
        table: Any = (
            given
            if sparse.issparse(given)
            else as_array(given).astype(np.float64, order="C", copy=copy)
        )
    except (TypeError, ValueError) as error:
        raise ValueError(f"distances must be a table of numbers, but: {error}.") from None
    if table.ndim != 2 or 0 in table.shape:
        raise ValueError(
            f"distances has the shape {table.shape}. Give a row per site and a column per client."
        )
    table = without_rounding(table)
    stored = table.data if sparse.issparse(table) else table
    if (lowest := np.fmin.reduce(stored, axis=None, initial=0)) < 0:
        raise ValueError(f"distances has negative entries, down to {lowest}. Give at least 0.")
    if sparse.issparse(table):
        return full_if_possible(ListedDistances.of(table.row, table.col, stored, table.shape))
    if table.max() < np.inf:
        return MatrixDistances(table)
    rows, columns = np.nonzero(np.isfinite(table))
    return ListedDistances.of(rows, columns, table[rows, columns], table.shape)


def full_if_possible(distances: ListedDistances) -> Distances:
    full = len(distances.amounts) == math.prod(distances.shape)
    return MatrixDistances(distances.amounts.reshape(distances.shape)) if full else distances


def nearest(
    distances: Distances, sites: np.ndarray, clients: Any = ALL
) -> tuple[np.ndarray, np.ndarray]:
    """Return each client's least distance to some sites, and the site: infinity and -1 if none."""
    count = distances.shape[1] if isinstance(clients, slice) else len(clients)
    least, owners = np.full(count, np.inf), np.full(count, -1)
    if isinstance(distances, ListedDistances):
        pairs = distances.as_matrix()[sites][:, clients].tocoo()
        np.minimum.at(least, pairs.col, pairs.data)
        best = np.flatnonzero(pairs.data == least[pairs.col])[::-1]
        owners[pairs.col[best]] = sites[pairs.row[best]]
        return least, owners
    if len(sites) == 1 and count:
        least = np.array(distances.block(sites, clients)[0], dtype=np.float64)
        return least, np.where(least < np.inf, sites[0], -1)
    size = max(BLOCK // max(count, 1), 16)
    for start in range(0, len(sites) if count else 0, size):
        block = distances.block(sites[start : start + size], clients)
        nearer = np.flatnonzero(block.min(axis=0) < least)
        rows = block[:, nearer].argmin(axis=0)
        least[nearer], owners[nearer] = block[rows, nearer], sites[start + rows]
    return least, owners


def assignments(
    owners: np.ndarray, least: np.ndarray, sites: np.ndarray, clients: Any, weights: np.ndarray
) -> pd.DataFrame:
    labels = pd.Series(as_index(sites).take(owners), dtype=object if (owners < 0).any() else None)
    labels = labels.where(owners >= 0, None).to_numpy()
    columns = {
        "site": labels,
        "distance": np.where(least < np.inf, least, np.nan),
        "weight": weights,
    }
    return pd.DataFrame(columns, index=as_index(clients).rename("client"))


def read_long_table(
    frame: Any, site: Any, client: Any, distance: Any, weight: Any
) -> tuple[ListedDistances, pd.Index, pd.Index, np.ndarray | None]:
    """Return the distances of a table with a row per pair, its sites, its clients, and weights."""
    if not isinstance(frame, pd.DataFrame):
        frame = pd.DataFrame(
            frame.to_dict(as_series=False) if hasattr(frame, "to_dicts") else frame
        )
    names = [site, client, distance, *([] if weight is None else [weight])]
    if missing := [name for name in names if name not in frame.columns]:
        raise ValueError(
            f"The table has no column {preview(missing)}. Choose from {preview(frame.columns, 20)}."
        )
    (rows, sites), (columns, clients) = (as_index(frame[name]).factorize() for name in names[:2])
    if not len(frame) or min(rows.min(), columns.min()) < 0:
        raise ValueError(
            f"The table is empty, or lacks a {site!r} or a {client!r} in some row. Fill it in."
        )
    try:
        amounts = frame[distance].to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The column {distance!r} must hold numbers, but: {error}.") from None
    amounts = np.where(np.isnan(amounts), np.inf, amounts)
    _, firsts, pairs = np.unique(
        rows * len(clients) + columns, return_index=True, return_inverse=True
    )
    for row in np.flatnonzero((amounts < 0) | (amounts != amounts[firsts][pairs])):
        trouble = "a negative distance" if amounts[row] < 0 else "two different distances"
        raise ValueError(
            f"The table has {trouble} from {preview([sites[rows[row]]])} to "
            f"{preview([clients[columns[row]]])}. Give one of at least 0."
        )
    weights = None
    if weight is not None:
        given = check_amounts(
            str(weight), frame[weight].to_numpy(), clients.to_numpy()[columns], "client"
        )
        weights = given[np.unique(columns, return_index=True)[1]]
        if (clash := given != weights[columns]).any():
            raise ValueError(
                f"The client {preview(clients[columns[clash]].unique())} has different values of "
                f"{weight!r} in its rows. Repeat its weight in each, and check which column holds "
                "the clients."
            )
    shape = len(sites), len(clients)
    return (
        ListedDistances.of(rows[firsts], columns[firsts], amounts[firsts], shape),
        sites,
        clients,
        weights,
    )
