"""The base class of objectives, and the oracle that any Python function gets."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from subsetsel._jit import Interpreted
from subsetsel._utils.calls import call
from subsetsel._utils.checks import as_labels, check_count, check_subset, preview
from subsetsel._utils.storage import stamp, unstamp
from subsetsel.model.objective import Traits
from subsetsel.model.oracle import Oracle, no_swaps
from subsetsel.model.relaxation import Relaxation
from subsetsel.model.ticks import Precision
from subsetsel.objectives import sums

MEMO_BYTES = 64 << 20


class _Trait:
    """Reads a field of the traits, unless a subclass or an instance sets the name itself."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, objective: Any, owner: Any) -> bool:
        return getattr((owner if objective is None else objective).traits, self.name, False)


class Objective(ABC):
    """A function of a subset of items, to be maximised.

    A subclass calls ``super().__init__(n_items)`` and defines :meth:`evaluate`. That is enough
    for every selector. For speed it also defines :meth:`oracle`. An objective is not changed
    after it is built, so threads can share it. Sums and multiples of objectives, such as
    ``0.7 * one + 0.3 * other``, are objectives too.

    **The oracle contract.** An oracle holds numbered *states*. Each state is a subset, at first
    the empty one, with whatever makes its value quick to update. It has these methods, whose
    work should depend on the items concerned and not on ``n_items``:

    ``add(state, item)``, ``remove(state, item)``
        Change the subset. Only absent items are added, and only present ones removed.
    ``value(state)``
        Return the subset's value, as a float.
    ``copy(source, target)``
        Make the state `target` equal to the state `source`.
    ``value_after(state, added, removed, needed)``, optional
        Return the value after the distinct items in two arrays are added and removed, and leave
        the state as it was. Mutations, greedy gains and swaps all come through here. Once it
        is plain that the value is below `needed`, it may return ``-inf`` instead. The default
        makes the change and takes it back.
    ``swaps(state, item, partners, values)``, optional
        Suggest what an absent item could replace, and return how many entries were written.
        Entry 0 is the plain addition, with the partner -1. Each other entry has a chosen item in
        `partners`, and in `values` the value after `item` has replaced it. Without this method,
        annealing draws partners at random.

    A value must depend on the subset alone, and not on the way to it. A compiled oracle is a
    ``typing.NamedTuple`` of arrays and numbers with plain methods, decorated with
    :func:`compiled_oracle`.

    Parameters
    ----------
    n_items : int
    labels : array-like of shape (n_items,), optional

    Attributes
    ----------
    n_items : int
    labels : ndarray of shape (n_items,)
        The items' names; by default their indices.
    traits : Traits
        What is known of the function. Promises earn lazy greedy and a bound.
    monotone, submodular : bool
        As in `traits`. They can also be set directly.
    """

    traits = Traits()
    monotone: Any = _Trait()
    submodular: Any = _Trait()
    __array_ufunc__ = None  # So that a numpy number leaves a product to `__rmul__`.

    def __init__(self, n_items: int, labels: Any = None) -> None:
        self._n_items = check_count("n_items", n_items, 1)
        self._labels = as_labels(labels, self._n_items)

    @property
    def n_items(self) -> int:
        return self._n_items

    @property
    def labels(self) -> np.ndarray:
        return self._labels

    @property
    def work(self) -> float | np.ndarray:
        """Roughly how many array entries an evaluation reads: one number, or one per item.

        It sets the selectors' default effort.
        """
        return 100_000.0 if type(self).oracle is Objective.oracle else 100.0

    def work_factor(self, size: int) -> float:
        """Return how many times `work` an evaluation takes at a subset of `size` items."""
        return 1.0

    def __call__(self, subset: Any) -> float:
        """Return the value of `subset`, item indices or a boolean mask, computed afresh."""
        indices = check_subset("subset", subset, self.n_items)
        return checked_value(self, indices, call(self.evaluate, indices))

    @abstractmethod
    def evaluate(self, subset: np.ndarray) -> float:
        """Return the value of `subset`, a sorted array of distinct indices that may be empty."""

    def oracle(self, chosen: np.ndarray, max_size: int) -> Oracle:
        """Return a new oracle with ``len(chosen)`` states. Each run asks for its own.

        No state will hold more than `max_size` items.
        The search keeps `chosen` up to date, and the oracle may read it: item ``i`` is in a state
        if ``chosen[state, i >> 3] >> (i & 7) & 1``. The bit changes just before ``add`` or
        ``remove`` is called, except within the default ``value_after``.
        """
        return PlainOracle(self, chosen)

    def relax(
        self, include: np.ndarray, prices: np.ndarray, budget: float, start: np.ndarray
    ) -> Iterator[Relaxation]:
        """Yield instances of :class:`Relaxation` that get tighter at `budget`; by default none.

        Subsets hold the items in `include`, and others whose `prices` sum to at most `budget`.
        An item that is not on offer has an infinite price. `start` is a good choice of those
        others. The search stops asking when it has enough.
        """
        return iter(())

    def check_search(self) -> None:  # noqa: B027
        """Called when a run ends. Raise here if its result cannot be trusted."""

    def __add__(self, other: Any) -> "Objective":
        if isinstance(other, int) and other == 0:  # Where the built-in `sum` starts.
            return self
        return Sum(self, other) if isinstance(other, Objective) else NotImplemented

    def __mul__(self, factor: Any) -> "Objective":
        return Multiple(self, float(factor)) if isinstance(factor, Real) else NotImplemented

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Objective":
        return self * -1

    def __sub__(self, other: Any) -> "Objective":
        return self + -other if isinstance(other, Objective) else NotImplemented

    def __truediv__(self, divisor: Any) -> "Objective":
        return self * (1 / divisor)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n_items} items)"

    def __getstate__(self) -> dict[str, Any]:
        kind = type(self)  # What is cached is derived again.
        state = {
            name: value
            for name, value in vars(self).items()
            if not (name.startswith("_") and isinstance(getattr(kind, name, None), cached_property))
        }
        if isinstance(state.get("traits"), Traits):
            state["_stored_traits"] = tuple(state.pop("traits")._asdict().items())
        return stamp(state)

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = unstamp(state)
        fields = dict(state.pop("_stored_traits", ()))
        if isinstance(state.get("_precision"), Precision):  # Formats 1 and 2.
            fields["precision"] = state.pop("_precision")
        if fields:
            state["traits"] = type(self).traits._replace(**fields)
        vars(self).update(state)


