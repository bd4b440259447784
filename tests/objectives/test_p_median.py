import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, make
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics.pairwise import haversine_distances

from subsetsel import Coverage, HybridSelector, PMedian, Quota, check_objective
from subsetsel.distances import sources
from subsetsel.objectives.sites import near_sites, p_median
from subsetsel.search.hybrid.stages import exhaust
from subsetsel.selectors import hybrid

PAIRS = pd.DataFrame(
    {"from": list("aabbc"), "to": list("xyyzz"), "km": [0, 4, 1, 7, 2], "people": [5, 2, 2, 1, 1]}
)
NAMES = {"site": "from", "client": "to", "distance": "km", "weight": "people"}
TOWNS = pd.DataFrame({"Longitude": [13.4, 11.58, 6.96], "n": 1, "Latitude": [52.52, 48.14, 50.94]})


@pytest.mark.parametrize("selector", SELECTORS)
def test_the_front_starts_where_every_client_is_reached(selector):
    fitted = make(selector, 3).fit(PMedian.from_table(PAIRS, **NAMES))
    assert np.asarray(fitted.pareto_front_).tolist() == [[2, -9], [3, -4]]


def test_missing_entries_are_out_of_reach_in_every_form():
    table = np.array([[0, 4, np.nan], [np.inf, 1, 7]])
    stored = sparse.coo_array(([0, 4, 1, 7], ([0, 0, 1, 1], [0, 1, 1, 2])))
    for given in (table, pd.DataFrame(table), stored):
        objective = pickle.loads(pickle.dumps(PMedian(given)))
        assert (objective([0]), objective([0, 1])) == (-np.inf, -8)
    check_objective(objective)
    with pytest.raises(ValueError, match="No site reaches the client 'z'"):
        PMedian(pd.DataFrame(table[:1], columns=list("xyz")))
    with pytest.raises(ValueError, match="No allowed site reaches the client 2"):
        HybridSelector(2).fit(objective, exclude=[1])
    with pytest.raises(ValueError, match="left a client out of reach"):
        HybridSelector(1).fit(objective)


