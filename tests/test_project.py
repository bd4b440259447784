"""The layout, and the promises about stored data and dependencies."""

import pickle
import re
import tomllib
from pathlib import Path

import numpy as np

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


def test_the_search_knows_no_particular_objective_and_no_frames():
    used = {part for layer, name in imports() if layer == "search" for part in name[:2]}
    assert "numpy" in used and not used & {"pandas", "sklearn", "objectives", "checks"}


def test_tox_tests_the_lowest_declared_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in project["dependencies"]:
        assert requirement.replace(">=", "==") in (ROOT / "tox.ini").read_text()


def test_pickles_of_format_1_keep_opening():
    """Never regenerate this file. A new format gets a migration, and a file of its own."""
    *optimizers, features, samples = pickle.loads((ROOT / "tests/stored/format1.pkl").read_bytes())
    for selector in optimizers:  # Three items worth 1, 2 and 4, and a budget of 2.
        assert (selector.best_labels_.tolist(), selector.runs_.value.tolist()) == (["b", "c"], [6])
        assert selector.pareto_front_.to_frame().value.tolist() == [0, 4, 6]
        assert selector.get_params()["budget"] == 2
    assert features.select_within(1).transform(np.array([[1, 2, 3]])).tolist() == [[3]]
    assert samples.sample_indices_.tolist() == [1]
