"""Representative rows and the radius, beside FasterPAM, k-means and farthest-point sampling.

Needs `pip install kmedoids apricot-select`. Name the parts to run: medoids, banking, radius,
purposes, large, million, features, accuracy, raw. Times are CPU seconds on one thread.
"""

import sys
import time
import tracemalloc
from functools import cache

import kmedoids
import numpy as np
import pandas as pd
from common import data, in_new_process, peak_megabytes, report
from scipy import sparse
from sklearn.cluster import MiniBatchKMeans
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.datasets import load_digits, make_blobs
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import pairwise_distances, pairwise_distances_argmin_min
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler, normalize
from threadpoolctl import threadpool_limits

from subsetsel import SampleSelector

DIGITS, CLASSES = load_digits(return_X_y=True)


def timed(func, *args, **options):
    start = time.process_time()
    result = func(*args, **options)
    return result, time.process_time() - start


def ours(X, size, seed=0, **options):
    return SampleSelector(size, random_state=seed, **options).fit(X).sample_indices_


def fasterpam(X, size, seed=0, metric="euclidean"):
    matrix = pairwise_distances(X, metric=metric)
    return kmedoids.fasterpam(matrix, size, random_state=seed, n_cpu=1).medoids


def least(X, chosen, metric="euclidean"):
    return pairwise_distances_argmin_min(X, X[chosen], metric=metric)[1].astype(float)


@cache
def questions():
    file = np.load(data("rows", "banking77.npz"))
    X, new = (normalize(file[name].astype(np.float32)) for name in ("X", "X_test"))
    return X, file["y"], new, file["y_test"]


def score(chosen):
    X, y, new, truth = questions()
    return LogisticRegression(C=100, max_iter=300).fit(X[chosen], y[chosen]).score(new, truth)


def medoids():
    blobs = make_blobs(15_000, 20, centers=50, random_state=0)[0]
    for X in DIGITS, blobs:  # Compile first.
        ours(X, 100)
    for name, X, sizes in ("digits", DIGITS, (10, 100)), ("blobs", blobs, (20, 200)):
        for size in sizes:
            (chosen, seconds), (peer, allowed) = timed(ours, X, size), timed(fasterpam, X, size)
            excess = least(X, chosen).sum() / least(X, peer).sum() - 1
            measure = (
                f"{name}, {size} rows, in {seconds / allowed:.1f} times FasterPAM's time: distance"
            )
            met = excess <= 1e-9 and seconds <= 3 * allowed
            report(measure, f"{excess:+.3%}", "0, 3 times", met)


def banking():
    X = questions()[0]
    ours(X, 200, metric="cosine")  # Compile first.
    for size in 200, 800:
        runs = [
            [timed(method, X, size, seed, metric="cosine") for method in (ours, fasterpam)]
            for seed in range(5)
        ]
        facts = [[(least(X, s, "cosine").sum(), t, score(s)) for s, t in run] for run in runs]
        (total, seconds, right), (best, allowed, theirs) = np.mean(facts, axis=0)
        tracemalloc.start()
        ours(X, size, metric="cosine")
        added, half = tracemalloc.get_traced_memory()[1] / 1e6, len(X) ** 2 * 2 / 1e6
        tracemalloc.stop()
        excess = total / best - 1
        report(
            f"Banking77, {size} rows: distance over FasterPAM's",
            f"{excess:+.2%}",
            "0.3%",
            excess <= 3e-3,
        )
        report("Time", f"{seconds:.2f} s", f"{allowed:.2f} s", seconds <= allowed)
        report("Added memory", f"{added:.0f} MB", f"{half:.0f} MB", added < half)
        report(
            "Accuracy of a logistic model",
            f"{right:.4f}",
            f"{theirs:.4f} - 0.005",
            right >= theirs - 0.005,
        )


def farthest_points(X, size):
    chosen, nearest = [0], np.full(len(X), np.inf)
    while len(chosen) < size:
        nearest = np.minimum(nearest, 1 - X @ X[chosen[-1]])
        chosen.append(nearest.argmax())
    return chosen


def radius():
    X = questions()[0]
    ours(X, 200, metric="cosine", objective="radius")  # Compile first.
    for size in 200, 800:
        chosen, seconds = timed(ours, X, size, metric="cosine", objective="radius")
        ratio = seconds / timed(fasterpam, X, size, metric="cosine")[1]
        found, peer = (
            least(X, rows, "cosine").max() for rows in (chosen, farthest_points(X, size))
        )
        measure = f"{size} rows: radius {found:.3f}, farthest points {peer:.3f}"
        report(measure, f"{found / peer - 1:+.1%}", "-18%", found <= 0.82 * peer)
        report(f"Its time ({seconds:.1f} s), against FasterPAM's", f"{ratio:.1f}", "3", ratio <= 3)


