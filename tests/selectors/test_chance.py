import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import SELECTORS, assert_sound, make, points, random_matrix
from scipy.spatial.distance import cdist

from subsetsel import (
    Additive,
    ChanceCost,
    Coverage,
    GreedySelector,
    HybridSelector,
    PCenter,
    Quota,
    SetFunction,
    SWGSEMOSelector,
    cli,
)
from subsetsel.search.gsemo import screen
from subsetsel.selectors.inputs import make_problem


def uncertain(n, seed=0, **options):
    rng = np.random.default_rng(seed)
    return ChanceCost(rng.uniform(0.5, 3, n), rng.uniform(0, 2, n), **options)


@pytest.mark.parametrize("risk", [0.01, 0.05, 0.3])
def test_a_simulation_confirms_the_risk(risk):
    rng, objective, draws = np.random.default_rng(1), Coverage(random_matrix(60, 300, 0.03)), 10**5
    error = 4 * np.sqrt(risk * (1 - risk) / draws)
    for assume in ("normal", "any"):
        cost = uncertain(60, risk=risk, assume=assume)
        selector = GreedySelector(40).fit(objective, cost)
        mean, std = cost.mean[selector.best_subset_], cost.std[selector.best_subset_]
        normal = rng.normal(size=(draws, len(mean)))
        rare = ((rng.random(normal.shape) < risk) - risk) / np.sqrt(risk * (1 - risk))
        over = [np.mean(mean.sum() + each @ std > selector.best_cost_) for each in (normal, rare)]
        assert abs(over[0] - risk) < error if assume == "normal" else max(over) < risk


@pytest.mark.parametrize("selector_class", SELECTORS)
def test_labels_match_in_any_order_and_pickles_keep_them(selector_class):
    names = list("abcdefghijkl")
    objective, cost = Coverage(pd.DataFrame(random_matrix(12, 30), names)), uncertain(12)
    spread = dict(sorted(zip(names, cost.std, strict=True), key=lambda pair: pair[1]))
    named = ChanceCost(pd.Series(cost.mean, names)[::-1], spread | {"other": 1})
    selector = make(selector_class, 9, max_evaluations=300).fit(objective, cost)
    assert_sound(selector, objective, cost)
    again = make(selector_class, 9, max_evaluations=300)
    assert points(again.fit(objective, pickle.loads(pickle.dumps(named)))) == points(selector)
    assert named(selector.best_labels_) == pytest.approx(selector.best_cost_)
    with pytest.raises(ValueError, match="could follow either order"):
        again.fit(objective, ChanceCost(named.mean, cost.std))
    with pytest.raises(ValueError, match="std is missing the item label"):
        again.fit(objective, ChanceCost(1, {"a": 1}))
    with pytest.raises(ValueError, match="no item's label"):
        named(["z"])


@pytest.mark.parametrize(
    ("mean", "std", "options", "message"),
    [
        ([1, -1], [1, 1], {}, "mean is negative"),
        ([1, 1], [1, np.nan], {}, "std is negative, NaN"),
        ([1, 1], -1, {}, "std is -1"),
        ([1, 1], None, {}, "std is None"),
        ([1, 1], [1], {}, "mean has 2 entries, but std has 1"),
        ([1, 1, 1], 1, {}, "mean has 3 entries, but there are 2"),
        (1, 1e300, {}, "too large"),
        (1, 1, {"risk": 0}, "above 0 and below 1"),
        (1, 1, {"risk": 5}, "above 0 and below 1"),
        (1, 1, {"risk": 0.95}, "z is negative"),
        (1, 1, {"assume": "gauss"}, "assume"),
    ],
)
def test_errors(mean, std, options, message):
    with pytest.raises(ValueError, match=message):
        GreedySelector(3).fit(Additive([1, 2]), ChanceCost(mean, std, **options))


def test_certain_costs_are_plain_prices():
    for cost in (ChanceCost([1, 2], 0), ChanceCost([1, 2], [3, 4], risk=0.5)):
        assert make_problem(Additive([1, 2]), 3, cost, None, None).cost.prices.tolist() == [1, 2]


