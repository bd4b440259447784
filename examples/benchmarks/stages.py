"""What each stage of the hybrid earns: the same fits with one stage switched off in turn.

Name the stages to switch off; by default all.
"""

import sys
import warnings

import numpy as np
from common import data, graph, random_costs, timed
from scipy import sparse
from scipy.spatial.distance import cdist

from subsetsel import Coverage, HybridSelector, PMedian, read_graph
from subsetsel.search.hybrid import search

ALL = search.STAGES


def cover(name):
    file = np.load(data("cover", f"{name}.npz"))
    stored = np.ones(len(file["indices"])), file["indices"], file["indptr"]
    return Coverage(sparse.csr_array(stored)), file["costs"]


def instances():
    """Yield problems of every kind that a stage was written for."""
    grqc, rng = Coverage.from_graph(graph("ca-GrQc")), np.random.default_rng(0)
    costs = random_costs(grqc.n_items)
    yield "ca-GrQc 64", grqc, costs, {"budget": 64}
    yield "ca-GrQc 415", grqc, None, {"budget": 415}
    yield "ca-GrQc 99%", grqc, costs, {"target": "99%"}
    yield "ca-GrQc 207, 2 s", grqc, costs, {"budget": 207, "time_limit": 2}
    yield "scpa1", *cover("scpa1"), {"target": "100%"}
    small = Coverage(rng.random((30, 100)) < 0.1)
    yield "30 items", small, None, {"budget": 10}
    yield "30 items, 80%", small, None, {"target": "80%"}
    places = np.loadtxt(data("sites", "fl1400.csv"), delimiter=",", skiprows=1)
    yield (
        "fl1400 100, 0.1 s",
        PMedian(cdist(places, places)),
        None,
        {"budget": 100, "time_limit": 0.1},
    )
    pmed = PMedian.from_graph(read_graph(data("sites", "pmed38.csv.gz")))
    yield "pmed38", pmed, None, {"budget": 5}


def outcome(objective, costs, options):
    selector = HybridSelector(random_state=0, **options)
    seconds = timed(lambda: selector.fit(objective, costs))[1]
    answer = -selector.best_cost_ if "target" in options else selector.best_value_
    return answer, selector.gap_, seconds


def main(names):
    warnings.simplefilter("ignore")
    problems = {name: rest for name, *rest in instances()}
    whole = {name: outcome(*problem) for name, problem in problems.items()}
    for stage in ALL:
        if stage is search.greedy_start or (names and stage.__name__ not in names):
            continue
        search.STAGES, changes = tuple(each for each in ALL if each is not stage), []
        for name, problem in problems.items():
            (answer, gap, _), (best, least, _) = outcome(*problem), whole[name]
            if answer != best or abs(gap - least) > 1e-4:
                loss = (best - answer) / abs(best)
                changes.append(f"{name}: {loss:+.3%} worse, gap {gap:.2%} for {least:.2%}")
        print(f"without {stage.__name__}: {'; '.join(changes) or 'no change'}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
