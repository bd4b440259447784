"""One line for a person who waits for the compiler."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

SECONDS = 2.0
TEXT = "subsetsel: compiling the search, once. `subsetsel compile` does this ahead of time."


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
