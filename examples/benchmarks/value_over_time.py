"""What the selectors have found after how long. Name the parts to run: defaults, few, picture.

SUBSETSEL_EARLIER names the folder of an earlier release, which `defaults` then runs too.
"""

import os
import sys
import warnings

import numpy as np
from common import graph, in_new_process, random_costs, report, timed
from scipy.spatial.distance import cdist
from sklearn.datasets import load_breast_cancer, load_digits

import subsetsel
from subsetsel import Coverage, GreedySelector, GSEMOSelector, HybridSelector, SWGSEMOSelector


def ordinary_problems():
    """Return an objective and a budget, by name."""
    rng, digits = np.random.default_rng(0), load_digits().data[:500]
    places = rng.random((400, 2))
    distances, wide = cdist(digits, digits), rng.normal(size=(300, 200))
    edges = np.triu((rng.random((200, 200)) < 0.05) * rng.integers(1, 9, (200, 200)), 1)
    table, labels = load_breast_cancer(return_X_y=True)
    table = np.hstack([table, rng.normal(size=(len(table), 70))])
    kernel = np.exp(-(distances[:300, :300] ** 2) / 2000)
    return {
        "Additive": (subsetsel.Additive(places[:, 0]), 30),
        "Coverage": (Coverage(cdist(places, rng.random((1000, 2))) < 0.08), 20),
        "Diversity": (subsetsel.Diversity(distances), 20),
        "FacilityLocation": (subsetsel.FacilityLocation(100 - distances), 20),
        "FeatureBased": (subsetsel.FeatureBased(digits), 10),
        "LogDeterminant": (subsetsel.LogDeterminant(kernel, ridge=1), 20),
        "LogLikelihood": (subsetsel.LogLikelihood(table, labels, alpha=1e-3), 5),
        "MaxCut": (subsetsel.MaxCut(edges + edges.T), 30),
        "PMedian": (subsetsel.PMedian.from_points(places, places), 15),
        "RSquared": (subsetsel.RSquared(wide, wide[:, :12].sum(axis=1) + wide[:, 50] ** 2), 8),
        "ca-GrQc": (Coverage.from_graph(graph("ca-GrQc")), 64),
        "ca-CondMat": (Coverage.from_graph(graph("ca-CondMat")), 146),
    }


def run_defaults():
    for objective, budget in ordinary_problems().values():
        selector = HybridSelector(budget, random_state=0).fit(objective)  # Compile first.
        print(timed(lambda s=selector, o=objective: s.fit(o))[1], selector.best_value_)


def defaults():
    ours = np.reshape(in_new_process(__file__, "run_defaults"), (-1, 2))
    spans = ", ".join(f"{each:.2f} s" for each in np.quantile(ours[:, 0], [0.5, 1]))
    report("The default, warm, on twelve problems: median and most", spans)
    if "SUBSETSEL_EARLIER" not in os.environ:
        for name, (seconds, value) in zip(ordinary_problems(), ours, strict=True):
            print(f"{name:<18}{seconds:>7.2f} s{value:>14.6g}")
        return
    found = in_new_process(__file__, "run_defaults", PYTHONPATH=os.environ["SUBSETSEL_EARLIER"])
    theirs = np.reshape(found, (-1, 2))
    ratios, losses = ours[:, 0] / theirs[:, 0], (theirs[:, 1] - ours[:, 1]) / np.abs(theirs[:, 1])
    for name, seconds, ratio, loss in zip(
        ordinary_problems(), ours[:, 0], ratios, losses, strict=True
    ):
        print(f"{name:<18}{seconds:>7.2f} s{ratio:>7.2f} of the release's time{-loss:>+9.3%}")
    mean = np.exp(np.log(ratios).mean())
    report(
        "The default's time against the earlier release's, geometric mean",
        f"{mean:.2f}",
        "0.25",
        mean <= 0.25,
    )
    report(
        "Its value under the release's, at most",
        f"{losses.max():.3%}",
        "0.1%",
        losses.max() <= 1e-3,
    )


def few():
    warnings.simplefilter("ignore")
    for name, budget, most in ("ca-CondMat", 146, 5000), ("ca-GrQc", 64, 1000):
        objective = Coverage.from_graph(graph(name))
        value = (
            HybridSelector(budget, max_evaluations=most, random_state=0).fit(objective).best_value_
        )
        share = value / GreedySelector(budget).fit(objective).best_value_
        report(
            f"{most:,} evaluations on {name} ({budget}), of greedy's value",
            f"{share:.0%}",
            "70%",
            share >= 0.7,
        )


def picture():
    """All four selectors on ca-CondMat, with random costs and B = 2136."""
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
            name,
            [(round(s, 2), each.best_value_) for s, each in zip(seconds, selectors, strict=True)],
        )
        axes.plot(
            seconds, [100 - 100 * each.best_value_ / bound for each in selectors], "o-", label=name
        )
    axes.set(
        xscale="log", yscale="log", xlabel="seconds", ylabel="value, in % under the upper bound"
    )
    axes.set_title("Covering ca-CondMat (21,363 nodes): higher is better")
    axes.invert_yaxis()
    axes.yaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.grid(alpha=0.3)
    axes.legend()
    axes.figure.savefig("value_over_time.png")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["defaults", "few", "picture"]:
        globals()[part]()
