"""`history_`: how each run's best value rose."""

import functools
import pickle

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config

from subsetsel import (
    Coverage,
    GreedySelector,
    GSEMOSelector,
    HybridSelector,
    PCenter,
    PMedian,
    SetFunction,
    SWGSEMOSelector,
)
from subsetsel.plotting import offscreen_axes
from subsetsel.plotting.history import plot_history
from subsetsel.search import base
from subsetsel.search.batch.search import BatchHybrid
from subsetsel.search.hybrid.search import Hybrid
from subsetsel.search.state.history import MOST_ROWS, ending_at
from subsetsel.selectors.inputs import make_problem

pytestmark = pytest.mark.filterwarnings("ignore:The s(liding window|earch ended)")

RNG = np.random.default_rng(0)
TABLE, PRICES, POINTS = RNG.random((120, 400)) < 0.04, RNG.integers(1, 6, 120), RNG.random((150, 2))
DISTANCES = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
SELECTORS = {
    "greedy": lambda: GreedySelector(20),
    "hybrid": lambda: HybridSelector(20, max_evaluations=30_000, n_runs=2, random_state=0),
    "gsemo": lambda: GSEMOSelector(20, max_evaluations=3000, n_runs=2, random_state=0),
    "sw-gsemo": lambda: SWGSEMOSelector(20, max_evaluations=3000, n_runs=2, random_state=0),
}
each_selector = pytest.mark.parametrize("make", SELECTORS.values(), ids=SELECTORS)


def covered(subset):
    return float(TABLE[subset].any(axis=0).sum())


def check(selector):
    history, runs = selector.history_, selector.runs_
    assert list(history) == ["run", "evaluations", "seconds", "value"]
    assert history.run.unique().tolist() == runs.index.tolist()
    for run, rows in history.groupby("run"):
        assert (np.diff(rows.value) > 0).all() and np.isfinite(rows.value).all()
        assert (np.diff(rows.evaluations) > 0).all() and rows.seconds.is_monotonic_increasing
        assert rows.evaluations.between(0, runs.evaluations[run]).all()
        assert rows.seconds.between(0, runs.seconds[run]).all()
        assert rows.value.iloc[-1] == runs.value[run]
    return history.drop(columns="seconds")


@each_selector
@pytest.mark.parametrize("cost", [PRICES, Coverage(np.eye(120))], ids=["prices", "function"])
def test_it_does_not_depend_on_the_chunks(make, cost, monkeypatch):
    history = check(make().fit(Coverage(TABLE), cost))
    assert len(history) > 5
    monkeypatch.setattr(base.Pace, "begin", lambda _: 997 if len(history) > 60 else 97)
    pd.testing.assert_frame_equal(check(make().fit(Coverage(TABLE), cost)), history)


@pytest.mark.parametrize("kind", [GSEMOSelector, SWGSEMOSelector])
def test_evolution_gives_the_exact_step(kind):
    def fit(steps):
        window = {"t_max": 2000} if kind is SWGSEMOSelector else {}
        return kind(20, max_evaluations=steps, random_state=1, **window).fit(Coverage(TABLE))

    rows = fit(2000).history_
    for row in range(2, len(rows), 3):
        assert fit(rows.evaluations[row]).best_value_ == rows.value[row]
        assert fit(rows.evaluations[row] - 1).best_value_ == rows.value[row - 1]


@each_selector
@pytest.mark.parametrize("kind", [PCenter, PMedian])
def test_distances(make, kind):
    assert len(check(make().set_params(budget=6).fit(kind(DISTANCES)))) > 2


def test_it_spans_the_hand_over_to_the_compiled_hybrid():
    problem = make_problem(Coverage(TABLE), 20, None, None, None, None, None)
    later = functools.partial(Hybrid, max_evaluations=200_000)
    search = BatchHybrid(problem, 0, base.Clock(None), 200_000, later)
    list(search.start(problem.offered))
    search.evaluations, before = search.here.evaluations, search.history()
    list(search._hand_over(later))
    rows = search.history()
    assert (rows[: len(before)] == before).all() and rows[len(before), 0] >= before[-1, 0]
    assert rows[-1, 2] == search.front().values[-1]


def test_a_stand_in_gives_true_values():
    points = np.random.default_rng(1).random((1200, 2))
    objective = PMedian(np.linalg.norm(points[:, None] - points, axis=2))
    selector = GSEMOSelector(60, max_evaluations=3000, random_state=0).fit(objective)
    singles = np.array([objective([site]) for site in range(1200)])
    assert np.isclose(singles, check(selector).value[0], rtol=1e-9).any()


@pytest.mark.parametrize("kind", [GreedySelector, HybridSelector])
def test_a_target(kind):
    assert check(kind(target=250).fit(Coverage(TABLE), PRICES)).value.iloc[-1] >= 250


