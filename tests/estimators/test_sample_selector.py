import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, make
from imblearn.pipeline import make_pipeline
from sklearn.datasets import make_blobs
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.estimator_checks import check_estimator

from subsetsel import GreedySelector, HybridSelector, SampleSelector
from subsetsel.estimators import samples

X, Y = make_blobs(120, centers=[[0, 0], [20, 0], [0, 20], [20, 20]], random_state=0)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "cosine"])
def test_finds_the_best_medoids(metric):
    distances = pairwise_distances(X[:14], metric=metric)
    best = min(distances[list(s)].min(axis=0).sum() for s in itertools.combinations(range(14), 3))
    chosen = SampleSelector(3, metric=metric, random_state=0).fit(X[:14]).sample_indices_
    assert distances[chosen].min(axis=0).sum() == pytest.approx(best)


@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("n_neighbors", [None, 30])
def test_resampling_keeps_one_row_per_cluster_with_its_target(optimizer, n_neighbors):
    frame = pd.DataFrame(X, index=np.arange(120) + 500)
    selector = SampleSelector(
        4, optimizer=make(optimizer, None, max_evaluations=800), n_neighbors=n_neighbors
    )
    rows, targets = selector.fit_resample(frame, Y)
    assert sorted(targets) == [0, 1, 2, 3] and rows.equals(frame.iloc[selector.sample_indices_])
    assert selector.pareto_front_[-1].labels.tolist() == rows.index.tolist()


def test_large_inputs_never_compare_all_pairs(monkeypatch):
    monkeypatch.setattr(samples, "MAX_DENSE", 40)
    monkeypatch.setattr(samples, "ENTRIES", 2000)
    selector = SampleSelector(4, optimizer=GreedySelector(), random_state=0).fit(X)
    assert sorted(Y[selector.sample_indices_]) == [0, 1, 2, 3]


def test_in_an_imbalanced_learn_pipeline():
    pipeline = make_pipeline(SampleSelector(4, optimizer=GreedySelector()), KNeighborsClassifier(1))
    assert pipeline.fit(X, Y).score(X, Y) == 1 and pipeline[-1].n_samples_fit_ == 4


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    check_estimator(SampleSelector(3, optimizer=HybridSelector(max_evaluations=500)))
