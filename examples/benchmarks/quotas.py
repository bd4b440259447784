"""The hybrid under quotas, against the optimum from scipy.optimize.milp."""

import time

import numpy as np
from common import graph, neighbourhoods, report
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

from subsetsel import Coverage, HybridSelector, Quota

N_GROUPS = 20


def optimum(matrix, costs, budget, groups, low, high):
    n, zeros = len(costs), sparse.csr_array((N_GROUPS + 1, len(costs)))
    sums = np.vstack([costs, groups == np.arange(N_GROUPS)[:, None]])
    rules = [
        LinearConstraint(sparse.hstack([-matrix.T, sparse.eye_array(n)]), ub=0),
        LinearConstraint(sparse.hstack([sums, zeros]), [0, *low], [budget, *high]),
    ]
    gains, whole = np.repeat([0, -1], n), np.repeat([1, 0], n)
    options = {"time_limit": 120, "mip_rel_gap": 0}
    return -milp(gains, constraints=rules, integrality=whole, bounds=(0, 1), options=options).fun


found = []
for name in ("ca-GrQc", "ca-CSphd"):
    network = graph(name)
    objective, matrix, n = Coverage.from_graph(network), neighbourhoods(network), len(network.nodes)
    for budget, priced in ((60, False), (n // 20, True), (n // 10, False), (n // 10, True)):
        rng = np.random.default_rng(0)
        shares = 1 / np.arange(1, N_GROUPS + 1)
        groups = rng.choice(N_GROUPS, n, p=shares / shares.sum())
        costs = rng.uniform(0.5, 1.5, n).round(2) if priced else np.ones(n)
        low, high = (np.full(N_GROUPS, round(budget / N_GROUPS * k)) for k in (0.6, 1.6))
        quota = Quota(groups, at_least=low[0], at_most=high[0])
        fitted = HybridSelector(budget, random_state=0).fit(objective, costs, quota=quota)
        counts, began = np.bincount(groups[fitted.best_subset_]), time.perf_counter()
        best = optimum(matrix, costs, budget, groups, low, high)
        found.append((fitted.best_value_ >= round(best), fitted.gap_))
        print(
            f"{name:9} B={budget:<4}{'priced' if priced else 'unit':7}{fitted.best_value_:5.0f} of "
            f"{best:5.0f} ({1 - fitted.best_value_ / best:.2%} short), gap_ {fitted.gap_:.2%}, "
            f"{fitted.runs_.seconds[0]:.1f} s against {time.perf_counter() - began:.1f} s; groups "
            f"at the limits: {(counts == low).sum()} and {(counts == high).sum()}"
        )

reached, gaps = zip(*found, strict=True)
report(f"Under quotas: at HiGHS's optimum (gaps up to {max(gaps):.2%})", f"{sum(reached)} of 8")
