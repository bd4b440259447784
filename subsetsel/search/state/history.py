"""How a run's best value rose: an array with a row of evaluations, seconds and value per rise."""

import math

import numpy as np

EVALUATIONS, SECONDS, VALUE = range(3)
MOST_ROWS = 2000
NOISE = 1e-13  # Relatively, what two sums of the same floats may differ by.
ROUNDING = 1e-5  # The same for a rating and its true value, at worst in single precision.


def rising(rows: np.ndarray) -> np.ndarray:
    """Keep the rows that beat all before them, and of those the last per count of evaluations."""
    best = np.maximum.accumulate(np.append(-np.inf, rows[:, VALUE]))
    rows = rows[best[1:] > best[:-1]]
    rows = np.maximum.accumulate(rows, axis=0)
    return rows[np.diff(rows[:, EVALUATIONS], append=np.inf) > 0]


def thinned(rows: np.ndarray, most: int = MOST_ROWS) -> np.ndarray:
    """Keep evenly spaced rows, with the first and the last."""
    if len(rows) <= most:
        return rows
    return rows[np.linspace(0, len(rows) - 1, most).round().astype(np.intp)]


def joined(earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
    """Append a search that began with the earlier one's subsets, and may round them otherwise."""
    if len(earlier):
        best = earlier[-1, VALUE]
        later = later[later[:, VALUE] > best + NOISE * abs(best)]
    return rising(np.concatenate([earlier, later]))


def ending_at(rows: np.ndarray, evaluations: int, seconds: float, value: float) -> np.ndarray:
    """Return the rows up to the first that is worth the run's answer, which gets its `value`.

    The answer is below the highest row where a cheaper subset reaches the target. It is above
    where a stand-in has preferred another subset, and then counts as found at the end.
    """
    count = int(np.searchsorted(rows[:, VALUE], value - NOISE * abs(value)))
    if count == len(rows) > 0 and math.isclose(rows[-1, VALUE], value, rel_tol=ROUNDING):
        count -= 1
    when = rows[count, :VALUE] if count < len(rows) else (evaluations, seconds)
    rows = rising(np.vstack([rows[:count], [*when, value]]))
    rows[:, SECONDS] = rows[:, SECONDS].clip(0, seconds)
    return thinned(rows)
