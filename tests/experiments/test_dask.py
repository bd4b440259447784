import os
import signal

import joblib
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from helpers import points, random_matrix, write_graph

from subsetsel import Coverage, GSEMOSelector
from subsetsel.cli import main
from subsetsel.experiments import Instance, paper, run_experiment

pytestmark = pytest.mark.compiled
MATRIX = random_matrix(300, 2000, 0.02)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def test_runs_are_identical_and_each_worker_gets_the_objective_once(client, tmp_path):
    class Logged(Coverage):
        def __setstate__(self, state):
            super().__setstate__(state)
            with (tmp_path / "arrivals").open("a") as log:
                print(os.getpid(), file=log)

    selector = GSEMOSelector(9, max_evaluations=2000, n_runs=12, random_state=0)
    expected = points(selector.fit(Coverage(MATRIX)))
    with joblib.parallel_config(backend="dask"):
        assert points(selector.fit(Logged(MATRIX))) == expected
    arrivals = [int(pid) for pid in (tmp_path / "arrivals").read_text().split()]
    workers = client.run(os.getpid).values()
    assert [arrivals.count(pid) for pid in workers] == [1, 1]


def test_an_experiment_survives_a_killed_worker(client, tmp_path):
    tests_own = os.getpid()

    def deadly_costs(rng, n):
        costs = rng.uniform(0.5, 1.5, n)
        if costs[0] > 1.3 and os.getpid() != tests_own and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return costs

    problems = {"one": Instance(Coverage(MATRIX), 9, draw_cost=deadly_costs)}
    selectors = {"gsemo": GSEMOSelector(max_evaluations=2000)}
    expected = run_experiment(problems, selectors).drop(columns="seconds")
    with joblib.parallel_config(backend="dask"):
        assert run_experiment(problems, selectors).drop(columns="seconds").equals(expected)
    assert (tmp_path / "killed").exists()
    client.wait_for_workers(2)


@pytest.mark.slow
def test_reproduce_on_a_scheduler(client, tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "EVALUATIONS", (1000,))
    write_graph(tmp_path / "mine.mtx")
    command = ["reproduce", "--data", str(tmp_path), "--graphs", "mine", "--runs", "2", "--out"]
    assert main([*command, str(tmp_path / "here")]) == 0
    before = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert main([*command, str(tmp_path / "there"), "--scheduler", client.scheduler.address]) == 0
    assert client.run(lambda dask_worker: dask_worker.state.executed_count) != before
    here, there = (pd.read_csv(tmp_path / name / "table1.csv") for name in ("here", "there"))
    assert here.equals(there)
