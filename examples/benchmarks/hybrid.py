"""HybridSelector at its defaults, beside greedy, the best known values and HiGHS.

Name the parts to run: paper, skewed, budgeted, highs.
"""

import functools
import os
import sys

import numpy as np
import pandas as pd
from common import data, graph, neighbourhoods, random_costs, report, timed
from scipy import optimize, sparse

from subsetsel import Coverage, GreedySelector, HybridSelector

# The last two lie between the budgets at which the search works.
SHARES = (0.1, 0.25, 0.5, 0.37, 0.71)
HIGHS_SECONDS = float(os.environ.get("HIGHS_SECONDS", 15))
network = functools.cache(graph)


class Instance:
    def __init__(self, name, matrix, weights, costs, budget, best_known=None):
        self.name, self.matrix, self.weights, self.costs = name, matrix, weights, costs
        self.budget, self.best_known = budget, best_known
        self.objective = Coverage(matrix, weights=weights)

    def value(self, subset, budget):
        """Recompute a value from its subset, without the library."""
        assert self.costs[subset].sum() <= budget * (1 + 1e-9)
        return self.weights[np.unique(self.matrix[subset].indices)].sum()

    def hybrid(self, budget=None, **options):
        selector = HybridSelector(budget or self.budget, random_state=0, **options)
        seconds = timed(lambda: selector.fit(self.objective, self.costs))[1]
        return selector, self.value(selector.best_subset_, selector.budget), seconds

    def highs(self, budget, seconds):
        """Return the value of HiGHS's subset, its bound, and its time."""
        n, m = self.matrix.shape
        covered = sparse.hstack([-self.matrix.T, sparse.eye_array(m)])
        spent = np.r_[self.costs, np.zeros(m)]
        result, taken = timed(
            lambda: optimize.milp(
                -np.r_[np.zeros(n), self.weights],
                constraints=[(covered, -np.inf, 0), (spent, 0, budget)],
                integrality=np.r_[np.ones(n), np.zeros(m)],
                bounds=(0, 1),
                options={"time_limit": seconds},
            )
        )
        if result.x is None:
            return 0.0, np.inf, taken
        value = self.value(np.flatnonzero(result.x[:n] > 0.5), budget * (1 + 1e-6))
        return value, -result.mip_dual_bound, taken

    def front_shortfall(self, front, share):
        """Return how far the front is under the best known value and the bound, at a budget.

        Where the front's own bound does not settle it, that budget gets a search of its own, and
        then HiGHS.
        """
        budget = self.budget * share
        point = front.best_within(budget)
        value = known = self.value(point.subset, budget)
        bound = point.upper_bound
        if value < 0.997 * bound:
            selector, found, _ = self.hybrid(budget)
            known, bound = max(known, found), min(bound, selector.upper_bound_)
        if value < 0.997 * bound and HIGHS_SECONDS:
            found, proved, _ = self.highs(budget, HIGHS_SECONDS)
            known, bound = max(known, found), min(bound, proved)
        return (1 - value / known, 1 - value / bound) if value else (float(known > 0),) * 2


def paper_instances():
    for row in pd.read_csv(data("reference", "coverage.csv")).itertuples():
        matrix = neighbourhoods(network(row.graph))
        ones = np.ones(matrix.shape[0])
        costs = ones if row.costs == "uniform" else random_costs(len(ones))
        name = f"{row.graph} {row.budget} {row.costs}"
        yield Instance(name, matrix, ones, costs, row.budget, row.best_known)


def skewed_instances():
    """The paper's graphs, with log-normal weights and prices in cents that grow with degree."""
    for plain in paper_instances():
        if plain.name.endswith("uniform"):
            rng, n = np.random.default_rng(0), len(plain.costs)
            weights = rng.lognormal(3, 1, n).round(1)
            costs = (20 * np.diff(plain.matrix.indptr) ** 0.7 * rng.lognormal(0, 0.5, n)).round(2)
            name, budget = (
                plain.name.replace("uniform", "skewed"),
                round(plain.budget * costs.mean()),
            )
            yield Instance(name, plain.matrix, weights, costs, budget)


