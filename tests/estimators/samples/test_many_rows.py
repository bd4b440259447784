import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs

from subsetsel import SampleSelector
from subsetsel.distances import point_set, sources
from subsetsel.distances.metrics import Metric
from subsetsel.estimators.samples import medoids, representative

X, Y = make_blobs(160, 8, centers=4, random_state=0)


@pytest.fixture(autouse=True)
def as_if_large(monkeypatch):
    monkeypatch.setattr(representative, "MAX_DENSE", 40)
    monkeypatch.setattr(medoids, "TILE", 64)
    monkeypatch.setattr(point_set, "BLOCK", 100)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cosine"])
@pytest.mark.parametrize("offset", [0, 1000])
def test_blocks_keep_float32_and_agree_with_scipy(metric, offset):
    rows = (X + offset).astype(np.float32)
    block = sources.on_demand(rows, rows, Metric(metric)).block(np.arange(9))
    assert block.dtype == np.float32
    assert block == pytest.approx(cdist(rows[:9], rows, metric), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "cityblock", "precomputed", "sparse"])
def test_no_swap_improves_the_rows_and_the_front_is_true(metric):
    name = "euclidean" if metric in ("precomputed", "sparse") else metric
    weights, distances = np.random.default_rng(0).integers(0, 5, 160), cdist(X, X, name)
    table = {"precomputed": distances, "sparse": sparse.csr_array(X)}.get(metric, X)
    selector = SampleSelector(6, metric=name if metric == "sparse" else metric, random_state=0)
    chosen = selector.fit(table, sample_weight=weights, include=[7]).sample_indices_
    assert len(chosen) == 6 and sorted(selector.ranking_) == chosen.tolist()
    for point in selector.pareto_front_:
        assert 7 in point.subset and point.cost == len(point.subset)
        assert point.value == pytest.approx(-distances[point.subset].min(axis=0) @ weights)
    for leaving in set(chosen) - {7}:
        rest = distances[chosen[chosen != leaving]].min(axis=0)
        assert (np.minimum(distances, rest) @ weights).min() >= selector.inertia_ * (1 - 1e-6)


@pytest.mark.parametrize("pairs", [0, 10**6])
def test_a_mapped_file_is_read_in_place_and_gives_the_medoids(tmp_path, monkeypatch, pairs):
    monkeypatch.setattr(medoids, "POOL_PAIRS", pairs)
    np.save(tmp_path / "rows.npy", X.astype(np.float32))
    rows = np.load(tmp_path / "rows.npy", mmap_mode="r")
    assert np.shares_memory(sources.on_demand(rows, rows, Metric("euclidean")).clients, rows)
    selector, distances = SampleSelector(4, random_state=0).fit(rows), cdist(rows, rows)
    best = [np.flatnonzero(k == Y)[distances[k == Y][:, k == Y].sum(0).argmin()] for k in range(4)]
    assert selector.sample_indices_.tolist() == sorted(best)
    assert selector.inertia_ == pytest.approx(distances[best].min(axis=0).sum(), rel=1e-12)


@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_copies_are_not_chosen(metric):
    rows = np.repeat(X[:5], 20, axis=0).astype(np.float32)
    chosen = SampleSelector(9, metric=metric, random_state=0).fit(rows).sample_indices_
    assert (chosen // 20).tolist() == [0, 1, 2, 3, 4]


def test_classes_get_their_counts_and_stand_for_their_own_rows():
    y = np.arange(160) % 2
    front = SampleSelector(8, stratify={0: 5, 1: 3}, random_state=0).fit(X, y).pareto_front_
    distances = np.where(y[:, None] == y, cdist(X, X), np.inf)
    assert np.bincount(y[front[-1].subset]).tolist() == [5, 3] and front.costs[0] == 2
    assert front.values == pytest.approx([-distances[p.subset].min(axis=0).sum() for p in front])


def test_a_spent_time_limit_still_gives_all_rows(capsys):
    selector = SampleSelector(9, time_limit=1e-9, verbose=True, random_state=0).fit(X)
    news = capsys.readouterr().err
    assert len(selector.sample_indices_) == 9 and "drew 9 of 160" in news and "swapped" not in news
    with pytest.raises(ValueError, match="time_limit"):
        SampleSelector(9, time_limit=-1).fit(X)
