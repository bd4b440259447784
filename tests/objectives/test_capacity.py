"""Capacities: the argument, the parts of clients, and the errors. Property tests check values."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from subsetsel import Coverage, GreedySelector, HybridSelector, PCenter, PMedian, Quota
from subsetsel.distances import sources

TABLE = pd.DataFrame([[0, 4, 9], [9, 5, 0]], index=["a", "b"], columns=["x", "y", "z"])
PAIRS = TABLE.rename_axis("s").reset_index().melt("s", var_name="c", value_name="d")
NAMES = {"site": "s", "client": "c", "distance": "d"}


def crowded(seed, kind, n=12, m=30):
    rng = np.random.default_rng(seed)
    table, weights = cdist(rng.random((n, 2)), rng.random((m, 2))), rng.integers(1, 9, m)
    capacity = np.ceil(weights.sum() * rng.uniform(0.25, 0.45, n) / (1 if kind is PMedian else 2))
    return kind(table if kind is PMedian else table < 0.3, weights=weights, capacity=capacity)


def test_every_constructor_takes_a_capacity_by_label():
    room, graph = {"b": 1, "a": 2}, [[0, 1], [1, 0]]
    points = pd.DataFrame({"x": [0, 1]}, index=["a", "b"])
    for objective in (
        PMedian(TABLE, capacity=pd.Series(room)),
        PMedian.from_points(points, points, capacity=room),
        PMedian.from_table(PAIRS.assign(k=PAIRS.s.map(room)), **NAMES, capacity="k"),
        PMedian.from_graph(graph, capacity=[2, 1]),
        Coverage(TABLE, capacity=room),
        Coverage.from_points(points, points, 1, capacity=room),
        Coverage.from_table(PAIRS, **NAMES, radius=5, capacity=room),
        Coverage.from_graph(graph, capacity=[2, 1]),
        Coverage.from_pairs(list("aab"), list("xyz"), capacity=room),
    ):
        again = pickle.loads(pickle.dumps(objective))
        assert again.capacity.tolist() == [2, 1] and again.traits == objective.traits
        assert again([1]) == objective([1]) <= 1
    assert PMedian(TABLE).capacity is Coverage(TABLE).capacity is PCenter(TABLE).capacity is None


@pytest.mark.parametrize("capacity", [-1, np.nan, np.inf, True, "3", [3], {"a": 3}, [3, None]])
def test_a_bad_capacity_is_named(capacity):
    with pytest.raises(ValueError, match="capacity"):
        Coverage(TABLE, capacity=capacity)


def test_errors_say_how_much_room_is_lacking():
    with pytest.raises(ValueError, match="PCenter takes no capacity"):
        PCenter(TABLE, capacity=2)
    with pytest.raises(ValueError, match=r"All sites .* 1 is lacking"):
        PMedian(TABLE, capacity=1)
    with pytest.raises(ValueError, match=r"not within reach .* 1 is lacking"):
        PMedian(TABLE.where(TABLE < 5), capacity=[1, 5])
    objective = PMedian(np.ones((3, 1)), weights=[10], capacity=[6, 6, 3])
    for budget, given, message in (
        (1, {}, "can buy .*: 4 is lacking"),
        (3, {"exclude": [0]}, "allowed sites .*: 1 is lacking"),
        (2, {"include": [2]}, "can buy .*: 1 is lacking"),
        (3, {"quota": Quota([0, 0, 1], at_most=1)}, "quota .* at least 1 is lacking"),
        (7, {"cost": [4, 4, 1]}, "lacks room within reach for a weight of 1"),
    ):
        with pytest.raises(ValueError, match=message):
            HybridSelector(budget).fit(objective, **given)


def test_equal_shares_of_the_total_are_enough():
    for weights in np.random.default_rng(0).random((20, 5)):
        assert PMedian(np.ones((3, 5)), weights=weights, capacity=weights.sum() / 3)([0, 1, 2]) > -9


@pytest.mark.parametrize("kind", [PMedian, Coverage])
@pytest.mark.parametrize("whole", [False, True])
def test_the_parts_add_up_and_fit(kind, whole):
    objective, subset = crowded(0, kind), [0, 3, 5, 8]
    parts = objective.assign(subset, whole=whole)
    served = parts.dropna(subset="site")
    assert parts.weight.groupby("client").sum().equals(objective.assign([]).weight)
    assert (served.groupby("site").weight.sum() <= objective.capacity[subset]).all()
    value = -served.weight @ served.distance if kind is PMedian else served.weight.sum()
    assert parts.index.is_unique == whole
    assert value <= objective(subset) if whole else value == pytest.approx(objective(subset))


def test_whole_clients_travel_the_least_that_they_can():
    objective = crowded(1, PMedian, n=4, m=7)
    table, weights = objective._distances.matrix, objective._weights
    ways = np.array(list(itertools.product(range(4), repeat=7)))
    fits = ((ways[:, None] == np.arange(4)[:, None]) @ weights <= objective.capacity).all(axis=1)
    parts, lengths = objective.assign(range(4), whole=True), table[ways[fits], range(7)] @ weights
    assert parts.weight @ parts.distance == pytest.approx(lengths.min(), rel=1e-4)


@pytest.mark.parametrize(
    ("weights", "subset", "cause"),
    [
        ([2, 2, 2], [], "No chosen site reaches"),
        ([2, 2, 2], [0], "lack room for a weight of 3"),
        ([1, 4, 1], [0, 1], "'y' weighs 4"),
        ([2, 2, 2], [0, 1], "do not fit whole"),
    ],
)
def test_why_clients_cannot_stay_whole(weights, subset, cause):
    with pytest.raises(ValueError, match=cause):
        PMedian(TABLE, weights=weights, capacity=3).assign(subset, whole=True)


@pytest.mark.parametrize("kind", [PMedian, PCenter, Coverage])
def test_without_a_capacity_clients_are_whole_anyway(kind):
    assert kind(TABLE).assign([0], whole=True).equals(kind(TABLE).assign([0]))


def test_what_is_served_in_part_is_uncovered():
    objective = Coverage([[1, 0, 0], [0, 1, 0]], weights=[3, 1, 1], capacity=2)
    assert objective.uncovered([0, 1]).tolist() == [0, 2]


@pytest.mark.parametrize("kind", [PMedian, Coverage])
def test_estimates_of_swaps_are_not_too_low(kind):
    subset, others = np.arange(4), np.arange(4, 12)
    for objective in (crowded(seed, kind) for seed in range(4)):
        table = objective.batch_rater().swap_values(subset, others)
        assert table[-1, -1] == pytest.approx(objective(subset))
        for row, column in itertools.product(range(8), range(5)):
            value = objective([*np.setdiff1d(subset, [column]), others[row]])
            assert table[row, column] >= value - 1e-9


def test_a_site_that_only_takes_an_overflow_is_not_dropped_as_idle():
    objective = Coverage(np.ones((3, 1)), weights=[3], capacity=2)
    for selector in GreedySelector(3), HybridSelector(3):
        assert (selector.fit(objective).best_cost_, selector.best_value_) == (2, 3)


def test_distances_on_demand_give_the_same_answer(monkeypatch):
    points = np.random.default_rng(0).random((40, 2))
    stored = GreedySelector(5).fit(PMedian.from_points(points, points, capacity=9))
    monkeypatch.setattr(sources, "MAX_MATRIX", 0)
    objective = PMedian.from_points(points, points, capacity=9)
    assert objective(stored.best_subset_) == pytest.approx(stored.best_value_)
    assert HybridSelector(5, max_evaluations=3000, random_state=0).fit(objective).gap_ < 0.2
