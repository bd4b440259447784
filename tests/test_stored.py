"""Old import paths keep working, and new pickles name only the modules of public classes."""

import doctest
import importlib
import inspect
import pickle
import pickletools
import pkgutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LinearRegression

import subsetsel
from subsetsel._compat import MOVED, OldPaths

FORMAT_2 = Path(__file__).parent / "stored" / "format2.pkl"
HOMES = (subsetsel, subsetsel.datasets, subsetsel.experiments)
PUBLIC = {name: getattr(home, name) for home in HOMES for name in home.__all__}
CLASSES = [thing for thing in PUBLIC.values() if isinstance(thing, type)]
RELEASED_PATHS = {
    "datasets.download": "fetch_graph",
    "datasets.errors": "FileFormatError",
    "datasets.formats": "read_graph",
    "datasets.generate": "make_graph",
    "datasets.graph": "Graph",
    "datasets.graph_files": "read_graph",
    "datasets.table_files": "read_costs",
    "datasets.text": "FileFormatError",
    "estimators.features": "FeatureSelector",
    "estimators.features_cv": "FeatureSelectorCV",
    "estimators.samples": "SampleSelector",
    "experiments.runner": "Instance run_experiment",
    "experiments.statistics": "compare summarize",
    "model.front": "ParetoFront Point",
    "model.objective": "Traits",
    "model.oracle": "compiled_oracle",
    "model.relaxation": "Relaxation",
    "objectives.additive": "Additive",
    "objectives.coverage.files": "read_coverage",
    "objectives.coverage.objective": "Coverage",
    "objectives.distances.facility_location": "FacilityLocation",
    "objectives.distances.p_median": "PMedian",
    "objectives.diversity": "Diversity",
    "objectives.feature_based": "FeatureBased",
    "objectives.features.cross_val": "CrossValScore",
    "objectives.features.log_likelihood": "LogLikelihood",
    "objectives.features.r_squared": "RSquared",
    "objectives.log_determinant": "LogDeterminant",
    "relaxation": "Relaxation",
    "selectors.quota": "Quota",
    "front": "ParetoFront Point",
    "objectives.base": "Objective",
    "objectives.coverage": "Coverage",
    "objectives.cross_val": "CrossValScore",
    "objectives.facility_location": "FacilityLocation",
    "objectives.max_cut": "MaxCut",
    "objectives.r_squared": "RSquared",
    "objectives.set_function": "SetFunction",
    "oracle": "compiled_oracle",
    "search.checking": "check_objective",
    "selectors.evolutionary": "GSEMOSelector SWGSEMOSelector",
    "selectors.features": "FeatureSelector",
    "selectors.greedy": "GreedySelector",
    "selectors.hybrid": "HybridSelector",
    "selectors.samples": "SampleSelector",
}
PICKLED_PATHS = {
    "objectives.columns": "Columns DenseColumns SparseColumns",
    "objectives.distances.points": "Metric",
    "objectives.distances.sources": "ClassDistances ListedDistances MatrixDistances PointDistances",
    "objectives.linear_folds": "LinearFolds",
    "objectives.sums": "Multiple Sum",
    "ticks": "Precision",
}
X = np.random.default_rng(0).normal(size=(12, 4))
Y = X[:, 2] + 0.1 * X[:, 0]


def objectives():
    ring = np.roll(np.eye(4), 1, axis=1) + np.roll(np.eye(4), -1, axis=1)
    wide = np.random.default_rng(1).normal(size=(4, 301))
    return {
        "coverage": subsetsel.Coverage(np.eye(4), weights=[1, 2, 4, np.pi]),
        "facilities": subsetsel.FacilityLocation(ring + np.eye(4) * np.e),
        "cut": subsetsel.MaxCut(ring),
        "r_squared": subsetsel.RSquared(X, Y),
        "wide": subsetsel.RSquared(wide, Y[:4]),
        "sparse": subsetsel.RSquared(sparse.csr_array(wide * (wide > 1)), Y[:4]),
        "cross_val": subsetsel.CrossValScore(LinearRegression(), X, Y, cv=2),
        "function": subsetsel.SetFunction(len, 4),
    }


def everything():
    things = objectives()
    greedy, worth = subsetsel.GreedySelector(2), subsetsel.SetFunction(sum, 4)
    for name in ("GSEMOSelector", "SWGSEMOSelector", "HybridSelector"):
        things[name] = getattr(subsetsel, name)(2, max_evaluations=500, random_state=0).fit(worth)
    return things | {
        "GreedySelector": greedy.fit(worth),
        "point": greedy.pareto_front_[-1],
        "quota": subsetsel.Quota(["a", "a", "b", "b"], at_most=1),
        "graph": subsetsel.datasets.make_graph(5, 6, random_state=0),
        "features": subsetsel.FeatureSelector(1, optimizer=greedy).fit(X, Y),
        "samples": subsetsel.SampleSelector(2, optimizer=greedy).fit(X),
    }


