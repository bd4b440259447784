import json
import subprocess
import sys
import time

import pandas as pd
import pytest
from helpers import write_graph

from subsetsel.cli import main
from subsetsel.experiments import paper

pytestmark = pytest.mark.compiled
SHORT = "from subsetsel.experiments import paper; paper.EVALUATIONS = (1000, 5000, 100_000)"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "EVALUATIONS", (1000, 5000, 100_000))
    write_graph(tmp_path / "mine.mtx")

    def command(out, runs=4):
        folders = ["--out", str(tmp_path / out), "--data", str(tmp_path)]
        return ["reproduce", *folders, "--graphs", "mine", "--runs", str(runs)]

    return command


def rows(folder):
    runs = pd.read_csv(folder / "runs.csv").drop(columns="seconds")
    return runs.sort_values(paper.KEY, ignore_index=True)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_killed_study_resumes_to_the_same_values(command, tmp_path, capsys):
    assert main(command("whole")) == 0
    expected = rows(tmp_path / "whole")
    assert len(expected) == 192 and set(expected.budget) == {8, 20, 40}
    names = {"runs.csv", "settings.json", "figure1.png"}
    assert names | {f"table{n}.{kind}" for n in "12" for kind in ("csv", "md")} <= set(
        contents(tmp_path / "whole")
    )

    # This one stalls after 50 rows, so that it is certain to be killed midway.
    stall = f"""{SHORT}
import time
add, added = paper.Folder.add, []
paper.Folder.add = lambda *row: time.sleep(999) if len(added) == 50 else added.append(add(*row))
from subsetsel.cli import main; main({command("killed")})"""
    runs = tmp_path / "killed" / "runs.csv"
    with subprocess.Popen([sys.executable, "-c", stall]) as process:
        try:
            while not runs.exists() or runs.read_text().count("\n") < 51:
                assert process.poll() is None
                time.sleep(0.05)
            before = contents(runs.parent)
            assert main(command("killed")) == 1 and "in use" in capsys.readouterr().err
            assert contents(runs.parent) == before
        finally:
            process.kill()
    runs.write_bytes(before["runs.csv"][:-3])
    assert main(command("killed")) == 0
    assert runs.read_bytes().startswith(before["runs.csv"].rsplit(b"\n", 2)[0])
    assert rows(runs.parent).equals(expected)


@pytest.mark.slow
def test_other_settings_are_refused_and_nothing_changes(command, tmp_path, capsys):
    assert main([*command("out", 1), "--baselines"]) == 0
    assert set(rows(tmp_path / "out").selector) == {"gsemo", "sw-gsemo", "greedy", "hybrid"}
    before = contents(tmp_path / "out")
    assert json.loads(before["settings.json"])["format_version"] == 1
    assert main([*command("out", 2), "--baselines"]) == 1
    assert "runs was 1, not 2" in capsys.readouterr().err
    write_graph(tmp_path / "mine.mtx", seed=1)
    assert main([*command("out", 1), "--baselines"]) == 1
    assert contents(tmp_path / "out") == before


def test_a_name_like_a_formula_stays_text_and_the_study_resumes(command, tmp_path):
    (tmp_path / "mine.mtx").rename(tmp_path / "=mine.mtx")
    words = [word.replace("mine", "=mine") if word == "mine" else word for word in command("o", 1)]
    assert main(words) == 0
    before = contents(tmp_path / "o")
    for name in ("runs.csv", "table1.csv", "table2.csv"):
        assert set(pd.read_csv(tmp_path / "o" / name).graph) == {"'=mine"}
    assert main(words) == 0 and contents(tmp_path / "o")["runs.csv"] == before["runs.csv"]


def test_an_unwritable_table_is_refused_before_any_run(command, tmp_path, capsys):
    (tmp_path / "out" / "table2.md").mkdir(parents=True)
    assert main(command("out")) == 1 and "table2.md is a folder" in capsys.readouterr().err
    assert rows(tmp_path / "out").empty