def purposes():
    X = questions()[0]
    subsets = {"random": np.random.default_rng(0).permutation(len(X))[:200]}
    for name in "representative", "radius", "diverse":
        subsets[name] = ours(X, 200, metric="cosine", objective=name)
    subsets["features"] = ours(np.maximum(np.hstack([X, -X]), 0), 200, objective="features")
    for name, rows in subsets.items():
        near, apart = least(X, rows, "cosine"), pairwise_distances(X[rows], metric="cosine")
        print(
            f"{name:<15} mean {near.mean():.3f}, largest {near.max():.3f}, "
            f"apart {apart.sum() / len(rows) / (len(rows) - 1):.3f}, accuracy {score(rows):.3f}"
        )


def run_dense(n):
    """Print the seconds and the megabytes, and the distance and seconds beside k-means'."""
    rng, n = np.random.default_rng(0), int(n)
    centres = rng.uniform(-10, 10, (100, 128)).astype(np.float32)
    X = rng.standard_normal((n, 128), dtype=np.float32)
    for part in np.array_split(X, 100):
        part[:] = 4 * part + centres[rng.integers(100, size=len(part))]
    ours(X[:5000], 100)  # Compile first.
    chosen, seconds = timed(ours, X, 500)
    print(seconds, peak_megabytes())
    if n <= 200_000:
        means, allowed = timed(MiniBatchKMeans(500, random_state=0).fit, X)
        (peer, _), more = timed(pairwise_distances_argmin_min, means.cluster_centers_, X)
        print(least(X, chosen).sum() / least(X, peer).sum() - 1, allowed, more)


@cache
def large():
    seconds, peak, excess, allowed, more = in_new_process(__file__, "run_dense", 200_000)
    report("500 of 200,000 rows, against k-means' nearest", f"{excess:+.2%}", "< 0", excess < 0)
    measure = f"Time; k-means takes {allowed:.1f} s, and {more:.1f} s to find its rows"
    report(measure, f"{seconds:.1f} s", f"{5 * allowed:.1f} s", seconds <= 5 * allowed)
    report("Memory", f"{peak:.0f} MB", "1200 MB", peak <= 1200)
    return seconds


def million():
    allowed, (seconds, peak) = 6 * large(), in_new_process(__file__, "run_dense", 1_000_000)
    report("500 of a million rows", f"{seconds:.1f} s", f"{allowed:.1f} s", seconds <= allowed)
    report("Memory", f"{peak:.0f} MB", "2024 MB", peak <= 2024)


def run_sparse():
    for n in (250_000, 1_000_000):
        rng = np.random.default_rng(0)
        columns = (rng.random(20 * n) ** 3 * 50_000).astype(np.int32)
        X = sparse.csr_array(
            (rng.random(20 * n) + 0.1, columns, np.arange(n + 1, dtype=np.int32) * 20)
        )
        print(timed(ours, X, 1000, objective="features")[1])
    print(peak_megabytes())


def features():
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


def lead_over_random(table, y, seed):
    """Return a logistic model's accuracy from 60 chosen rows, less its mean from 60 random ones."""
    X, new, y, truth = train_test_split(table, y, test_size=0.3, random_state=seed)
    numbers = make_pipeline(StandardScaler(), SimpleImputer(strategy="constant", fill_value=0))
    encoder = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        remainder=OneHotEncoder(handle_unknown="ignore"),
    )
    terms, new, rng = encoder.fit_transform(X), encoder.transform(new), np.random.default_rng(seed)

    def accuracy_from(rows):
        if len(set(y[rows])) == 1:
            return np.mean(truth == y[rows[0]])
        return LogisticRegression(max_iter=500).fit(terms[rows], y[rows]).score(new, truth)

    random = [accuracy_from(rng.choice(len(y), 60, replace=False)) for _ in range(8)]
    return accuracy_from(ours(X, 60, seed)) - np.mean(random)


def raw(splits=3):
    leads = {}
    for path in sorted(data("tables").glob("*.parquet")):
        X = pd.read_parquet(path)
        if (y := X.pop("y").to_numpy()).dtype.kind != "f":
            leads[path.stem] = np.mean([lead_over_random(X, y, seed) for seed in range(splits)])
            print(f"{path.stem:<15} {leads[path.stem]:+.3f}", flush=True)
    mean, worst = np.mean(list(leads.values())), min(leads, key=leads.get)
    measure = f"Accuracy from 60 rows of {len(leads)} raw tables, over random rows: mean"
    report(measure, f"{mean:+.3f}", "+0.02", mean >= 0.02)
    report(f"On the worst table, {worst}", f"{leads[worst]:+.3f}", "-0.06", leads[worst] >= -0.06)


if __name__ == "__main__":
    with threadpool_limits(1):
        if sys.argv[1:2] == ["run_dense"]:
            run_dense(sys.argv[2])
        else:
            parts = medoids, banking, radius, purposes, large, million, features, accuracy, raw
            for part in sys.argv[1:] or [each.__name__ for each in parts]:
                globals()[part]()