def test_a_budget_that_is_met_exactly_and_an_item_that_is_never_affordable():
    cost = ChanceCost([0.1, 0.2, 1e200], [0.3, 0.4, 1e200], risk=0.5, assume="any")
    selector = HybridSelector(0.8).fit(Additive([1, 1, 9]), cost)
    assert (selector.best_subset_.tolist(), selector.best_cost_, selector.gap_) == ([0, 1], 0.8, 0)


@pytest.mark.parametrize("seed", range(5))
def test_lazy_greedy_picks_as_plain_greedy_does(seed):
    weights = np.random.default_rng(seed).random(300)
    objective, cost = Coverage(random_matrix(40, 300, 0.05, seed), weights=weights), uncertain(40)
    lazy = GreedySelector(25).fit(objective, cost)
    plain = GreedySelector(25).fit(SetFunction(objective, 40), cost)
    assert [p[2] for p in points(lazy)] == [p[2] for p in points(plain)]
    assert lazy.n_evaluations_ < plain.n_evaluations_ / 2 and lazy.upper_bound_ < np.inf


def test_screening_does_not_change_sw_gsemo(monkeypatch):
    objective, cost = Coverage(random_matrix(300, 100, 0.03)), uncertain(300)
    screened = points(make(SWGSEMOSelector, 15).fit(objective, cost))
    monkeypatch.setattr(screen, "refresh", lambda *_: None)
    assert points(make(SWGSEMOSelector, 15).fit(objective, cost)) == screened


def test_the_theory_takes_the_least_step():
    cost = make_problem(Additive(np.ones(5)), 3, uncertain(5), None, None).cost.function
    steps = [cost(np.arange(5)) - cost(np.delete(np.arange(5), item)) for item in range(5)]
    assert cost.least_step() == pytest.approx(min(steps))


@pytest.mark.parametrize("seed", range(20))
def test_a_quota_is_refused_only_if_no_subset_can_pay_for_it(seed):
    rng, quota = np.random.default_rng(seed), Quota(at_least=4)
    mean = rng.random(12)
    cost = ChanceCost(mean, (1 - mean) * rng.uniform(0.9, 1.3, 12))
    least = min(cost(list(each)) for each in itertools.combinations(range(12), 4))
    selector = GreedySelector(least).fit(Additive(rng.random(12)), cost, quota=quota)
    assert selector.best_cost_ == pytest.approx(least)
    with pytest.raises(ValueError, match=f"meets the quota costs {least:.12g}"):
        GreedySelector(least * 0.999).fit(Additive(mean), cost, quota=quota)


def test_a_largest_distance_is_bounded():
    rng, cost = np.random.default_rng(0), uncertain(14)
    objective = PCenter(cdist(rng.random((14, 2)), rng.random((25, 2))))
    masks = map(np.array, itertools.product([False, True], repeat=14))
    best = max(objective(m) for m in masks if m.sum() < 7 and cost(m) <= 9)
    selector = HybridSelector(9, random_state=0).fit(objective, cost)
    assert selector.best_value_ == best <= selector.upper_bound_ < 0


@pytest.mark.parametrize("command", ["solve", "sites"])
def test_the_command_line(command, tmp_path, capsys):
    text = {"solve": "from,to\na,b\nb,c\nc,d\n", "sites": "name,x,y\na,0,0\nb,1,0\nc,5,0\nd,6,0\n"}
    (path := tmp_path / "in.csv").write_text(text[command])
    (spread := tmp_path / "spread.csv").write_text("name,std\nd,9\nc,0.4\nb,0.3\na,9\n")
    words = [command, str(path), "--budget", "3", "--risk", "10%"]
    assert cli.main(words) != 0 and "Add --cost-spread" in capsys.readouterr().err
    assert cli.main([*words, "--cost-spread", str(spread)]) == 0
    assert "at most 10% of paying more" in capsys.readouterr().out
    assert cli.main([*words, "--cost-spread", str(spread), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["subset"], summary["risk"], summary["mean_cost"]) == (["b", "c"], 0.1, 2)
    assert summary["cost"] == pytest.approx(2 + 1.2815515655 * 0.5)
