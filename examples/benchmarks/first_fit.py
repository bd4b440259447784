"""Whole processes with an empty cache, against the imports that any such library needs.

    python first_fit.py [RELEASE] [--only WORD ...]

RELEASE is the folder of an earlier release to compare with. Times are CPU seconds.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from common import data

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
    "FeatureSelector(8), musk": "import pandas as pd\n"
    f"table = pd.read_csv({str(data('regression', 'musk.csv'))!r})\n"
    "s.FeatureSelector(8, random_state=0).fit(table.iloc[:, :-1], table.iloc[:, -1])",
    "sites villages": command("sites", VILLAGES, "--budget", 6),
    "sites NewYork": command(
        "sites", data("sites", "NewYork.csv"), "--budget", 50, "--radius", "400m"
    ),
    "SW-GSEMO, ca-GrQc": f"graph = s.read_graph({str(data('graphs', 'ca-GrQc.mtx'))!r})\n"
    "s.SWGSEMOSelector(64, random_state=0).fit(s.Coverage.from_graph(graph))",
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


def run(code, release=None):
    """Return the CPU seconds of a new process with an empty cache, and what it printed."""

    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    with tempfile.TemporaryDirectory() as folder:
        before, env = spent(), os.environ | {"NUMBA_CACHE_DIR": folder}
        env |= {"PYTHONPATH": os.path.abspath(release)} if release else {}
        printed = subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=env)
        return spent() - before, printed


def first_fit(code, release):
    floor, spent = run(IMPORTS)[0], run(START + code)[0]
    line = f"{spent:>7.1f} s {spent / floor:>7.1f} times the imports' {floor:.1f} s"
    if release:
        released = run(START + code, release)[0]
        line += f", {spent / released:.2f} of the release's {released:.1f} s"
    return line


def rerank(code, release):
    spent, floor = map(float, run(START + code)[1].split())
    line = f"{spent * 1e3:>7.1f} ms{spent / floor:>7.1f} times pyversity's {floor * 1e3:.2f} ms"
    if release:
        released, floor = map(float, run(START + code, release)[1].split())
        line += f", the release {released / floor:.0f} times"
    return line


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", nargs="?", help="the folder of an earlier release")
    parser.add_argument("--only", nargs="+", default=[""], help="words in the rows' names")
    arguments = parser.parse_args()
    for rows, measure in ((FIRST_FITS, first_fit), (RERANKS, rerank)):
        for name, code in rows.items():
            if any(word.lower() in name.lower() for word in arguments.only):
                print(f"{name:<32}{measure(code, arguments.release)}", flush=True)
