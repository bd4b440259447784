"""What a search may ask of every objective. `subsetsel.Objective` implements and documents it."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from subsetsel.model.oracle import Oracle
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import Precision


class Traits(NamedTuple):
    """What is known of an objective. The search trusts it, and checks none of it.

    Attributes
    ----------
    monotone : bool
        Adding an item never lowers the value.
    submodular, supermodular : bool
        An item's gain never grows, or never shrinks, as the subset grows.
    sign : int
        -1 if no value is above 0, and 1 if none but ``-inf`` is under it.
    needs_pairs : bool
        An item gains nothing on its own.
    items_alike : bool
        Each item is worth much, and they differ by little.
    value_name : str
        For reports, and the axis of a plot.
    batches_suffice : bool
        Its rater is as quick as a compiled oracle would be, so the hybrid never leaves it.
    rates_roughly : bool
        Its rater gives estimates, and the best of them are checked with `evaluate`.
    """

    monotone: bool = False
    submodular: bool = False
    supermodular: bool = False
    sign: int = 0
    needs_pairs: bool = False
    items_alike: bool = False
    value_name: str = "value"
    batches_suffice: bool = False
    rates_roughly: bool = False
    # For objectives whose oracle counts in ticks:
    precision: Precision = Precision()
    worst: float = -math.inf  # The oracle gives less only to subsets that are ruled out.
    most_effort: float = 1.0  # Times the usual limit on the default effort for a large input.


class Searchable(Protocol):
    monotone: Any
    submodular: Any
    traits: Traits

    @property
    def n_items(self) -> int: ...
    @property
    def labels(self) -> np.ndarray: ...
    @property
    def work(self) -> float | np.ndarray: ...
    def work_factor(self, size: int) -> float: ...
    def __call__(self, subset: Any) -> float: ...
    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle: ...
    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]: ...
    def check_search(self) -> None: ...


def traits_of(objective: Searchable) -> Traits:
    """A subclass may set `monotone` and `submodular` directly, and `traits` to data of its own."""
    traits = objective.traits if isinstance(objective.traits, Traits) else Traits()
    return traits._replace(monotone=bool(objective.monotone), submodular=bool(objective.submodular))