def test_assign_tells_who_goes_where():
    served = PMedian.from_table(PAIRS, **NAMES).assign([0, 1])
    assert served.reset_index().to_numpy().tolist() == [
        ["x", "a", 0, 5],
        ["y", "b", 1, 2],
        ["z", "b", 7, 1],
    ]
    covered = Coverage.from_table(PAIRS, radius=4, **NAMES).assign([0, 1])
    assert covered.site[:2].tolist() == ["a", "b"] and covered.loc["z"].isna().tolist() == [1, 1, 0]
    assert Coverage([[1, 0], [1, 0]], weights=[3, 9]).assign([1]).weight.tolist() == [3, 9]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"km": [0, 4, 1, 7, -2]}, "negative distance from 'c' to 'z'"),
        ({"from": list("aaabc")}, "two different distances from 'a' to 'y'"),
        ({"people": [5, 2, 3, 1, 1]}, "client 'y' has different values"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        PMedian.from_table(PAIRS.assign(**change), **NAMES)


def test_earth_km_takes_degrees_by_name():
    expected = 6371.0088 * haversine_distances(np.radians(TOWNS[["Latitude", "Longitude"]]))
    served = PMedian.from_points(TOWNS, TOWNS, metric="earth_km").assign([0])
    assert served.distance.to_numpy() == pytest.approx(expected[0])
    near = Coverage.from_points(TOWNS, TOWNS, 480, metric="earth_km")
    assert [near([site]) for site in range(3)] == (expected <= 480).sum(axis=1).tolist()
    with pytest.raises(ValueError, match="Check their order"):
        PMedian.from_points([[120, 30]], [[120, 30]], metric="earth_km")


def test_a_graph_is_measured_along_its_paths():
    path = np.diag([1.0, 2, 4], 1)
    assert PMedian.from_graph(path + path.T)([1]) == -9


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_values_and_bounds_stay_true_when_distances_are_cut(seed, lazy, monkeypatch, no_batches):
    monkeypatch.setattr(exhaust, "count_subsets", lambda *_: np.inf)
    monkeypatch.setattr(p_median, "SMALL", 0)
    monkeypatch.setattr(sources, "MAX_MATRIX", 0 if lazy else 1e9)
    monkeypatch.setattr(near_sites, "SEEDS_WITHIN", 1)
    monkeypatch.setattr(near_sites, "FEW_PAIRS", seed % 2 * 1e9)
    rng = np.random.default_rng(seed)
    sites, clients, weights = rng.random((14, 2)), rng.random((60, 2)), rng.integers(1, 9, 60)
    table = cdist(sites, clients) * weights
    objective = PMedian.from_points(sites, clients, weights=weights)
    fitted = make(HybridSelector, 5).fit(objective)
    for point in fitted.pareto_front_:
        subsets = map(list, itertools.combinations(range(14), int(point.cost)))
        best = max(-table[subset].min(axis=0).sum() for subset in subsets)
        assert point.value == pytest.approx(-table[point.subset].min(axis=0).sum(), rel=1e-11)
        assert point.upper_bound >= best * (1 + 1e-12)
    assert fitted.best_value_ == pytest.approx(best, rel=0.03)
    reaching = make(HybridSelector, None, target=1.1 * best).fit(objective)
    assert objective(reaching.best_subset_) >= 1.1 * best and reaching.lower_bound_ <= 5


def test_a_sample_of_the_sites_proves_nothing(monkeypatch):
    for module, name in (
        (p_median, "SMALL"),
        (sources, "MAX_MATRIX"),
        (near_sites, "MAX_ENTRIES"),
    ):
        monkeypatch.setattr(module, name, 2000)
    points = np.random.default_rng(0).random((200, 2))
    objective = PMedian.from_points(points, points)
    fitted = make(HybridSelector, 4).fit(objective)
    assert fitted.upper_bound_ == np.inf and fitted.best_value_ == pytest.approx(
        objective(fitted.best_subset_)
    )


def test_costs_existing_sites_and_quotas():
    objective = PMedian.from_points([[0], [1], [10], [11], [20]], [[0], [10], [20]])
    quota = Quota(list("wweee"), at_most=1)
    fitted = HybridSelector(5).fit(objective, [1, 1, 9, 1, 1], include=[1], quota=quota)
    assert (fitted.best_subset_.tolist(), fitted.best_value_, fitted.gap_) == ([1, 4], -10, 0)


@pytest.mark.parametrize("rule", ["plain", "costs", "forced", "quota"])
@pytest.mark.parametrize("seed", range(3))
def test_a_sample_of_the_sites_gives_a_bound_for_all(seed, rule, monkeypatch):
    monkeypatch.setattr(near_sites, "MAX_PAIRS", 3000)
    monkeypatch.setattr(near_sites, "MAX_ENTRIES", 1000)
    monkeypatch.setattr(p_median, "SMALL", 0)
    monkeypatch.setattr(hybrid, "plan_hybrid", lambda *problem: (False, True))
    rng = np.random.default_rng(seed)
    distances, weights = cdist(rng.random((30, 2)), rng.random((300, 2))), rng.integers(0, 9, 300)
    cost = rng.integers(10, 14, 30) / 10 if rule == "costs" else np.ones(30)
    given = {
        "forced": {"include": [0], "exclude": [1]},
        "quota": {"quota": Quota(np.arange(30) % 2, at_most=2)},
    }.get(rule, {})
    selector = HybridSelector(3.5, random_state=0).fit(
        PMedian(distances, weights=weights), cost, **given
    )
    allowed = [
        list(subset)
        for subset in itertools.combinations(range(30), 3)
        if cost[list(subset)].sum() <= 3.5
        and (rule != "forced" or (0 in subset and 1 not in subset))
        and (rule != "quota" or len({site % 2 for site in subset}) == 2)
    ]
    best = max(-distances[subset].min(axis=0) @ weights for subset in allowed)
    assert selector.best_value_ - 1e-9 <= best < selector.upper_bound_ < 0.6 * best
