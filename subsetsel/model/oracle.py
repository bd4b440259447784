"""What the two sides of the oracle contract share. `Objective` documents the contract."""

from typing import Protocol

import numpy as np

from subsetsel._jit import Class, compile_methods, inline, routine

REQUIRED = ("add", "remove", "value", "copy")


class Tracker(Protocol):
    """Follows numbered states, each a subset, as items come and go."""

    def add(self, state: int, item: int) -> None: ...
    def remove(self, state: int, item: int) -> None: ...
    def copy(self, source: int, target: int) -> None: ...


class Oracle(Tracker, Protocol):
    """What an objective must supply."""

    def value(self, state: int) -> float: ...


class FullOracle(Oracle, Protocol):
    """What a search may ask. The decorators below add the methods that an oracle leaves out."""

    def value_after(
        self, state: int, added: np.ndarray, removed: np.ndarray, needed: float
    ) -> float: ...
    def swaps(self, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int: ...


class CostOracle(Tracker, Protocol):
    """The same for the cost, in ticks."""

    def cost(self, state: int) -> int: ...
    def cost_after(self, state: int, added: np.ndarray, removed: np.ndarray) -> int: ...


@inline
def has_bit(bits: np.ndarray, state: int, index: int) -> int:
    """Return bit `index` of row `state`, as 0 or 1."""
    return (bits[state, index >> 3] >> (index & 7)) & 1


@inline
def flip_bit(bits: np.ndarray, state: int, index: int) -> None:
    bits[state, index >> 3] ^= 1 << (index & 7)


def bit_rows(n_states: int, n_bits: int) -> np.ndarray:
    """Return a row of clear bits for each state."""
    return np.zeros((n_states, (n_bits + 7) // 8), dtype=np.uint8)


@routine
def value_by_undoing(
    self: Oracle, state: int, added: np.ndarray, removed: np.ndarray, needed: float
) -> float:
    """The `value_after` of an oracle that has none: make the change, look, and take it back."""
    for item in removed:
        self.remove(state, item)
    for item in added:
        self.add(state, item)
    value = self.value(state)
    for item in added:
        self.remove(state, item)
    for item in removed:
        self.add(state, item)
    return value


def no_swaps(self: Oracle, state: int, item: int, partners: np.ndarray, values: np.ndarray) -> int:
    """The `swaps` of an oracle that has none: the search then draws a partner at random."""
    return 0


def _complete(cls: Class, *, allocates: bool, called: tuple[str, ...] = ()) -> Class:
    missing = [name for name in REQUIRED if not callable(getattr(cls, name, None))]
    if missing or not hasattr(cls, "_fields"):
        raise TypeError(
            f"{cls.__name__} must be a typing.NamedTuple with the methods {', '.join(REQUIRED)}. "
            "See the oracle contract on subsetsel.Objective."
        )
    for name, default in {"value_after": value_by_undoing, "swaps": no_swaps}.items():
        if not hasattr(cls, name):
            setattr(cls, name, default)
    compile_methods(cls, allocates=allocates, called=called)
    return cls


def compiled_oracle(cls: Class) -> Class:
    """Class decorator that turns a named tuple of arrays into a compiled oracle.

    Its methods may use whatever numba's nopython mode supports. They are compiled into the search
    on first use. :class:`Objective` lists the methods.
    """
    return _complete(cls, allocates=True)


def lean_oracle(cls: Class) -> Class:
    """Like `compiled_oracle`, for methods that allocate nothing and so need no reference counts."""
    return _complete(cls, allocates=False)


def long_oracle(cls: Class) -> Class:
    """Like `lean_oracle`, where changing a state takes too much code to copy into every caller."""
    return _complete(cls, allocates=False, called=("add", "remove", "value_after"))
