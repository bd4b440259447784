import os
import shutil
import subprocess
import sys

import coverage
import pytest

from subsetsel import HybridSelector, cli, read_costs, read_coverage

FILES = {
    "pytest.ini": "[pytest]\npythonpath = .\naddopts = --doctest-modules\n",
    "shop.py": """
RATE = 2

def price(text):
    total = len(text)
    if text.startswith("a"):
        total *= RATE
    if "::" in text:
        return -1
    if "|" in text:
        return -2
    if "é" in text:
        return -3
    return total

def start():
    return "open"

def stop():
    return "closed"

def documented():
    '>>> documented()\\n1'
    return 1
""",
    "tests/conftest.py": """
import pytest, shop

@pytest.fixture
def till():
    yield shop.start()
    shop.stop()
""",
    "tests/v1.0/test_shop.py": """
import pytest, shop

TEXTS = ["a.b/c", "x::y[0]", "x|run", "é \\n<&\\"'>", "b", "@c", "-d", "e"]

class Base:
    def test_inherited(self, till):
        pass

class TestPrices(Base):
    class TestInner:
        @pytest.mark.parametrize("text", TEXTS)
        def test_price(self, text):
            assert shop.price(text)

def test_nothing():
    pass

@pytest.mark.skip
def test_skipped():
    shop.start()
""",
}
SHOP = "tests/v1.0/test_shop.py"
MEASURE = "--cov", "--cov-context=test", "--junitxml=junit.xml"


def run_pytest(folder, *words):
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "COV"))}
    command = [sys.executable, "-m", "pytest", "-p", "pytest_cov", *words]
    env["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    return subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True).stdout


@pytest.fixture(scope="module", params=[(), ("--cov-branch",)], ids=["lines", "branches"])
def measured(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("suite")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    run_pytest(folder, *MEASURE, *request.param)
    return folder, request.param


@pytest.fixture
def flags(measured, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(measured[0], tmp_path / "copy"))
    return measured[1]


def covered():
    objective = read_coverage(".coverage")[0]
    return {element.split("shop.py:")[1] for element in objective.uncovered([])}


def test_three_commands_keep_all_that_was_covered(flags, capsys, tmp_path):
    before, stored = covered(), (tmp_path / "copy/.coverage").read_bytes()
    words = "solve .coverage --costs junit.xml --target 100% --chosen quick.txt"
    assert cli.main(words.split()) == 0
    assert (tmp_path / "copy/.coverage").read_bytes() == stored
    assert "11 of 11 tests matched" in capsys.readouterr().out
    chosen = (tmp_path / "copy/quick.txt").read_text("utf-8").splitlines()
    assert 6 <= len(chosen) <= 7 and f"{SHOP}::TestPrices::test_inherited" in chosen
    assert f"{len(chosen)} passed".encode() in run_pytest(".", "@quick.txt", *MEASURE, *flags)
    assert covered() == before
    assert ("6->8" in before) == bool(flags) and not {"2", "2->4"} & before


def test_times_have_the_ids_of_the_tests(flags):
    objective, seconds = read_coverage(".coverage")[0], read_costs("junit.xml")
    assert set(seconds.index) == {*objective.labels, f"{SHOP}::test_skipped"}
    assert HybridSelector(0.002).fit(objective, seconds).best_cost_ <= 0.002


def test_ids_are_guessed_away_from_the_project(tmp_path):
    cases = [("t.test_a", "x[1.5]"), ("t.test_a.TestB.Inner", "y"), ("t.Api.test_c", "z")] * 2
    body = "".join(f'<testcase classname="{a}" name="{b}" time="0.1"/>' for a, b in cases)
    (tmp_path / "j.xml").write_text(f"<testsuite>{body}<!--{' ' * 2**21}--></testsuite>")
    ids = "t/test_a.py::x[1.5]", "t/test_a.py::TestB::Inner::y", "t/Api/test_c.py::z"
    assert read_costs(tmp_path / "j.xml").to_dict() == dict.fromkeys(ids, 0.2)


@pytest.mark.parametrize(
    ("xml", "message"),
    [
        ('<testsuites><testcase name="a" time="1', "cut off"),
        ("<testsuites/>", "lists no test"),
        ('<testsuite><testcase name="a" time="1,5"/></testsuite>', "the time '1,5'"),
        ('<testsuite><testcase name="a" time="1"/></testsuite>', "Only 0 of 11 tests matched"),
    ],
)
def test_bad_times_are_refused(flags, xml, message, tmp_path, capsys):
    (tmp_path / "bad.xml").write_text(xml)
    assert cli.main(["solve", ".coverage", "--costs", "../bad.xml", "--budget", "1"]) == 1
    assert message in capsys.readouterr().err


def written(path, contexts):
    data = coverage.CoverageData(path)
    for context, lines in contexts.items():
        data.set_context(context)
        data.add_lines(lines)
    data.write()
    getattr(data, "close", lambda force: None)(force=True)
    return path


def test_a_static_context_is_no_part_of_an_id(tmp_path):
    contexts = {
        "ci": {"a.py": [1]},
        "ci|t.py::x|run": {"a.py": [2]},
        "t.py::x|setup": {"a.py": [3]},
    }
    objective = read_coverage(written(tmp_path / "c", contexts))[0]
    assert (list(objective.labels), objective([0])) == (["t.py::x"], 2)


@pytest.mark.parametrize(
    ("contexts", "message"),
    [
        ({"": {"a.py": [1]}}, "--cov-context=test"),
        ({"test_a.test_x": {"a.py": [1]}}, "--cov-context=test"),
        ({"test_a.py::test_x|run": {"/p/test_a.py": [1]}}, "--cov=PACKAGE"),
    ],
)
def test_data_that_cannot_serve(contexts, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        read_coverage(written(tmp_path / "c", contexts))


def test_cut_off_data_and_a_missing_extra(tmp_path, monkeypatch):
    path = written(tmp_path / "c", {"t.py::x|run": {"a.py": [2]}})
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(ValueError, match="is damaged"):
        read_coverage(path)
    monkeypatch.setitem(sys.modules, "coverage", None)
    with pytest.raises(ImportError, match=r"extra \[coverage\]"):
        read_coverage(path)


def test_chosen_sites_stay_text(tmp_path):
    (tmp_path / "p.csv").write_text("name,x,y\n=1+1,0,0\nb\x1b,500,500\n")
    for name, first in ("c.txt", "=1+1"), ("c.csv", "'=1+1"):
        words = "sites", tmp_path / "p.csv", "--budget", 2, "--chosen", tmp_path / name
        assert cli.main(list(map(str, words))) == 0
        assert (tmp_path / name).read_text().splitlines() == [first, "b\\x1b"]
