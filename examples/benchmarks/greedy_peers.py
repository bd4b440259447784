"""GreedySelector beside the lazy greedy of two other libraries, on ca-CondMat with B = 2136.

Needs `pip install submodlib-py apricot-select`.
"""

import numpy as np
from apricot import MaxCoverageSelection
from common import graph, neighbourhoods, race, report, timed
from scipy import sparse
from submodlib import SetCoverFunction

from subsetsel import Coverage, GreedySelector

BUDGET = 2136
matrix = sparse.csr_matrix(neighbourhoods(graph("ca-CondMat")))
matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
n = matrix.shape[0]
sets = [set(row.tolist()) for row in np.split(matrix.indices, matrix.indptr[1:-1])]


def submodlib():
    function = SetCoverFunction(n=n, cover_set=sets, num_concepts=n)
    return [item for item, _ in function.maximize(BUDGET, "LazyGreedy", show_progress=False)]


# Each time covers building the objective from data that is already in the library's own form.
contenders = {
    "subsetsel": lambda: GreedySelector(BUDGET).fit(Coverage(matrix)).best_subset_,
    "submodlib": submodlib,
}
seconds = race(contenders)
subsets = {name: select() for name, select in contenders.items()}
apricot = MaxCoverageSelection(BUDGET, optimizer="lazy")  # Once only: it takes about a minute.
subsets["apricot"], seconds["apricot"] = timed(lambda: apricot.fit(matrix).ranking)
for name, subset in subsets.items():
    print(f"{name}: covers {len(np.unique(matrix[subset].indices))} in {seconds[name]:.3f} s")
for name in ("submodlib", "apricot"):
    ratio = seconds[name] / seconds["subsetsel"]
    report(
        f"Greedy on ca-CondMat, B = 2136: times as fast as {name}",
        f"{ratio:.1f}x",
        "> 1x",
        ratio > 1,
    )