@each_selector
def test_an_interrupt(make):
    seen = []

    def function(subset):
        if len(seen) == 150:
            raise KeyboardInterrupt
        seen.append(covered(subset))
        return seen[-1]

    with pytest.raises(KeyboardInterrupt):
        (selector := make()).fit(SetFunction(function, 120))
    assert set(check(selector).value) <= set(seen)


def test_process_workers():
    selector = SELECTORS["sw-gsemo"]()
    history = check(selector.fit(Coverage(TABLE)))
    with parallel_config(backend="loky"):
        selector.set_params(n_jobs=2).fit(Coverage(TABLE))
    pd.testing.assert_frame_equal(check(selector), history)


def test_a_warm_start_counts_as_found_at_once():
    greedy = GreedySelector(20).fit(Coverage(TABLE))
    selector = SELECTORS["gsemo"]().fit(Coverage(TABLE), warm_start=greedy.pareto_front_)
    assert check(selector).iloc[0].tolist() == [0, 0, greedy.best_value_]


def test_thinning_keeps_both_ends():
    rows = np.arange(10_000.0)[:, None].repeat(3, axis=1)
    thin = ending_at(rows, 20_000, 1e6, 9999.0)
    assert len(thin) == MOST_ROWS and thin[[0, -1], 0].tolist() == [0, 9999]


def test_pickles_hold_lists_and_older_ones_have_no_rows():
    selector = GreedySelector(5)
    assert not hasattr(selector, "history_")
    history = selector.fit(Coverage(TABLE)).history_
    assert b"pandas" not in pickle.dumps(selector)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(selector)).history_, history)
    state, older = selector.__getstate__(), GreedySelector()
    del state["history_"]
    older.__setstate__(state)
    pd.testing.assert_frame_equal(older.history_, history[:0])
    assert len(selector.set_params(budget=7).fit(Coverage(TABLE)).history_) == len(history) + 2


@pytest.mark.parametrize("unit", [1000, 0.1, 1 / 3, np.pi * 1e-7])
@pytest.mark.parametrize("form", ["equal", "prices", "function"])
def test_an_automatic_window_ignores_the_unit_of_cost(unit, form):
    prices = np.ones(120) if form == "equal" else 1 + np.random.default_rng(2).random(120)

    def fit(unit):
        cost = (lambda subset: unit * len(subset)) if form == "function" else unit * prices
        selector = SWGSEMOSelector(20 * unit, max_evaluations=2000, random_state=0)
        return check(selector.set_params(window_width="auto").fit(Coverage(TABLE), cost))

    pd.testing.assert_frame_equal(fit(unit), fit(1))


def test_the_window_warning_names_auto():
    selector = SWGSEMOSelector(0.02, max_evaluations=2000, random_state=0)
    with pytest.warns(UserWarning, match='window_width="auto"'):
        selector.fit(Coverage(TABLE), PRICES / 1000)
    with pytest.raises(ValueError, match='"auto"'):
        selector.set_params(window_width="wide").fit(Coverage(TABLE))


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("x", ["evaluations", "seconds"])
def test_a_plot_has_a_line_per_run_up_to_its_end(x):
    fits = [SELECTORS[name]().fit(Coverage(TABLE)) for name in ("greedy", "gsemo", "gsemo")]
    ax = offscreen_axes()
    assert plot_history(fits, x=x, ax=ax) is ax and ax.get_xlabel() == x
    assert legend_of(ax) == ["GreedySelector", "GSEMOSelector 1", "GSEMOSelector 2"]
    ends = pd.concat([fit.runs_ for fit in fits])[[x, "value"]].to_numpy()
    assert np.array_equal([line.get_xydata()[-1] for line in ax.lines], ends)
    assert len({line.get_color() for line in ax.lines}) == 3


def test_names_in_a_plot_stay_text():
    fit, ax = GreedySelector(5).fit(Coverage(TABLE)), offscreen_axes()
    plot_history({"_first": fit, "$5^^ or $6": fit, 7: fit}, ax=ax)
    plot_history(fit, ax=ax)
    assert sorted(legend_of(ax)) == ["7", "GreedySelector", r"\$5^^ or \$6", "_first"]
    ax.figure.draw_without_rendering()


@pytest.mark.parametrize(
    ("given", "x", "error", "message"),
    [
        ([], "seconds", ValueError, "empty"),
        (GreedySelector(5), "seconds", ValueError, "not fitted"),
        (GreedySelector(5), "steps", ValueError, "Choose one of"),
        ({"a": 1}, "seconds", TypeError, "no history_"),
    ],
)
def test_what_cannot_be_plotted(given, x, error, message):
    with pytest.raises(error, match=message):
        plot_history(given, x=x)
