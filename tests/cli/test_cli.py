import json

import pandas as pd
import pytest
from helpers import python

from subsetsel.cli import METHODS, main
from subsetsel.cli.reports import write_front

STARS = "hub a\nhub b\nhub c\ncore x\ncore y\n"
SIDES = "node;side\nhub;inner\ncore;inner\n" + "".join(f"{leaf};outer\n" for leaf in "abcxy")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stars.txt").write_text(STARS)
    (tmp_path / "sides.csv").write_text(SIDES)

    def run(line):
        try:
            code = main(line.split())
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run


@pytest.mark.parametrize("method", METHODS)
def test_json_names_nodes_by_their_labels(run, method):
    code, out, _ = run(f"solve stars.txt --budget 2 --method {method} --evaluations 2e3 --json")
    result = json.loads(out)
    assert (code, result["format_version"], result["subset"]) == (0, 1, ["hub", "core"])
    assert (result["value"], result["cost"], result["front"]["values"]) == (7, 2, [0, 4, 7])


def test_report_and_plot(run, tmp_path):
    code, out, _ = run("solve stars.txt --budget 1 --evaluations 500 --runs 2 --plot front.png")
    assert code == 0 and "4 covered, of 7" in out and "hub" in out
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


def test_the_report_opens_with_what_was_understood(run, tmp_path):
    (tmp_path / "t.csv").write_text("Suite\nwho,what,fee,note\na,x,3,\na,y,3,\nb,x,1,new\n")
    out = run("solve t.csv --budget 2 --method greedy --columns item=who,element=what,cost=fee")[1]
    assert out.splitlines()[:4] == [
        "Format  pairs of an item and an element",
        "Title   Suite",
        "Columns item=who, element=what, cost=fee; not used: note",
        "Read    2 items and 2 elements, with costs",
    ]
    assert "1 covered, of 2" in out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("solve stars.txt", "--budget"),
        ("solve absent.txt --budget 1", "absent.txt"),
        ("solve . --budget 1", "irectory"),
        ("solve stars.txt --budget -1", "budget is -1"),
        ("solve stars.txt --budget 1 --method best", "gsemo"),
        ("solve stars.txt --budget 1 --out stars.txt", "overwritten"),
        ("solve stars.txt --budget 1 --include 0", "no item's label"),
        ("solve stars.txt --budget 1 --costs stars.txt", "a label and a number"),
        ("solve stars.txt --budget 1 --format csv", "'edgelist'"),
        ("solve stars.txt --budget 1 --columns source=1", "source=a,target=b"),
        ("solve stars.txt --budget 1 --columns source=1,target=q", "no column 'q'"),
        ("solve stars.txt --budget 1 --runs 0", "--runs"),
        ("solve stars.txt --budget 1 --at-most 1.5", "--at-most"),
        ("solve stars.txt --budget 1 --groups sides.csv", "--at-least N or --at-most N"),
        ("solve stars.txt --budget 1 --groups sides.csv --at-least 1", "budget"),
        ("solve stars.txt --budget 9 --groups sides.csv --at-least 3", "inner"),
        (
            "solve stars.txt --budget 1 --groups sides.csv --at-most 1 --out sides.csv",
            "overwritten",
        ),
        ("solve stars.txt --budget 1 --plot absent/front.png", "absent"),
    ],
)
def test_a_mistake_gets_one_line(run, line, message):
    code, out, err = run(line)
    assert code != 0 and not out and err.count("\n") == 1 and message in err


@pytest.mark.compiled
def test_demo_compares_all_methods(run):
    rows = [line.split() for line in run("demo")[1].splitlines()]
    covered = {row[0]: int(row[1]) for row in rows if row and row[0] in METHODS}
    assert set(covered) == set(METHODS) and covered["sw-gsemo"] > covered["gsemo"]


def test_help_imports_no_scientific_library():
    code = """
import contextlib, sys
from subsetsel.cli import main
with contextlib.suppress(SystemExit):
    main(["--help"])
print({"numpy", "numba", "pandas", "sklearn"} & set(sys.modules))"""
    assert python(code).endswith("set()")


def test_a_table_with_costs_weights_and_forced_items(run, tmp_path):
    files = {
        "covers.csv": "item;element\n007;x\n=1+1;y\n=1+1;z\n7;z\nSão Paulo;w\n",
        "costs.csv": "7;0,2\n007;0,1\n=1+1;0,2\nSão Paulo;0\n",
        "weights.csv": "x,1\ny,1\nz,5\nw,9\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content, encoding="cp1252")
    line = "solve covers.csv --format pairs --budget 0.3 --costs costs.csv --weights weights.csv"
    result = json.loads(run(f"{line} --include 007 --time-limit 60 --out front.csv --json")[1])
    assert (result["subset"], result["value"], result["gap"]) == (
        ["007", "=1+1", "São Paulo"],
        16,
        0,
    )
    front = pd.read_csv(tmp_path / "front.csv")
    assert front.cost.tolist() == [0.1, 0.3] and json.loads(front.subset[1]) == result["subset"]
    assert json.loads(run(f"{line} --exclude =1+1,007 --json")[1])["subset"] == ["7", "São Paulo"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("limits", "costs", "values"),
    [
        ("--groups sides.csv --at-most 1", [0, 1, 2], [0, 4, 6]),
        ("--groups sides.csv --at-least 1", [2, 3], [6, 7]),
        ("--at-least 1 --at-most 1", [1], [4]),
        ("--at-most 0", [0], [0]),
    ],
)
def test_the_front_obeys_a_quota(run, method, limits, costs, values):
    line = f"solve stars.txt --budget 3 --method {method} --evaluations 2e3 {limits} --json"
    front = json.loads(run(line)[1])["front"]
    assert (front["costs"], front["values"]) == (costs, values)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "front.csv").write_text("old")
    with pytest.raises(AttributeError):
        write_front(["not a point"], tmp_path / "front.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
