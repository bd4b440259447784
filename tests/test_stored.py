"""Old import paths keep working, and new pickles name only public ones."""

import doctest
import importlib
import pickle
import pickletools
import pkgutil
from pathlib import Path

import numpy as np
import pytest
from helpers import python
from scipy import sparse
from sklearn.linear_model import LinearRegression

import subsetsel
from subsetsel._compat import MOVED

FORMAT_2 = Path(__file__).parent / "stored" / "format2.pkl"
PUBLIC = {"subsetsel", "subsetsel.datasets", "subsetsel.experiments"}
RELEASED_PATHS = {
    "datasets.graph": "Graph",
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
        home = subsetsel.datasets if name == "Graph" else subsetsel
        assert getattr(module, name) is getattr(home, name)
    assert not hasattr(module, "Absent")


def test_every_old_module_leads_somewhere_and_no_other_is_made_up():
    for new in MOVED.values():
        assert importlib.import_module(f"subsetsel.{new}").__file__
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("subsetsel.objectives.absent")


def test_a_class_names_its_public_path_however_it_is_imported():
    code = """
from subsetsel.objectives.coverage import Coverage
from subsetsel.objectives.max_cut import MaxCut
from subsetsel.datasets.graph import Graph
print(Coverage.__module__, MaxCut.__module__, Graph.__module__)"""
    assert python(code) == "subsetsel subsetsel subsetsel.datasets"


def test_the_examples_of_public_classes_are_still_doctests():
    classes = [getattr(subsetsel, name) for name in subsetsel.__all__]
    shown = [cls for cls in classes if isinstance(cls, type) and ">>>" in cls.__doc__]
    assert len(shown) > 5
    for cls in shown:
        home = importlib.import_module(f"subsetsel.{subsetsel._HOMES[cls.__name__]}")
        assert cls.__doc__ in [test.docstring for test in doctest.DocTestFinder().find(home)]


def test_new_pickles_name_only_public_paths():
    things = everything()
    pickled = pickle.dumps(things)
    assert {word for word in words(pickled) if word.startswith("subsetsel")} <= PUBLIC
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