def checked_value(objective: Objective, subset: np.ndarray, result: Any) -> float:
    name = type(objective).__name__
    try:
        value = float(result)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} gave {result!r} for the subset [{preview(subset, 50)}]. Return one number."
        ) from None
    if not value < np.inf:
        raise ValueError(
            f"{name} gave {'NaN' if np.isnan(value) else value} for the subset "
            f"[{preview(subset, 50)}]. Return a finite number, or -inf to rule a subset out."
        )
    return value


class Sum(sums.Added, Objective):
    pass


class Multiple(sums.Scaled, Objective):
    pass


class PlainOracle(Interpreted):
    """Asks the objective afresh, and remembers its answers."""

    def __init__(self, objective: Objective, chosen: np.ndarray) -> None:
        self.objective, self.chosen = objective, chosen
        self.memo: dict[bytes, float] = {}

    def add(self, state: int, item: int) -> None:
        """The bits in `chosen` are the whole state, so there is nothing to update."""

    remove = copy = add
    swaps = no_swaps

    def value(self, state: int) -> float:
        return self._value_of(self.chosen[state].tobytes())

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float:
        bits = bytearray(self.chosen[state])
        for item in (*added.tolist(), *removed.tolist()):
            bits[item >> 3] ^= 1 << (item & 7)
        return self._value_of(bytes(bits))

    def _value_of(self, bits: bytes) -> float:
        if bits not in self.memo:
            if len(self.memo) * (len(bits) + 120) > MEMO_BYTES:
                self.memo.clear()
            mask = np.unpackbits(np.frombuffer(bits, np.uint8), bitorder="little")
            self.memo[bits] = self.objective(mask[: self.objective.n_items].view(bool))
        return self.memo[bits]
