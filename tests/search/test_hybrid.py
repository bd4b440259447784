import itertools

import naive
import numpy as np
import pytest
from helpers import assert_sound, by_single_moves, instances, make, points, random_matrix
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, sparse

from subsetsel import (
    Coverage,
    GreedySelector,
    GSEMOSelector,
    HybridSelector,
    SetFunction,
    read_graph,
)
from subsetsel.cli import main
from subsetsel.search import base
from subsetsel.search.batch import proofs
from subsetsel.search.hybrid.stages import exhaust
from subsetsel.search.state import population

MATRIX = random_matrix(60, 120, 0.05)
RNG = np.random.default_rng(0)
COSTS, WEIGHTS = RNG.integers(50, 300, 60) / 100, RNG.integers(1, 50, 120) / 10


def optimum(budget, include=(), exclude=()):
    low, high = np.zeros(180), np.ones(180)
    low[list(include)], high[list(exclude)] = 1, 0
    covered = sparse.hstack([-sparse.csr_array(MATRIX.T * 1.0), sparse.eye_array(120)])
    result = optimize.milp(
        -np.r_[np.zeros(60), WEIGHTS],
        constraints=[(covered, -np.inf, 0), (np.r_[COSTS, np.zeros(120)], 0, budget + 1e-7)],
        integrality=np.arange(180) < 60,
        bounds=(low, high),
        options={"mip_rel_gap": 0},
    )
    return -result.fun


@given(instances(), st.sampled_from(["exhaustive", "annealing", "climbing", "greedy", "python"]))
def test_bounds_hold_for_every_budget_against_brute_force(instance, kind):
    matrix, weights, costs, budget, include, exclude = instance
    value, cost = naive.coverage(matrix, weights), naive.total(costs)
    objective = Coverage(matrix, weights=weights)
    if kind == "python":
        objective = SetFunction(value, len(costs), monotone=True, submodular=True)
    selector = make(GreedySelector if kind == "greedy" else HybridSelector, budget)
    with pytest.MonkeyPatch.context() as patch, by_single_moves(kind == "annealing"):
        if kind in ("annealing", "climbing"):
            patch.setattr(proofs, "count_subsets", lambda *_: np.inf)
            patch.setattr(exhaust, "count_subsets", lambda *_: np.inf)
        selector.fit(objective, costs, include=include, exclude=exclude)
    assert_sound(selector, value, cost)
    exact = naive.brute_front(value, cost, len(costs), budget, include, exclude)
    for spent, best in exact:
        assert best - 1e-9 <= selector.pareto_front_.best_within(spent).upper_bound < np.inf
    if kind == "exhaustive":
        np.testing.assert_allclose(selector.pareto_front_, exact)


@pytest.mark.compiled
@pytest.mark.parametrize("forced", [{}, {"include": [3], "exclude": range(10, 25)}])
def test_front_and_bounds_against_milp(forced):
    selector = HybridSelector(14, random_state=0)
    selector.fit(Coverage(MATRIX, weights=WEIGHTS), COSTS, **forced)
    for budget in (3.5, 5.17, 7, 11.3, 14):
        point, best = selector.pareto_front_.best_within(budget), optimum(budget, **forced)
        assert 0.997 * best <= point.value <= best + 1e-6 <= point.upper_bound + 2e-6
    assert selector.gap_ == pytest.approx(1 - selector.best_value_ / selector.upper_bound_)
    assert selector.gap_ < 0.006
    assert selector.pareto_front_.to_frame().upper_bound.iloc[-1] == selector.upper_bound_
    assert selector.pareto_front_.plot().collections


@pytest.mark.compiled
@pytest.mark.parametrize(("money", "worth"), [(1e6, 1e-7), (1e-4 / 3, 1e9 / 7)])
def test_units_do_not_matter(money, worth):
    selector = HybridSelector(14 * money, random_state=0)
    selector.fit(Coverage(MATRIX, weights=WEIGHTS * worth), COSTS * money)
    assert selector.best_value_ / worth == pytest.approx(optimum(14))
    assert selector.gap_ < 0.006


def test_beats_greedy_through_the_contract_alone():
    objective = SetFunction(naive.coverage(MATRIX, WEIGHTS), 60)
    greedy = GreedySelector(14).fit(objective, COSTS).best_value_
    for cost in (COSTS, lambda subset: COSTS[subset].sum()):
        selector = HybridSelector(14, random_state=0).fit(objective, cost)
        assert selector.best_value_ > greedy
        assert selector.upper_bound_ == np.inf and np.isnan(selector.gap_)


def test_gsemo_claims_no_bound():
    assert np.isnan(make(GSEMOSelector, 3).fit(Coverage(MATRIX)).gap_)


def test_stops_once_proved_optimal():
    selector = make(HybridSelector, 20, max_evaluations=10**15).fit(Coverage(np.eye(200)))
    assert selector.gap_ == 0 and selector.n_evaluations_ <= 200 * 20  # Greedy's own.


@pytest.mark.parametrize("most", [400, 1001, 5000])
def test_max_evaluations_is_a_hard_limit(most):
    selector = make(HybridSelector, 14, max_evaluations=most).fit(Coverage(MATRIX), COSTS)
    assert selector.n_evaluations_ <= most


@pytest.mark.filterwarnings("default")
def test_warns_if_greedy_is_cut_short():
    with pytest.warns(UserWarning, match="greedy"):
        make(HybridSelector, 14, max_evaluations=30).fit(Coverage(MATRIX))


def test_a_time_limit_ends_a_search_that_has_no_bound():
    selector = HybridSelector(9, time_limit=1.5).fit(SetFunction(naive.coverage(MATRIX), 60))
    assert len(selector.best_subset_) > 0


def test_chunks_and_compaction_change_nothing(monkeypatch, no_batches):
    objective = Coverage(MATRIX, weights=WEIGHTS)
    expected = points(make(HybridSelector, 14, max_evaluations=9000).fit(objective, COSTS))
    sizes = itertools.cycle([1, 7, 150])
    monkeypatch.setattr(base.Pace, "begin", lambda self: next(sizes))
    monkeypatch.setattr(population, "MIN_NODES", 8)
    assert points(make(HybridSelector, 14, max_evaluations=9000).fit(objective, COSTS)) == expected


@pytest.mark.compiled
def test_reaches_proved_optima_of_real_graphs(data, capsys):
    path = data / "graphs" / "ca-GrQc.mtx"
    assert main(["solve", str(path), "--budget", "12"]) == 0
    assert "510 covered" in capsys.readouterr().out
    selector = HybridSelector(207, random_state=0).fit(Coverage.from_graph(read_graph(path)))
    assert (selector.best_value_, selector.gap_) == (2794, 0)


def test_spare_cores_change_nothing():
    objective = Coverage(random_matrix(400, 1500, 0.01))
    fits = [
        HybridSelector(60, max_evaluations=300_000, n_jobs=n, random_state=0).fit(objective)
        for n in (1, 2, 5)
    ]
    assert points(fits[0]) == points(fits[1]) == points(fits[2])
    assert len({fit.pareto_front_.upper_bounds.tobytes() for fit in fits}) == 1


def test_an_error_on_a_spare_core_reaches_the_caller():
    class Failing(Coverage):
        def relax(self, include, prices, budget, start):
            if len(start) < 30:
                raise ArithmeticError("at a lower rung")
            return super().relax(include, prices, budget, start)

    with pytest.raises(ArithmeticError, match="lower rung"):
        HybridSelector(60, n_jobs=2, random_state=0).fit(Failing(random_matrix(400, 1500, 0.01)))
