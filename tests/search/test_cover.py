"""Reductions, full covers and the exact finish, against all subsets."""

import itertools
import threading

import numpy as np
import pytest
from helpers import points, random_matrix

from subsetsel import Coverage, HybridSelector
from subsetsel.search.bounds.exact import cheapest_cover
from subsetsel.search.cover.duals import improve_duals
from subsetsel.search.cover.table import Table, reduce
from subsetsel.search.hybrid import search as stages
from subsetsel.search.hybrid import tuning
from subsetsel.search.hybrid.ladder import Rung
from subsetsel.search.hybrid.relax import relax
from subsetsel.search.hybrid.stages import finish, full_cover, near_cover, recombine
from subsetsel.search.hybrid.stages.exhaust import enumerate_if_small
from subsetsel.search.hybrid.stages.passes import longer_passes
from subsetsel.selectors.inputs import make_problem

pytestmark = pytest.mark.usefixtures("no_batches")


def instance(seed, n=13):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(n, int(rng.integers(5, 60)), rng.uniform(0.1, 0.4), seed)
    return matrix, rng.integers(seed % 2, 9, matrix.shape[1]), rng.integers(seed % 3 > 0, 6, n)


def all_subsets(matrix, weights, costs):
    masks = np.array(list(itertools.product([0, 1], repeat=len(costs))))
    return masks @ costs, (masks @ matrix.astype(int) > 0) @ weights


def table_of(matrix, weights, costs):
    problem = make_problem(Coverage(matrix, weights=weights), np.inf, costs, None, None)
    return Table.of(problem, problem.cover)


def reduced(table, full):
    steps = reduce(table, full=full)
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    return end.value.value


@pytest.mark.parametrize("seed", range(40))
def test_reductions_keep_the_best_and_the_duals_stay_under_it(seed):
    whole = table_of(*instance(seed, 11))
    spent, covered = all_subsets(whole.matrix.toarray(), whole.weights, whole.prices)
    rest = reduced(whole, full=False)
    costs, values = all_subsets(rest.matrix.toarray(), rest.weights, rest.prices)
    for budget in range(20):
        assert values[costs <= budget].max() == covered[spent <= budget].max()
    rest, least = reduced(whole, full=True), spent[covered == whole.total].min()
    costs, values = all_subsets(rest.matrix.toarray(), rest.weights, rest.prices)
    assert rest.spent + costs[values == values.max()].min() == least and rest.total == whole.total
    assert np.diff(rest.matrix.indptr).all()
    assert all(duals.bound <= least for duals in itertools.islice(improve_duals(whole), 6))


def test_reductions_solve_a_path():
    path = np.eye(30) + np.eye(30, k=1) + np.eye(30, k=-1)
    rest = reduced(table_of(path, np.ones(30), np.ones(30)), full=True)
    assert (len(rest.items), rest.spent) == (0, 10)


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("question", ["budget", "80%", "100%"])
def test_a_time_limit_ends_in_a_true_proof(question, seed, monkeypatch):
    kept = tuple(each for each in stages.STAGES if each not in (enumerate_if_small, longer_passes))
    monkeypatch.setattr(stages, "STAGES", kept)
    matrix, weights, costs = instance(seed)
    spent, covered = all_subsets(matrix, weights, costs)
    asked = {"budget": 7} if question == "budget" else {"target": question}
    selector = HybridSelector(time_limit=60, random_state=0, **asked)
    selector.fit(Coverage(matrix, weights=weights), costs)
    if question == "budget":
        assert selector.upper_bound_ == selector.best_value_ == covered[spent <= 7].max()
    else:
        least = spent[100 * covered >= int(question[:-1]) * covered.max()].min()
        assert selector.lower_bound_ == selector.best_cost_ == least


@pytest.mark.parametrize(
    ("stage", "module", "search", "question"),
    [
        (recombine.recombine_walks, recombine, "most_covered", "budget"),
        (recombine.recombine_walks, recombine, "most_covered", "80%"),
        (finish.finish_exactly, finish, "most_covered", "budget"),
        (finish.finish_exactly, finish, "most_covered", "80%"),
        (near_cover.cover_nearly_all, near_cover, "weigh_until", "budget"),
        (near_cover.cover_nearly_all, near_cover, "weigh_until", "80%"),
        (full_cover.cover_it_all, full_cover, "weigh_until", "100%"),
    ],
)
def test_a_late_stage_is_true_on_its_own(stage, module, search, question, monkeypatch):
    """In a whole fit, the stages before it prove so small a problem and leave it nothing to do."""
    calls, original = [], getattr(module, search)
    monkeypatch.setattr(module, search, lambda *given: calls.append(1) or original(*given))
    before = stages.greedy_start, stages.narrow_to_the_target, lambda run: relax(run, run.ladder[0])
    monkeypatch.setattr(stages, "STAGES", (*before, stage))
    for name, value in {"NEARLY_ALL": 0, "RECOMBINED_SHARE": 0.1, "RECOMBINE_TIME": 1e9}.items():
        monkeypatch.setattr(tuning, name, value)
    asked = {"budget": 7} if question == "budget" else {"target": question}
    for seed in range(25):
        matrix, weights, costs = instance(seed)
        spent, covered = all_subsets(matrix, weights, costs)
        selector = HybridSelector(max_evaluations=1000, time_limit=600, random_state=0, **asked)
        for point in selector.fit(Coverage(matrix, weights=weights), costs).pareto_front_:
            assert point.cost == costs[point.subset].sum()
            assert point.value == weights[matrix[point.subset].any(axis=0)].sum()
            assert point.upper_bound >= covered[spent <= point.cost].max()
        if question == "budget":
            assert selector.best_cost_ <= 7 and selector.upper_bound_ >= covered[spent <= 7].max()
        else:
            needed = int(question[:-1]) * covered.max()
            assert 100 * selector.best_value_ >= needed
            assert selector.lower_bound_ <= spent[100 * covered >= needed].min()
    assert calls


