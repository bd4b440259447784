import numpy as np
import pandas as pd
import pytest
from helpers import random_matrix

from subsetsel import Coverage, GreedySelector, GSEMOSelector
from subsetsel.experiments import Instance, compare, run_experiment, summarize
from subsetsel.experiments.paper import random_costs
from subsetsel.experiments.tables import as_markdown, make_tables

OBJECTIVE = Coverage(random_matrix(30, 200))
PROBLEMS = {"plain": OBJECTIVE, "priced": Instance(OBJECTIVE, 6, draw_cost=random_costs)}
SELECTORS = {"gsemo": GSEMOSelector(3, max_evaluations=100), "greedy": GreedySelector(3)}


def test_a_row_per_run_that_depends_on_nothing_but_its_names():
    runs = run_experiment(PROBLEMS, SELECTORS, 3).drop(columns="seconds")
    assert len(runs) == 12 and runs.query("problem == 'plain'").cost.max() == 3
    assert runs.equals(run_experiment(PROBLEMS, SELECTORS, 3, n_jobs=2).drop(columns="seconds"))
    part = run_experiment({"priced": PROBLEMS["priced"]}, {"gsemo": SELECTORS["gsemo"]}, 2)
    assert part.value.tolist() == runs.value[6:8].tolist()
    assert (
        runs.value[0]
        == SELECTORS["gsemo"].set_params(random_state=runs.seed[0]).fit(OBJECTIVE).best_value_
    )


def test_drawn_costs_change_with_the_run_and_not_with_the_selector():
    twins = {"one": GreedySelector(), "other": GreedySelector()}
    costs = run_experiment({"priced": PROBLEMS["priced"]}, twins, 3).cost.tolist()
    assert costs[:3] == costs[3:] and len(set(costs)) == 3


def test_statistics():
    runs = pd.DataFrame(
        {
            "problem": ["apart"] * 6 + ["tied"] * 6,
            "selector": list("aaabbb") * 2,
            "value": [1, 2, 3, 4, 6, 8] + [5] * 6,
            "front_size": range(12),
            "seconds": 1.0,
        }
    )
    assert summarize(runs)[["mean", "std", "front_size"]].to_numpy()[:2].tolist() == [
        [2, 1, 1],
        [6, 2, 4],
    ]
    # Of the 20 ways to split six ranks in halves, two are as extreme.
    assert compare(runs, "b", "a").to_numpy().tolist() == [["apart", 4, 0.1], ["tied", 0, 1]]
    with pytest.raises(ValueError, match="'c'"):
        compare(runs, "a", "c")


def test_cells_that_disagree_are_marked():
    setting = {"graph": "ca-CSphd", "budget": 10, "rule": "log2(n)", "evaluations": 500_000}
    found = {"selector": np.repeat(["gsemo", "sw-gsemo"], 2), "value": [222, 222, 221, 221]}
    runs = pd.DataFrame(setting | found | {"costs": "uniform", "front_size": 11, "seconds": 1})
    values, sizes = make_tables(runs)
    assert values[["gsemo_agrees", "sw_agrees"]].to_numpy().tolist() == [[True, False]]
    assert "| 221.0 ! |" in as_markdown(values) and "!" not in as_markdown(sizes)
