"""Waiting for the compiler: the time, which a time limit does not count, and a line to say so."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

SECONDS = 2.0
TEXT = "subsetsel: compiling the search, once. `subsetsel compile` does this ahead of time."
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


class Notice:
    """Speaks once per process, when its compilations have together taken SECONDS."""

    def __init__(self) -> None:
        self.said, self.waited = False, 0.0

    @contextlib.contextmanager
    def waiting(self) -> Iterator[None]:
        began = time.perf_counter()
        timer = threading.Timer(max(SECONDS - self.waited, 0), self._say)
        if not self.said and _is_watched():
            with contextlib.suppress(RuntimeError):  # No thread can be started.
                timer.start()
        try:
            yield
        finally:
            timer.cancel()
            self.waited += time.perf_counter() - began

    def _say(self) -> None:
        if not self.said:
            self.said = True
            print(TEXT, file=sys.stderr, flush=True)


def _is_watched() -> bool:
    """Whether errors go to a terminal or a notebook, and not to a log."""
    with contextlib.suppress(AttributeError, ValueError):
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    return False


notice = Notice()
