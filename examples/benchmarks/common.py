"""What the benchmarks share. They read real data from the folder that SUBSETSEL_DATA names."""

import contextlib
import os
import resource
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from scipy import sparse

from subsetsel import read_graph


def data(*parts):
    if "SUBSETSEL_DATA" not in os.environ:
        sys.exit("Set SUBSETSEL_DATA to the data folder; docs/benchmarks.md describes it.")
    return Path(os.environ["SUBSETSEL_DATA"], *parts)


def graph(name):
    return read_graph(data("graphs", f"{name}.mtx"))


def neighbourhoods(network):
    """Return the coverage matrix of a graph, built without the library."""
    matrix = network.adjacency + sparse.eye_array(len(network.nodes))
    return sparse.csr_array(matrix != 0).astype(float)


def random_costs(n):
    return np.random.default_rng(0).uniform(0.5, 1.5, n)


def timed(func):
    start = time.perf_counter()
    result = func()
    return result, time.perf_counter() - start


def race(contenders, rounds=7):
    """Return each contender's median seconds. They take turns, after one untimed round."""
    times = [[timed(func)[1] for func in contenders.values()] for _ in range(rounds + 1)]
    return dict(zip(contenders, np.median(times[1:], axis=0), strict=True))


def in_new_process(script, *args, **environment):
    """Run a benchmark's own sub-command, and return the numbers that it prints."""
    command = [sys.executable, script, *map(str, args)]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    return [float(word) for word in output.split()]


def peak_megabytes():
    """Return the peak memory of this process. Linux's ru_maxrss would count its parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def report(measure, value, target="", met=True):
    """Print a row of the manual's table. run.py passes everything else on to stderr."""
    print(f"| {measure.strip()} | {value} | {target}{'' if met else ', **missed**'} |", flush=True)


@contextlib.contextmanager
def tally(title):
    """Give a `report` for single instances. One row counts them, and each miss gets its own."""
    rows = []

    def note(*row):
        rows.append(row)
        print(*row, flush=True)

    yield note
    missed = [row for row in rows if not row[-1]]
    report(title, f"{len(rows) - len(missed)} of {len(rows)}", "all", not missed)
    for row in missed:
        report(*row)