def budgeted_instances():
    for row in pd.read_csv(data("reference", "budgeted.csv")).itertuples():
        file = np.load(data("budgeted", f"{row.instance}.npz"))
        matrix = sparse.csr_array((np.ones(len(file["indices"])), file["indices"], file["indptr"]))
        yield Instance(
            row.instance, matrix, file["weights"], file["costs"], row.budget, row.best_known
        )


def measure(instances, shares=SHARES, **options):
    rows = []
    for instance in instances:
        selector, value, seconds = instance.hybrid(**options)
        greedy = GreedySelector(instance.budget).fit(instance.objective, instance.costs)
        known = instance.best_known or instance.highs(instance.budget, HIGHS_SECONDS)[0] or value
        fronts = [instance.front_shortfall(selector.pareto_front_, share) for share in shares]
        row = {"name": instance.name, "value": value, "known": known, "gap": selector.gap_}
        row |= {"greedy": instance.value(greedy.best_subset_, instance.budget), "seconds": seconds}
        short, unsure = np.reshape(fronts, (-1, 2)).T
        rows.append(row | {"front": short.max(initial=0), "unsure": (unsure > 0.003).sum()})
        print(*(f"{v:.6g}" if isinstance(v, float) else v for v in rows[-1].values()), flush=True)
    return pd.DataFrame(rows).eval("short = 1 - value / known")


def at_most(measure, shares, most):
    report(measure, f"{shares.max():.3%}", f"<= {most:.1%}", shares.max() <= most)


def summarise(title, table):
    greedy = f"greedy {(1 - table.greedy / table.known).max():.1%}"
    at_most(f"{title}: the most under the best known value ({greedy})", table.short, 0.001)
    under = (table.value < table.greedy).sum()
    report("Under greedy", f"{under}", "0", under == 0)
    at_most(f"Largest gap ({(table.gap == 0).sum()} are proved optimal)", table.gap, 0.006)
    at_most("The front under the best known value", table.front, 0.003)
    measure = f"Slowest (median {table.seconds.median():.1f} s)"
    report(measure, f"{table.seconds.max():.1f} s", "<= 5 s", table.seconds.max() <= 5)


def paper():
    table = measure(paper_instances())
    summarise("The paper's 48", table)
    equal, greedy = (table.short <= 0).sum(), (table.greedy >= table.known).sum()
    report(f"Equal to the best known or above (greedy {greedy})", f"{equal}", ">= 40", equal >= 40)


def skewed():
    summarise("24 skewed", measure(skewed_instances()))


def budgeted():
    table = measure(budgeted_instances(), ())
    facts = f"{(table.short <= 0).sum()} matched, gaps up to {table.gap.max():.0%}"
    at_most(f"10 dense: the most under the records ({facts})", table.short, 0.005)


def highs():
    rows = []
    for instance in paper_instances():
        theirs, _, their_seconds = instance.highs(instance.budget, 60)
        if their_seconds > 30:
            _, ours, seconds = instance.hybrid()
            rows.append((1 - ours / max(theirs, 1), their_seconds / seconds))
            print(
                instance.name, ours, theirs, f"{seconds:.1f} s, {their_seconds:.0f} s", flush=True
            )
    short, sooner = np.array(rows).T
    at_most(f"Under HiGHS on the {len(rows)} that take it over 30 s", short, 0.001)
    report(
        f"Sooner than HiGHS, at least (median {np.median(sooner):.0f}x)",
        f"{sooner.min():.0f}x",
        ">= 10x",
        sooner.min() >= 10,
    )


if __name__ == "__main__":
    next(budgeted_instances()).hybrid(max_evaluations=100_000)  # Compile before any timing.
    for part in (paper, skewed, budgeted, highs):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n{part.__name__}: value, best known, gap_, greedy, seconds, front, not proved")
            part()
