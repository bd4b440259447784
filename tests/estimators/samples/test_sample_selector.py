import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, make
from imblearn.pipeline import make_pipeline
from imblearn.utils import estimator_checks
from sklearn.datasets import make_blobs
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.estimator_checks import check_estimator

from subsetsel import GreedySelector, HybridSelector, SampleSelector
from subsetsel.distances import sources
from subsetsel.estimators.samples import representative
from subsetsel.objectives.sites import near_sites, p_median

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


def test_a_sample_of_a_large_input_is_polished_on_all_rows(monkeypatch):
    for module, name in (
        (representative, "MAX_DENSE"),
        (p_median, "SMALL"),
        (sources, "MAX_MATRIX"),
    ):
        monkeypatch.setattr(module, name, 40)
    monkeypatch.setattr(near_sites, "MAX_ENTRIES", 3000)
    selector = SampleSelector(4, optimizer=GreedySelector()).fit(X)
    medoids = [
        np.flatnonzero(k == Y)[pairwise_distances(X[k == Y]).sum(0).argmin()] for k in range(4)
    ]
    assert selector.sample_indices_.tolist() == sorted(medoids)
    assert selector.pareto_front_.values[-1] == pytest.approx(-selector.inertia_)


def test_the_results_describe_the_summary():
    selector, distances = SampleSelector(6, random_state=0).fit(X), pairwise_distances(X)
    chosen, front = selector.sample_indices_, selector.pareto_front_
    assert selector.labels_.tolist() == distances[chosen].argmin(axis=0).tolist()
    assert selector.predict(X + 1e-9).tolist() == selector.labels_.tolist()
    assert selector.weights_.tolist() == np.bincount(selector.labels_).tolist()
    assert selector.inertia_ == pytest.approx(distances[chosen].min(axis=0).sum())
    assert front.values[[0, -1]] == pytest.approx([0, 120 * distances.max() - selector.inertia_])
    assert (front.upper_bounds >= front.values).all() and front.costs.tolist() == list(range(7))
    assert "for 6 of 120 rows" in selector.summary()
    assert sorted(selector.ranking_) == chosen.tolist() and len(set(Y[selector.ranking_[:4]])) == 4


@pytest.mark.parametrize("objective", ["representative", "diverse", "features"])
@pytest.mark.parametrize(("stratify", "counts"), [(True, [9, 1]), ("equal", [7, 3])])
def test_stratify_shares_the_budget(objective, stratify, counts, as_python):
    y, optimizer = np.where(np.arange(120) < 3, "rare", "common"), make(HybridSelector, None)
    selector = SampleSelector(10, objective=objective, stratify=stratify, optimizer=optimizer)
    assert np.unique(selector.fit_resample(X + 5, y)[1], return_counts=True)[1].tolist() == counts
    with pytest.raises(ValueError, match="budget affords 1"):
        selector.set_params(budget=1).fit(X + 5, y)


def test_weights_costs_and_rows_already_labelled():
    weights = np.random.default_rng(0).integers(1, 9, 120)
    repeated = np.repeat(X, weights, axis=0)
    weighted = SampleSelector(2).fit(X, sample_weight=weights)
    assert weighted.inertia_ == pytest.approx(SampleSelector(2).fit(repeated).inertia_)
    costs, known = np.where(Y == 0, 9, 1.5), np.flatnonzero(Y == 1)[0]
    chosen = SampleSelector(4.5, random_state=0).fit(X, cost=costs, include=[known]).sample_indices_
    assert known in chosen and sorted(Y[chosen]) == [1, 2, 3]


def test_metric_params_and_precomputed_distances():
    cubic = SampleSelector(2, metric="minkowski", metric_params={"p": 3}).fit(X)
    distances = pairwise_distances(X, metric="minkowski", p=3)
    given = SampleSelector(2, metric="precomputed").fit(distances)
    assert cubic.inertia_ == pytest.approx(given.inertia_)
    assert given.predict(distances[:9]).tolist() == cubic.labels_[:9].tolist()


@pytest.mark.parametrize(
    "check",
    ["sparse", "pandas", "list", "multiclass_ova", "preserve_dtype", "2d_target"],
)
def test_imbalanced_learns_checks(check):
    sampler = SampleSelector(12, optimizer=GreedySelector(), stratify=True)
    getattr(estimator_checks, f"check_samplers_{check}")("SampleSelector", sampler)


def test_in_an_imbalanced_learn_pipeline():
    pipeline = make_pipeline(SampleSelector(4, optimizer=GreedySelector()), KNeighborsClassifier(1))
    assert pipeline.fit(X, Y).score(X, Y) == 1 and pipeline[-1].n_samples_fit_ == 4


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore")
def test_scikit_learns_checks():
    check_estimator(SampleSelector(3, optimizer=HybridSelector(max_evaluations=500)))
