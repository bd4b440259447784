"""Independent runs through joblib, with progress, and with their results safe from Ctrl-C."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from subsetsel._utils.parallel import Workers
from subsetsel._utils.protocols import follows
from subsetsel.model.front import ParetoFront, merge_fronts
from subsetsel.model.problem import Problem
from subsetsel.model.stand_in import StandIn
from subsetsel.search.base import Clock, Run
from subsetsel.search.bounds.upper_bounds import UpperBounds
from subsetsel.search.state.history import ending_at, joined, thinned
from subsetsel.selectors.progress import FileProgress, Progress, progress_bar

Start = Callable[[Problem, int, Clock], Run]
LOOKS = 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4  # Shares of a time limit at which a stand-in is checked.


@dataclass(frozen=True)
class Result:
    seed: int
    front: ParetoFront
    bounds: UpperBounds
    evaluations: int
    seconds: float
    notes: dict[str, int]
    favourite: np.ndarray  # The subset that the search rated highest, rightly or not.
    history: np.ndarray  # Rows of evaluations, seconds and value.

    def after(self, earlier: "Result | None") -> "Result":
        """Return it with what the same run found and spent in an earlier search."""
        if earlier is None:
            return self
        later = self.history + np.array([earlier.evaluations, earlier.seconds, 0])
        return replace(
            self,
            front=merge_fronts([self.front, earlier.front]),
            evaluations=self.evaluations + earlier.evaluations,
            seconds=self.seconds + earlier.seconds,
            history=thinned(joined(earlier.history, later)),
        )

    def improvements(self) -> np.ndarray:
        """Return the history as it is published: it ends with the value of the run's answer."""
        return ending_at(self.history, self.evaluations, self.seconds, self.front.values[-1])


def _until_misled(search: Run) -> Iterator[float]:
    """Pass on a search's progress. End it while there is time to widen a stand-in that misleads."""
    objective, size = search.problem.objective, -1
    looks = list(LOOKS) if follows(objective, StandIn) else []
    with contextlib.closing(search.run()) as steps:  # type: ignore[type-var]
        for share in steps:
            yield share
            if looks and search.clock.used > looks[0]:
                looks = [look for look in looks if look > search.clock.used]
                subset = search.favourite()
                grown, size = len(subset) > size, len(subset)
                if not grown and cast(StandIn, objective).misleads(subset, at_any_price=False):
                    return


def run_once(
    problem: Problem,
    start: Start,
    index: int,
    seed: int,
    seconds: float | None,
    may_widen: bool,
    spent: int,
    progress: Progress[Result],
) -> tuple[int, Result]:
    clock = Clock(seconds)
    search = start(problem, seed, clock)
    search.max_evaluations -= spent

    def result() -> Result:
        front, history = search.front(), search.history()
        # An interrupt leaves its chunk uncounted, but for the improvements in it.
        evaluations = max(search.evaluations, int(history[:, 0].max(initial=0)))
        elapsed, notes, favourite = clock.elapsed, search.notes(), search.favourite()
        if len(front):
            history = ending_at(history, evaluations, elapsed, front.values[-1])
        return Result(seed, front, search.bounds, evaluations, elapsed, notes, favourite, history)

    steps = _until_misled(search) if may_widen else search.run()
    # Closing the steps at once stops whatever they have started on other threads.
    with progress.attending(index, result), contextlib.closing(steps):  # type: ignore[type-var]
        for share in steps:
            progress.post(index, share, result)
            if progress.stopped or clock.used >= 1:
                break
        search.finish()
    try:
        problem.objective.check_search()
    except Exception:
        progress.withdraw(index)
        raise
    return index, progress.results[index]


@dataclass
class Runs:
    """A batch of runs. `results` holds what they found, also after `execute` was interrupted."""

    start: Start
    problem: Problem
    seeds: list[int]
    n_jobs: int | None
    time_limit: float | None
    verbose: bool
    may_widen: bool = False  # Whether another search follows if a stand-in misleads this one.
    spent: int = 0  # The part of `max_evaluations` that earlier searches have used.

    def __post_init__(self) -> None:
        self._finished: dict[int, Result] = {}

    @property
    def results(self) -> list[Result]:
        return [self._finished[index] for index in sorted(self._finished)]

    def execute(self) -> None:
        count = len(self.seeds)
        workers = Workers(self.n_jobs, count, compiled=count == 1 or self.problem.compiled)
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
                ("problem", self.start, index, seed, seconds, self.may_widen, self.spent, progress)
                for index, seed in enumerate(self.seeds)
            )
            try:
                for index, result in workers.map(run_once, {"problem": self.problem}, calls):
                    self._finished[index] = result
            except BaseException:
                self._finished = progress.stop() | self._finished
                raise
