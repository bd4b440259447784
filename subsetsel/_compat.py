"""Import paths that outlive the layout.

An old module still opens, for programs and pickles that name it. A public class gives its public
path as its module, so that new pickles name nothing that can move. Both happen as a module is
imported, and so nothing is loaded before it is needed.
"""

import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Modules that held a public name, or a class that pickles of format 1 name. Never drop a line.
MOVED = {
    "front": "model.front",
    "oracle": "model.oracle",
    "ticks": "model.ticks",
    "objectives.columns": "objectives.features.columns",
    "objectives.coverage": "objectives.coverage.objective",
    "objectives.cross_val": "objectives.features.cross_val",
    "objectives.facility_location": "objectives.sites.facility_location",
    "objectives.linear_folds": "objectives.features.linear_folds",
    "objectives.r_squared": "objectives.features.r_squared",
    "selectors.features": "estimators.features",
    "selectors.samples": "estimators.samples",
}


class Paths:
    """The import finder. `homes` and `modules` are the package's public names and modules."""

    def __init__(self, homes: Mapping[str, str], modules: Collection[str]) -> None:
        self._homes, self._modules = homes, modules
        self._watched = {f"subsetsel.{name}" for name in (*MOVED, *homes.values(), *modules)}

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if fullname not in self._watched:
            return None
        # By name, since reloading the package leaves a finder of an earlier class behind.
        others = (each for each in sys.meta_path if type(each).__module__ != __name__)
        specs = (each.find_spec(fullname, path, target) for each in others)
        spec = next(filter(None, specs), None)
        if spec is None and fullname.removeprefix("subsetsel.") not in MOVED:
            return None
        spec = spec or ModuleSpec(fullname, None)
        loader: Any = _Loader(spec.loader, self._finish)
        spec.loader = loader
        return spec

    def _finish(self, module: ModuleType) -> None:
        inner = module.__name__.removeprefix("subsetsel.")
        if inner in MOVED:
            _forward(module, f"subsetsel.{MOVED[inner]}")
        elif inner in self._modules:
            for name in getattr(module, "__all__", ()):
                _publish(getattr(module, name), module.__name__)
        else:
            for name in (name for name, home in self._homes.items() if home == inner):
                _publish(getattr(module, name), "subsetsel")


class _Loader:
    """Runs a module's own loader, if it has one, and then `finish`."""

    def __init__(self, loader: Any, finish: Callable[[ModuleType], None]) -> None:
        self._loader, self._finish = loader, finish

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: Any) -> None:
        if self._loader is not None:
            module.__loader__ = module.__spec__.loader = self._loader
            self._loader.exec_module(module)
        self._finish(module)


def _forward(old: ModuleType, new: str) -> None:
    def attribute(name: str) -> Any:
        # Where a package took the old module's name, lower-case names are its own submodules.
        if name.startswith("__") or (hasattr(old, "__path__") and name.islower()):
            raise AttributeError(f"module {old.__name__!r} has no attribute {name!r}")
        return getattr(import_module(new), name)

    vars(old)["__getattr__"] = attribute


def _publish(thing: Any, module: str) -> None:
    if isinstance(thing, type) and thing.__module__ != module:
        # doctest skips a class that names another module, unless it is listed here.
        vars(sys.modules[thing.__module__]).setdefault("__test__", {})[thing.__name__] = thing
        thing.__module__ = module
