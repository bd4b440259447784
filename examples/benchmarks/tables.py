"""Five columns of raw tables, beside LightGBM, mutual information and mRMR. Times are of the CPU.

Name one part to run: scores, interaction, decoys, large.
"""

import sys
import time
import warnings

import lightgbm
import numpy as np
import pandas as pd
from common import data, in_new_process, peak_megabytes, report
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.feature_selection import mutual_info_classif, mutual_info_regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from subsetsel import FeatureSelector, FeatureSelectorCV

SIZE, SEEDS, MODELS = 5, range(3), ("linear", "trees")
warnings.simplefilter("ignore")


def tables():
    for path in sorted(data("tables").glob("*.parquet")):
        X = pd.read_parquet(path)
        y = X.pop("y")
        yield path.stem, X, y


def is_amount(y):
    return y.dtype.kind == "f"


def booster(y):
    kind = lightgbm.LGBMRegressor if is_amount(y) else lightgbm.LGBMClassifier
    return kind(n_estimators=60, num_leaves=15, min_data_per_group=10, n_jobs=1, verbose=-1)


def linear_model(y):
    numbers = make_pipeline(SimpleImputer(strategy="median", add_indicator=True), StandardScaler())
    levels = OneHotEncoder(max_categories=20, handle_unknown="infrequent_if_exist")
    prepare = make_column_transformer(
        (numbers, make_column_selector(dtype_include="number")),
        (levels, make_column_selector(dtype_exclude="number")),
    )
    return make_pipeline(prepare, RidgeCV() if is_amount(y) else LogisticRegression(max_iter=500))


def by_gain(X, y):
    gains = booster(y).fit(X, y).booster_.feature_importance("gain")
    return X.columns[np.argsort(-gains, kind="stable")]


