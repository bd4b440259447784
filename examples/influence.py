"""Whom to tell first, if everyone passes the news to each contact with a chance of 5%."""

from subsetsel import Coverage, HybridSelector
from subsetsel.datasets import make_graph

graph = make_graph(1000, 4000, random_state=0)
objective = Coverage.from_cascades(graph, 0.05, n_samples=100_000, random_state=0)
selector = HybridSelector(10, random_state=0).fit(objective)

# Fresh samples give an estimate that the search had no chance to flatter.
fresh = Coverage.from_cascades(graph, 0.05, n_samples=100_000, random_state=1)
print("tell", *selector.best_labels_)
print(f"expected reach {selector.best_value_:.1f}; afresh {fresh(selector.best_subset_):.1f}")
