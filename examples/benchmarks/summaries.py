"""Diverse subsets, beside records, apricot and submodlib.

Needs `pip install apricot-select submodlib-py`. Name the parts to run: records, greedy.
"""

import sys

import numpy as np
import pandas as pd
from common import data, race, report, tally
from sklearn.datasets import load_digits
from sklearn.metrics.pairwise import rbf_kernel

from subsetsel import (
    Diversity,
    FeatureBased,
    GreedySelector,
    HybridSelector,
    LogDeterminant,
)

DIGITS = load_digits().data


def records():
    with tally(
        "Records of diversity (within 0.1%, and matched in 10 s) and of log determinant"
    ) as note:
        for name, _, size, best in pd.read_csv(data("reference", "diversity.csv")).to_numpy():
            ((kind, table),) = np.load(data("diversity", f"{name}.npz")).items()
            objective = Diversity(table) if kind == "distances" else LogDeterminant(table)
            HybridSelector(size, max_evaluations=10**5).fit(objective)  # Compile first.
            for limit in (None, 10) if kind == "distances" else (None,):
                selector = HybridSelector(size, time_limit=limit, random_state=0).fit(objective)
                chosen = table[np.ix_(selector.best_subset_, selector.best_subset_)]
                value = chosen.sum() / 2 if kind == "distances" else np.linalg.slogdet(chosen)[1]
                slack = 1e-3 * best if kind == "distances" and not limit else 5e-4
                measure = (
                    f"{name}, {size}: {selector.runs_.seconds[0]:.1f} s, gap_ {selector.gap_:.0%}"
                )
                note(measure, f"{value:.3f}", f"{best:g}", value >= best - slack)


def greedy():
    from apricot import FeatureBasedSelection
    from submodlib import FeatureBasedFunction, LogDeterminantFunction
    from submodlib_cpp import FeatureBased as Mode

    n, kernel = len(DIGITS), rbf_kernel(DIGITS, gamma=5e-4)

    def lazily(function):
        return [item for item, _ in function.maximize(100, "LazyGreedy", show_progress=False)]

    def features():
        rows = DIGITS.tolist()
        return FeatureBasedFunction(n, rows, 64, sparse=False, mode=Mode.squareRoot)

    cases = {
        lambda: FeatureBased(DIGITS): {
            "apricot": lambda: FeatureBasedSelection(100, optimizer="lazy").fit(DIGITS).ranking,
            "submodlib": lambda: lazily(features()),
        },
        lambda: LogDeterminant(kernel, ridge=1): {
            "submodlib": lambda: lazily(LogDeterminantFunction(n, "dense", 1, sijs=kernel)),
        },
    }
    for build, peers in cases.items():
        methods = {
            "greedy": lambda build=build: GreedySelector(100).fit(build()).best_subset_
        } | peers
        seconds, objective = race(methods, 3), build()
        values = {name: objective(select()) for name, select in methods.items()}
        print(
            objective,
            values,
            "hybrid",
            HybridSelector(100, random_state=0).fit(objective).best_value_,
        )
        for name in peers:
            ratio = seconds[name] / seconds["greedy"]
            report(
                f"Greedy `{type(objective).__name__}`, against {name}: value "
                f"{values['greedy'] / values[name] - 1:+.2%}, and times as fast",
                f"{ratio:.1f}x",
                "> 1x",
                ratio > 1 and values["greedy"] >= values[name] * (1 - 1e-6),
            )


if __name__ == "__main__":
    for part in sys.argv[1:] or ["records", "greedy"]:
        globals()[part]()
