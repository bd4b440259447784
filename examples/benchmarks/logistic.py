"""Columns for a logistic regression on spambase, beside forward selection and abess.

Needs `pip install abess`. Times are CPU seconds, after compiling.
"""

import time
import warnings

import numpy as np
import pandas as pd
from abess import LogisticRegression as Abess
from common import data, report
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SequentialFeatureSelector
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import cross_val_score
from sklearn.preprocessing import scale

from subsetsel import FeatureSelector, GreedySelector, HybridSelector, LogLikelihood

SIZE = 8


def likelihood(X, y):
    return HybridSelector(SIZE, random_state=0).fit(LogLikelihood(X, y)).best_subset_


def shortlisted(X, y):
    selector = FeatureSelector(SIZE, estimator=LogisticRegression(), random_state=0)
    return selector.fit(X, y).best_subset_


def sequential(X, y):
    selector = SequentialFeatureSelector(LogisticRegression(), n_features_to_select=SIZE)
    return selector.fit(X, y).get_support(indices=True)


def forward_by_loss(X, y):
    return GreedySelector(SIZE).fit(LogLikelihood(X, y, alpha=0)).best_subset_


def abess(X, y):
    return np.flatnonzero(Abess(support_size=SIZE).fit(X, y).coef_)


def training_loss(X, y):
    model = LogisticRegression(C=1e9, solver="newton-cholesky", tol=1e-10).fit(scale(X), y)
    return log_loss(y, model.predict_proba(scale(X)))


def main():
    warnings.simplefilter("ignore", ConvergenceWarning)  # The default model, on unscaled columns.
    frame = pd.read_csv(data("regression", "spambase.csv.gz"))
    X, y = frame.drop(columns="y").to_numpy(), frame.y.to_numpy()
    likelihood(X, y)  # Compile first.
    table = pd.DataFrame(columns=["loss", "accuracy", "seconds"])
    for method in (likelihood, shortlisted, sequential, forward_by_loss, abess):
        start = time.process_time()
        chosen = X[:, method(X, y)]
        seconds = time.process_time() - start
        accuracy = cross_val_score(LogisticRegression(), chosen, y).mean()
        table.loc[method.__name__] = training_loss(chosen, y), accuracy, seconds
    print(table.round(4))
    loss, peers = (
        table.loss.likelihood,
        table.loss[["sequential", "forward_by_loss", "abess"]].min(),
    )
    report(
        "Spambase, `LogLikelihood`: training loss, beside the best peer",
        f"{loss:.4f}",
        f"<= {peers:.4f}",
        loss <= peers,
    )
    sooner = table.seconds.sequential / table.seconds
    ratio = sooner.likelihood
    report("Sooner than forward selection", f"{ratio:.1f}x", ">= 10x", ratio >= 10)
    ours, theirs = table.accuracy.shortlisted, table.accuracy.sequential
    report(
        "Spambase, a logistic `estimator`: accuracy, beside forward selection",
        f"{ours:.4f}",
        f">= {theirs:.4f}",
        ours >= theirs,
    )
    ratio = sooner.shortlisted
    report("Sooner than forward selection", f"{ratio:.1f}x", ">= 3x", ratio >= 3)


if __name__ == "__main__":
    main()
