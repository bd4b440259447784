"""Independent runs through joblib, with progress, and with their results safe from Ctrl-C."""

import contextlib
import pickle
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from subsetsel._utils.parallel import Workers
from subsetsel.model.front import ParetoFront
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock, Search
from subsetsel.search.bounds.upper_bounds import UpperBounds

Start = Callable[[Problem, int, Clock], Search]
REPORT_SECONDS = 0.25


@dataclass(frozen=True)
class Result:
    seed: int
    front: ParetoFront
    bounds: UpperBounds
    evaluations: int
    seconds: float
    notes: dict[str, int]


class Progress:
    """Where runs in this process post their progress, and their results even when cut short."""

    def __init__(self) -> None:
        self.shares: dict[int, float] = {}
        self.results: dict[int, Result] = {}
        self.running: set[int] = set()
        self.stopped = False

    def post(self, index: int, share: float, result: Callable[[], Result]) -> None:
        self.shares[index] = share

    @contextlib.contextmanager
    def attending(self, index: int, result: Callable[[], Result]) -> Iterator[None]:
        self.running.add(index)
        try:
            yield
        finally:
            self.results[index] = result()
            self.running.discard(index)

    def progress(self) -> dict[int, float]:
        return dict(self.shares)

    def stop(self) -> dict[int, Result]:
        """End all runs, and return what they have."""
        self.stopped = True
        deadline = time.perf_counter() + 0.8
        while self.running and time.perf_counter() < deadline:
            time.sleep(0.005)
        return dict(self.results)


class FileProgress(Progress):
    """A board for other processes. joblib kills them on Ctrl-C, so they post results as they go."""

    def __init__(self, folder: str) -> None:
        super().__init__()
        self.folder = Path(folder)
        self.due: dict[int, float] = {}

    def post(self, index: int, share: float, result: Callable[[], Result]) -> None:
        now = time.perf_counter()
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

    @contextlib.contextmanager
    def attending(self, index: int, result: Callable[[], Result]) -> Iterator[None]:
        yield

    def _read(self, record: int) -> dict[int, Any]:
        found = {}
        for path in self.folder.glob("*.run"):
            with path.open("rb") as file:
                found[int(path.stem)] = [pickle.load(file) for _ in range(record + 1)][-1]
        return found

    def progress(self) -> dict[int, float]:
        return self._read(0)

    def stop(self) -> dict[int, Result]:
        return self._read(1)


def run_once(
    problem: Problem, start: Start, index: int, seed: int, seconds: float | None, board: Progress
) -> tuple[int, Result]:
    clock = Clock(seconds)
    search = start(problem, seed, clock)

    def result() -> Result:
        found = search.front(), search.bounds, search.evaluations
        return Result(seed, *found, clock.elapsed, search.notes())

    with board.attending(index, result):
        for share in search.run():
            board.post(index, share, result)
            if board.stopped or clock.used >= 1:
                break
        search.finish()
    problem.objective.check_search()
    return index, board.results.get(index) or result()


@dataclass
class Runs:
    """A batch of runs. `results` holds what they found, also after `execute` was interrupted."""

    start: Start
    problem: Problem
    seeds: list[int]
    n_jobs: int | None
    time_limit: float | None
    verbose: bool

    def __post_init__(self) -> None:
        self._finished: dict[int, Result] = {}

    @property
    def results(self) -> list[Result]:
        return [self._finished[index] for index in sorted(self._finished)]

    def execute(self) -> None:
        workers = Workers(self.n_jobs, len(self.seeds), compiled=self.problem.compiled)
        rounds = -(-len(self.seeds) // workers.count)
        seconds = None if self.time_limit is None else self.time_limit / rounds
        with contextlib.ExitStack() as stack:
            board = Progress()
            if not workers.share_memory:
                folder = tempfile.TemporaryDirectory(
                    prefix="subsetsel-", ignore_cleanup_errors=True
                )
                board = FileProgress(stack.enter_context(folder))
            if self.verbose:
                stack.enter_context(self._progress_bar(board))
            calls = (
                ("problem", self.start, index, seed, seconds, board)
                for index, seed in enumerate(self.seeds)
            )
            try:
                for index, result in workers.map(run_once, {"problem": self.problem}, calls):
                    self._finished[index] = result
            except BaseException:
                self._finished = board.stop() | self._finished
                raise

    @contextlib.contextmanager
    def _progress_bar(self, board: Progress) -> Iterator[None]:
        layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        bar, over = tqdm(total=len(self.seeds), bar_format=layout), threading.Event()

        def refresh() -> None:
            shares = board.progress() | dict.fromkeys(list(self._finished), 1.0)
            bar.n = min(sum(shares.values()), len(self.seeds))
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
