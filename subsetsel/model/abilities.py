"""What only some objectives can do. Each protocol names the file of the search that uses it."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from subsetsel.model.objective import Searchable
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem


class Cover(NamedTuple):
    """The value of a subset is the sum of `weights` over its items' elements, over `scale`."""

    starts: np.ndarray  # Item i has the elements entries[starts[i] : starts[i + 1]], sorted.
    entries: np.ndarray
    weights: np.ndarray  # In ticks.
    scale: float


@runtime_checkable
class HasCover(Protocol):
    def cover_table(self) -> Cover | None:
        """Return the table of items by elements, for `cover/table.py`."""


@runtime_checkable
class HasGuide(Protocol):
    def quick_guide(self) -> Searchable | None:
        """Return a far quicker objective that ranks subsets much alike, for `shortlist.py`."""


@runtime_checkable
class RelaxesParts(Protocol):
    def relax_part(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
        """Like `relax`, but tighter under a quota or after a split, for `branching.py`."""


def relaxations(objective: Searchable, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
    if (part.limits or part.parent) and isinstance(objective, RelaxesParts):
        return objective.relax_part(part, start)
    return objective.relax(part.include, part.prices, part.budget, start)


def oracle_value(objective: Searchable, subset: np.ndarray) -> float:
    """Return a value as the oracle has it. An objective whose precision differs has this method."""
    return getattr(objective, "oracle_value", objective)(subset)
