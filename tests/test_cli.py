import json

import pytest
from helpers import python

from subsetsel.cli import METHODS, main

STARS = "hub a\nhub b\nhub c\ncore x\ncore y\n"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stars.txt").write_text(STARS)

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


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("solve stars.txt", "--budget"),
        ("solve absent.txt --budget 1", "absent.txt"),
        ("solve . --budget 1", "irectory"),
        ("solve stars.txt --budget -1", "budget is -1"),
        ("solve stars.txt --budget 1 --method best", "gsemo"),
        ("solve stars.txt --budget 1 --runs 0", "--runs"),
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
