"""The layout, and the promises about stored data and dependencies."""

import ast
import graphlib
import pickle
import re
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import subsetsel

ROOT = Path(__file__).parent.parent
LAYERS = [
    "__main__",
    "cli",
    "experiments",
    "estimators",
    "selectors",
    "search",
    "objectives",
    "datasets",
    "distances",
    "model",
    "theory",
    "plotting",
    "_jit",
    "_utils",
    "_compat",
    "_version",
]


def imports():
    package = Path(subsetsel.__file__).parent
    for path in set(package.rglob("*.py")) - {package / "__init__.py"}:
        layer = path.relative_to(package).parts[0].removesuffix(".py")
        for name in re.findall(r"(?m)^\s*(?:from|import) ([\w.]+)", path.read_text("utf-8")):
            yield layer, name.split(".")


def test_imports_run_down_the_layers():
    depth = LAYERS.index  # A folder that is not listed is an error.
    ours = [(layer, name[1]) for layer, name in imports() if name[0] == "subsetsel" and name[1:]]
    assert len(ours) > 100 and not [pair for pair in ours if depth(pair[1]) < depth(pair[0])]


def test_no_module_imports_itself_by_way_of_others():
    package = Path(subsetsel.__file__).parent
    names = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py")
        if path.stem != "__init__"
    }
    needs = {name: set() for name in names}
    for name, path in names.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                wanted = {node.module, *(f"{node.module}.{each.name}" for each in node.names)}
                needs[name] |= wanted & names.keys()
    assert sum(map(len, needs.values())) > 100
    graphlib.TopologicalSorter(needs).prepare()  # It raises on a circle.


def test_a_folder_holds_few_modules():
    package = Path(subsetsel.__file__).parent
    assert max(Counter(path.parent for path in package.rglob("*.py")).values()) <= 14


def test_an_objective_has_few_private_members():
    class Bare(subsetsel.Objective):
        evaluate = len

    members = [name for name in dir(Bare(1)) if re.match("_(?!_|abc)", name)]
    assert len(members) <= 4


def test_an_objective_may_keep_data_under_the_names_that_the_library_reads():
    objective = subsetsel.SetFunction(sum, 30, monotone=True)
    objective.traits = objective.cover = objective.guide = objective.rater = np.zeros(3)
    selector = subsetsel.HybridSelector(2, max_evaluations=100).fit(objective)
    assert selector.best_subset_.tolist() == [28, 29]


def test_the_search_knows_no_particular_objective_and_no_frames():
    used = {part for layer, name in imports() if layer == "search" for part in name[:2]}
    assert "numpy" in used and not used & {"pandas", "sklearn", "objectives", "checks"}


def test_tox_tests_the_lowest_declared_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in project["dependencies"]:
        assert requirement.partition(",")[0].replace(">=", "==") in (ROOT / "tox.ini").read_text()


def test_pickles_of_format_1_keep_opening():
    """Never regenerate this file. A new format gets a migration, and a file of its own."""
    *optimizers, features, samples = pickle.loads((ROOT / "tests/stored/format1.pkl").read_bytes())
    for selector in optimizers:  # Three items worth 1, 2 and 4, and a budget of 2.
        assert (selector.best_labels_.tolist(), selector.runs_.value.tolist()) == (["b", "c"], [6])
        assert selector.pareto_front_.to_frame().value.tolist() == [0, 4, 6]
        assert selector.get_params()["budget"] == 2
    assert features.select_within(1).transform(np.array([[1, 2, 3]])).tolist() == [[3]]
    assert samples.sample_indices_.tolist() == [1]


def test_a_dependency_that_fails_to_load_is_named(monkeypatch):
    def import_module(name):
        raise AttributeError("module 'coverage.types' has no attribute 'Tracer'")

    monkeypatch.setattr(subsetsel, "import_module", import_module)
    with pytest.raises(ImportError, match=r"coverage\.types.*pip check"):
        from subsetsel import Coverage  # noqa: F401
