"""A compiled objective of your own: documents whose topics count for less the more they repeat."""

from typing import NamedTuple

import numpy as np

from subsetsel import HybridSelector, Objective, check_objective, compiled_oracle


@compiled_oracle
class VarietyOracle(NamedTuple):
    counts: np.ndarray  # Per document and topic.
    totals: np.ndarray  # Per state and topic: the sum over the chosen documents.

    def add(self, state, item):
        for topic in range(self.counts.shape[1]):
            self.totals[state, topic] += self.counts[item, topic]

    def remove(self, state, item):
        for topic in range(self.counts.shape[1]):
            self.totals[state, topic] -= self.counts[item, topic]

    def value(self, state):
        return np.sqrt(self.totals[state]).sum()

    def copy(self, source, target):
        for topic in range(self.counts.shape[1]):
            self.totals[target, topic] = self.totals[source, topic]


class Variety(Objective):
    monotone = submodular = True  # These promises earn lazy greedy and a bound.

    def __init__(self, counts):
        super().__init__(len(counts))
        self.counts = np.array(counts, dtype=np.int64)  # Whole numbers, so that sums never drift.

    def evaluate(self, subset):
        return np.sqrt(self.counts[subset].sum(axis=0)).sum()

    def oracle(self, chosen, max_size):
        totals = np.zeros((len(chosen), self.counts.shape[1]), dtype=np.int64)
        return VarietyOracle(self.counts, totals)


if __name__ == "__main__":
    objective = Variety(np.random.default_rng(0).poisson(0.3, (300, 20)))
    check_objective(objective)
    selector = HybridSelector(10, random_state=0).fit(objective)
    print(selector.best_subset_, f"{selector.best_value_:.2f}, at most {selector.upper_bound_:.2f}")
