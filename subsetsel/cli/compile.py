"""`subsetsel compile`: fill the cache of machine code, by small fits that act as large ones."""

import argparse
import functools
import time
import warnings
from collections.abc import Callable
from typing import Any

import subsetsel


def _wide_coverage(x: Any) -> Any:
    from scipy import sparse

    empty = sparse.csr_array((len(x), 2**16), dtype=bool)
    return subsetsel.Coverage(sparse.hstack([sparse.csr_array(x < 0.15), empty]))


# Per objective, what makes an instance for each of its oracles. `x` is a square matrix of numbers
# between 0 and 1, with a row per item.
OBJECTIVES: dict[str, Callable[[Any], list[Any]]] = {
    "Additive": lambda x: [subsetsel.Additive(x[0] - 0.2), subsetsel.Additive(x[0])],
    "Coverage": lambda x: [subsetsel.Coverage(x < 0.15), _wide_coverage(x)],
    "Diversity": lambda x: [subsetsel.Diversity(x + x.T)],
    "FacilityLocation": lambda x: [subsetsel.FacilityLocation(x)],
    "FeatureBased": lambda x: [subsetsel.FeatureBased(x)],
    "LogDeterminant": lambda x: [subsetsel.LogDeterminant(x @ x.T)],
    "LogLikelihood": lambda x: [subsetsel.LogLikelihood(x, x.argsort()[0] % 2)],
    "MaxCut": lambda x: [subsetsel.MaxCut(x + x.T)],
    "PMedian": lambda x: [subsetsel.PMedian(x)],
    "RSquared": lambda x: [subsetsel.RSquared(x, x.max(axis=1))],
}
# Items, budget and most evaluations: the hybrid enumerates, prunes and anneals.
SIZES = (6, 2, None), (24, 5, None), (60, 8, 5000)


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser("compile", help="compile the searches ahead of their first use")
    parser.add_argument(
        "objectives",
        nargs="*",
        metavar="OBJECTIVE",
        help=f"any of {', '.join(OBJECTIVES)} (default: all)",
    )
    return parser


def run(arguments: argparse.Namespace) -> None:
    if unknown := [name for name in arguments.objectives if name not in OBJECTIVES]:
        raise ValueError(f"{unknown[0]} is not an objective. Choose from {', '.join(OBJECTIVES)}.")
    from subsetsel._jit import tiers
    from subsetsel._jit.folders import writable_folder

    folder = writable_folder()
    for name in arguments.objectives or OBJECTIVES:
        began = time.perf_counter()
        with tiers.forced("compiled"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of runs that are too short to be good.
            _fit_all(OBJECTIVES[name])
        print(f"{name:<18}{time.perf_counter() - began:>5.1f} s", flush=True)
    print(f"The compiled code is in {folder}.")


def _fit_all(instances: Callable[[Any], list[Any]]) -> None:
    import numpy as np

    from subsetsel.model.objective import traits_of
    from subsetsel.search.hybrid.search import Hybrid

    class Annealer(subsetsel.HybridSelector):
        """Takes the way of a large problem, where these small ones would go by batches."""

        def _plan(self, problem: Any) -> Any:
            return functools.partial(Hybrid, max_evaluations=self.max_evaluations, n_cores=1)

        def _needs_oracle(self, problem: Any) -> bool:
            return True

    # Under equal costs, greedy may prove its answer before the later stages have run.
    for n_items, budget, most in SIZES:
        x = np.random.default_rng(0).random((n_items, n_items))
        for objective in instances(x):
            options: dict[str, Any] = {"max_evaluations": most, "random_state": 0}
            if not traits_of(objective).batches_suffice:
                Annealer(budget, **options).fit(objective, 0.5 + x[1])
            if most:
                subsetsel.SWGSEMOSelector(budget, **options).fit(objective, 0.5 + x[1])
            if most and isinstance(objective, subsetsel.Coverage):
                Annealer(target="100%", **options).fit(objective)
                subsetsel.Coverage.from_cascades(x < 0.1, 0.1, n_samples=10)
