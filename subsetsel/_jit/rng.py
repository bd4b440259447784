"""Random numbers (SplitMix64), with the same stream compiled and interpreted."""

from typing import Any

import numpy as np

from subsetsel._jit.functions import compiler, inline

_STEP, _FIRST, _SECOND = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


def new_rng(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


def random(rng: np.ndarray) -> float:
    """Draw uniformly from [0, 1)."""
    rng[0] = bits = (int(rng[0]) + _STEP) % 2**64
    bits = (bits ^ bits >> 30) * _FIRST % 2**64
    bits = (bits ^ bits >> 27) * _SECOND % 2**64
    return (bits >> 11) * 2.0**-53


# numpy's 64-bit scalars warn when they wrap, and numba has no big integers: hence two spellings.
def _compiled_random(rng: np.ndarray) -> Any:
    rng[0] = bits = rng[0] + np.uint64(_STEP)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(_FIRST)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(_SECOND)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


compiler.add_function(random, _compiled_random, forceinline=True)


@inline
def random_below(rng: np.ndarray, count: int) -> int:
    return int(random(rng) * count)
