import itertools
import types
import warnings
from collections import Counter
from fractions import Fraction

import naive
import numpy as np
import pytest
from helpers import assert_sound, instances, make, points, random_matrix
from hypothesis import given
from scipy import sparse, stats

from subsetsel import Coverage, GSEMOSelector, SetFunction, SWGSEMOSelector, read_graph
from subsetsel._jit.rng import new_rng
from subsetsel.datasets import make_graph
from subsetsel.search import base
from subsetsel.search.gsemo.mutation import draw_flips, new_mutation
from subsetsel.search.state import pool, population

MATRIX = random_matrix(40, 60, 0.08)
COSTS = np.random.default_rng(1).integers(5, 16, 40) / 10
WIDE = sparse.hstack([sparse.csr_array(MATRIX), sparse.csr_array((40, 70_000))])
OBJECTIVES = {
    "bits": Coverage(MATRIX),
    "counts": Coverage(WIDE),
    "python": SetFunction(naive.coverage(MATRIX), 40),
}


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("costs", [[1] * 40, COSTS], ids=["unit", "money"])
@pytest.mark.parametrize(
    ("selector", "reading"),
    [
        (GSEMOSelector(), {}),
        (GSEMOSelector(mutation="standard"), {"plus": False}),
        (SWGSEMOSelector(), {"t_max": 900}),
        (SWGSEMOSelector(t_max=300), {"t_max": 300}),
        (SWGSEMOSelector(t_max=30, empty_window="below"), {"t_max": 30, "below": True}),
        (
            SWGSEMOSelector(window_width=0.1, empty_window="below"),
            {"t_max": 900, "width": Fraction(1, 10), "below": True},
        ),
    ],
)
def test_same_steps_as_the_naive_algorithm(kind, costs, selector, reading):
    selector.set_params(budget=9, max_evaluations=900, random_state=3).fit(OBJECTIVES[kind], costs)
    expected = naive.gsemo(naive.coverage(MATRIX), naive.total(costs), 40, 9, 900, 3, **reading)
    assert points(selector) == [(float(c), f, sorted(subset)) for c, f, subset in expected]


@pytest.mark.parametrize("kind", OBJECTIVES)
@pytest.mark.parametrize("optimizer", [GSEMOSelector, SWGSEMOSelector])
def test_chunks_compaction_and_scarce_states_change_nothing(kind, optimizer, monkeypatch):
    expected = points(make(optimizer, 12).fit(OBJECTIVES[kind], COSTS))
    sizes = itertools.cycle([1, 7, 50])
    monkeypatch.setattr(base.Pace, "begin", lambda self: next(sizes))
    monkeypatch.setattr(population, "MIN_NODES", 8)
    monkeypatch.setattr(pool, "MEMORY", 0)
    assert points(make(optimizer, 12).fit(OBJECTIVES[kind], COSTS)) == expected


@given(instances(max_items=5))
def test_gsemo_finds_the_exact_front_of_a_small_instance(instance):
    matrix, weights, costs, budget, include, exclude = instance
    value, cost = naive.coverage(matrix, weights), naive.total(costs)
    selector = make(GSEMOSelector, budget, max_evaluations=8000)
    selector.fit(Coverage(matrix, weights=weights), costs, include=include, exclude=exclude)
    expected = naive.brute_front(value, cost, len(costs), budget, include, exclude)
    np.testing.assert_allclose(selector.pareto_front_, expected)


@pytest.mark.parametrize("plus", [False, True])
def test_mutation_flips_each_bit_with_chance_one_in_n(plus):
    mutation, rng = new_mutation(np.arange(3), plus=plus), new_rng(0)
    seen = Counter(tuple(sorted(mutation.flips[: draw_flips(mutation, rng)])) for _ in range(20000))
    outcomes = list(naive.subsets(3))[plus:]
    chances = np.array([2.0 ** (3 - len(outcome)) for outcome in outcomes])
    test = stats.chisquare([seen[outcome] for outcome in outcomes], chances / chances.sum() * 20000)
    assert test.pvalue > 0.01


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("unit", "message"),
    [(1000.0, "empty .*empty_window.*window_width"), (0.01, "whole .*window_width")],
)
def test_a_useless_window_warns_and_its_repair_does_not(unit, message):
    objective, costs = Coverage(MATRIX), (COSTS + np.arange(40) / 1000) * unit
    with pytest.warns(UserWarning, match=message):
        make(SWGSEMOSelector, 9 * unit).fit(objective, costs)
    with warnings.catch_warnings(action="error"):
        make(SWGSEMOSelector, 9 * unit, window_width=unit).fit(objective, costs)


