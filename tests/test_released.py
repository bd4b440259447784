"""What each release offered and wrote still works. Only public names may be used here.

SUBSETSEL_RELEASED names a folder that has a folder per release, named for its commit.
"""

import ast
import functools
import inspect
import io
import json
import os
import pickle
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.datasets import load_diabetes

import subsetsel
from subsetsel import (
    Coverage,
    FeatureSelector,
    FeatureSelectorCV,
    HybridSelector,
    Objective,
    SampleSelector,
)

ROOT = Path(__file__).parent.parent
FOLDER = os.environ.get("SUBSETSEL_RELEASED", "")
RELEASES = sorted(path for path in Path(FOLDER).glob("[!.]*") if FOLDER and path.is_dir())
FIRST = "0062288"
CHECKED = {"signatures.json", "objects.pkl", "expected.json", "solve.json", "front.csv", "study"}
CHECKED_LATER = {"more.pkl", "more.json", "sites.json", "assignments.csv", "target.json"}
PUBLIC_MODULES = {"subsetsel", "subsetsel.datasets", "subsetsel.experiments", "subsetsel.theory"}

pytestmark = [
    pytest.mark.skipif(not RELEASES, reason="SUBSETSEL_RELEASED names no folder of releases"),
    pytest.mark.parametrize("release", RELEASES or [Path("absent")], ids=lambda path: path.name),
]


def read_json(path):
    return json.loads(path.read_text(encoding="utf-8"))


def objects(release):
    return pickle.loads((release / "objects.pkl").read_bytes())


def later(release, name):
    """Return a file that the first release did not write."""
    if release.name == FIRST:
        return None
    path = release / name
    return pickle.loads(path.read_bytes()) if path.suffix == ".pkl" else read_json(path)


def all_objects(release):
    return [*objects(release).items(), *(later(release, "more.pkl") or {}).items()]


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "subsetsel", *map(str, words)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_file_is_checked(release):
    found = {path.name for path in release.glob("[!.]*")}
    assert found == CHECKED | (set() if release.name == FIRST else CHECKED_LATER)
    rows = re.findall(r"^\| (`.*?) \|", (release.parent / "README.md").read_text("utf-8"), re.M)
    assert set(re.findall(r"`([^`/]+)/?`", " ".join(rows))) == CHECKED | CHECKED_LATER


def test_signatures_keep_their_parameters(release):
    for name, old in read_json(release / "signatures.json").items():
        signature = inspect.signature(functools.reduce(getattr, name.split(".")[1:], subsetsel))
        now = signature.parameters
        positional = [parameter for parameter, kind in old if kind.startswith("POSITIONAL")]
        assert list(now)[: len(positional)] == positional, name
        for parameter, kind in old:
            assert parameter in now, f"{name} lost {parameter}"
            wider = kind if kind.startswith("VAR") else "POSITIONAL_OR_KEYWORD"
            assert now[parameter].kind.name in (kind, wider), f"{name}: {parameter}"
        for added in (now[parameter] for parameter in now.keys() - dict(old).keys()):
            optional = added.default is not added.empty or added.kind.name.startswith("VAR")
            assert optional, f"{name} now requires {added.name}"


def test_pickles_load_clone_print_and_pickle_again(release):
    for name, thing in all_objects(release):
        for twin in (clone(thing, safe=False), pickle.loads(pickle.dumps(thing))):
            assert type(twin) is type(thing), name
            assert repr(twin) == repr(thing) and str(twin), name


def test_pickles_hold_the_expected_results(release):
    stored, expected = objects(release), read_json(release / "expected.json")
    for name, value in expected.pop("value_of_0_2_3").items():
        assert stored[name]([0, 2, 3]) == pytest.approx(value, rel=1e-9), name
    for name, points in expected.pop("fronts").items():
        front = stored[name].pareto_front_
        assert [[p.cost, p.value, p.subset.tolist()] for p in front] == points, name
        assert front.best_within(points[-1][0]).value == points[-1][1], name
        assert len(front.to_frame()) == len(points), name
    rows = load_diabetes(as_frame=True).data[:3]
    predictions = expected.pop("pipeline_on_first_3_diabetes_rows")
    assert stored["pipeline"].predict(rows) == pytest.approx(predictions, rel=1e-9)
    assert not expected, "these are not checked"


