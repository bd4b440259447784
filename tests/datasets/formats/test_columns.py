"""A column is not taken for something that it is not."""

import pandas as pd
import pytest

from subsetsel import Coverage, read_costs, read_coverage, read_graph
from subsetsel.datasets import FileFormatError
from subsetsel.datasets.formats.places import read_places

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    "content",
    [
        "source,target,timestamp\na,b,1700000000\nb,c,1700000060\n",
        "source,target,time\na,b,1700000000123\nb,c,1700000060456\n",
        "from,to,year\na,b,1999\nb,c,2004\n",
        "from,to,edgeType\na,b,1\nb,c,2\n",
        "a b 20240131\nb c 20240201\n",
    ],
)
def test_times_and_kinds_are_no_weights(save, content):
    with pytest.warns(UserWarning, match="not used"):
        graph = read_graph(save(content))
    assert (graph.nodes.tolist(), graph.n_edges, graph.weighted) == (list("abc"), 2, False)
    assert read_graph(save(content), columns={"source": 1, "target": 2, "weight": 3}).weighted


@pytest.mark.parametrize("name", ["time", "days", "trips_per_day"])
def test_amounts_of_time_are_weights(save, name):
    assert read_graph(save(f"from,to,{name}\na,b,12\n")).adjacency[0, 1] == 12


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"source": "p", "target": 1}, "both source and target"),
        ({"item": "p", "element": 2, "cost": "P"}, "both item and cost"),
        ({"source": "p", "target": "q"}, "several columns called 'q'"),
    ],
)
def test_each_role_has_one_column_of_its_own(save, columns, message):
    with pytest.raises(FileFormatError, match=message):
        read_coverage(save("p,q,q\n1,2,3\n2,3,4\n"), columns=columns)


def test_a_parquet_column_of_lists_is_refused_only_if_used(tmp_path):
    frame = pd.DataFrame({"item": ["s", "t"], "element": [["x", "y"], ["y"]], "k": [b"u", b"v"]})
    frame.to_parquet(path := tmp_path / "lists.parquet")
    with pytest.raises(FileFormatError, match=r"under 'element' where one name.*explode"):
        read_coverage(path, columns={"item": "item", "element": "element"})
    graph = read_graph(path, columns={"source": "item", "target": "k"})
    assert sorted(graph.nodes) == list("stuv")


@pytest.mark.parametrize(
    ("read", "content"),
    [
        (read_costs, "a;1.250\nb;3.417\n"),
        (read_costs, "a,1.250\nb,350\n"),
        (read_graph, "from;to;weight\na;b;1.250\nb;c;350\n"),
        (read_coverage, "site;x;y;z;cost\ns;1;1;0;1.250\nt;0;1;1;350\n"),
        (lambda path: read_places(path, {}), "lat;lon;people\n50,1;8,2;1.250\n51;9;7\n"),
    ],
)
def test_points_that_may_mark_thousands_get_both_readings(save, read, content):
    with pytest.raises(FileFormatError, match=r"'1\.250'.*1250.*1\.2500"):
        read(save(content))


def test_ordinary_decimal_points_stay(save):
    for content in ("a,1.250\nb,3.417\n", "a;1.250\nb;0.417\n", "a;1.250\nb;3.5\n"):
        assert read_costs(save(content))["a"] == 1.25
    places = read_places(save("lat;lon;people\n50.125;8.250;70\n51;9.375;9\n"), {})
    assert places.frame["lon"].tolist() == [8.25, 9.375]


def test_a_missing_label_in_pairs_is_named():
    with pytest.raises(ValueError, match="elements has a missing label at position 1"):
        Coverage.from_pairs(["s", "t"], ["x", None])
