"""Independent runs through joblib, with progress, and with their results safe from Ctrl-C."""

import contextlib
import tempfile
from collections.abc import Callable
from dataclasses import dataclass

from subsetsel._utils.parallel import Workers
from subsetsel.model.front import ParetoFront, merge_fronts
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock, Search
from subsetsel.search.bounds.upper_bounds import UpperBounds
from subsetsel.selectors.progress import FileProgress, Progress, progress_bar

Start = Callable[[Problem, int, Clock], Search]


@dataclass(frozen=True)
class Result:
    seed: int
    front: ParetoFront
    bounds: UpperBounds
    evaluations: int
    seconds: float
    notes: dict[str, int]

    def after(self, earlier: "Result") -> "Result":
        """Return it with what the same run found and spent in an earlier search."""
        front = merge_fronts([self.front, earlier.front])
        spent = self.evaluations + earlier.evaluations, self.seconds + earlier.seconds
        return Result(self.seed, front, self.bounds, *spent, self.notes)


def run_once(
    problem: Problem,
    start: Start,
    index: int,
    seed: int,
    seconds: float | None,
    progress: Progress[Result],
) -> tuple[int, Result]:
    clock = Clock(seconds)
    search = start(problem, seed, clock)

    def result() -> Result:
        found = search.front(), search.bounds, search.evaluations
        return Result(seed, *found, clock.elapsed, search.notes())

    with progress.attending(index, result):
        for share in search.run():
            progress.post(index, share, result)
            if progress.stopped or clock.used >= 1:
                break
        search.finish()
    problem.objective.check_search()
    return index, progress.results.get(index) or result()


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
            progress: Progress[Result] = Progress()
            if not workers.share_memory:
                folder = tempfile.TemporaryDirectory(
                    prefix="subsetsel-", ignore_cleanup_errors=True
                )
                progress = FileProgress(stack.enter_context(folder))
            if self.verbose:
                stack.enter_context(progress_bar(progress, len(self.seeds), self._finished))
            calls = (
                ("problem", self.start, index, seed, seconds, progress)
                for index, seed in enumerate(self.seeds)
            )
            try:
                for index, result in workers.map(run_once, {"problem": self.problem}, calls):
                    self._finished[index] = result
            except BaseException:
                self._finished = progress.stop() | self._finished
                raise
