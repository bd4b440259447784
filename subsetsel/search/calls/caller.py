"""Gets the values of many subsets from joblib's workers, and remembers them all."""

import contextlib
import math
import pickle
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from joblib import wrap_non_picklable_objects

from subsetsel._utils.calls import Failure, call, call_each, key_of, shown
from subsetsel._utils.parallel import Workers
from subsetsel._utils.protocols import follows
from subsetsel.model.abilities import HasGuide, is_slow
from subsetsel.model.problem import Problem
from subsetsel.search.base import Clock

TASK_SECONDS = 0.5  # Quicker calls travel together,
TRIP_SECONDS = 0.01  # and a batch that is quicker than a trip to the workers stays here.
REMEMBERED = 1 << 19


class Source(NamedTuple):
    """Where values come from."""

    func: Callable[[np.ndarray], Any]  # What a worker calls.
    checked: Callable[[np.ndarray, Any], float]  # What makes a value of its result.
    n_jobs: int | None


def is_black_box(problem: Problem) -> bool:
    """Whether calling the objective is the only way to learn about it."""
    objective = problem.objective
    return (
        is_slow(objective)
        and not (follows(objective, HasGuide) and objective.quick_guide() is not None)
        and not (problem.cost.has_prices and _has_a_relaxation(problem))
    )


def _has_a_relaxation(problem: Problem) -> bool:
    given = problem.include, problem.prices, problem.spendable, problem.include[:0]
    return next(iter(problem.objective.relax(*given)), None) is not None


class Caller:
    def __init__(self, source: Source, clock: Clock) -> None:
        self.source, self.clock = source, clock
        self.values: dict[bytes, float] = {}
        self.workers = Workers(source.n_jobs, 2, compiled=False)
        self._run: Callable[..., Iterable[Any]] | None = None
        self._seconds = math.inf  # Per call, lately.

    @property
    def is_parallel(self) -> bool:
        return self._run is not None

    @contextlib.contextmanager
    def ready(self) -> Iterator[None]:
        """Hold the workers. Outside this block, calls are made here."""
        if self.workers.count == 1 or not (self.workers.share_memory or self._can_travel()):
            yield
            return
        with self.workers.holding({"func": self.source.func}) as self._run:
            try:
                yield
            finally:
                self._run = None

    def _can_travel(self) -> bool:
        try:
            pickle.dumps(wrap_non_picklable_objects(self.source.func))
        except Exception as error:
            warnings.warn(
                f"The objective cannot be sent to other processes ({error}), so it is called in "
                'this one. Make it picklable, or use joblib.parallel_config(backend="threading").',
                UserWarning,
                stacklevel=2,
            )
            return False
        return True

    def unknown(self, subsets: Iterable[np.ndarray]) -> list[np.ndarray]:
        if len(self.values) > REMEMBERED:
            self.values.clear()
        keyed = {key_of(subset): subset for subset in subsets}
        return [subset for key, subset in keyed.items() if key not in self.values]

    def fetch(self, subsets: list[np.ndarray]) -> Iterator[None]:
        """Put these subsets in `values`. Workers get no more of them once the time is up."""
        quick = self._seconds * len(subsets) < TRIP_SECONDS and not self.workers.is_cluster
        if self._run is None or quick or not subsets:
            for subset in subsets:
                began = self.clock.elapsed
                self.call_here(subset)
                self._seconds = self.clock.elapsed - began
                yield
            return
        n_tasks = math.ceil(min(len(subsets) * self._seconds / TASK_SECONDS, len(subsets)))
        n_tasks = min(max(-(-n_tasks // self.workers.count), 1) * self.workers.count, len(subsets))
        errors, sent = list[Exception](), list[np.ndarray]()

        def tasks() -> Iterator[tuple[str, list[np.ndarray]]]:
            for first in range(n_tasks):
                if not errors and (self.clock.used < 1 or not self.values):
                    sent.extend(subsets[first::n_tasks])
                    yield "func", subsets[first::n_tasks]

        try:  # After a failed call, those under way are still waited for, since they are paid for.
            for results, seconds in self._run(call_each, tasks()):
                self._seconds = seconds
                for subset, result in results:
                    try:
                        self._keep(subset, result)
                    except Exception as error:
                        errors.append(error)
        except Exception as error:  # A worker has died.
            error.add_note(
                f"Under way were the subsets {', '.join(map(shown, self.unknown(sent)))}."
            )
            raise
        if errors:
            raise errors[0]
        yield

    def call_here(self, subset: np.ndarray) -> None:
        self._keep(subset, call(self.source.func, subset))

    def _keep(self, subset: np.ndarray, result: Any) -> None:
        if isinstance(result, Failure):
            result.raise_again()
        self.values[key_of(subset)] = self.source.checked(subset, result)
