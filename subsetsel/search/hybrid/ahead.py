"""Generators that spare cores work through before the search asks for them.

What a generator yields does not depend on where or when it runs, so the result is the same for any
number of cores.
"""

import contextlib
import queue
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Generic, Self, TypeVar

from subsetsel.search.base import CHUNK_SECONDS

Step = TypeVar("Step")
_END = object()


class Ahead(Generic[Step]):
    """The first job runs on the search's own thread, since nothing can start before it ends."""

    def __init__(self, jobs: Sequence[Iterator[Step]], n_cores: int) -> None:
        self._jobs = jobs
        self._queues: dict[int, queue.SimpleQueue[Any]] = {}
        self._dropped: set[int] = set()
        self._cores = threading.Semaphore(n_cores - 1)  # The search lends its own while it waits.
        self._turn = threading.Lock()
        self._pool = ThreadPoolExecutor(n_cores)
        for number in range(1, len(jobs) if n_cores > 1 else 0):
            self._queues[number] = queue.SimpleQueue()
            self._pool.submit(self._work, number)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._dropped.update(self._queues)
        self._pool.shutdown(wait=False, cancel_futures=True)

    def drop(self, number: int) -> None:
        self._dropped.add(number)

    def steps(self, number: int) -> Iterator[Step | None]:
        """Yield a job's steps, and None now and then while it waits for one."""
        if number not in self._queues:
            yield from self._jobs[number]
            return
        self._cores.release()
        while (step := self._next(number)) is not _END:
            if isinstance(step, BaseException):
                raise step
            yield step
        with self._turn:
            self._cores.acquire()

    def _next(self, number: int) -> Any:
        with contextlib.suppress(queue.Empty):
            return self._queues[number].get(timeout=CHUNK_SECONDS)
        return None

    def _work(self, number: int) -> None:
        step: Any = None
        try:
            while step is not _END and number not in self._dropped:
                with self._turn:  # Or this thread would take its core back at once.
                    self._cores.acquire()
                try:
                    step = _END if number in self._dropped else next(self._jobs[number], _END)
                finally:
                    self._cores.release()
                self._queues[number].put(step)
        except BaseException as error:
            self._queues[number].put(error)
