"""Split a graph so that the most edges run between the two sides."""

from subsetsel import GreedySelector, HybridSelector, MaxCut
from subsetsel.datasets import make_graph

graph = make_graph(200, 800, random_state=0)
for selector in (GreedySelector(100), HybridSelector(100, random_state=0)):
    selector.fit(MaxCut(graph))
    print(f"{type(selector).__name__} cuts {selector.best_value_:.0f} of {graph.n_edges} edges")
