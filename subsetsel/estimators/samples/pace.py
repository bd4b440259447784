"""The time limit of a fit, and its lines of progress."""

import sys
import time

from subsetsel._jit.clock import compile_seconds


class Pace:
    def __init__(self, time_limit: float | None, *, verbose: bool) -> None:
        self._limit, self._verbose = time_limit, verbose
        self._began = time.perf_counter() - compile_seconds()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - compile_seconds() - self._began

    @property
    def is_spent(self) -> bool:
        return self._limit is not None and self.seconds >= self._limit

    def say(self, news: str) -> None:
        if self._verbose:
            sys.stderr.write(f"{self.seconds:7.1f} s  {news}\n")
