"""Means, deviations and significance tests from a table of runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from subsetsel._utils.checks import preview


def _columns(by: str | Sequence[str]) -> list[str]:
    return [by] if isinstance(by, str) else list(by)


def summarize(runs: pd.DataFrame, *, by: str | Sequence[str] = "problem") -> pd.DataFrame:
    """Return a row per problem and selector.

    Its columns are ``runs``, the ``mean`` and the sample ``std`` of the value, the mean
    ``front_size`` and its ``front_size_std``, and the mean ``seconds``. `by` names the columns
    that tell problems apart.
    """
    summary = runs.groupby([*_columns(by), "selector"], sort=False).agg(
        runs=("value", "size"),
        mean=("value", "mean"),
        std=("value", "std"),
        front_size=("front_size", "mean"),
        front_size_std=("front_size", "std"),
        seconds=("seconds", "mean"),
    )
    return summary.reset_index()


def compare(
    runs: pd.DataFrame, one: Any, other: Any, *, by: str | Sequence[str] = "problem"
) -> pd.DataFrame:
    """Return a row per problem that has runs of the two named selectors.

    ``difference`` is the mean value of `one` less that of `other`. ``p_value`` is from the
    two-sided Mann-Whitney U test, and is 1 if all values are tied.
    """
    names = list(runs.selector.unique())
    if absent := [name for name in (one, other) if name not in names]:
        raise ValueError(f"runs has no selector {preview(absent)}. Choose from {preview(names)}.")
    rows = []
    for key, group in runs.groupby(_columns(by), sort=False):
        first, second = (group.value[group.selector.isin([name])] for name in (one, other))
        if len(first) and len(second):
            tied = np.ptp(np.concatenate([first, second])) == 0
            p_value = 1.0 if tied else stats.mannwhitneyu(first, second).pvalue
            rows.append((*key, first.mean() - second.mean(), p_value))
    return pd.DataFrame(rows, columns=[*_columns(by), "difference", "p_value"])
