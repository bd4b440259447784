import numpy as np
import pytest

from subsetsel import HybridSelector, SampleSelector


@pytest.mark.parametrize("budget", [1, 2.5, 3, 20])
@pytest.mark.parametrize("copies", [False, True])
def test_trying_all_rows_gives_the_front_that_the_search_proves(budget, copies):
    X = np.random.default_rng(0).random((9, 3))[np.arange(9) % (2 if copies else 9)]
    tried = SampleSelector(budget).fit(X).pareto_front_
    searched = SampleSelector(budget, optimizer=HybridSelector()).fit(X).pareto_front_
    assert np.asarray(tried) == pytest.approx(np.asarray(searched))
    assert [len(point.subset) for point in tried] == tried.costs.tolist()
    assert tried.upper_bounds == pytest.approx(searched.upper_bounds)
