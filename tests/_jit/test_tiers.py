import io
import itertools
import sys
import threading

import numba
import numba.core.event
import numpy as np
import pytest
from helpers import SELECTORS, make, points, random_matrix
from scipy import sparse

import subsetsel
from subsetsel import Coverage, HybridSelector, Quota
from subsetsel._jit import clock, kernel, kernels, python_seconds, tiers
from subsetsel.cli import main
from subsetsel.cli.compile import OBJECTIVES
from subsetsel.search.base import Clock

pytestmark = pytest.mark.compiled

X = np.random.default_rng(1).random((26, 26))
COSTS = np.random.default_rng(2).uniform(0.5, 1.5, 26)


def outcome(selector):
    return points(selector), selector.pareto_front_.upper_bounds.tolist()


def assert_tiers_agree(monkeypatch, fit):
    found = []
    for switch in (0, 7, 10**9):  # So many calls run as Python.
        calls = itertools.count()
        with monkeypatch.context() as patch:
            patch.setattr(
                tiers, "chosen", lambda c=calls, s=switch: "python" if next(c) < s else "compiled"
            )
            found.append(outcome(fit()))
    assert found[0] == found[1] == found[2]


@pytest.mark.parametrize("optimizer", SELECTORS)
@pytest.mark.parametrize("name", OBJECTIVES)
@pytest.mark.slow
def test_the_tiers_give_equal_fronts(monkeypatch, name, optimizer):
    for objective in OBJECTIVES[name](X):
        selector = make(optimizer, 6, max_evaluations=1500)
        if len(getattr(objective, "_weights", ())) < 2**16 or optimizer is not HybridSelector:
            assert_tiers_agree(monkeypatch, lambda s=selector, o=objective: s.fit(o, COSTS))


@pytest.mark.parametrize("budget", [2, 5])
def test_the_tiers_agree_on_proofs(monkeypatch, budget):
    objective = Coverage(X < 0.15, weights=COSTS)
    assert_tiers_agree(monkeypatch, lambda: HybridSelector(budget, random_state=0).fit(objective))


def test_the_tiers_agree_under_a_quota_on_sparse_similarities(monkeypatch):
    objective = subsetsel.FacilityLocation(sparse.csr_array(X * (X > 0.7)))
    quota = Quota(np.arange(26) % 3, at_least=1, at_most=2)
    assert_tiers_agree(monkeypatch, lambda: make(HybridSelector, 6).fit(objective, quota=quota))


def test_every_compiled_objective_is_in_the_table():
    public = (getattr(subsetsel, name) for name in subsetsel.__all__)
    kinds = {
        k.__name__ for k in public if isinstance(k, type) and issubclass(k, subsetsel.Objective)
    }
    assert kinds - {"Objective", "SetFunction", "CrossValScore", "PCenter"} == set(OBJECTIVES)


@pytest.fixture
def auto(tmp_path, monkeypatch):
    """An empty cache, and the tiers as a user has them."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.delenv(tiers.VARIABLE, raising=False)
    monkeypatch.setattr(clock.notice, "waited", 0.0)


def first(values):
    return values[0]


def ran_compiled(entry, size=1):
    return type(entry(np.ones(size))) is float


def test_a_kernel_is_compiled_once_python_has_had_its_time_and_then_loaded(auto, monkeypatch):
    entry = kernel(first)
    assert not ran_compiled(entry)
    with monkeypatch.context() as patch:
        patch.setattr(tiers, "PATIENCE", 0)
        patch.setattr(tiers, "LATER_PATIENCE", 0)
        assert ran_compiled(entry)
    assert ran_compiled(entry) and ran_compiled(kernel(first))


def test_large_arguments_are_compiled_for_at_once(auto):
    entry = kernel(first)
    assert not ran_compiled(entry)
    assert ran_compiled(entry, tiers.MOST_WITHOUT + 1)


def test_announced_work_is_compiled_for_at_once(auto):
    entry = kernel(first)
    entry.expect(1e9)
    assert ran_compiled(entry)


def test_a_time_limit_does_not_run_while_python_stands_in(auto, monkeypatch):
    now = np.zeros(1)
    monkeypatch.setattr(kernels.time, "perf_counter", lambda: now[0])
    clock, before = Clock(1), python_seconds()
    kernel(lambda now: now.fill(0.5))(now)
    assert python_seconds() - before == pytest.approx(0.5)
    assert clock.elapsed == pytest.approx(0, abs=1e-9)


def test_an_unknown_tier_is_refused(monkeypatch):
    monkeypatch.setenv(tiers.VARIABLE, "fast")
    with pytest.raises(ValueError, match="SUBSETSEL_TIER is 'fast'"):
        kernel(first)(np.ones(1))


@pytest.mark.parametrize("terminal", [True, False])
def test_a_long_compilation_is_told_once_and_only_to_a_person(monkeypatch, terminal):
    stream, fresh = io.StringIO(), clock.Notice()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(clock, "SECONDS", 0)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for _ in range(2):
        with fresh.waiting():
            for thread in threading.enumerate():
                if isinstance(thread, threading.Timer):
                    thread.join(5)
    assert stream.getvalue() == (clock.TEXT + "\n") * terminal


@pytest.mark.slow
def test_after_the_command_a_fit_compiles_nothing(capsys):
    assert main(["compile", "Coverage"]) == 0
    assert "The compiled code is in" in capsys.readouterr().out
    with numba.core.event.install_recorder("numba:compile") as compiles:
        for optimizer, n_items in itertools.product(SELECTORS, (8, 30, 200)):
            make(optimizer, 6).fit(Coverage(random_matrix(n_items, 90)), np.ones(n_items) * 1.5)
    assert not compiles.buffer


@pytest.mark.slow
def test_the_command_reaches_every_stage_even_where_greedy_is_good(monkeypatch):
    called, original = set(), kernels.Kernel.__call__
    monkeypatch.setattr(
        kernels.Kernel, "__call__", lambda *args: called.add(args[0].__name__) or original(*args)
    )
    assert main(["compile", "Additive"]) == 0
    assert called >= {"extend", "enumerate_subsets", "anneal", "losses", "evolve"}


def test_the_command_names_the_objectives_that_it_knows(capsys):
    assert main(["compile", "Cover"]) == 1
    assert "Choose from Additive, Coverage" in capsys.readouterr().err
