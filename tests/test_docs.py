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
    monkeypatch.setenv("SUBSETSEL_TIER", "auto")  # As a reader has it.


def steps(page):
    """Return each block's language and code, and the output that is shown under it."""
    pattern = r"```(python|sh)\n(.*?)```(?:\n\n```text\n(.*?)```)?"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.S)


def steady(output):
    """Leave out what differs between versions of the libraries, with the answer the same."""
    return re.sub(r"[\d,]+ evaluations", "evaluations", output).split()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if steps(page)], ids=lambda page: page.name
)
def test_a_page_runs_and_shows_its_true_output(page, capsys, monkeypatch):
    # The whole study takes minutes, and test_reproduce.py runs a small one.
    monkeypatch.setattr(cli.reproduce, "run", lambda arguments: None)
    names = {"__name__": "__main__"}
    for language, code, shown in steps(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in re.findall("(?m)^subsetsel (.*)", code) if language == "sh" else ():
            assert cli.main(shlex.split(line, comments=True)) == 0
        printed = capsys.readouterr().out
        assert not shown or steady(printed) == steady(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_reads_whole_and_its_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!http)([^)#]+)", text) + re.findall(r'src="(.*?)"', text)
    assert "literalinclude" not in text and all((page.parent / link).exists() for link in links)


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_examples(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert capsys.readouterr().out
    for picture in re.findall(r"Writes (\w+\.png)", script.read_text(encoding="utf-8")):
        assert Path(picture).stat().st_size > 1000
