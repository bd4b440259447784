"""FeatureSelectorCV(8) on held-out rows, beside the lasso, abess and SelectKBest.

Name one part to run: linear, unseen, forest, memory. `linear 10` starts at another seed.
"""

import sys
import warnings

import abess
import numpy as np
import pandas as pd
from common import data, in_new_process, peak_megabytes, report, timed
from scipy import sparse
from sklearn.datasets import load_breast_cancer, load_diabetes, load_digits, load_wine
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import RFE, SelectKBest, f_regression
from sklearn.linear_model import LogisticRegression, RidgeCV, lars_path
from sklearn.metrics import log_loss
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler, scale

from subsetsel import FeatureSelector, FeatureSelectorCV

SIZE = 8
warnings.simplefilter("ignore")


def sparse_truth(snr, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(300, 500))
    for column in range(1, 500):
        X[:, column] = 0.7 * X[:, column - 1] + np.sqrt(0.51) * X[:, column]
    signal = X[:, rng.choice(500, SIZE, replace=False)] @ rng.choice([-1, 1], SIZE)
    return X, signal + rng.normal(size=300) * signal.std() / np.sqrt(snr)


def split(X, y, seed):
    X, new, y, truth = train_test_split(X, y, test_size=0.3, random_state=seed)
    varying = X.std(axis=0) > 0
    return X[:, varying], new[:, varying], y, truth


def read(path):
    table = pd.read_csv(path)
    return table.iloc[:, :-1].to_numpy(float), table.y.to_numpy()


def last_within(supports):
    kept = []
    for support in supports:
        if len(support) > SIZE:
            break
        kept = support
    return kept


def l1_logistic(X, y):
    weakest = 1 / np.abs(X.T @ (y - y.mean())).max()
    for strength in weakest * 1.06 ** np.arange(1, 90):
        model = LogisticRegression(
            l1_ratio=1, C=strength, solver="liblinear", intercept_scaling=100
        )
        yield np.flatnonzero(model.fit(X, y).coef_)


def compare(name, seed, X, new, y, truth):
    ours, seconds = timed(lambda: FeatureSelectorCV(SIZE, random_state=seed).fit(X, y))
    plain, allowed = timed(lambda: FeatureSelector(SIZE, random_state=seed).fit(X, y))
    yield name, "seconds", "FeatureSelectorCV", seconds
    yield name, "seconds", "FeatureSelector", allowed
    shared = {
        "FeatureSelectorCV": ours.best_subset_,
        "FeatureSelector": plain.best_subset_,
        "SelectKBest": SelectKBest(f_regression, k=SIZE).fit(X, y).get_support(),
    }
    path = lars_path(scale(X), scale(y), method="lasso", max_iter=5 * SIZE)[2]
    peers = {
        "lasso": last_within(map(np.flatnonzero, path.T)),
        "abess": np.flatnonzero(abess.LinearRegression(support_size=[SIZE]).fit(X, y).coef_),
    }
    for method, columns in (shared | peers).items():
        model = make_pipeline(StandardScaler(), RidgeCV(np.logspace(-3, 4, 15)))
        yield name, "R2", method, model.fit(X[:, columns], y).score(new[:, columns], truth)
    if len(set(y)) > 2:
        return
    peers = {
        "lasso": last_within(l1_logistic(scale(X), y)),
        "abess": np.flatnonzero(abess.LogisticRegression(support_size=[SIZE]).fit(X, y).coef_),
    }
    for method, columns in (shared | peers).items():
        model = make_pipeline(StandardScaler(), LogisticRegression()).fit(X[:, columns], y)
        yield name, "log loss", method, log_loss(truth, model.predict_proba(new[:, columns]))


def beside(title, part):
    others = part.mean().drop("FeatureSelectorCV")
    return f"{title} ({', '.join(f'{name} {mean:.3f}' for name, mean in others.items())})"


