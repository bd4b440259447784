"""Least squares on every neighbour of a subset, from the inner products of the columns."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from subsetsel.objectives.features.columns import GramRows, Regression
from subsetsel.objectives.features.raters.blocks import (
    COLLINEAR,
    Entrants,
    Layout,
    block_gains,
    block_losses,
    orthonormal,
)

CHUNK = 256  # Columns whose inner products are computed together, to get those within groups.


def all_settled(values: np.ndarray) -> np.ndarray:
    """Round off the noise, so that a useless column cannot look like a gain."""
    return np.minimum(np.rint(values * 1e11) / 1e11, 1.0)


class Basis(NamedTuple):
    """Orthonormal combinations of some columns."""

    kept: np.ndarray  # The positions of columns that span them all,
    spare: np.ndarray  # and of the others.
    shares: np.ndarray  # [i, j]: the share of column kept[j] in vector i.
    explained: np.ndarray  # The targets' parts.
    value: float

    @classmethod
    def of(cls, gram: np.ndarray, products: np.ndarray, alpha: float) -> "Basis":
        """It overwrites `gram`."""
        order, rank, shares = np.zeros(0, dtype=np.intp), 0, np.zeros((0, 0))
        if len(gram):
            gram.flat[:: len(gram) + 1] += alpha
            factor, pivots, rank, _ = lapack.dpstrf(gram, tol=COLLINEAR, lower=True)
            order = pivots.astype(np.intp) - 1
        if rank:
            shares = lapack.dtrtri(factor[:rank, :rank], lower=True)[0]
            steps = np.arange(rank)
            shares *= steps[:, None] >= steps
        explained = shares @ products[order[:rank]]
        value = float(np.vdot(explained, explained))
        return cls(order[:rank], order[rank:], shares, explained, value)


class _Rater:
    def __init__(self, data: Regression, alpha: float) -> None:
        self.data, self.alpha, self.gram_rows = data, alpha, GramRows(data)
        self.key: bytes | None = None

    def span(self, columns: np.ndarray) -> None:
        rows = self.gram_rows(columns)
        self.basis = Basis.of(rows.take(columns, axis=1), self.data.products[columns], self.alpha)
        self.rows = rows[self.basis.kept]
        self.spare_columns = columns[self.basis.spare]

    def parts_of(self, columns: np.ndarray) -> np.ndarray:
        return self.rows.take(columns, axis=1).T @ self.basis.shares.T


class ColumnRater(_Rater):
    def swap_work(self, size: int) -> float:
        n_targets = self.data.products.shape[1]
        # Without a stored Gram matrix, about one new row of it is needed per look at all columns.
        return 30.0 + self.data.product_work + 3 * n_targets + size * (12 + n_targets + size / 8)

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        _, left, pulls = self._project(subset, candidates)
        gains = np.einsum("ij,ij->i", pulls, pulls) / np.where(left > 0, left, np.inf)
        return all_settled(self.basis.value + gains)

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        slopes, left, pulls = self._project(subset, candidates)
        basis, size = self.basis, len(subset)
        # A column that leaves frees one direction, unless a spare column steps in for it.
        scales = 1 / np.sqrt(np.einsum("ij,ij->j", basis.shares, basis.shares))
        if len(basis.spare):
            leaning = self.parts_of(self.spare_columns) @ basis.shares * scales
            scales[(leaning**2 > COLLINEAR).any(axis=0)] = 0
        freed, lost = np.zeros((len(left), size + 1)), np.zeros((pulls.shape[1], size + 1))
        freed[:, basis.kept] = slopes * scales
        lost[:, basis.kept] = basis.explained.T @ basis.shares * scales
        losses, new = np.einsum("ij,ij->j", lost, lost), left[:, None] + freed * freed
        squares = (2 * pulls @ lost + freed * losses) * freed
        squares += np.einsum("ij,ij->i", pulls, pulls)[:, None]
        table = np.zeros((len(left) + 1, size + 1))
        np.divide(squares, new, out=table[:-1], where=new > COLLINEAR)
        return all_settled(table + (basis.value - losses))

    def _project(self, subset: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the candidates' slopes on the subset, and of the rest its square and its pulls."""
        if (key := subset.tobytes()) != self.key:
            self.span(subset)
            self.key = key
        parts = self.parts_of(candidates)
        slopes = parts @ self.basis.shares
        left = self.data.lengths[candidates] + self.alpha - np.einsum("ij,ij->i", parts, parts)
        left *= left > COLLINEAR * (1 + np.einsum("ij,ij->i", slopes, slopes))
        return slopes, left, self.data.products[candidates] - parts @ self.basis.explained


