"""Calls of a user's function. Workers import this module, so it needs little else."""

import contextlib
import pickle
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from joblib import wrap_non_picklable_objects

NOTE = "It was raised for the subset "
CACHE_BYTES = 128 << 20  # Beyond it, an evaluation cache starts again.


def shown(subset: np.ndarray) -> str:
    return f"[{', '.join(map(str, subset[:1000].tolist()))}{', ...' * (len(subset) > 1000)}]"


def call(func: Callable[[np.ndarray], Any], subset: np.ndarray) -> Any:
    """Return `func` of a copy of the subset. An error keeps its type, and names the subset."""
    try:
        return func(subset.copy())
    except Exception as error:
        if not any(str(note).startswith(NOTE) for note in getattr(error, "__notes__", ())):
            error.add_note(f"{NOTE}{shown(subset)}.")
        raise


def key_of(subset: np.ndarray) -> bytes:
    return subset.astype(np.uint32).tobytes()


class Cached:
    """A function with an evaluation cache, which does not travel to other processes."""

    def __init__(self, func: Callable[[np.ndarray], Any]) -> None:
        self.func, self.results = func, dict[bytes, Any]()

    def __call__(self, subset: np.ndarray) -> Any:
        if (result := self.results.get(key := key_of(subset))) is None:
            if len(self.results) * (len(key) + 120) > CACHE_BYTES:
                self.results = {}
            result = self.results[key] = self.func(subset)
        return result

    def __reduce__(self) -> tuple[Any, ...]:
        return Cached, (self.func,)


@dataclass
class Failure:
    """An error on its way back from a worker, which would break down if it failed to unpickle."""

    error: BaseException
    trace: str

    def __reduce__(self) -> tuple[Any, ...]:
        error, notes = self.error, getattr(self.error, "__notes__", [])
        words = f"{type(error).__name__}: {error}"
        forms: list[tuple[Any, Any]] = [(error, {}), (type(error), vars(error)), (type(error), {})]
        for form, attributes in forms:
            with contextlib.suppress(Exception):
                state = form, error.args, attributes | {"__notes__": notes}
                packed = pickle.dumps(wrap_non_picklable_objects(state, keep_wrapper=False))
                if str(_failure(packed, "").error) == str(error):
                    return _failure, (packed, self.trace)
        return _failure, (pickle.dumps((RuntimeError, (words,), {"__notes__": notes})), self.trace)

    def raise_again(self) -> None:
        if self.error.__traceback__ is None:
            raise self.error from RuntimeError(f"In a worker:\n{self.trace}")
        raise self.error


def _failure(packed: bytes, trace: str) -> Failure:
    error, args, state = pickle.loads(packed)
    if isinstance(error, type):  # Its constructor may want other arguments than it keeps.
        error = cast(Any, error).__new__(error)
        error.args = args
    vars(error).update(state)
    return Failure(error, trace)


def attempt(func: Callable[..., Any], *args: Any) -> Any:
    """Return the result of a call, or its `Failure`."""
    try:
        return func(*args)
    except Exception as error:
        return Failure(error, traceback.format_exc())


def call_each(
    func: Callable[[np.ndarray], Any], subsets: list[np.ndarray]
) -> tuple[list[tuple[np.ndarray, Any]], float]:
    """Return the subsets with their results, up to the first failure, and the seconds per call."""
    began, results = time.perf_counter(), []
    for subset in subsets:
        results.append((subset, attempt(call, func, subset)))
        if isinstance(results[-1][1], Failure):
            break
    return results, (time.perf_counter() - began) / len(results)
