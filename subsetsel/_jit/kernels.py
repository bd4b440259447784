"""Entry points into compiled code."""

import contextlib
import functools
import gc
import os
import threading
import time
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from subsetsel._jit import tiers
from subsetsel._jit.cache import Cache
from subsetsel._jit.fingerprint import fingerprint
from subsetsel._jit.functions import LEAN, REORDER, make_callable
from subsetsel._jit.notice import notice
from subsetsel._jit.parts import KernelCompiler

_spent = threading.local()
_LEAVES = frozenset({np.ndarray, int, float, bool, np.int64, np.float64})

# A child would inherit the lock without the thread that holds it, so a fork waits its turn.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


class Interpreted:
    """Base of the Python objects that make a kernel run uncompiled when it is given one."""


class _Dispatcher(CPUDispatcher):
    def compile(self, sig: Any) -> Any:
        with _waiting(), global_compiler_lock:
            telling = contextlib.nullcontext() if self._cache.holds(sig) else notice.waiting()
            with telling, self._cache.claimed(sig), _without_collecting():
                return super().compile(sig)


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
        self.targetoptions = {**LEAN, **(REORDER if reorders else {}), "_nrt": allocates}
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
        began = time.perf_counter() - compile_seconds()
        try:
            with np.errstate(all="ignore"):
                return self.py_func(*args)
        finally:
            spent = time.perf_counter() - compile_seconds() - began
            variant.seconds += spent
            _spent.in_python = python_seconds() + spent

    def _is_due(self, variant: _Variant, classes: tuple[type, ...], args: tuple[Any, ...]) -> bool:
        patience = tiers.LATER_PATIENCE if notice.waited > 2 * tiers.PATIENCE else tiers.PATIENCE
        due = variant.seconds + self._expected > patience
        arrays = list(tiers.arrays_in(args))
        size = sum(array.size for array in arrays)
        if not due and size != variant.size:
            with _waiting():
                signature = tuple(map(variant.dispatcher.typeof_pyval, args))
                due = variant.dispatcher._cache.holds(signature) or tiers.is_large(arrays, classes)
        if due:
            variant.compiled = True
        variant.size = size
        return due

    def _new_variant(self, classes: tuple[type, ...]) -> _Variant:
        with _waiting(), global_compiler_lock:
            if classes not in self._variants:
                source, digest = self.py_func, fingerprint(self.py_func, classes)
                twin = types.FunctionType(source.__code__, source.__globals__, source.__name__)
                twin.__qualname__ = f"{twin.__name__}_{digest}"  # The machine code's symbol.
                dispatcher = _Dispatcher(
                    twin, targetoptions=self.targetoptions, pipeline_class=KernelCompiler
                )
                dispatcher._cache = Cache(source, classes, digest)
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
    make_callable(entry, func, **REORDER)
    return entry


@contextlib.contextmanager
def _waiting() -> Iterator[None]:
    began = time.perf_counter() - compile_seconds()
    try:
        yield
    finally:
        _spent.waiting = time.perf_counter() - began


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage among them slows it down."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def compile_seconds() -> float:
    """Return how long this thread has waited for kernels to compile or load."""
    return getattr(_spent, "waiting", 0.0)


def python_seconds() -> float:
    """Return how long this thread has run kernels as Python to put off compiling them."""
    return getattr(_spent, "in_python", 0.0)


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