class GroupRater(_Rater):
    def __init__(self, data: Regression, alpha: float, layout: Layout) -> None:
        super().__init__(data, alpha)
        self.layout, self.exits = layout, list[np.ndarray]()
        sizes = layout.sizes.astype(float)
        self.width, n_targets = float(sizes.mean()), data.products.shape[1]
        self.block_work = float(np.mean(sizes * (sizes + n_targets) * (15 + sizes / 4)))

    def swap_work(self, size: int) -> float:
        projecting = self.data.product_work + (size * self.width) ** 2 / 8
        return (size + 1) * (100 + self.block_work) + self.width * projecting

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        self._go_to(subset)
        return all_settled(self.basis.value + self._gains(candidates, [])[:-1, 0])

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        self._go_to(subset)
        if len(self.exits) < len(subset):
            self.exits = list(map(self._directions_of, range(len(subset))))
        losses = block_losses(self.exits, self.basis.explained)
        return all_settled(self.basis.value - losses + self._gains(candidates, self.exits))

    def _go_to(self, subset: np.ndarray) -> None:
        if (key := subset.tobytes()) != self.key:
            columns, self.owners = self.layout.spell_out(subset)
            self.span(columns)
            self.key, self.exits, self.spare_parts = key, [], self.parts_of(self.spare_columns)

    def _directions_of(self, place: int) -> np.ndarray:
        """Return the directions that one chosen group spans, and no other."""
        basis = self.basis
        directions = orthonormal(basis.shares[:, self.owners[basis.kept] == place])
        leaning = self.spare_parts[self.owners[basis.spare] != place] @ directions
        if np.vdot(leaning, leaning) <= COLLINEAR:
            return directions
        squares, axes = np.linalg.eigh(leaning.T @ leaning)
        return directions @ axes[:, squares <= COLLINEAR]

    def _gains(self, candidates: np.ndarray, exits: list[np.ndarray]) -> np.ndarray:
        basis, gains = self.basis, np.zeros((len(candidates) + 1, len(exits) + 1))
        for places, columns, real in self.layout.tables(candidates):
            flat = self.parts_of(columns.ravel())
            spreads = 1 + ((flat @ basis.shares) ** 2).sum(axis=1).reshape(columns.shape)
            parts = flat.reshape(*columns.shape, len(basis.kept))
            grams, ranks = self._own_grams
            own = grams[columns.shape[1]][ranks[candidates[places]]]
            entrants = Entrants(
                parts,
                own - parts @ parts.transpose(0, 2, 1),
                (self.data.products[columns] - parts @ basis.explained).transpose(0, 2, 1),
                np.where(real, COLLINEAR * spreads, np.inf),
            )
            gains[places] = block_gains(entrants, exits, basis.explained)
        return gains

    @cached_property
    def _own_grams(self) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """By width, the inner products within each group; and each group's rank among those."""
        grams, ranks = {}, np.empty(len(self.layout.sizes), dtype=np.intp)
        for places, columns, _ in self.layout.tables(np.arange(len(ranks))):
            ranks[places], width, blocks = np.arange(len(places)), columns.shape[1], []
            for chunk in np.array_split(columns, min(columns.size // CHUNK + 1, len(columns))):
                each = np.arange(len(chunk))
                blocks.append(self.data.gram(chunk.ravel()).reshape(chunk.shape * 2)[each, :, each])
            grams[width] = np.concatenate(blocks) + self.alpha * np.eye(width)
        return grams, ranks