@pytest.mark.compiled
def test_pickled_objectives_can_be_searched(release):
    for name, objective in all_objects(release):
        if isinstance(objective, Objective):
            selector = HybridSelector(3, max_evaluations=2000, random_state=0).fit(objective)
            assert selector.best_value_ == pytest.approx(objective(selector.best_subset_)), name
            assert objective([0, 2, 3]) - 1e-9 <= selector.best_value_, name
            assert selector.best_value_ <= selector.upper_bound_, name


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore:The sliding window")
def test_other_pickles_can_be_used_again(release):
    stored = objects(release)
    coverage, graph, point = stored["Coverage"], stored.pop("graph"), stored.pop("point")
    assert coverage(point.subset) == point.value <= point.upper_bound
    neighbours = set(np.flatnonzero(graph.adjacency.toarray()[0]))
    assert Coverage.from_graph(graph)([0]) == len(neighbours | {0})

    X, y = load_diabetes(return_X_y=True, as_frame=True)
    pipeline = stored.pop("pipeline")
    before = pipeline.predict(X)
    assert np.corrcoef(pipeline.fit(X, y).predict(X), before)[0, 1] > 0.9

    for name, selector in stored.items():
        if isinstance(selector, FeatureSelector):
            assert selector.transform(X).shape[1] == len(selector.get_feature_names_out())
            assert selector.fit(X, y).best_cost_ == selector.budget
        elif isinstance(selector, SampleSelector):
            assert len(selector.fit_resample(X[:40], y[:40])[0]) == selector.budget
        elif not isinstance(selector, Objective):
            front = selector.pareto_front_
            fitting = max(p.value for p in front if len(p.subset) <= selector.budget)
            assert selector.fit(coverage, warm_start=front).best_value_ >= fitting, name


@pytest.mark.compiled
def test_solve_keeps_its_keys_and_columns(release, data, tmp_path):
    path, out = data / "graphs" / "ca-CSphd.mtx", tmp_path / "front.csv"
    new = json.loads(command("solve", path, "--budget", 10, "--json", "--out", out))
    old = read_json(release / "solve.json")
    objective = Coverage.from_graph(subsetsel.read_graph(path))

    def worth(labels):
        return objective(np.isin(objective.labels, labels))

    # A search may take another way, and end at another of several optimal subsets.
    assert {key: type(new.get(key)) for key in old} == {key: type(old[key]) for key in old}
    for key in old.keys() - {"subset", "evaluations", "front"}:
        assert new[key] == old[key], key
    assert {key: new["front"].get(key) for key in old["front"]} == old["front"]
    assert (worth(new["subset"]), len(new["subset"])) == (old["value"], old["cost"])
    assert new["evaluations"] > 0

    new, old = pd.read_csv(out), pd.read_csv(release / "front.csv")
    assert list(new)[: old.shape[1]] == list(old)
    same = old.columns.drop("subset")
    pd.testing.assert_frame_equal(new[same], old[same])
    assert [worth(json.loads(subset)) for subset in new.subset] == old.value.tolist()


def test_later_pickles_hold_the_expected_results(release):
    if not (stored := later(release, "more.pkl")):
        return
    expected, rows = later(release, "more.json"), load_diabetes(as_frame=True).data
    for name, value in expected.pop("value_of_0_2_3").items():
        assert stored[name]([0, 2, 3]) == pytest.approx(value, rel=1e-9), name
    for name, sites in expected.pop("sites_of_0_2_3").items():
        assert list(map(str, stored[name].assign([0, 2, 3]).site.dropna())) == sites, name
    for name, points in expected.pop("fronts").items():
        front = stored[name].pareto_front_
        assert [[p.cost, p.value, p.subset.tolist()] for p in front] == points, name
        assert stored[name].summary(), name
    for name, columns in expected.pop("columns").items():
        assert stored[name].transform(rows[:3]).tolist() == columns, name
    for name, places in expected.pop("predict_on_first_9_absolute_rows").items():
        assert stored[name].predict(rows[:9].abs()).tolist() == places, name
    assert not expected, "these are not checked"


@pytest.mark.compiled
def test_later_pickles_can_be_used_again(release):
    if not (stored := later(release, "more.pkl")):
        return
    X, y = load_diabetes(return_X_y=True, as_frame=True)
    coverage, quota = Coverage(np.eye(40)), stored["Quota"]
    assert stored["target"].fit(coverage).best_cost_ == 36
    subset = stored["quota"].fit(coverage, quota=quota).best_subset_
    assert len(subset) == 6 and set(np.bincount(quota.groups[subset], minlength=3)) <= {1, 2, 3}
    for name, selector in stored.items():
        if isinstance(selector, FeatureSelectorCV):
            assert 0 < selector.fit(X, y).transform(X).shape[1] <= selector.budget, name
        elif isinstance(selector, SampleSelector):
            assert len(selector.fit_resample(X[:40].abs(), y[:40] > 140)[0]) == 4, name


