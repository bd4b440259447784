import numpy as np
import pandas as pd
import pytest
from helpers import make

from subsetsel import Additive, Coverage, GreedySelector, GSEMOSelector, HybridSelector, ParetoFront


@pytest.fixture
def front():
    objective = Coverage(np.eye(3), weights=[1, 2, 4])
    return make(GSEMOSelector, 0.5).fit(objective, [0.1, 0.2, 0.4]).pareto_front_


def test_array_frame_and_points_agree(front):
    expected = [[0, 0], [0.1, 1], [0.2, 2], [0.3, 3], [0.4, 4], [0.5, 5]]
    assert np.asarray(front).tolist() == expected
    frame = front.to_frame()
    assert frame[["cost", "value"]].to_numpy().tolist() == expected
    assert [s.tolist() for s in frame.subset] == [[], [0], [1], [0, 1], [2], [0, 2]]
    assert front[-1].subset.tolist() == [0, 2]
    with pytest.raises(IndexError):
        front[6]


def test_best_within(front):
    assert [front.best_within(b).value for b in (0, 0.29, 0.7 - 0.4, 9)] == [0, 2, 3, 5]
    with pytest.raises(ValueError, match="cheapest point"):
        front.best_within(-1)


def test_plot_draws_the_points(front):
    np.testing.assert_array_equal(front.plot().lines[0].get_xydata(), front)


def test_a_newer_format_is_refused(front):
    with pytest.raises(ValueError, match="Upgrade"):
        ParetoFront.__new__(ParetoFront).__setstate__(front.__getstate__() | {"format_version": 99})


def test_fronts_share_a_plot_and_show_as_tables():
    objective = Coverage(pd.DataFrame(np.eye(3, 4), index=["<a>", "b", "c"]))
    greedy, hybrid = GreedySelector(2).fit(objective), HybridSelector(2).fit(objective)
    axes = hybrid.pareto_front_.plot(greedy.pareto_front_.plot(label="greedy"), label="hybrid")
    legend = [text.get_text() for text in axes.get_legend().get_texts()]
    assert legend == ["greedy", "room up to the bound", "chosen", "hybrid"]
    assert axes.get_ylabel() == "weight covered" and axes.get_title()
    assert "&lt;a&gt;" in hybrid.pareto_front_._repr_html_()
    assert "2 covered, of 3" in hybrid.summary() and "covers 1 of the elements" in hybrid.summary()
    assert "is worth more" in GreedySelector(1).fit(Additive([1, 2])).summary()