def elimination(X, y, seed, size=SIZE):
    while (count := X.shape[1]) > size:
        X = X[by_gain(X, y)[: max(size, count - max(1, count // 5))]]
    return X.columns


def as_codes(X):
    return X.apply(lambda c: c.cat.codes if c.dtype == "category" else c.fillna(c.median()))


def mutual_information(X, y, seed):
    measure = mutual_info_regression if is_amount(y) else mutual_info_classif
    discrete = (X.dtypes == "category").to_numpy()
    found = measure(as_codes(X).fillna(0), y, discrete_features=discrete, random_state=seed)
    return X.columns[np.argsort(-found, kind="stable")[:SIZE]]


def mrmr(X, y, seed):
    from mrmr import mrmr_classif, mrmr_regression

    choose = mrmr_regression if is_amount(y) else mrmr_classif
    return choose(as_codes(X), y, K=SIZE, n_jobs=1, show_progress=False)


def ours(model, size=SIZE):
    def choose(X, y, seed):
        selector = FeatureSelectorCV(size, model=model, random_state=seed)
        return selector.fit(X, y).get_feature_names_out()

    return choose


PEERS = {
    "importance": lambda X, y, seed: by_gain(X, y)[:SIZE],
    "elimination": elimination,
    "information": mutual_information,
    "mRMR": mrmr,
}


def cpu_timed(func, *arguments):
    start = time.process_time()
    return func(*arguments), time.process_time() - start


def measure(methods):
    rows = []
    for number, (name, table, target) in enumerate(tables()):
        for seed in SEEDS:
            X, new, y, truth = train_test_split(table, target, test_size=0.3, random_state=seed)
            for method, choose in methods.items():
                if number == seed == 0:
                    choose(X, y, seed)  # Imports and compiling are not timed.
                columns, seconds = cpu_timed(choose, X, y, seed)
                columns = [column for column in X if column in set(columns)]
                refitted = [
                    model(y).fit(X[columns], y).score(new[columns], truth)
                    for model in (booster, linear_model)
                ]
                rows.append((name, method, *refitted, seconds))
    return pd.DataFrame(rows, columns=["data", "method", "trees", "linear", "seconds"])


def judge(frame):
    means = frame.pivot_table(index="data", columns="method")
    for title in ("trees", "linear", "seconds"):
        part = means[title]
        print(title, pd.concat([part, part.mean().to_frame("mean").T]).round(3).to_string())
    for model, target, factor in (("trees", 0.86, 6), ("linear", 0.78, 1.5)):
        mean = means[model][model].mean()
        peers = ", ".join(f"{peer} {means[model][peer].mean():.3f}" for peer in PEERS)
        report(f"Mean score, {model} ({peers})", f"{mean:.4f}", f"{target:.3f}", mean >= target)
        ratio = means.seconds[model].sum() / means.seconds.elimination.sum()
        report(
            f"Its time ({means.seconds[model].mean():.1f} s a table), against elimination",
            f"{ratio:.2f}",
            f"{factor}",
            ratio <= factor,
        )
    behind = (means.trees.importance - means.trees.trees).max()
    report("The most that trees are behind importances", f"{behind:.3f}", "0.02", behind <= 0.02)


def scores():
    judge(measure(PEERS | {model: ours(model) for model in MODELS}))


def interaction():
    found = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        X, pair = pd.DataFrame(rng.normal(size=(2000, 30))).add_prefix("x"), ["x1", "x2"]
        found += list(ours("trees", 2)(X, np.sign(X.x1 * X.x2).astype(int), seed)) == pair
    report("Seeds in which trees find both columns of a product", f"{found}", "9", found >= 9)


def decoys():
    methods = {model: ours(model) for model in MODELS}
    methods["FeatureSelector"] = lambda X, y, seed: (
        FeatureSelector(SIZE, random_state=seed).fit(X, y).get_feature_names_out()
    )
    fooled = dict.fromkeys(methods, 0)
    for seed, (_, X, y) in enumerate(tables()):
        levels = np.random.default_rng(seed).integers(200, size=len(X))
        X = X.assign(who=[f"n{row}" for row in range(len(X))], lot=[f"l{n}" for n in levels])
        for method, choose in methods.items():
            fooled[method] += bool({"who", "lot"} & set(choose(X, y, seed)))
    counts = ", ".join(map(str, fooled.values()))
    report(
        f"Tables in which a decoy is chosen: {', '.join(fooled)}",
        counts,
        "0",
        not any(fooled.values()),
    )


def mixed(method):
    """Half numbers, a fifth of them with holes, and half categories. Five of each matter."""
    rng, n_rows, columns = np.random.default_rng(0), 100_000, {}
    signal = rng.normal(size=n_rows)
    for place in range(100):
        numbers, count = rng.normal(size=n_rows), (3, 8, 20, 50, 200)[place % 5]
        codes, effects = rng.integers(count, size=n_rows), rng.normal(size=count)
        if place < 5:
            signal += numbers + (effects[codes] - effects.mean()) / effects.std()
        holes = (rng.random(n_rows) < 0.1) & (place % 5 == 0)
        columns[f"x{place}"] = np.where(holes, np.nan, numbers)
        columns[f"c{place}"] = pd.Categorical.from_codes(codes, [f"l{n}" for n in range(count)])
    X, y = pd.DataFrame(columns), pd.Series(signal > 0)
    del columns
    choose = ours(method, 10) if method in MODELS else lambda *given: elimination(*given, 10)
    chosen, seconds = cpu_timed(choose, X, y, 0)
    print(seconds, peak_megabytes(), sum(int(name[1:]) < 5 for name in chosen))


def large():
    allowed, _, right = in_new_process(__file__, "mixed", "elimination")
    print(f"Elimination takes {allowed:.1f} s, and finds {right:.0f} of 10")
    for model in MODELS:
        seconds, peak, right = in_new_process(__file__, "mixed", model)
        title, ratio = f"100,000 rows, {model} ({right:.0f} of 10 found)", seconds / allowed
        report(f"{title}: time against elimination", f"{ratio:.2f}", "2", ratio <= 2)
        report(f"{title}: megabytes", f"{peak:.0f}", "2000", peak <= 2000)


if __name__ == "__main__":
    for part, *arguments in (
        [sys.argv[1:]] if sys.argv[1:] else [["scores"], ["interaction"], ["decoys"], ["large"]]
    ):
        globals()[part](*arguments)
