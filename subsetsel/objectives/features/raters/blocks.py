"""Adding and removing blocks of variables in a quadratic model, for many candidates at once.

The chosen variables have an orthonormal basis. A vector's *parts* are its coordinates in it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

# A column is collinear if less of its variance than this is new, relative to the coefficients
# that explain the rest. Inner products carry too few digits to tell such a remainder from noise.
COLLINEAR = 1e-11
PADDING = 1.5  # Groups are rated together if their sizes differ by less than this factor.


class Layout:
    """Groups of columns, in tables of similar sizes."""

    def __init__(self, members: np.ndarray, sizes: np.ndarray) -> None:
        self.members, self.sizes, self.starts = members, sizes, np.cumsum(sizes) - sizes
        self.kinds = np.unique(np.ceil(np.log(sizes) / np.log(PADDING)), return_inverse=True)[1]
        self.widths = np.zeros(self.kinds.max() + 1, dtype=np.intp)
        np.maximum.at(self.widths, self.kinds, sizes)

    @classmethod
    def of(cls, groups: Sequence[np.ndarray]) -> "Layout":
        return cls(np.concatenate(groups), np.array([len(group) for group in groups]))

    def spell_out(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the groups' columns, and for each the position of its group."""
        sizes = self.sizes[groups]
        owners = np.repeat(np.arange(len(groups)), sizes)
        shifts = self.starts[groups] - np.cumsum(sizes) + sizes
        return self.members[np.arange(len(owners)) + shifts[owners]], owners

    def tables(self, groups: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Yield positions in `groups`, a padded row of columns for each, and which are real."""
        kinds = self.kinds[groups]
        for kind, width in enumerate(self.widths.tolist()):
            if len(places := (kinds == kind).nonzero()[0]):
                alike, steps = groups[places, None], np.arange(width)
                real = steps < self.sizes[alike]
                yield places, self.members[self.starts[alike] + steps * real], real


class Entrants(NamedTuple):
    """Candidate blocks of one width."""

    parts: np.ndarray  # [block, variable, basis vector]
    left: np.ndarray  # [block, variable, variable]: the inner products of what the basis leaves.
    pulls: np.ndarray  # [block, target, variable]: those of the same with the targets.
    least: np.ndarray  # [block, variable]: with no more than this left, a variable is collinear.


def block_gains(
    entrants: Entrants, exits: Sequence[np.ndarray], explained: np.ndarray
) -> np.ndarray:
    """Return at [i, j] the squares that block i explains once the directions `exits[j]` are gone.

    `explained` holds the targets' parts. In a further column no direction goes.
    """
    count, width, _ = entrants.parts.shape
    rows = np.empty((len(exits) + 1, count, width + explained.shape[1], width))
    rows[:, :, :width], rows[:, :, width:] = entrants.left, entrants.pulls
    for own, directions in zip(rows, exits, strict=False):
        freed = entrants.parts @ directions
        across = freed.transpose(0, 2, 1)
        own[:, :width] += freed @ across
        own[:, width:] += explained.T @ directions @ across
    # Cholesky's method, which passes over collinear variables. The targets' rows become parts.
    for step in range(width):
        column = rows[:, :, step:, step]
        if step:
            column -= (rows[:, :, step:, :step] @ rows[:, :, step, :step, None])[..., 0]
        pivots = column[:, :, :1]
        column /= np.sqrt(np.where(pivots > entrants.least[:, step, None], pivots, np.inf))
    return (rows[:, :, width:] ** 2).sum(axis=(2, 3)).T


def block_losses(exits: Sequence[np.ndarray], explained: np.ndarray) -> np.ndarray:
    """Return the squares that are lost with each set of directions, and then a 0."""
    return np.array([*(((each.T @ explained) ** 2).sum() for each in exits), 0.0])


def orthonormal(vectors: np.ndarray) -> np.ndarray:
    if vectors.shape[1] > 1:
        return np.linalg.qr(vectors)[0]
    return vectors / np.linalg.norm(vectors, axis=0)
