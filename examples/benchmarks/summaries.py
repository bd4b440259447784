"""Diverse and representative rows, beside records, apricot, submodlib and FasterPAM.

Needs `pip install apricot-select submodlib-py kmedoids`. Name the parts to run: records, greedy,
medoids, large, accuracy.
"""

import sys

import kmedoids
import numpy as np
import pandas as pd
from common import data, in_new_process, peak_megabytes, race, report, timed
from scipy import sparse
from sklearn.cluster import MiniBatchKMeans
from sklearn.datasets import load_digits, make_blobs
from sklearn.metrics import pairwise_distances, pairwise_distances_argmin_min
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier

from subsetsel import (
    Diversity,
    FeatureBased,
    GreedySelector,
    HybridSelector,
    LogDeterminant,
    SampleSelector,
)

DIGITS, CLASSES = load_digits(return_X_y=True)


def records():
    for name, _, size, best in pd.read_csv(data("reference", "diversity.csv")).to_numpy():
        ((kind, table),) = np.load(data("diversity", f"{name}.npz")).items()
        objective = Diversity(table) if kind == "distances" else LogDeterminant(table)
        HybridSelector(size, max_evaluations=10**5).fit(objective)  # Compile first.
        for limit in (None, 10) if kind == "distances" else (None,):
            selector = HybridSelector(size, time_limit=limit, random_state=0).fit(objective)
            chosen = table[np.ix_(selector.best_subset_, selector.best_subset_)]
            value = chosen.sum() / 2 if kind == "distances" else np.linalg.slogdet(chosen)[1]
            slack = 1e-3 * best if kind == "distances" and not limit else 5e-4
            measure = f"{name}, {size}: {selector.runs_.seconds[0]:.1f} s, gap_ {selector.gap_:.0%}"
            report(measure, f"{value:.3f}", f"{best:g}", value >= best - slack)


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
                f"  as fast as {name}",
                f"{ratio:.1f}x",
                "> 1x",
                ratio > 1 and values["greedy"] >= values[name] * (1 - 1e-6),
            )


def total(X, chosen):
    return pairwise_distances_argmin_min(X, X[chosen])[1].sum()


def medoids():
    blobs = make_blobs(15_000, 20, centers=50, random_state=0)[0]
    for size in (10, 100):  # Compile first.
        SampleSelector(size, random_state=0).fit(DIGITS)
    for name, X, size in (
        ("digits", DIGITS, 10),
        ("digits", DIGITS, 100),
        ("blobs", blobs, 20),
        ("blobs", blobs, 200),
    ):
        ours, seconds = timed(lambda X=X, k=size: SampleSelector(k, random_state=0).fit(X))
        peer, allowed = timed(
            lambda X=X, k=size: kmedoids.fasterpam(
                pairwise_distances(X), k, random_state=0, n_cpu=1
            )
        )
        excess = total(X, ours.sample_indices_) / total(X, peer.medoids) - 1
        measure = f"{name}, {size}: {seconds:.2f} s, {seconds / allowed:.1f} times FasterPAM's"
        report(measure, f"{excess:+.3%}", "0, 3 times", excess <= 1e-9 and seconds <= 3 * allowed)


def run_dense():
    X = make_blobs(200_000, 64, centers=100, cluster_std=4, random_state=0)[0]
    ours, seconds = timed(lambda: SampleSelector(500, random_state=0).fit(X))
    peak, centres = peak_megabytes(), MiniBatchKMeans(500, random_state=0).fit(X).cluster_centers_
    print(seconds, peak, ours.inertia_ / total(X, pairwise_distances_argmin_min(centres, X)[0]) - 1)


def run_sparse():
    for n in (250_000, 1_000_000):
        rng = np.random.default_rng(0)
        columns = (rng.random(20 * n) ** 3 * 50_000).astype(np.int32)
        X = sparse.csr_array(
            (rng.random(20 * n) + 0.1, columns, np.arange(n + 1, dtype=np.int32) * 20)
        )
        print(
            timed(lambda X=X: SampleSelector(1000, objective="features", random_state=0).fit(X))[1]
        )
    print(peak_megabytes())


def large():
    seconds, peak, excess = in_new_process(__file__, "run_dense")
    measure = f"500 of 200,000 rows: {seconds:.0f} s, {excess:+.2%} against k-means' nearest rows"
    report(measure, f"{peak:.0f} MB", "2000 MB", peak <= 2000 and excess < 0)
    quarter, seconds, peak = in_new_process(__file__, "run_sparse")
    measure = f"1,000 of a million sparse rows: {seconds:.0f} s; of a quarter, {quarter:.0f} s"
    report(measure, f"{peak:.0f} MB", "2000 MB", peak <= 2000 and seconds <= 5 * quarter)


def accuracy():
    from apricot import FacilityLocationSelection

    scores = []
    for seed in range(10):
        X, new, y, truth = train_test_split(DIGITS, CLASSES, test_size=0.3, random_state=seed)
        subsets = (
            SampleSelector(50, stratify=True, random_state=seed).fit(X, y).sample_indices_,
            train_test_split(np.arange(len(y)), train_size=50, stratify=y, random_state=seed)[0],
            FacilityLocationSelection(50, optimizer="lazy").fit(X).ranking,
        )
        scores.append([KNeighborsClassifier(1).fit(X[s], y[s]).score(new, truth) for s in subsets])
    ours, random, apricot = np.mean(scores, axis=0)
    measure = f"Accuracy from 50 rows; at random {random:.3f}, apricot {apricot:.3f}"
    report(measure, f"{ours:.3f}", "above both", ours > max(random, apricot))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["records", "greedy", "medoids", "large", "accuracy"]:
        globals()[part]()
