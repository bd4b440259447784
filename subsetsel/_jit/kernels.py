"""Entry points into compiled code."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

from subsetsel._jit import tiers
from subsetsel._jit.clock import add_python_seconds, compile_seconds, notice, waiting
from subsetsel._jit.functions import REORDER, compiler

_LEAVES = frozenset({np.ndarray, int, float, bool, np.int64, np.float64})


class Interpreted:
    """Base of the Python objects that make a kernel run uncompiled when it is given one."""


@dataclass
class _Variant:
    """A kernel for one combination of named tuples."""

    dispatcher: Any
    compiled: bool  # Whether calls go to the dispatcher. There is no way back.
    seconds: float = 0.0  # Spent in Python.
    size: int = -1  # Of the arguments, when they were last looked at.


class Kernel:
    """A function that runs as Python until it is worth compiling, or found in the cache.

    numba tells named tuples apart by name alone, so each combination has its own dispatcher.
    """

    def __init__(self, func: Any, *, allocates: bool = False, reorders: bool = False) -> None:
        functools.update_wrapper(self, func)
        self.py_func, self._reorders = func, reorders
        self.targetoptions = {**compiler.LEAN, **(REORDER if reorders else {}), "_nrt": allocates}
        self.targetoptions |= {"nogil": True, "nopython": True, "no_cfunc_wrapper": True}
        self._variants: dict[tuple[type, ...], _Variant] = {}
        self._expected = 0.0

    def expect(self, work: float) -> None:
        """Announce work for the coming calls. If Python would need long, they do not try it."""
        self._expected = work / tiers.WORK_PER_SECOND

    def __call__(self, *args: Any) -> Any:
        classes = _classes_in(args, [])
        if numba.config.DISABLE_JIT or classes is None:
            return self.py_func(*args)
        tier = "compiled" if self._reorders else tiers.chosen()
        if tier == "python":
            with np.errstate(all="ignore"):
                return self.py_func(*args)
        key = tuple(classes)
        variant = self._variants.get(key) or self._new_variant(key)
        if tier == "compiled" or variant.compiled or self._is_due(variant, key, args):
            return variant.dispatcher(*args)
        began, busy = time.perf_counter() - compile_seconds(), time.thread_time()
        try:
            with np.errstate(all="ignore"):
                return self.py_func(*args)
        finally:
            spent = time.perf_counter() - compile_seconds() - began
            variant.seconds += min(spent, time.thread_time() - busy)  # Not other processes' turns.
            add_python_seconds(spent)

    def _is_due(self, variant: _Variant, classes: tuple[type, ...], args: tuple[Any, ...]) -> bool:
        patience = tiers.LATER_PATIENCE if notice.waited > 2 * tiers.PATIENCE else tiers.PATIENCE
        due = variant.seconds + self._expected > patience
        arrays = list(tiers.arrays_in(args))
        size = sum(array.size for array in arrays)
        if not due and size != variant.size:
            with waiting():
                cached = compiler.is_cached(variant.dispatcher, args)
                due = cached or tiers.is_large(arrays, classes)
        if due:
            variant.compiled = True
        variant.size = size
        return due

    def _new_variant(self, classes: tuple[type, ...]) -> _Variant:
        with waiting(), compiler.lock:
            if classes not in self._variants:
                dispatcher = compiler.new_dispatcher(self.py_func, classes, self.targetoptions)
                self._variants[classes] = _Variant(dispatcher, not tiers.are_ours(classes))
            return self._variants[classes]


def kernel(func: Callable[..., Any]) -> Kernel:
    """Mark an entry point that allocates nothing."""
    return Kernel(func)


def allocating_kernel(func: Callable[..., Any]) -> Kernel:
    """Mark an entry point that creates arrays."""
    return Kernel(func, allocates=True)


def reordering_kernel(func: Callable[..., Any]) -> Kernel:
    """Mark a function whose sums may be reordered, so that Python cannot stand in for it.

    It is compiled at its first call. Compiled code can call it too.
    """
    entry = Kernel(func, reorders=True)
    compiler.add_function(entry, func, **REORDER)
    return entry


def is_compiled(*objects: Any) -> bool:
    """Whether a kernel that is given these objects can run as machine code."""
    return _classes_in(objects, []) is not None


def _classes_in(values: tuple[Any, ...], found: list[type]) -> list[type] | None:
    """Add the classes of all named tuples to `found`. Return None if a value is `Interpreted`."""
    for value in values:
        if (kind := type(value)) in _LEAVES:
            continue
        if isinstance(value, tuple):
            if kind is not tuple:
                found.append(kind)
            if _classes_in(value, found) is None:
                return None
        elif isinstance(value, Interpreted):
            return None
    return found
