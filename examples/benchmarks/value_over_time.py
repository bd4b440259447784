"""Draw value against time for all four selectors: ca-CondMat, random costs, B = 2136."""

import sys

from common import graph, random_costs, timed

from subsetsel import Coverage, GreedySelector, GSEMOSelector, HybridSelector, SWGSEMOSelector
from subsetsel.plotting import offscreen_axes

objective = Coverage.from_graph(graph("ca-CondMat"))
costs = random_costs(objective.n_items)
efforts = [10**5, 3 * 10**5, 10**6, 3 * 10**6, 10**7]
series = {
    name: [selector(2136, max_evaluations=effort, random_state=0) for effort in efforts]
    for name, selector in [
        ("hybrid", HybridSelector),
        ("SW-GSEMO", SWGSEMOSelector),
        ("GSEMO", GSEMOSelector),
    ]
} | {"greedy": [GreedySelector(2136)]}
bound = HybridSelector(2136, random_state=0).fit(objective, costs).upper_bound_

axes = offscreen_axes()
for name, selectors in series.items():
    selectors[0].fit(objective, costs)  # Compile first.
    seconds = [timed(lambda each=each: each.fit(objective, costs))[1] for each in selectors]
    print(
        name, [(round(s, 2), each.best_value_) for s, each in zip(seconds, selectors, strict=True)]
    )
    axes.plot(
        seconds, [100 - 100 * each.best_value_ / bound for each in selectors], "o-", label=name
    )
axes.set(xscale="log", yscale="log", xlabel="seconds", ylabel="value, in % under the upper bound")
axes.set_title("Covering ca-CondMat (21,363 nodes): higher is better")
axes.invert_yaxis()
axes.yaxis.set_major_formatter("{x:g}")
axes.xaxis.set_major_formatter("{x:g}")
axes.grid(alpha=0.3)
axes.legend()
axes.figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "value_over_time.png")
