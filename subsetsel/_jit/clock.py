"""The time that each thread loses to the compiler, which a time limit does not count."""

import contextlib
import threading
import time
from collections.abc import Iterator

_spent = threading.local()


@contextlib.contextmanager
def waiting() -> Iterator[None]:
    began = time.perf_counter() - compile_seconds()
    try:
        yield
    finally:
        _spent.waiting = time.perf_counter() - began


def add_python_seconds(seconds: float) -> None:
    _spent.in_python = python_seconds() + seconds


def compile_seconds() -> float:
    """Return how long this thread has waited for kernels to compile or load."""
    return getattr(_spent, "waiting", 0.0)


def python_seconds() -> float:
    """Return how long this thread has run kernels as Python to put off compiling them."""
    return getattr(_spent, "in_python", 0.0)
