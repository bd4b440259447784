"""When machine code is worth its wait. Until then a kernel runs as Python, with the same result."""

import contextlib
import os
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

PATIENCE = 1.0  # Seconds of Python that cost about as much as compiling a kernel.
# A process that has compiled has large problems. What it leaves in Python, later ones pay again.
LATER_PATIENCE = 0.2
WORK_PER_SECOND = 3e6  # Of Python, in the unit of `Objective.work`.
# A call cannot change its tier, so none starts in Python on more numbers than these. A kernel that
# is given an oracle works in short chunks, while another may pass over its arrays dozens of times.
MOST_WITH_ORACLE, MOST_WITHOUT = 1_000_000, 50_000

VARIABLE = "SUBSETSEL_TIER"
CHOICES = ("auto", "compiled", "python")
_forced: list[str] = []


@contextlib.contextmanager
def forced(tier: str) -> Iterator[None]:
    """Run the kernels of all threads in one of the CHOICES."""
    _forced.append(tier)
    try:
        yield
    finally:
        _forced.pop()


def chosen() -> str:
    tier = _forced[-1] if _forced else os.environ.get(VARIABLE) or "auto"
    if tier not in CHOICES:
        raise ValueError(f"{VARIABLE} is {tier!r}. Set it to one of {', '.join(CHOICES)}.")
    return tier


def are_ours(classes: tuple[type, ...]) -> bool:
    """Python keeps narrow integers narrow where numba widens them. Only our code allows for it."""
    package = __name__.partition(".")[0]
    return all(cls.__module__.partition(".")[0] == package for cls in classes)


def arrays_in(values: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, np.ndarray):
            yield value
        elif isinstance(value, tuple):
            yield from arrays_in(value)


def methods_of(cls: type) -> dict[str, types.FunctionType]:
    """Return the methods that were written for a named tuple. Only an oracle has any."""
    return {
        name: member
        for name, member in vars(cls).items()
        if isinstance(member, types.FunctionType)
        and not name.startswith("__")
        and name not in ("_replace", "_asdict")
    }


def is_large(arrays: list[np.ndarray], classes: tuple[type, ...]) -> bool:
    """Zeros do not count: even the smallest search has arrays with much room to grow."""
    most = MOST_WITH_ORACLE if any(map(methods_of, classes)) else MOST_WITHOUT
    if sum(array.size for array in arrays) > 4 * MOST_WITH_ORACLE:
        return True
    return sum(map(np.count_nonzero, arrays)) > most
