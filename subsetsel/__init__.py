"""Pick the best subset within a budget, and for every smaller budget too."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from subsetsel import _compat
from subsetsel._version import __version__ as __version__

if TYPE_CHECKING:
    from subsetsel.datasets import read_costs as read_costs
    from subsetsel.datasets import read_graph as read_graph
    from subsetsel.estimators.features.selector import FeatureSelector as FeatureSelector
    from subsetsel.estimators.features.selector_cv import FeatureSelectorCV as FeatureSelectorCV
    from subsetsel.estimators.samples.selector import SampleSelector as SampleSelector
    from subsetsel.model.front import ParetoFront as ParetoFront
    from subsetsel.model.front import Point as Point
    from subsetsel.model.objective import Traits as Traits
    from subsetsel.model.oracle import compiled_oracle as compiled_oracle
    from subsetsel.model.relaxation import Relaxation as Relaxation
    from subsetsel.objectives.additive import Additive as Additive
    from subsetsel.objectives.base import Objective as Objective
    from subsetsel.objectives.coverage.files import read_coverage as read_coverage
    from subsetsel.objectives.coverage.objective import Coverage as Coverage
    from subsetsel.objectives.diversity import Diversity as Diversity
    from subsetsel.objectives.feature_based import FeatureBased as FeatureBased
    from subsetsel.objectives.features.cross_val import CrossValScore as CrossValScore
    from subsetsel.objectives.features.log_likelihood import LogLikelihood as LogLikelihood
    from subsetsel.objectives.features.r_squared import RSquared as RSquared
    from subsetsel.objectives.log_determinant import LogDeterminant as LogDeterminant
    from subsetsel.objectives.max_cut import MaxCut as MaxCut
    from subsetsel.objectives.set_function import SetFunction as SetFunction
    from subsetsel.objectives.sites.facility_location import (
        FacilityLocation as FacilityLocation,
    )
    from subsetsel.objectives.sites.p_center import PCenter as PCenter
    from subsetsel.objectives.sites.p_median import PMedian as PMedian
    from subsetsel.plotting.history import plot_history as plot_history
    from subsetsel.plotting.maps import plot_sites as plot_sites
    from subsetsel.plotting.pages import explore_sites as explore_sites
    from subsetsel.search.checking import check_objective as check_objective
    from subsetsel.selectors.chance import ChanceCost as ChanceCost
    from subsetsel.selectors.evolutionary import GSEMOSelector as GSEMOSelector
    from subsetsel.selectors.evolutionary import SWGSEMOSelector as SWGSEMOSelector
    from subsetsel.selectors.greedy import GreedySelector as GreedySelector
    from subsetsel.selectors.hybrid import HybridSelector as HybridSelector
    from subsetsel.selectors.quota import Quota as Quota

# Names load on first use, so that `subsetsel --help` needs no scientific library.
_HOMES = {
    "Additive": "objectives.additive",
    "ChanceCost": "selectors.chance",
    "Coverage": "objectives.coverage.objective",
    "CrossValScore": "objectives.features.cross_val",
    "Diversity": "objectives.diversity",
    "FacilityLocation": "objectives.sites.facility_location",
    "FeatureBased": "objectives.feature_based",
    "FeatureSelector": "estimators.features.selector",
    "FeatureSelectorCV": "estimators.features.selector_cv",
    "GSEMOSelector": "selectors.evolutionary",
    "GreedySelector": "selectors.greedy",
    "HybridSelector": "selectors.hybrid",
    "LogDeterminant": "objectives.log_determinant",
    "LogLikelihood": "objectives.features.log_likelihood",
    "MaxCut": "objectives.max_cut",
    "Objective": "objectives.base",
    "PCenter": "objectives.sites.p_center",
    "PMedian": "objectives.sites.p_median",
    "ParetoFront": "model.front",
    "Point": "model.front",
    "Quota": "selectors.quota",
    "RSquared": "objectives.features.r_squared",
    "Relaxation": "model.relaxation",
    "SWGSEMOSelector": "selectors.evolutionary",
    "SampleSelector": "estimators.samples.selector",
    "SetFunction": "objectives.set_function",
    "Traits": "model.objective",
    "check_objective": "search.checking",
    "compiled_oracle": "model.oracle",
    "explore_sites": "plotting.pages",
    "plot_history": "plotting.history",
    "plot_sites": "plotting.maps",
    "read_costs": "datasets",
    "read_coverage": "objectives.coverage.files",
    "read_graph": "datasets",
}
_MODULES = ("datasets", "experiments", "theory")
__all__ = list(_HOMES)
sys.meta_path.append(_compat.OldPaths())


def __getattr__(name: str) -> Any:
    if name in _MODULES or name in _compat.MOVED:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        try:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        except AttributeError as error:  # Python would report it as "cannot import name".
            raise ImportError(
                f"A package that {name} needs failed to load ({error}). "
                "Run `pip check`, and upgrade the package that the traceback ends in."
            ) from error
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES, "__version__"]
