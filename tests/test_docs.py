"""Every snippet and example runs, in a copy of the examples folder."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from subsetsel import cli

pytestmark = pytest.mark.compiled
ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples" / "data", tmp_path / "examples" / "data")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_snippets(page, capsys):
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "line",
    [x for p in PAGES for b in blocks(p, "sh") for x in re.findall("(?m)^subsetsel (.*)", b)],
)
def test_commands(line, monkeypatch):
    # The whole study takes minutes, and test_reproduce.py runs a small one.
    monkeypatch.setattr(cli.reproduce, "run", lambda arguments: None)
    assert cli.main(shlex.split(line, comments=True)) == 0


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_examples(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    for picture in re.findall(r"Writes (\w+\.png)", script.read_text(encoding="utf-8")):
        assert Path(picture).stat().st_size > 1000
