"""Whole processes with an empty cache, against the imports that any such library needs.

Give the folder of an earlier release to compare the larger fits with it. Times are CPU seconds.
"""

import os
import resource
import subprocess
import sys
import tempfile

from common import data

IMPORTS = "import sklearn.linear_model, pandas, numba"
START = "import numpy as np, subsetsel as s\n"
DIABETES = "from sklearn.datasets import load_diabetes\nX, y = load_diabetes(return_X_y=True)\n"
COVERAGE = "matrix = np.random.default_rng(0).random((30, 100)) < 0.1\n"
SMALL = {
    "FeatureSelector(3), diabetes": DIABETES + "s.FeatureSelector(3).fit(X, y)",
    "FeatureSelectorCV(3), diabetes": DIABETES + "s.FeatureSelectorCV(3).fit(X, y)",
    "Coverage, 5 of 30 items": COVERAGE + "s.HybridSelector(5).fit(s.Coverage(matrix))",
    "Coverage, 10 of 30 items": COVERAGE + "s.HybridSelector(10).fit(s.Coverage(matrix))",
    "SampleSelector(3), iris": "from sklearn.datasets import load_iris\n"
    "s.SampleSelector(3).fit(load_iris().data)",
}
LARGE = {
    "solve ca-CondMat": "from subsetsel.cli import main\n"
    f"assert not main(['solve', {str(data('graphs', 'ca-CondMat.mtx'))!r}, '--budget', '2136'])",
    "FeatureSelector(8), musk": "import pandas as pd\n"
    f"table = pd.read_csv({str(data('regression', 'musk.csv'))!r})\n"
    "s.FeatureSelector(8, random_state=0).fit(table.iloc[:, :-1], table.iloc[:, -1])",
}


def seconds(code, **settings):
    def spent():
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    with tempfile.TemporaryDirectory() as folder:
        before, env = spent(), os.environ | {"NUMBA_CACHE_DIR": folder} | settings
        command = [sys.executable, "-c", code]
        subprocess.run(command, cwd=folder, env=env, check=True, stdout=subprocess.DEVNULL)
        return spent() - before


if __name__ == "__main__":
    imports = min(seconds(IMPORTS) for _ in range(3))
    print(f"{'imports':<32}{imports:>6.1f} s")
    for name, code in SMALL.items():
        spent = seconds(START + code)
        print(f"{name:<32}{spent:>6.1f} s{spent / imports:>6.1f} times imports")
    for name, code in LARGE.items():
        spent, comparison = seconds(START + code), ""
        if len(sys.argv) > 1:
            released = seconds(START + code, PYTHONPATH=os.path.abspath(sys.argv[1]))
            comparison = f"{spent / released:>6.2f} of the release's {released:.1f} s"
        print(f"{name:<32}{spent:>6.1f} s{comparison}")
