"""What only some objectives can do. Each protocol names the file of the search that uses it."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol, cast, runtime_checkable

import numpy as np

from subsetsel._jit import is_compiled
from subsetsel.model.front import subsets_along
from subsetsel.model.objective import Searchable
from subsetsel.model.oracle import bit_rows
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem

SLOW = 100_000  # The work of an objective that has no oracle of its own.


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


class Radii(Protocol):
    """Distances from items to clients. The value is minus the largest to a nearest chosen item."""

    n_clients: int
    rounding: float  # By what share a distance may differ when it is computed again.

    def to_clients(self, clients: np.ndarray) -> np.ndarray:
        """Return a row per item, with infinity where there is no way."""

    def nearest(self, sites: np.ndarray, clients: Any) -> tuple[np.ndarray, np.ndarray]:
        """Return each client's least distance to some items, and that item."""

    def covering(self, matrix: Any) -> Searchable:
        """Return the objective that counts the columns which the chosen rows cover."""


@runtime_checkable
class HasRadii(Protocol):
    def radius_table(self) -> Radii | None:
        """Return the distances, for `radius/search.py`."""


class Rater(Protocol):
    """Rates many moves at once, without a compiler. A subset is sorted, and holds no candidate."""

    def add_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Return the value of the subset with each candidate."""

    def swap_values(self, subset: np.ndarray, candidates: np.ndarray) -> np.ndarray:
        """Return at [i, j] the value with `candidates[i]` and without `subset[j]`.

        A further row is for adding nothing, and a further column for removing nothing.
        """

    def swap_work(self, size: int) -> float:
        """Roughly the nanoseconds for one candidate's row. At size 0, those for an addition."""


@runtime_checkable
class Overrates(Protocol):
    """A rough rater whose estimates err upwards, so that a move which it rates low is no gain."""

    checks: int  # How many of the hopeful moves are worth an evaluation, for `batch/position.py`.


@runtime_checkable
class RatesInBatches(Protocol):
    def batch_rater(self) -> Rater | None:
        """Return a new rater, which may remember its last subset, for `batch/position.py`."""


def rater_of(objective: Searchable) -> Rater | None:
    """A subclass with a value of its own cannot use the rater that it has inherited."""
    for cls in type(objective).__mro__:
        if "batch_rater" in vars(cls):
            return cast(RatesInBatches, objective).batch_rater()
        if {"evaluate", "oracle"} & vars(cls).keys():
            break
    return None


def is_slow(objective: Searchable) -> bool:
    """Whether each evaluation is a call of Python code that is worth saving."""
    return (
        not hasattr(objective, "stand_in")  # Its `work` would take a look at all distances.
        and np.min(objective.work) >= SLOW
        and not is_compiled(objective.oracle(bit_rows(1, objective.n_items), 1))
        and rater_of(objective) is None
    )


def relaxations(objective: Searchable, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]:
    if (part.limits or part.parent) and isinstance(objective, RelaxesParts):
        return objective.relax_part(part, start)
    return objective.relax(part.include, part.prices, part.budget, start)


def values_along(objective: Searchable, offsets: np.ndarray, flips: np.ndarray) -> np.ndarray:
    """Return the values of a chain of subsets. An objective may have a quicker such method."""
    if hasattr(objective, "values_along"):
        return objective.values_along(offsets, flips)
    return np.array([*map(objective, subsets_along(flips, offsets[1:]))])


def oracle_value(objective: Searchable, subset: np.ndarray) -> float:
    """Return a value as the oracle has it. An objective whose precision differs has this method."""
    return getattr(objective, "oracle_value", objective)(subset)
