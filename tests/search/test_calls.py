import json
import math
import os
import threading
import time

import joblib
import numpy as np
import pytest
from sklearn.base import clone

from subsetsel import (
    Additive,
    ChanceCost,
    GreedySelector,
    GSEMOSelector,
    HybridSelector,
    PMedian,
    Quota,
    SetFunction,
    SWGSEMOSelector,
)
from subsetsel.search.base import Search
from subsetsel.search.calls import caller
from subsetsel.selectors.progress import Progress

N = 90
RNG = np.random.default_rng(0)
TABLE, COSTS = RNG.random((N, 200)) < RNG.uniform(0.01, 0.1, (N, 1)), RNG.uniform(1, 3, N)
RULES = {
    "plain": {},
    "prices": {"cost": COSTS, "include": [3], "exclude": [4]},
    "function": {"cost": lambda subset: COSTS[subset].sum() ** 0.9},
    "chance": {"cost": ChanceCost(COSTS, COSTS[::-1] / 4)},
    "quota": {"cost": COSTS, "quota": Quota(np.arange(N) % 3, at_least=1, at_most=2)},
}


def covered(subset):
    return TABLE[subset].any(axis=0).sum()


def logged(calls, fail_at=None, error=None):
    def func(subset):
        calls.append(tuple(subset.tolist()))
        if len(calls) == fail_at:
            raise error
        return covered(subset)

    return SetFunction(func, N)


def facts(selector):
    front = [(p.subset.tolist(), p.value, p.upper_bound) for p in selector.pareto_front_]
    return front, selector.n_evaluations_, selector.history_.evaluations.tolist()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("most", [1, 2, 9, 40, 400])
def test_calls_are_counted_affordable_and_never_repeated(rule, most):
    calls, cost = [], RULES[rule].get("cost", np.ones(N))
    selector = HybridSelector(12, max_evaluations=most, random_state=0)
    selector.fit(logged(calls), **RULES[rule])
    assert len(set(calls)) == len(calls) == selector.n_evaluations_ == most
    subsets = [np.array(each, dtype=int) for each in calls]
    assert max(cost(s) if callable(cost) else cost[s].sum() for s in subsets) <= 12
    assert all(point.value == covered(point.subset) for point in selector.pareto_front_)
    assert rule == "quota" or selector.best_value_ == max(map(covered, subsets))


@pytest.mark.parametrize("budget", [12, 60])
@pytest.mark.parametrize("most", [60, 300])
def test_few_calls_go_further_than_in_the_papers_algorithms(most, budget):
    def mean(kind):
        runs = kind(budget, max_evaluations=most, n_runs=8, random_state=0)
        return runs.fit(SetFunction(covered, N), COSTS).runs_.value.mean()

    assert mean(HybridSelector) > max(mean(SWGSEMOSelector), mean(GSEMOSelector))


@pytest.mark.parametrize("declared", [False, True])
def test_enough_calls_give_at_least_greedy_at_every_cost(declared):
    objective = SetFunction(covered, N, monotone=declared, submodular=declared)
    front = HybridSelector(12, max_evaluations=1000).fit(objective, COSTS).pareto_front_
    for point in GreedySelector(12).fit(objective, COSTS).pareto_front_:
        assert front.best_within(point.cost).value >= point.value


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("kind", [HybridSelector, GreedySelector])
def test_workers_share_the_calls_and_change_nothing(kind, declared, rule, monkeypatch):
    monkeypatch.setattr(caller, "TRIP_SECONDS", 0)
    threads, found = [], []

    def func(subset):
        threads.append(threading.current_thread())
        return covered(subset)

    objective = SetFunction(func, N, monotone=declared, submodular=declared)
    options = {"max_evaluations": 150, "random_state": 0} if kind is HybridSelector else {}
    with joblib.parallel_config(backend="threading"):
        for n_jobs in 1, 3:
            threads.clear()
            found.append(facts(kind(9, n_jobs=n_jobs, **options).fit(objective, **RULES[rule])))
    assert found[0] == found[1] and threads.count(threading.current_thread()) <= 2


def test_processes_give_the_same_for_a_sum_and_name_a_failing_subset():
    objective = SetFunction(lambda subset: np.sqrt(subset.sum()), N) + Additive(COSTS)
    fits = [HybridSelector(5, max_evaluations=99, n_jobs=n, random_state=0) for n in (1, 2)]
    assert facts(fits[0].fit(objective)) == facts(fits[1].fit(objective))
    with pytest.raises(ZeroDivisionError, match=r"for the subset \[7\]"):
        GreedySelector(2, n_jobs=2).fit(SetFunction(lambda s: 1 / (int(s.sum()) - 7), 9))


def test_a_function_that_cannot_travel_stays_here():
    lock = threading.Lock()
    objective = SetFunction(lambda subset: subset.sum() + lock.locked(), 9)
    with pytest.warns(UserWarning, match="cannot be sent"):
        assert HybridSelector(2, n_jobs=2).fit(objective).best_value_ == 15


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
@pytest.mark.parametrize("selector", [HybridSelector(12, random_state=0), GreedySelector(12)])
def test_the_best_so_far_survives_in_the_middle_of_a_batch(selector, error):
    calls = []
    with pytest.raises(error) as caught:
        selector.fit(logged(calls, 30, error()))
    assert selector.best_value_ == max(covered(list(each)) for each in calls[:-1])
    assert error is KeyboardInterrupt or str(list(calls[-1])) in caught.value.__notes__[0]


