"""What a search may ask of an objective. `subsetsel.Objective` implements and documents it."""

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from subsetsel.model.cover import Cover
from subsetsel.model.oracle import Oracle
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.subproblem import Subproblem
from subsetsel.model.ticks import Precision


class Relaxable(Protocol):
    """Offers linear upper bounds. `_relax` may also use the subproblem's quota."""

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]: ...
    def _relax(self, part: Subproblem, start: np.ndarray) -> Iterator[Relaxation]: ...


class Searchable(Relaxable, Protocol):
    monotone: bool
    submodular: bool
    _precision: Precision
    _needs_pairs: bool
    _items_alike: bool
    _most_effort: float
    _sign: int

    @property
    def n_items(self) -> int: ...
    @property
    def labels(self) -> np.ndarray: ...
    @property
    def work(self) -> float | np.ndarray: ...
    def work_factor(self, size: int) -> float: ...
    def __call__(self, subset: Any) -> float: ...
    def _rounded(self, subset: np.ndarray) -> float: ...
    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle: ...
    def _guide(self) -> "Searchable | None": ...
    def _cover(self) -> Cover | None: ...
    def check_search(self) -> None: ...
