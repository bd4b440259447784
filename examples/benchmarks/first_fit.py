"""Whole processes with an empty cache, against the imports that any such library needs.

Give words to run only the rows with those in their names. Times are CPU seconds.
SUBSETSEL_EARLIER names the folder of an earlier release to compare with.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from common import data, report

IMPORTS = "import sklearn.linear_model, pandas, numba"
START = "import numpy as np, subsetsel as s\n"
COVERAGE = "matrix = np.random.default_rng(0).random((30, 100)) < 0.1\n"
VILLAGES = Path(__file__).resolve().parents[1] / "data" / "villages.csv"


def fit(estimator, table, arguments="X, y"):
    load = f"from sklearn.datasets import load_{table}\nX, y = load_{table}(return_X_y=True)\n"
    return f"{load}s.{estimator}.fit({arguments})"


def command(*words):
    return f"from subsetsel.cli import main\nassert not main({list(map(str, words))!r})"


FIRST_FITS = {
    "FeatureSelector(3), diabetes": fit("FeatureSelector(3)", "diabetes"),
    "FeatureSelectorCV(3), diabetes": fit("FeatureSelectorCV(3)", "diabetes"),
    "Coverage, 5 of 30 items": COVERAGE + "s.HybridSelector(5).fit(s.Coverage(matrix))",
    "Coverage, 10 of 30 items": COVERAGE + "s.HybridSelector(10).fit(s.Coverage(matrix))",
    "SampleSelector(3), iris": fit("SampleSelector(3)", "iris", "X"),
    "FeatureSelector(8), cancer": fit("FeatureSelector(8, random_state=0)", "breast_cancer"),
    "FeatureSelectorCV(8), cancer": fit("FeatureSelectorCV(8, random_state=0)", "breast_cancer"),
    "FeatureSelectorCV(16), digits": fit("FeatureSelectorCV(16, random_state=0)", "digits"),
    "SampleSelector(50), digits": fit("SampleSelector(50, random_state=0)", "digits", "X"),
    "FeatureSelector(8), musk": (
        "import pandas as pd\n"
        f"table = pd.read_csv({str(data('regression', 'musk.csv'))!r})\n"
        "s.FeatureSelector(8, random_state=0).fit(table.iloc[:, :-1], table.iloc[:, -1])"
    ),
    "sites villages": command("sites", VILLAGES, "--budget", 6),
    "sites NewYork": command(
        "sites", data("sites", "NewYork.csv"), "--budget", 50, "--radius", "400m"
    ),
    "SW-GSEMO, ca-GrQc": (
        f"graph = s.read_graph({str(data('graphs', 'ca-GrQc.mtx'))!r})\n"
        "s.SWGSEMOSelector(64, random_state=0).fit(s.Coverage.from_graph(graph))"
    ),
    "solve ca-CondMat": command("solve", data("graphs", "ca-CondMat.mtx"), "--budget", 2136),
    "compile": command("compile"),
}

# 10 of 100 embeddings by relevance and spread, warm. It prints our seconds, and pyversity's.
RERANK = """
import time, timeit, pyversity
rng = np.random.default_rng(0)
embeddings, scores = rng.normal(size=(100, 384)).astype(np.float32), rng.random(100)

def ours():
    unit = embeddings / np.linalg.norm(embeddings, axis=1, keepdims=True)
    s.{selector}.fit(0.5 * s.Additive(scores) + 0.5 * s.Diversity(1 - unit @ unit.T))

def theirs():
    for _ in range(10):
        pyversity.diversify(embeddings, scores, 10, strategy="msd")

def once(job):
    return timeit.timeit(job, timer=time.process_time, number=1)

pairs = [(once(ours), once(theirs) / 10) for _ in range({repeats})]
print(*np.median(pairs[1:], axis=0))
"""
RERANKS = {
    "pyversity, greedy": RERANK.format(selector="GreedySelector(10)", repeats=100),
    "pyversity, default": RERANK.format(selector="HybridSelector(10, random_state=0)", repeats=6),
}
TARGETS = {
    "FeatureSelector(8), cancer": 1.6,
    "FeatureSelectorCV(8), cancer": 1.6,
    "FeatureSelectorCV(16), digits": 3,
    "SampleSelector(50), digits": 1.6,
    "sites villages": 1.6,
    "sites NewYork": 3.5,
    "SW-GSEMO, ca-GrQc": 3.5,
    "pyversity, greedy": 10,
    "pyversity, default": 200,
}


def run(code, release=None):
    """Return the CPU seconds of a new process with an empty cache, and what it printed."""

    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    with tempfile.TemporaryDirectory() as folder:
        before, env = spent(), os.environ | {"NUMBA_CACHE_DIR": folder}
        env |= {"PYTHONPATH": os.path.abspath(release)} if release else {}
        printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=env)
        return spent() - before, printed


def first_fit(name, release):
    code = START + FIRST_FITS[name]
    floor, spent = run(IMPORTS)[0], run(code)[0]
    most, ratio = TARGETS.get(name), spent / floor
    measure = f"First {name} ({spent:.1f} s), times the imports' time"
    report(measure, f"{ratio:.1f}", most or "", ratio <= (most or ratio))
    if release and name == "compile":
        ratio = spent / run(code, release)[0]
        report("The same, times the earlier release's", f"{ratio:.2f}", 0.5, ratio <= 0.5)


def rerank(name, release):
    spent, floor = map(float, run(START + RERANKS[name])[1].split())
    measure = f"10 of 100 embeddings, warm ({spent * 1e3:.1f} ms), times {name}"
    report(measure, f"{spent / floor:.0f}", TARGETS[name], spent / floor <= TARGETS[name])


if __name__ == "__main__":
    for rows, measure in ((FIRST_FITS, first_fit), (RERANKS, rerank)):
        for name in rows:
            if any(word.lower() in name.lower() for word in sys.argv[1:] or [""]):
                measure(name, os.environ.get("SUBSETSEL_EARLIER"))
