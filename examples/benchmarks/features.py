"""FeatureSelector beside proved optima, forward and floating selection, and abess.

Needs `pip install mlxtend abess`. Name the parts to run: optima, race.
"""

import sys

import numpy as np
import pandas as pd
from abess import LinearRegression as Abess
from common import data, race, report, timed
from mlxtend.feature_selection import SequentialFeatureSelector as Floating
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.neighbors import KNeighborsClassifier

from subsetsel import FeatureSelector, HybridSelector

SIZE = 8
FOLDS = KFold(5, shuffle=True, random_state=0)


def load(name):
    table = pd.read_csv(next(data("regression").glob(f"{name}.*")))
    return table.drop(columns="y").to_numpy(), table.y.to_numpy()


def ours(X, y, size=SIZE, **options):
    return FeatureSelector(size, cv=FOLDS, random_state=0, **options).fit(X, y).best_subset_


def forward(X, y, model):
    selector = SequentialFeatureSelector(model, n_features_to_select=SIZE, cv=FOLDS)
    return selector.fit(X, y).get_support(indices=True)


def floating(X, y, model):
    return list(Floating(model, SIZE, floating=True, cv=FOLDS).fit(X, y).k_feature_idx_)


def abess(X, y):
    varying = np.flatnonzero(X.std(axis=0))  # abess refuses constant columns.
    return varying[Abess(support_size=SIZE).fit(X[:, varying], y.astype(float)).coef_ != 0]


def r_squared(subset, X, y, train=slice(None), test=slice(None)):
    if not len(subset):
        return 0.0
    model = LinearRegression().fit(X[train][:, subset], y[train])
    return model.score(X[test][:, subset], y[test])


def optima():
    rows = []
    for row in pd.read_csv(data("reference", "regression.csv")).itertuples():
        X, y = load(row.data)
        ours(X, y, 2, optimizer=HybridSelector(max_evaluations=10**5))  # Compile first.
        subset, seconds = timed(lambda X=X, y=y, size=row.size: ours(X, y, size))
        rows.append((row.proved, row.r2 - r_squared(subset, X, y), seconds))
    table = pd.DataFrame(rows, columns=["proved", "short", "seconds"])
    reached = table.short[table.proved] < 1e-7
    report(
        "Proved optima of training R² reached", f"{reached.sum()}", f"{len(reached)}", reached.all()
    )
    short = table.short[~table.proved].max()
    report(
        "Under the best known on musk and riboflavin", f"{short:.5f}", "<= 0.0005", short <= 0.0005
    )
    report("Slowest of these", f"{table.seconds.max():.1f} s", "<= 3 s", table.seconds.max() <= 3)


class CountedNeighbours(KNeighborsClassifier):
    fits = 0

    def fit(self, X, y):
        CountedNeighbours.fits += 1
        return super().fit(X, y)


def race_on_sonar():
    X, y = load("sonar")
    for model in (LinearRegression(), CountedNeighbours()):
        methods = {
            "subsetsel": lambda model=model: ours(X, y, estimator=model),
            "forward": lambda model=model: forward(X, y, model),
            "floating": lambda model=model: floating(X, y, model),
        }
        if linear := isinstance(model, LinearRegression):
            methods["abess"] = lambda: abess(X, y)
        table = pd.DataFrame(columns=["score", "seconds", "fits"])
        for name, method in methods.items():
            CountedNeighbours.fits = 0
            (subset, seconds), fits = timed(method), CountedNeighbours.fits
            table.loc[name] = (
                cross_val_score(model, X[:, subset], y, cv=FOLDS).mean(),
                seconds,
                fits,
            )
        print(type(model).__name__, table.round(4), sep="\n")
        lead = table.score.subsetsel - table.score.forward
        report(
            f"Sonar, {'linear' if linear else 'neighbours'}: score above forward selection's",
            f"{lead:.4f}",
            ">= 0",
            lead >= 0,
        )
        if linear:
            seconds = race({name: methods[name] for name in ("subsetsel", "forward")}, 3)
            ratio = seconds["forward"] / seconds["subsetsel"]
            report("Sooner than forward selection", f"{ratio:.1f}x", ">= 10x", ratio >= 10)
        else:
            ratio = table.fits.subsetsel / table.fits.forward
            report("Model fits against forward selection", f"{ratio:.2f}x", "<= 3x", ratio <= 3)


# Greedy on the cross-validated score is forward selection, only quick enough for many repeats.
if __name__ == "__main__":
    parts = {"optima": optima, "race": race_on_sonar}
    for part in sys.argv[1:] or parts:
        parts[part]()