def words(pickled):
    return {text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str)}


@pytest.mark.parametrize("old", RELEASED_PATHS)
def test_public_names_import_from_where_they_were(old):
    module = importlib.import_module(f"subsetsel.{old}")
    for name in RELEASED_PATHS[old].split():
        assert getattr(module, name) is PUBLIC[name]
    assert not hasattr(module, "Absent")


@pytest.mark.parametrize("old", PICKLED_PATHS)
def test_pickled_classes_import_from_where_they_were(old):
    module = importlib.import_module(f"subsetsel.{old}")
    for name in PICKLED_PATHS[old].split():
        assert getattr(module, name).__name__ == name


def test_every_old_module_leads_somewhere_and_no_other_is_made_up():
    for new in MOVED.values():
        assert importlib.import_module(f"subsetsel.{new}").__file__
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("subsetsel.objectives.absent")


def test_our_finder_comes_after_pythons_own():
    kinds = [type(finder) for finder in sys.meta_path]
    assert kinds.index(OldPaths) > sys.meta_path.index(importlib.machinery.PathFinder)


def test_the_source_of_every_public_class_is_found():
    for cls in CLASSES:
        assert f"class {cls.__name__}" in inspect.getsource(cls)


def test_every_module_that_new_pickles_name_is_promised():
    assert {cls.__module__.removeprefix("subsetsel.") for cls in CLASSES} <= {
        *RELEASED_PATHS,
        *MOVED.values(),
        "objectives.sites.p_center",
        "selectors.chance",
    }


def test_the_examples_of_public_classes_are_still_doctests():
    classes = [getattr(subsetsel, name) for name in subsetsel.__all__]
    shown = [cls for cls in classes if isinstance(cls, type) and ">>>" in cls.__doc__]
    assert len(shown) > 5
    for cls in shown:
        home = importlib.import_module(f"subsetsel.{subsetsel._HOMES[cls.__name__]}")
        assert cls.__doc__ in [test.docstring for test in doctest.DocTestFinder().find(home)]


def test_new_pickles_name_only_the_modules_of_public_classes():
    things = everything()
    pickled = pickle.dumps(things)
    named = {word for word in words(pickled) if word.startswith("subsetsel")}
    assert named <= {cls.__module__ for cls in CLASSES}
    assert {"Precision", "Columns", "SparseColumns", "LinearFolds"} <= words(pickled)
    for name, twin in pickle.loads(pickled).items():
        assert repr(twin) == repr(things[name])
        if isinstance(twin, subsetsel.Objective):
            assert twin([0, 2]) == things[name]([0, 2])


def test_stored_private_classes_have_names_of_their_own():
    """A pickle finds them by name alone, so a second class of that name would break it."""
    stored, found = words(pickle.dumps(objectives())) | words(FORMAT_2.read_bytes()), []
    for info in pkgutil.walk_packages(subsetsel.__path__, "subsetsel."):
        for name, thing in vars(importlib.import_module(info.name)).items():
            if name in stored and isinstance(thing, type) and thing.__module__ == info.name:
                found.append(name)
    assert "Columns" in found and len(found) == len(set(found))


def test_an_unknown_private_class_is_an_error():
    pickled = pickle.dumps(objectives()["cross_val"]).replace(b"LinearFolds", b"FutureFolds")
    with pytest.raises(ValueError, match=r"holds a FutureFolds.*version of subsetsel"):
        pickle.loads(pickled)


def test_pickles_of_format_2_keep_opening():
    """Never regenerate this file. A new format gets a migration, and a file of its own."""
    stored, fresh = pickle.loads(FORMAT_2.read_bytes()), objectives()
    for name in fresh.keys() & stored.keys():
        assert stored[name]([0, 2]) == pytest.approx(fresh[name]([0, 2])), name
        found = [subsetsel.GreedySelector(2).fit(each[name]) for each in (stored, fresh)]
        assert found[0].best_value_ == pytest.approx(found[1].best_value_), name
    for name in ("GreedySelector", "GSEMOSelector", "SWGSEMOSelector", "HybridSelector"):
        assert stored[name].pareto_front_.values.tolist() == [0, 3, 5], name
        assert stored[name].runs_.value.tolist() == [5], name
    assert (stored["point"].subset.tolist(), stored["graph"].n_edges) == ([2, 3], 4)
    assert stored["features"].transform(X).tolist() == X[:, [2]].tolist()
    assert len(stored["samples"].sample_indices_) == 2
