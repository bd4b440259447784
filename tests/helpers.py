"""Instances and assertions that several test files use."""

import contextlib
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from subsetsel import GreedySelector, GSEMOSelector, HybridSelector, SWGSEMOSelector
from subsetsel.search.batch import choice

SELECTORS = [GSEMOSelector, SWGSEMOSelector, GreedySelector, HybridSelector]


def make(optimizer, budget, **options):
    """Return a seeded selector with a small effort, given those options that it takes."""
    options = {"random_state": 0, "max_evaluations": 3000} | options
    selector = optimizer(budget)
    return selector.set_params(**{k: v for k, v in options.items() if k in selector.get_params()})


@contextlib.contextmanager
def by_single_moves(wanted=True):
    """Send even a small problem to the search that large ones get."""
    with pytest.MonkeyPatch.context() as patch:
        if wanted:
            patch.setattr(choice, "rater_of", lambda objective: None)
        yield


def random_matrix(n_items, n_elements, density=0.15, seed=0):
    return np.random.default_rng(seed).random((n_items, n_elements)) < density


@st.composite
def instances(draw, max_items=7):
    """A coverage matrix, weights, costs in money, a budget, and items forced in and out."""
    n, m = draw(st.integers(1, max_items)), draw(st.integers(1, 9))
    matrix = draw(arrays(bool, (n, m), fill=st.nothing()))
    weights = draw(arrays(float, m, elements=st.sampled_from([0, 0.1, 0.2, 1, 1 / 3, 7.5])))
    costs = draw(st.lists(st.sampled_from([0, 0.1, 0.2, 0.3, 1, 2.5]), min_size=n, max_size=n))
    roles = draw(st.lists(st.sampled_from("ffffffix"), min_size=n, max_size=n))
    include, exclude = ([i for i in range(n) if roles[i] == role] for role in "ix")
    budget = round(sum(costs[i] for i in include) + draw(st.sampled_from([0, 0.3, 1, 2.7, 99])), 1)
    return matrix, weights, costs, budget, include, exclude


def assert_sound(selector, value, cost=len, tolerance=1e-9):
    """Every point is affordable, undominated, and worth and costs what it claims."""
    front = selector.pareto_front_
    assert (np.diff(front.costs) > 0).all() and (np.diff(front.values) > 0).all()
    assert front.costs[-1] <= selector.budget
    for point in front:
        assert point.value == pytest.approx(value(point.subset), abs=tolerance)
        assert point.cost == pytest.approx(float(cost(point.subset)), abs=1e-9)
    assert selector.best_subset_.tolist() == front[-1].subset.tolist()
    assert (selector.best_cost_, selector.best_value_) == tuple(np.asarray(front)[-1])


def points(selector):
    return [(p.cost, p.value, p.subset.tolist()) for p in selector.pareto_front_]


def python(code, **options):
    """Run code in a new process, and return what it prints."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def write_graph(path, seed=0):
    """Write a random graph of 400 nodes as Matrix Market."""
    edges = np.random.default_rng(seed).integers(1, 401, (900, 2))
    lines = ["%%MatrixMarket matrix coordinate pattern general", "400 400 900"]
    path.write_text("\n".join(lines + [f"{tail} {head}" for tail, head in edges]) + "\n")