def test_highs_closes_a_gap_that_the_relaxation_leaves(monkeypatch):
    calls, original = [], finish.most_covered
    monkeypatch.setattr(finish, "most_covered", lambda *given: calls.append(1) or original(*given))
    objective = Coverage(random_matrix(60, 120, 0.06))
    assert HybridSelector(12, random_state=0, max_evaluations=20_000).fit(objective).gap_ > 0
    assert not calls
    monkeypatch.setattr("subsetsel.search.hybrid.tuning.BRANCH_GAPS", (0, 0))
    assert HybridSelector(12, random_state=0, time_limit=100).fit(objective).gap_ == 0 and calls


@pytest.mark.parametrize("target", [None, 14])
def test_recombining_joins_the_good_halves_of_two_walks_and_proves_nothing(target, monkeypatch):
    # Items 0 to 2 reach one town and 3 to 5 another. The best pair, 0 and 3, is in neither walk.
    matrix = np.kron(np.eye(2), np.arange(7) < np.array([[7], [4], [2]]))
    found = []

    def walks(run, rung, count):
        yield
        return [np.array([0, 4]), np.array([1, 3]), np.array([1, 4])]

    def from_a_poor_start(run):
        run.ladder = [Rung(run.problem.cost.limit, np.arange(6, dtype=np.uint32))]
        run.move_to(np.array([2, 5]))
        for _ in recombine.recombine_walks(run):
            if run.best_value(run.problem.cost.limit) == 14:
                found.append(float(run.bounds.at(run.problem.cost.limit // 2)))
                break
        yield

    monkeypatch.setattr(recombine, "_walk", walks)
    monkeypatch.setattr(tuning, "RECOMBINE_TIME", 1e9)
    monkeypatch.setattr(stages, "STAGES", (from_a_poor_start,))
    selector = HybridSelector(2, target=target, time_limit=20).fit(Coverage(matrix))
    assert selector.best_subset_.tolist() == [0, 3] and found[0] >= 14


def test_recombining_does_not_wait_for_the_clock_when_evaluations_run_out(monkeypatch):
    rounds, original = [], recombine._walk

    def counted(*given):
        rounds.append(1)
        assert len(rounds) < 100
        return original(*given)

    monkeypatch.setattr(recombine, "_walk", counted)
    monkeypatch.setattr(stages, "STAGES", (stages.greedy_start, recombine.recombine_walks))
    selector = HybridSelector(12, max_evaluations=1000, time_limit=1e6, random_state=0)
    assert selector.fit(Coverage(random_matrix(60, 120, 0.06))).gap_ > 0 and rounds


def test_highs_stops_when_it_is_no_longer_asked():
    table = table_of(random_matrix(600, 600, 0.02), np.ones(600), np.ones(600))
    before, steps = set(threading.enumerate()), cheapest_cover(table, table.items >= 0, 1000)
    assert next(steps) is None
    steps.close()
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
        assert not thread.is_alive()


@pytest.mark.compiled
def test_weighing_finds_a_planted_cover_and_repeats():
    matrix = np.vstack(
        [random_matrix(300, 200, 0.04), np.arange(200) % 20 == np.arange(20)[:, None]]
    )
    selector = HybridSelector(target="100%", max_evaluations=50_000, random_state=0)
    first = points(selector.fit(Coverage(matrix)))
    assert selector.best_cost_ == 20 and first == points(selector.fit(Coverage(matrix)))


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_rung_under_every_price_keeps_its_candidates():
    problem = make_problem(Coverage(np.eye(3)), 5, [2, 3, 4], None, None)
    rung = Rung(1, np.arange(3, dtype=np.uint32))
    rung.guide(problem.within(1), np.ones(3), np.zeros(3), 0.0)
    assert rung.candidates.tolist() == [0, 1, 2]