def test_a_second_start_asks_for_the_same_subsets():
    first, second = [], []
    with pytest.raises(KeyboardInterrupt):
        HybridSelector(12, max_evaluations=300, random_state=1).fit(
            logged(first, 150, KeyboardInterrupt())
        )
    HybridSelector(12, max_evaluations=300, random_state=1).fit(logged(second))
    assert second[:150] == first


def test_a_target_is_reached_with_few_calls():
    selector = HybridSelector(target=120, max_evaluations=200, random_state=0)
    assert selector.fit(SetFunction(covered, N), COSTS).best_value_ >= 120
    assert selector.best_cost_ < 1.3 * GreedySelector(target=120).fit(logged([]), COSTS).best_cost_


def test_a_look_at_the_result_so_far_changes_nothing(monkeypatch):
    selector = HybridSelector(12, max_evaluations=200, random_state=0)
    undisturbed = facts(selector.fit(logged([]), COSTS))
    monkeypatch.setattr(Progress, "post", lambda self, index, share, result: result())
    assert facts(selector.fit(logged([]), COSTS)) == undisturbed


def fail_with(how):
    """Return a function that is worth the sum of its items, and fails for the subset [7]."""

    class TwoPartError(Exception):  # Defined here, so that no worker has to import this file.
        def __init__(self, code, reason):
            super().__init__(f"{reason} ({code})")

    def func(subset):
        if subset.tolist() != [7]:
            return float(subset.sum())
        time.sleep(0.3)  # The calls that were started before it come back first.
        if how == "nan":
            return math.nan
        if how == "death":
            os._exit(1)
        if how == "json":
            json.loads("{")
        raise OSError(threading.Lock()) if how == "lock" else TwoPartError(3, "no licence")

    return SetFunction(func, 8)


FAILURES = {
    "nan": ("ValueError", "gave NaN"),
    "two arguments": ("TwoPartError", r"no licence \(3\)"),
    "json": ("JSONDecodeError", "Expecting property name"),
    "lock": ("RuntimeError", "lock object"),
    "death": ("TerminatedWorkerError", "worker process"),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "selector"),
    [
        (how, selector)
        for how in FAILURES
        for selector in (
            HybridSelector(2, random_state=0),
            HybridSelector(2, n_jobs=2, random_state=0),
            GreedySelector(2, n_jobs=2),
            GSEMOSelector(2, n_runs=2, n_jobs=2, random_state=1),
        )
        if (how == "two arguments" or selector.n_runs == 1) and (how != "death" or selector.n_jobs)
    ],
)
def test_a_failed_call_loses_no_other(how, selector, monkeypatch):
    monkeypatch.setattr(caller, "TRIP_SECONDS", 0)
    selector, (kind, message) = clone(selector), FAILURES[how]
    monkeypatch.setattr(caller, "TASK_SECONDS", 1e-9)  # As for slow calls: one at a time.
    with pytest.raises(Exception, match=message) as caught:
        selector.fit(fail_with(how))
    assert caught.type.__name__ == kind or (how == "lock" and caught.type is OSError)
    assert "[7]" in " ".join([str(caught.value), *getattr(caught.value, "__notes__", ())])
    assert selector.best_value_ == selector.best_subset_.sum() > 0


def test_ctrl_c_while_the_front_is_put_together_loses_nothing(monkeypatch):
    def front(search):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "front", front)
    with pytest.raises(KeyboardInterrupt):
        (selector := GSEMOSelector(1, max_evaluations=200, random_state=0)).fit(SetFunction(sum, 5))
    assert selector.best_value_ == 4


DISTANCES = RNG.random((N, 9))
PROBLEMS = {
    "p-median": lambda slow: (slow + PMedian(DISTANCES), {}, {}),
    "outlier": lambda slow: (slow + Additive([*range(N - 1), -1e18]), {}, {"include": [N - 1]}),
    "multiple": lambda slow: (2 * slow + 3 * Additive(COSTS), {}, {}),
    "target": lambda slow: (slow, {"target": 20}, {"cost": [*COSTS[1:], 1e20]}),
    "share": lambda slow: (slow, {"target": "10%"}, {}),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("kind", [HybridSelector, GreedySelector, SWGSEMOSelector])
def test_no_sum_or_target_makes_calls_of_its_own(name, declared, kind, as_python):
    calls, by_hybrid = [], kind is HybridSelector
    slow = logged(calls)
    slow.monotone, slow.submodular = True, declared
    objective, question, rules = PROBLEMS[name](slow)
    options = {} if kind is GreedySelector else {"max_evaluations": 40, "random_state": 0}
    selector = kind(5, **options, **({} if kind is SWGSEMOSelector else question))
    selector.fit(objective, **rules)
    assert len(set(calls)) == len(calls) <= selector.n_evaluations_ + (0 if by_hybrid else 2)
    assert kind is GreedySelector or len(calls) <= 40 + (not by_hybrid)
    allowed = [tuple(range(N))] if declared or name == "share" else []
    assert all(len(subset) <= 5 or subset in allowed for subset in calls)
    assert selector.best_value_ == objective(selector.best_subset_)


@pytest.mark.parametrize("kind", [HybridSelector, GSEMOSelector])
def test_a_forced_outlier_takes_no_second_search(kind, as_python):
    selector = kind(2, max_evaluations=30, random_state=0)
    selector.fit(Additive([1, 2, -1e18]), include=[2])
    assert selector.n_evaluations_ <= 30 and selector.best_value_ == -1e18
