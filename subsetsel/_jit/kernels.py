"""Entry points into compiled code."""

import functools
import os
import threading
import time
import types
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from subsetsel._jit.cache import Cache
from subsetsel._jit.fingerprint import fingerprint
from subsetsel._jit.functions import LEAN

_waiting = threading.local()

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
        began = time.perf_counter()
        try:
            with global_compiler_lock, self._cache.claimed(sig):
                return super().compile(sig)
        finally:
            _waiting.seconds = compile_seconds() + time.perf_counter() - began


class Kernel:
    """A function that is compiled for each combination of named tuples that it is given.

    numba tells named tuples apart by name alone, so each combination has its own dispatcher.
    """

    def __init__(self, func: Any, *, allocates: bool = False) -> None:
        functools.update_wrapper(self, func)
        self.py_func = func
        self._options = {**LEAN, "_nrt": allocates, "nogil": True, "nopython": True}
        self._dispatchers: dict[tuple[type, ...], Any] = {}

    def __call__(self, *args: Any) -> Any:
        classes = tuple(_classes_in(args))
        if numba.config.DISABLE_JIT or any(issubclass(cls, Interpreted) for cls in classes):
            return self.py_func(*args)
        if classes not in self._dispatchers:
            began = time.perf_counter()
            with global_compiler_lock:
                if classes not in self._dispatchers:
                    self._dispatchers[classes] = self._dispatcher(classes)
            _waiting.seconds = compile_seconds() + time.perf_counter() - began
        return self._dispatchers[classes](*args)

    def _dispatcher(self, classes: tuple[type, ...]) -> Any:
        source, digest = self.py_func, fingerprint(self.py_func, classes)
        twin = types.FunctionType(source.__code__, source.__globals__, source.__name__)
        twin.__qualname__ = f"{twin.__name__}_{digest}"  # The machine code's symbol.
        dispatcher = _Dispatcher(twin, targetoptions=self._options)
        dispatcher._cache = Cache(source, classes, digest)
        return dispatcher


def kernel(func: Callable[..., Any]) -> Kernel:
    """Mark an entry point that allocates nothing."""
    return Kernel(func)


def allocating_kernel(func: Callable[..., Any]) -> Kernel:
    """Mark an entry point that creates arrays."""
    return Kernel(func, allocates=True)


def compile_seconds() -> float:
    """Return how long this thread has waited for kernels to compile or load."""
    return getattr(_waiting, "seconds", 0.0)


def is_compiled(*objects: Any) -> bool:
    """Whether a kernel that is given these objects can run as machine code."""
    return not any(issubclass(cls, Interpreted) for cls in _classes_in(objects))


def _classes_in(values: tuple[Any, ...]) -> Iterator[type]:
    for value in values:
        if isinstance(value, tuple):
            if hasattr(value, "_fields"):
                yield type(value)
            yield from _classes_in(value)
        elif isinstance(value, Interpreted):
            yield type(value)
