import naive
import numpy as np
import pytest
from helpers import points, random_matrix

from subsetsel import Coverage, GreedySelector, SetFunction


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["compiled", "python", "cost function"])
def test_the_front_holds_the_prefixes_of_plain_greedy(seed, kind):
    matrix, costs = (
        random_matrix(30, 300, seed=seed),
        np.random.default_rng(seed).integers(1, 5, 30),
    )
    value, cost = naive.coverage(matrix), naive.total(costs)
    if kind == "cost function":
        costs = cost = lambda subset, linear=cost: int(linear(subset)) + len(subset) ** 2
    objective = SetFunction(value, 30) if kind == "python" else Coverage(matrix)
    prefixes, _ = naive.greedy(value, cost, 30, 25)
    expected = [(cost(subset), value(subset), sorted(subset)) for subset in prefixes]
    assert points(GreedySelector(25).fit(objective, costs)) == expected


def test_the_best_single_item_guards_against_cheap_crumbs():
    selector = GreedySelector(10).fit(Coverage(np.eye(2), weights=[2, 10]), [1, 10])
    assert points(selector) == [(0, 0, []), (1, 2, [0]), (10, 10, [1])]


def test_lazy_only_where_the_objective_is_submodular():
    def synergy(subset):
        return sum([5, 2, 1][item] for item in subset) + 9 * ({0, 2} <= set(subset))

    assert GreedySelector(2).fit(SetFunction(synergy, 3)).best_value_ == 15
    value = naive.coverage(random_matrix(60, 80, 0.05))
    lazy, eager = (GreedySelector(9).fit(SetFunction(value, 60, submodular=s)) for s in (1, 0))
    assert points(lazy) == points(eager) and lazy.n_evaluations_ < eager.n_evaluations_ / 2
