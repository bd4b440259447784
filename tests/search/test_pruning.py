import numpy as np
import pytest
from helpers import random_matrix

from subsetsel import Coverage, FacilityLocation, HybridSelector
from subsetsel.search.hybrid import tuning

pytestmark = pytest.mark.usefixtures("no_batches")


@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(60))
def test_pruning_finds_the_front_of_trying_every_subset(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    objective = [
        Coverage(random_matrix(17, 40, seed=seed)),
        Coverage(random_matrix(17, 40, seed=seed), weights=rng.random(40)),
        FacilityLocation(rng.random((17, 12))),
    ][seed % 3]
    costs = [None, rng.uniform(0.5, 1.5, 17), rng.integers(0, 4, 17)][seed // 3 % 3]
    options = {"include": [3], "exclude": [5]} if seed % 2 else {}
    pruned = HybridSelector(7, random_state=0).fit(objective, costs, **options)
    monkeypatch.setattr(tuning, "PRUNING_SIZE", 0)
    tried = HybridSelector(7, random_state=0).fit(objective, costs, **options)
    assert np.array_equal(pruned.pareto_front_, tried.pareto_front_)
    assert pruned.gap_ == 0
    assert pruned.runs_.evaluations[0] <= tried.runs_.evaluations[0]
