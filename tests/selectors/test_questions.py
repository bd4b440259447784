"""What a planner needs is there without the command line."""

import pytest

from subsetsel import GreedySelector
from subsetsel.objectives.sites.plan import Plan
from subsetsel.plotting import offscreen_axes
from subsetsel.selectors.questions import SiteQuestion


def test_a_file_of_places_gives_a_report_and_a_map(tmp_path):
    (path := tmp_path / "towns.csv").write_text("town,x,y,people\nA,0,0,1\nB,3,4,9\nC,3,14,2\n")
    plan = Plan(path, {})
    selector, question = GreedySelector(1).fit(plan.objective), SiteQuestion(plan)
    report = question.report(question.summary("greedy", selector))
    value = "a mean distance of 2.083, for all 12 people"  # (1 * 5 + 2 * 10) / 12
    assert "name=town" in report and value in report
    pytest.importorskip("matplotlib")
    assert plan.plot(selector.best_subset_, offscreen_axes()).get_title() == f"1 sites: {value}"
