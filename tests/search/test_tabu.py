import numpy as np
import pytest
from helpers import assert_sound, by_single_moves, points, random_matrix

from subsetsel import ChanceCost, Coverage, HybridSelector, Quota
from subsetsel.search.base import Clock
from subsetsel.search.cover.tabu import new_tabu, swap
from subsetsel.search.hybrid.search import Hybrid
from subsetsel.search.hybrid.stages import few_items
from subsetsel.selectors.inputs import make_problem


@pytest.mark.parametrize("quota", [None, Quota(np.arange(30) % 2, at_least=1, at_most=3)])
def test_the_tables_hold_the_value_of_every_swap(quota):
    rng = np.random.default_rng(0)
    objective = Coverage(random_matrix(30, 40), weights=rng.integers(1, 9, 40))
    problem = make_problem(
        objective, 9, ChanceCost(0.5 + rng.random(30), 0.5), [3], [4], None, quota
    )
    run, start = Hybrid(problem, 0, Clock(None), None), np.setdiff1d(problem.start, [3])
    run.move_to(start[:0])
    tabu = new_tabu(objective.cover_table(), run.walk, problem.offered, problem.cost.limit, 1e-11)
    swap(run.walk, run.population, tabu, start.astype(np.uint32), run.rng, 450)
    held = {3, *tabu.seated[tabu.seated >= 0].tolist()}
    assert problem.allowed(run.favourite()) is not None and 4 not in held
    for seat in np.flatnonzero(tabu.seated >= 0):
        old = tabu.seated[seat]
        for item in set(range(30)) - held:
            change = tabu.gains[item] + tabu.shared[seat, item] - tabu.shared[seat, old]
            assert run.value() + change == objective(sorted(held - {old} | {item}))


@pytest.mark.compiled
def test_the_stage_keeps_the_allowance_and_repeats(monkeypatch):
    objective, made = Coverage(random_matrix(200, 200)), []
    monkeypatch.setattr(few_items, "new_tabu", lambda *args: made.append(1) or new_tabu(*args))
    with by_single_moves():
        fits = [
            HybridSelector(7, max_evaluations=10**6, random_state=0).fit(objective) for _ in "ab"
        ]
    assert_sound(fits[0], objective)
    assert made and points(fits[0]) == points(fits[1]) and fits[0].n_evaluations_ <= 10**6
