import json

import numpy as np
import pandas as pd
import pytest
from helpers import make, write_graph

from subsetsel import Coverage, GreedySelector, HybridSelector, MaxCut, Quota, cli

TABLE = pd.DataFrame(np.eye(4, 5), index=list("abcd"), columns=list("vwxyz"))
SITES = Coverage(TABLE, weights=[4, 3, 2, 1, 50])


@pytest.mark.parametrize("selector", [GreedySelector, HybridSelector])
@pytest.mark.parametrize(
    ("target", "labels"), [("0%", ""), (4, "a"), ("70%", "ab"), (7.5, "abc"), (" 100 %", "abcd")]
)
def test_the_front_ends_at_the_cheapest_subset_that_reaches_it(selector, target, labels):
    fitted = make(selector, None, target=target).fit(SITES)
    assert "".join(fitted.best_labels_) == labels
    assert (fitted.lower_bound_, fitted.gap_) == (len(labels), 0)
    assert fitted.pareto_front_.costs.tolist() == list(range(len(labels) + 1))


def test_a_share_is_of_the_allowed_items():
    fitted = HybridSelector(target="100%").fit(SITES, exclude=["a"])
    assert (fitted.best_value_, SITES.uncovered(fitted.best_subset_).tolist()) == (6, ["v", "z"])
    assert not hasattr(fitted.set_params(target=None, budget=1).fit(SITES), "lower_bound_")


def test_a_cost_function_takes_a_target():
    fitted = HybridSelector(target=5).fit(SITES, lambda subset: 9 * (0 in subset) + len(subset))
    assert "".join(fitted.best_labels_) == "bc" and 1.99 < fitted.lower_bound_ <= 2


@pytest.mark.parametrize(
    ("options", "given", "message"),
    [
        ({"target": 11}, {}, "together reach only 10"),
        (
            {"target": 8, "budget": 2},
            {},
            "No subset reaches .* budget of 2. The best found is worth 7",
        ),
        ({"target": "100%"}, {"quota": Quota(at_most=1)}, "within the quota.* worth 4"),
        ({"target": "120%"}, {}, "a share from"),
        ({"target": "95"}, {}, "a share from"),
        ({"target": np.nan}, {}, "finite value"),
    ],
)
def test_a_target_out_of_reach_says_what_can_be_reached(options, given, message):
    with pytest.raises(ValueError, match=message):
        HybridSelector(**options).fit(SITES, **given)


def test_a_share_needs_a_monotone_objective():
    with pytest.raises(ValueError, match="not monotone"):
        HybridSelector(target="50%").fit(MaxCut(1 - np.eye(3)))


def test_any_front_tells_its_cheapest_point_for_a_value():
    front = GreedySelector(3).fit(SITES).pareto_front_
    assert [front.cheapest_reaching(value).cost for value in (-1, 4, 4.5, 9)] == [0, 1, 2, 3]
    with pytest.raises(ValueError, match="is worth 9"):
        front.cheapest_reaching(10)


def test_the_command_line(tmp_path, capsys):
    write_graph(path := tmp_path / "graph.mtx")
    command = ["solve", str(path), "--target", "100%", "--evaluations", "9000"]
    assert cli.main([*command, "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["value"] == 400 and 80 < summary["lower_bound"] <= summary["cost"]
    assert cli.main(command) == 0 and "reaches the target" in capsys.readouterr().out
    assert cli.main([*command, "--method", "gsemo"]) == 1
