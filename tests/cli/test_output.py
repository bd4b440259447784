"""Nothing that is written or printed acts as a command, and no result is lost on the way out."""

import csv
import io
import json
import os
import stat
import sys
import threading
from pathlib import Path

import pytest

from subsetsel import HybridSelector
from subsetsel._utils.escapes import as_cell, from_cell
from subsetsel.cli import main

posix = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and pipes")
HEADER = "cost,value,upper_bound,size,subset,format_version"


@pytest.fixture
def sites(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def sites(flags, names=("p", "q"), spare="note"):
        rows = [f"{name},{40 + i},3,x\n" for i, name in enumerate(names)]
        Path("in.csv").write_text(f"name,lat,lon,{spare}\n" + "".join(rows), encoding="utf-8")
        return main(["sites", "in.csv", "--budget", "9", "--method", "greedy", *flags.split()])

    return sites


def table(path):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_names_like_formulas_stay_text(sites):
    names = ["=2*3", "+a", "-b", "@c", "d-e"]
    assert sites("--assignments who.csv --out front.csv", names) == 0
    cells = ["'=2*3", "'+a", "'-b", "'@c", "d-e"]
    expected = [{"client": c, "site": c, "distance": "0.0", "weight": "1.0"} for c in cells]
    assert table("who.csv") == expected
    assert json.loads(table("front.csv")[-1]["subset"]) == names
    assert float(table("front.csv")[0]["value"]) < 0


@pytest.mark.parametrize("name", ["=a", "'=a", "''-a", "'t Zand", " =a", "\ta", "'", "a"])
def test_a_cell_reads_back_as_its_name(name):
    assert from_cell(as_cell(name)) == name and as_cell(name).strip()[0] not in "=+-@"


def test_control_characters_are_shown_as_escapes(sites, capsys):
    names = ["a\x1b[2Jb", "c\x9bd", "e\u202ef"]
    assert sites("--out front.csv", names, spare="n\x07te") == 0
    assert sites("--costs no\x1bne.csv") == 1
    with pytest.raises(SystemExit):
        sites("--\x1b[2J")
    out, err = capsys.readouterr()
    assert (out + err).replace("\n", "").isprintable() and r"a\x1b[2Jb, c\x9bd, e\u202ef" in out
    subset = table("front.csv")[-1]["subset"]
    assert subset.isprintable() and json.loads(subset) == names


def test_a_console_that_cannot_print_a_name(sites, monkeypatch):
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert sites("--assignments who.csv", ["Łódź", "q"]) == 0
    assert b"\\u0141\xf3d\\u017a" in console.buffer.getvalue()
    assert table("who.csv")[0]["site"] == "Łódź"


def test_the_files_are_written_though_the_report_fails(sites, monkeypatch):
    class Full(io.StringIO):
        def write(self, text):
            raise OSError("No space left on device")

    monkeypatch.setattr(sys, "stdout", Full())
    assert sites("--out front.csv --assignments who.csv") == 1
    assert len(table("front.csv")) == len(table("who.csv")) == 2


@posix
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o751])
def test_a_replaced_file_keeps_its_mode_and_its_link(sites, mode):
    (real := Path("real.csv")).write_text("old")
    real.chmod(mode)
    Path("link.csv").symlink_to(real)
    assert sites("--out link.csv") == 0
    assert Path("link.csv").is_symlink() and len(table(real)) == 2
    assert stat.S_IMODE(real.stat().st_mode) == mode


@posix
def test_a_pipe_is_written_into(sites):
    os.mkfifo(pipe := Path("pipe"))
    got = []
    reader = threading.Thread(target=lambda: got.append(pipe.read_text()), daemon=True)
    reader.start()
    assert sites("--assignments pipe", ["a\x1bb", "q"]) == 0
    reader.join(10)
    assert pipe.is_fifo() and got[0].splitlines()[1] == r"a\x1bb,a\x1bb,0.0,1.0"


@posix
def test_a_file_that_is_open_for_appending_is_appended_to(sites):
    (log := Path("log")).write_text("before\n")
    with log.open("a") as file:
        Path("stream").symlink_to(f"/dev/fd/{file.fileno()}")
        assert sites("--out stream") == 0
        file.write("after\n")
    lines = log.read_text().splitlines()
    assert lines[:2] == ["before", HEADER] and lines[4:] == ["after"]


@posix
def test_the_file_behind_standard_output_is_not_replaced(sites):
    (log := Path("log")).write_text("before\n")
    kept = os.dup(1)
    try:
        with log.open("a") as file:
            os.dup2(file.fileno(), 1)
        assert sites("--out log") == 0
    finally:
        os.dup2(kept, 1)
        os.close(kept)
    assert log.read_text().startswith("before\n") and HEADER in log.read_text()


@posix
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--plot front.bmpx", ".png"),
        ("--map map.doc", ".png"),
        ("--out dangling", "Cannot write"),
        ("--out loop", "Cannot write"),
        ("--assignments in.csv/who.csv", "Cannot write"),
        ("--out " + "n" * 300, "too long"),
        ("--out alias", "overwritten"),
    ],
)
def test_an_unwritable_output_is_refused_before_the_search(
    sites, capsys, monkeypatch, flags, message
):
    monkeypatch.setattr(HybridSelector, "fit", lambda *_, **__: pytest.fail("searched"))
    for link, target in (("dangling", "absent/a.csv"), ("loop", "loop"), ("alias", "in.csv")):
        Path(link).symlink_to(target)
    assert sites(f"--method hybrid {flags}") == 1
    out, err = capsys.readouterr()
    assert not out and message in err and not list(Path().glob(".*"))
