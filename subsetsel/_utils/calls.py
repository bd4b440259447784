"""Calls of a user's function. Workers import this module, so it needs little else."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

NOTE = "It was raised for the subset "


def call(func: Callable[[np.ndarray], Any], subset: np.ndarray) -> Any:
    """Return `func` of a copy of the subset. An error keeps its type, and names the subset."""
    try:
        return func(subset.copy())
    except Exception as error:
        if not is_failed_call(error):
            shown = ", ".join(map(str, subset[:1000].tolist())) + ", ..." * (len(subset) > 1000)
            error.add_note(f"{NOTE}[{shown}].")
        raise


def is_failed_call(error: BaseException) -> bool:
    return any(str(note).startswith(NOTE) for note in getattr(error, "__notes__", ()))


def call_each(
    func: Callable[[np.ndarray], Any], subsets: list[np.ndarray]
) -> tuple[list[tuple[np.ndarray, Any]], float]:
    """Return the subsets with their results, and the seconds per call."""
    began = time.perf_counter()
    results = [(subset, call(func, subset)) for subset in subsets]
    return results, (time.perf_counter() - began) / len(subsets)
