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
    env["COVERAGE_CORE"] = "ctrace"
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
    with pytest.warns(UserWarning, match="1 tests as failed, skipped or xfailed: .*test_skipped"):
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
        "ci.test|t.py::y|run": {"a.py": [3]},
    }
    with pytest.warns(UserWarning, match="1 lines ran under no test"):
        objective = read_coverage(written(tmp_path / "c", contexts))[0]
    assert (list(objective.labels), objective([0])) == (["t.py::x", "t.py::y"], 2)


@pytest.mark.parametrize(
    ("contexts", "message"),
    [
        ({"": {"a.py": [1]}}, "--cov-context=test"),
        ({"test_a.test_x": {"a.py": [1]}}, "Remove `dynamic_context"),
        ({"ci|t.T.test_x": {"a.py": [1]}, "ci|t.py::x|setup": {"a.py": [2]}}, "dynamic_context"),
        ({"t.py::x|run": {"a.py": [1]}, "t.py::y|run": {"a.py": [2]}}, "COVERAGE_CORE=ctrace"),
        ({"t.py::x|run": {"a.py": range(1, 99)}, "t.py::y|run": {"a.py": [2]}}, "=ctrace"),
        ({"test_a.py::test_x|run": {"/p/test_a.py": [1]}}, "--cov=PACKAGE"),
    ],
)
def test_data_that_cannot_serve(contexts, message, tmp_path, monkeypatch):
    monkeypatch.delenv("COVERAGE_CORE", raising=False)
    with pytest.raises(ValueError, match=message):
        read_coverage(written(tmp_path / "c", contexts))


def test_tests_that_really_share_no_line_are_read(tmp_path, monkeypatch):
    path = written(tmp_path / "c", {"t.py::x|run": {"a.py": [1]}, "t.py::y|run": {"a.py": [2]}})
    monkeypatch.setenv("COVERAGE_CORE", "ctrace")
    with pytest.warns(UserWarning, match="more than 1 of the 2 tests"):
        assert read_coverage(path)[0]([0, 1]) == 2


def test_one_test_per_line_and_worker_is_doubted(tmp_path):
    contexts = {f"t.py::x[{n}]|run": {"a.py": [1 + n // 2]} for n in range(30)}
    with pytest.warns(UserWarning, match="more than 2 of the 30 tests.*COVERAGE_CORE=ctrace"):
        read_coverage(written(tmp_path / "c", contexts))


@pytest.fixture
def solve(tmp_path, monkeypatch):
    """Write a run of tests, each as its lines, seconds and outcome, and return the chosen ones."""
    monkeypatch.chdir(tmp_path)

    def solve(tests, *words, prefix=""):
        contexts = {f"t.py::{name}|run": {"a.py": ran[0]} for name, ran in tests.items() if ran[0]}
        written(".coverage", contexts)
        cases = "".join(
            f'<testcase classname="{prefix}t" name="{name}" time="{time}">{outcome}</testcase>'
            for name, (_, time, outcome) in tests.items()
        )
        (tmp_path / "j.xml").write_text(f"<testsuite>{cases}</testsuite>")
        command = "solve .coverage --costs j.xml --target 100% --chosen q.txt --method greedy"
        assert cli.main([*command.split(), *words]) == 0
        return (tmp_path / "q.txt").read_text().replace("t.py::", "").split()

    return solve


@pytest.mark.parametrize("outcome", ["<failure/>", "<error/>", '<skipped type="pytest.xfail"/>'])
def test_only_passing_tests_are_chosen_unless_included(solve, outcome, capsys):
    tests = {"bad": ([1, 2], 1, outcome), "good": ([1], 5, "<system-out/>")}
    assert solve(tests) == ["good"]
    assert "1 tests that failed" in capsys.readouterr().out
    assert solve(tests, "--include", "t.py::bad") == ["bad"]


def test_a_test_without_lines_can_be_included(solve):
    tests = {"child": ([], 9, ""), "quick": ([1], 1, ""), "slow": ([1], 2, "")}
    assert solve(tests, "--include", "t.py::child") == ["child", "quick"]


@pytest.mark.parametrize("prefix", ["", "ci.", "py3.14."])
def test_groups_and_prefixes_are_no_part_of_an_id(solve, prefix, tmp_path):
    tests = {"x[a@b]@db": ([1, 2], 1, ""), "y@db": ([1, 3], 1, ""), "z[@]": ([4], 1, "")}
    assert solve(tests, prefix=prefix) == ["x[a@b]", "y", "z[@]"]
    (tmp_path / "t.py").touch()
    assert list(read_costs("j.xml").index) == ["t.py::x[a@b]", "t.py::y", "t.py::z[@]"]


def test_lines_of_functions_under_no_test_are_counted(tmp_path):
    (source := tmp_path / "a.py").write_text("def f():\n  g()\n  g()\ndef g():\n  pass\n")
    contexts = {"": [1, 2, 3, 4, 5], "t.py::x|run": [5], "t.py::y|run": [5]}
    path = written(tmp_path / "c", {name: {str(source): ran} for name, ran in contexts.items()})
    with pytest.warns(UserWarning, match="2 lines .* subprocess: 'a.py:2', 'a.py:3'"):
        read_coverage(path)


@pytest.mark.parametrize("name", ["test_a.py", "a_spec.py", "check_a.py"])
def test_files_of_tests_and_of_their_base_classes_are_left_out(name, tmp_path):
    sources = {
        name: "class TestA(Base):\n  def test_link(self): pass",
        "base.py": "class Base:\n  def test_inherited(self): pass",
        "shop.py": "class Shop:\n  def test_link(self): pass",
    }
    for file, text in sources.items():
        (tmp_path / file).write_text(text)
    ran = {str(tmp_path.resolve() / file): [2] for file in sources}
    contexts = {f"{name}::TestA::test_{test}|run": ran for test in ("link", "inherited")}
    assert list(read_coverage(written(tmp_path / "c", contexts))[0].uncovered([])) == ["shop.py:2"]


@pytest.mark.skipif(sys.platform == "win32", reason="The file would not be sparse.")
def test_huge_files_are_refused(tmp_path):
    (tmp_path / "j.xml").write_text("<testsuite>")
    written(tmp_path / "c", {"t.py::x|run": {"a.py": [2]}})
    for name, read in ("j.xml", read_costs), ("c", read_coverage):
        os.truncate(tmp_path / name, 5 << 30)
        with pytest.raises(ValueError, match="limit of 4 GB"):
            read(tmp_path / name)
        (tmp_path / name).unlink()


@pytest.mark.parametrize("group", ["." * 40, "./" * 40, "a." * 400])
def test_a_classname_of_many_dots_is_read(group, tmp_path):
    case = f'<testcase classname="{group}" name="x" time="1"/>'
    (tmp_path / "j.xml").write_text(f"<testsuite>{case}</testsuite>")
    assert read_costs(tmp_path / "j.xml").tolist() == [1]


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
