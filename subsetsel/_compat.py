"""Import paths that outlive the layout, for the programs and pickles that name them."""

from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Modules that held a public name, or a class that pickles name. Never drop a line.
MOVED = {
    "datasets.graph_files": "datasets.formats",
    "datasets.table_files": "datasets.formats.table_files",
    "estimators.features": "estimators.features.selector",
    "estimators.features_cv": "estimators.features.selector_cv",
    "estimators.samples": "estimators.samples.selector",
    "front": "model.front",
    "objectives.columns": "objectives.features.columns",
    "objectives.coverage": "objectives.coverage.objective",
    "objectives.cross_val": "objectives.features.cross_val",
    "objectives.distances.facility_location": "objectives.sites.facility_location",
    "objectives.distances.near_sites": "objectives.sites.near_sites",
    "objectives.distances.p_median": "objectives.sites.p_median",
    "objectives.distances.points": "distances.metrics",
    "objectives.distances.sources": "distances.sources",
    "objectives.facility_location": "objectives.sites.facility_location",
    "objectives.linear_folds": "objectives.features.linear_folds",
    "objectives.r_squared": "objectives.features.r_squared",
    "objectives.sums": "objectives.base",
    "oracle": "model.oracle",
    "relaxation": "model.relaxation",
    "selectors.features": "estimators.features.selector",
    "selectors.samples": "estimators.samples.selector",
    "selectors.summary": "selectors.report",
    "ticks": "model.ticks",
}


def forwarding(old: str) -> Callable[[str], Any]:
    """Return the `__getattr__` of an old module, or of the one that now has its name."""

    def attribute(name: str) -> Any:
        # In a package, lower-case names are its own submodules.
        if name.startswith("__") or (name.islower() and hasattr(import_module(old), "__path__")):
            raise AttributeError(f"module {old!r} has no attribute {name!r}")
        return getattr(import_module(f"subsetsel.{MOVED[old.removeprefix('subsetsel.')]}"), name)

    return attribute


class OldPaths:
    """The last finder of `sys.meta_path`, so it is asked only for modules that do not exist."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        is_folder = any(old.startswith(f"{inner}.") for old in MOVED)
        if package != "subsetsel" or not (is_folder or inner in MOVED):
            return None
        return ModuleSpec(name, self, is_package=is_folder)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__.removeprefix("subsetsel.") in MOVED:
            vars(module)["__getattr__"] = forwarding(module.__name__)