@pytest.mark.compiled
def test_money_does_not_drift_over_a_million_steps():
    costs = np.random.default_rng(0).integers(1, 300, 40) / 100
    selector = make(GSEMOSelector, 12.34, max_evaluations=1_000_000).fit(Coverage(MATRIX), costs)
    assert all(p.cost == float(naive.total(costs)(p.subset)) for p in selector.pareto_front_)


@pytest.mark.compiled
@pytest.mark.parametrize("evaluations", [None, 10**12])
def test_the_window_follows_the_clock_to_the_budget(evaluations):
    objective = Coverage.from_graph(make_graph(3000, 9000, random_state=0))
    selector = make(SWGSEMOSelector, 100, max_evaluations=evaluations, time_limit=1).fit(objective)
    assert selector.best_cost_ >= 90
    assert_sound(selector, objective)


def test_a_stalled_clock_does_not_strand_the_window(monkeypatch):
    readings = itertools.accumulate(itertools.cycle([1e-4] * 200 + [0.2]))
    monkeypatch.setattr(base, "time", types.SimpleNamespace(perf_counter=lambda: next(readings)))
    monkeypatch.setattr(base, "compile_seconds", lambda: 0)
    monkeypatch.setattr(base.Pace, "begin", lambda self: 100)
    selector = SWGSEMOSelector(300, time_limit=1.05, random_state=0).fit(Coverage(np.eye(900)))
    assert selector.best_cost_ >= 240


def test_default_effort_grows_with_the_problem_and_spares_slow_functions():
    def effort(n):
        return GSEMOSelector(n // 4, random_state=0).fit(SetFunction(len, n)).n_evaluations_

    assert effort(8) < effort(20) < effort(200) == 10_000


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("name", "budget", "costs", "optimizer", "mean", "deviation", "size"),
    [  # Tables 1 and 2 of Neumann and Witt (2023), at 100,000 evaluations.
        ("ca-GrQc", 415, "uniform", GSEMOSelector, 2704, 24.9, 347),
        ("ca-GrQc", 415, "uniform", SWGSEMOSelector, 3571, 5.7, 414),
        ("ca-GrQc", 415, "random", GSEMOSelector, 2407, 51.6, 611),
        ("ca-GrQc", 415, "random", SWGSEMOSelector, 3622, 15.9, 1500),
        ("ca-CondMat", 2136, "uniform", GSEMOSelector, 7211, 133.2, 425),
        ("ca-CondMat", 146, "uniform", SWGSEMOSelector, 6668, 49.3, 147),
        ("ca-CondMat", 2136, "random", GSEMOSelector, 5823, 137.9, 655),
        ("ca-CondMat", 2136, "random", SWGSEMOSelector, 13642, 3603.6, 2801),
    ],
)
def test_agrees_with_the_paper(data, name, budget, costs, optimizer, mean, deviation, size):
    objective = Coverage.from_graph(read_graph(data / "graphs" / f"{name}.mtx"))
    values, sizes = [], []
    for run in range(30):
        drawn = np.random.default_rng(run).uniform(0.5, 1.5, objective.n_items)
        selector = optimizer(budget, max_evaluations=100_000, random_state=run)
        selector.fit(objective, drawn if costs == "random" else None)
        values.append(selector.best_value_)
        sizes.append(len(selector.pareto_front_))
    assert abs(np.mean(values) - mean) <= 0.5 + 4 * np.hypot(np.std(values), deviation) / 30**0.5
    assert abs(np.mean(sizes) - size) <= 0.5 + 4 * np.std(sizes) * (2 / 30) ** 0.5
