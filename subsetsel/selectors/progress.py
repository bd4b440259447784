"""How far runs have got, and what they have found if Ctrl-C ends them."""

import contextlib
import pickle
import threading
import time
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, Generic, TypeVar

from tqdm import tqdm

Result = TypeVar("Result")
REPORT_SECONDS = 0.25


class Progress(Generic[Result]):
    """Where runs in this process post their progress, and their results even when cut short."""

    def __init__(self) -> None:
        self._shares: dict[int, float] = {}
        self.results: dict[int, Result] = {}
        self.running: set[int] = set()
        self.stopped = False

    def post(self, index: int, share: float, result: Callable[[], Result]) -> None:
        self._shares[index] = share

    @contextlib.contextmanager
    def attending(self, index: int, result: Callable[[], Result]) -> Iterator[None]:
        self.running.add(index)
        try:
            yield
        finally:
            try:
                self.keep(index, result)
            except KeyboardInterrupt:  # It has come while the front was put together.
                self.keep(index, result)
                raise
            finally:
                self.running.discard(index)

    def keep(self, index: int, result: Callable[[], Result]) -> None:
        self.results[index] = result()

    def withdraw(self, index: int) -> None:
        del self.results[index]

    def shares(self) -> dict[int, float]:
        return dict(self._shares)

    def stop(self) -> dict[int, Result]:
        """End all runs, and return what they have."""
        self.stopped = True
        deadline = time.perf_counter() + 0.8
        while self.running and time.perf_counter() < deadline:
            time.sleep(0.005)
        return dict(self.results)


class FileProgress(Progress[Result]):
    """Progress of other processes. joblib kills them on Ctrl-C, so they post results as they go."""

    def __init__(self, folder: str) -> None:
        super().__init__()
        self.folder = Path(folder)
        self.due: dict[int, float] = {}

    def post(self, index: int, share: float, result: Callable[[], Result]) -> None:
        now, self._shares[index] = time.perf_counter(), share
        if now < self.due.get(index, 0):
            return
        # A worker on another machine has no such folder, and reports only when it is done.
        with contextlib.suppress(OSError):
            draft = self.folder / f"{index}.draft"
            with draft.open("wb") as file:
                pickle.dump(share, file)
                pickle.dump(result(), file)
            draft.replace(draft.with_suffix(".run"))
        self.due[index] = now + max(REPORT_SECONDS, 20 * (time.perf_counter() - now))

    def keep(self, index: int, result: Callable[[], Result]) -> None:
        super().keep(index, result)
        self.due[index] = 0
        self.post(index, self._shares.get(index, 0.0), lambda: self.results[index])

    def withdraw(self, index: int) -> None:
        (self.folder / f"{index}.run").unlink(missing_ok=True)

    def _read(self, record: int) -> dict[int, Any]:
        found = {}
        for path in self.folder.glob("*.run"):
            with path.open("rb") as file:
                found[int(path.stem)] = [pickle.load(file) for _ in range(record + 1)][-1]
        return found

    def shares(self) -> dict[int, float]:
        return self._read(0)

    def stop(self) -> dict[int, Result]:
        return self._read(1)


@contextlib.contextmanager
def progress_bar(progress: Progress[Any], n_runs: int, finished: Collection[int]) -> Iterator[None]:
    """Draw the progress while the block runs. The caller adds to `finished` as runs return."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    bar, over = tqdm(total=n_runs, bar_format=layout), threading.Event()

    def refresh() -> None:
        shares = progress.shares() | dict.fromkeys(list(finished), 1.0)
        bar.n = min(sum(shares.values()), n_runs)
        bar.refresh()

    def keep_refreshing() -> None:
        while not over.wait(REPORT_SECONDS):
            refresh()

    thread = threading.Thread(target=keep_refreshing, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
        refresh()
        bar.close()
