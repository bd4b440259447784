"""read_graph against pandas.read_csv plus building the CSR matrix, and the command's start-up."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import data, in_new_process, peak_megabytes, race, report
from scipy import sparse

from subsetsel import read_graph


def write(path, n_edges, weighted):
    rng, n = np.random.default_rng(0), n_edges // 5
    table = pd.DataFrame(rng.integers(1, n + 1, (n_edges, 2)))
    if weighted:
        table[2] = (table[0] + table[1]) % 40 / 4
    size = f"%%MatrixMarket matrix coordinate real general\n{n} {n} {n_edges}\n"
    path.write_text(size if weighted else "")
    table.to_csv(path, sep=" ", header=False, index=False, mode="a")


def compare(path, n_edges, weighted):
    write(path, n_edges, weighted)

    def parse():
        return pd.read_csv(path, sep=" ", header=None, skiprows=2 * weighted)

    def build(table):
        weights = table[2] if weighted else np.ones(n_edges)
        matrix = sparse.csr_array((weights, (table[0], table[1])), shape=(n_edges // 5 + 1,) * 2)
        return matrix + matrix.T

    table = parse()
    seconds = race(
        {"ours": lambda: read_graph(path), "pandas": parse, "csr": lambda: build(table)}, 3
    )
    ratio = seconds["ours"] / (2 * seconds["pandas"] + seconds["csr"])
    times = ", ".join(f"{name} {value:.2f} s" for name, value in seconds.items())
    (grown,) = in_new_process(__file__, path)
    kind = "weighted mtx" if weighted else "edge list"
    print(times)
    measure = f"{n_edges:,} edges, {kind} ({seconds['ours']:.2f} s, {grown:.0f} MB)"
    report(measure, f"{ratio:.2f}x", "<= 1x", ratio <= 1)


def start_up():
    commands = {
        "solve": ["-m", "subsetsel", "solve", data("graphs", "ca-GrQc.mtx"), "--budget", "12"],
        "import": ["-c", "import sklearn, pandas, numba"],
    }

    def run(words):
        subprocess.run([sys.executable, *words], check=True, capture_output=True)

    seconds = race({name: lambda words=words: run(words) for name, words in commands.items()}, 3)
    ratio = seconds["solve"] / seconds["import"]
    report(
        "A second `solve` of ca-GrQc, against the imports", f"{ratio:.2f}x", "<= 2.5x", ratio <= 2.5
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        before = peak_megabytes()
        read_graph(sys.argv[1])
        print(peak_megabytes() - before)
    else:
        with tempfile.TemporaryDirectory() as folder:
            for n_edges, weighted in ((10**6, False), (5 * 10**6, False), (5 * 10**6, True)):
                compare(Path(folder, "graph"), n_edges, weighted)
        start_up()