def linear(first="0"):
    seeds, rows = range(int(first), int(first) + 5), []
    list(compare("warm-up", 0, *split(*read(data("regression", "sonar.csv")), 0)))
    for path in sorted(data("regression").iterdir()):
        table = read(path)
        rows += [
            row for s in seeds for row in compare(path.name.split(".")[0], s, *split(*table, s))
        ]
    for snr in (1, 3, 10):
        rows += [
            r for s in seeds for r in compare(f"snr{snr}", s, *split(*sparse_truth(snr, s), s))
        ]
    frame = pd.DataFrame(rows, columns=["data", "measure", "method", "value"])
    means = frame.pivot_table("value", ["measure", "data"], "method")
    print(means.round(3).to_string())
    r2, ours, peers = means.loc["R2"], "FeatureSelectorCV", ["lasso", "abess", "SelectKBest"]
    made = r2.index.str.startswith("snr")
    for title, part, sign in (
        ("R², 12 real sets", r2[~made], 1),
        ("R², 3 sparse truths", r2[made], 1),
        ("Log loss, 7 sets of two classes", means.loc["log loss"], -1),
    ):
        mean, best = part[ours].mean(), sign * (sign * part[peers].mean()).max()
        report(beside(title, part), f"{mean:.3f}", f"{best:.3f}", sign * mean >= sign * best)
    worst = (r2.lasso - r2[ours])[~made].max()
    report("The most that a set is under the lasso", f"{worst:.3f}", "0.06", worst <= 0.06)
    ratios = (means[ours] / means.FeatureSelector).loc["seconds"]
    report("Slowest fit", f"{means[ours].loc['seconds'].max():.1f} s")
    measure = (
        f"Sets on which it takes at most twice FeatureSelector's time (up to {ratios.max():.0f})"
    )
    report(measure, f"{(ratios <= 2).sum()} of {len(ratios)}", "all", ratios.max() <= 2)


def unseen():
    """Sets that had no part in choosing the selector's rules."""
    patients, progress = load_diabetes(return_X_y=True)
    cells, benign = load_breast_cancer(return_X_y=True)
    pixels, digit = load_digits(return_X_y=True)
    wines, pair = load_wine().data, np.isin(digit, (3, 8))
    products = PolynomialFeatures(include_bias=False).fit_transform
    sets = {
        "diabetes": (products(patients), progress),
        "cancer": (cells, benign),
        "cancer, texture": (np.delete(cells, [1, 11, 21], axis=1), cells[:, 1]),
        "digits": (pixels, digit.astype(float)),  # An amount, as the peers take it.
        "digits, odd": (pixels, digit % 2),
        "digits, 3 or 8": (pixels[pair], digit[pair] // 8),
        "wine, alcohol": (products(scale(wines[:, 1:])), wines[:, 0]),
    }
    rows = [r for n, t in sets.items() for s in range(5) for r in compare(n, s, *split(*t, s))]
    frame = pd.DataFrame(rows, columns=["data", "measure", "method", "value"])
    means = frame.query("measure != 'seconds'").pivot_table("value", ["measure", "data"], "method")
    print(means.round(3).to_string())
    for measure, title in ("R2", "R², 7 other tasks"), ("log loss", "Log loss, 3 of those"):
        report(
            beside(title, means.loc[measure]), f"{means.loc[measure].FeatureSelectorCV.mean():.3f}"
        )


def forest():
    table, scores = read(data("regression", "madelon.csv.gz")), []
    for seed in range(5):
        X, new, y, truth = split(*table, seed)
        model = RandomForestClassifier(random_state=seed)
        ours = FeatureSelectorCV(SIZE, estimator=model, random_state=seed)
        peer = RFE(model, n_features_to_select=SIZE, step=0.2)
        scores.append([make_pipeline(s, model).fit(X, y).score(new, truth) for s in (ours, peer)])
    ours, peer = np.mean(scores, axis=0)
    report(
        "madelon with a forest: accuracy, against RFE", f"{ours:.3f}", f"{peer:.3f}", ours >= peer
    )


def large(shape):
    rng = np.random.default_rng(0)
    if shape == "tall":
        X = rng.normal(size=(100_000, 200))
    else:
        X = sparse.random_array((1000, 50_000), density=0.01, format="csr", rng=rng)
    y = X[:, :SIZE] @ np.ones(SIZE) + 0.05 * rng.normal(size=X.shape[0])
    print(timed(lambda: FeatureSelectorCV(SIZE, random_state=0).fit(X, y))[1], peak_megabytes())


def memory():
    for shape, size in ("tall", "100,000 by 200"), ("wide", "1,000 by 50,000 sparse"):
        seconds, peak = in_new_process(__file__, "large", shape)
        report(f"Megabytes, {size} ({seconds:.0f} s)", f"{peak:.0f}", "2000", peak <= 2000)


if __name__ == "__main__":
    for part, *arguments in (
        [sys.argv[1:]] if sys.argv[1:] else [["linear"], ["unseen"], ["forest"], ["memory"]]
    ):
        globals()[part](*arguments)