@pytest.mark.compiled
def test_sites_keeps_its_keys_and_columns(release, data, tmp_path):
    if release.name == FIRST:
        return
    path, out = data / "sites" / "san-francisco-distances.csv", tmp_path / "assignments.csv"
    table = pd.read_csv(path)
    people = table.groupby("DestinationName").demand.first()
    questions = {
        "sites.json": ("--budget", 4, "--assignments", out),
        "target.json": ("--radius", 5000, "--target", "100%"),
    }
    for name, options in questions.items():
        new, old = json.loads(command("sites", path, "--json", *options)), later(release, name)
        assert {key: type(new.get(key, ...)) for key in old} == {key: type(old[key]) for key in old}
        # Several subsets may be optimal, so what depends on the choice comes from the table.
        for key in old.keys() - {"subset", "evaluations", "front", "mean_distance"}:
            close = isinstance(old[key], float)
            assert new[key] == (pytest.approx(old[key], rel=1e-9) if close else old[key]), key
        for key, values in old["front"].items():
            assert new["front"][key] == pytest.approx(values, rel=1e-9), key
        nearest = table[table.name.isin(new["subset"])].groupby("DestinationName").distance.min()
        assert new["mean_distance"] == pytest.approx(np.average(nearest, weights=people))
        worth = people[nearest <= 5000].sum() if old["target"] else -nearest @ people
        assert (worth, len(new["subset"])) == pytest.approx((old["value"], old["cost"]))

    new, old = (pd.read_csv(file, dtype={"client": str}) for file in (out, release / out.name))
    pd.testing.assert_frame_equal(new.iloc[:, : old.shape[1]], old)


@pytest.mark.compiled
def test_a_study_resumes_and_repeats_no_run(release, data, tmp_path):
    study = tmp_path / "study"
    study.mkdir()
    for name in ("runs.csv", "settings.json"):  # The rest is made from these, and must come back.
        shutil.copyfile(release / "study" / name, study / name)
    options = "--graphs", "ca-CSphd", "--runs", 2, "--data", data / "graphs", "--jobs", 1
    command("reproduce", "--out", study, *options)
    assert (study / "runs.csv").read_bytes() == (release / "study" / "runs.csv").read_bytes()
    for old in (release / "study").iterdir():
        assert (study / old.name).stat().st_size, old.name
        if old.suffix == ".csv":
            table = pd.read_csv(old)
            pd.testing.assert_frame_equal(pd.read_csv(study / old.name)[list(table)], table)


def is_public(script):
    """Whether a script imports from no inner module of the package."""
    modules = set()
    for node in ast.walk(ast.parse(script.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            modules.add(node.module or "")
        elif isinstance(node, ast.Import):
            modules.update(alias.name for alias in node.names)
    return {name for name in modules if name.partition(".")[0] == "subsetsel"} <= PUBLIC_MODULES


@pytest.mark.compiled
def test_the_examples_of_the_release_run(release, tmp_path, monkeypatch, capsys):
    git = ["git", "-C", str(ROOT)]
    known = [*git, "cat-file", "-e", f"{release.name}^{{commit}}"]
    if not shutil.which("git") or subprocess.run(known, capture_output=True).returncode:
        pytest.skip(f"the git history lacks {release.name}")
    archive = subprocess.check_output([*git, "archive", "--format=zip", release.name, "examples"])
    zipfile.ZipFile(io.BytesIO(archive)).extractall(tmp_path)
    monkeypatch.chdir(tmp_path)

    scripts = sorted(tmp_path.glob("examples/*.py"))
    assert scripts
    for script in scripts:
        runpy.run_path(str(script), run_name="__main__")
        assert capsys.readouterr().out, script.name
        for picture in re.findall(r"Writes (\w+\.png)", script.read_text(encoding="utf-8")):
            assert Path(picture).stat().st_size > 1000

    # Benchmarks take long and need other libraries, so only their imports from here are tried.
    for script in filter(is_public, tmp_path.glob("examples/benchmarks/*.py")):
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module in PUBLIC_MODULES:
                exec(ast.unparse(node), {})
