import pytest
from helpers import python

SCRIPT = """
import os, signal, threading, time
import numpy as np
from subsetsel import *
from subsetsel.datasets import make_graph

signal.signal(signal.SIGINT, signal.default_int_handler)
objective = {objective}
selector = GSEMOSelector(20, max_evaluations=50, n_runs=4, n_jobs={n_jobs}).fit(objective)
del selector.best_value_
threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    selector.set_params(max_evaluations=10**15).fit(objective)
except KeyboardInterrupt:
    print(selector.best_value_ == objective(selector.best_subset_) > 0)
"""


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize(
    "objective",
    ["Coverage.from_graph(make_graph(500, 2000, random_state=0))", "SetFunction(np.sum, 99)"],
)
def test_ctrl_c_ends_an_endless_fit_and_keeps_the_best_so_far(objective, n_jobs):
    assert python(SCRIPT.format(objective=objective, n_jobs=n_jobs), timeout=200) == "True"
