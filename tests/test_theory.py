import math

import naive
import numpy as np
import pytest
from helpers import random_matrix

from subsetsel import Coverage, SetFunction, SWGSEMOSelector, theory


def test_formulas():
    assert theory.uniform_evaluations(10, 3) == 752  # 120 * 2.71828 * 2.30259 = 751.09
    assert theory.general_evaluations(10, 3, 0.5) == 905  # 120 * 2.71828 * ln 16 = 904.40
    assert theory.general_guarantee(1) == pytest.approx(0.31606, abs=1e-5)


def test_minimum_marginal_gain():
    assert theory.minimum_marginal_gain([3, 0.5, 2]) == 0.5
    assert theory.minimum_marginal_gain(lambda s: len(s) ** 0.5, 4) == pytest.approx(2 - 3**0.5)


def convex(seed, n=7):
    covered = naive.coverage(random_matrix(n, 12, 0.25, seed))
    return lambda subset: covered(subset) + len(subset) ** 1.5


@pytest.mark.parametrize("seed", range(3))
def test_submodularity_ratio_against_its_definition(seed):
    f, sets = convex(seed, 5), [set(s) for s in naive.subsets(5)]
    triples = [(x, y, {i}) for y in sets for x in sets if x <= y for i in set(range(5)) - y]
    expected = min((f(x | i) - f(x)) / (f(y | i) - f(y)) for x, y, i in triples)
    assert theory.submodularity_ratio(f, 5) == pytest.approx(expected) and expected < 1
    assert theory.submodularity_ratio(Coverage(random_matrix(8, 12, seed=seed))) == 1


def test_refusals():
    with pytest.raises(ValueError, match=r"17 items.*16"):
        theory.submodularity_ratio(len, 17)
    with pytest.raises(ValueError, match="monotone"):
        theory.submodularity_ratio(lambda subset: -len(subset), 3)
    with pytest.raises(ValueError, match="free"):
        SWGSEMOSelector(1, max_evaluations="theory").fit(Coverage(np.eye(2)), [0, 1])


@pytest.mark.parametrize("seed", range(8))
def test_theorem_1(seed):
    matrix = random_matrix(12, 30, seed=seed)
    selector = SWGSEMOSelector(3, max_evaluations="theory", random_state=seed).fit(Coverage(matrix))
    assert selector.n_evaluations_ == math.ceil(4 * math.e * 3 * 12 * math.log(12))
    optimum = naive.brute_front(naive.coverage(matrix), len, 12, 3)[-1][1]
    assert selector.best_value_ >= (1 - 1 / math.e) * optimum


@pytest.mark.parametrize("seed", range(8))
def test_theorem_2_without_submodularity_or_linear_cost(seed):
    objective, prices = SetFunction(convex(seed), 7), np.arange(7) % 3 + 1

    def cost(subset):
        return int(prices[list(subset)].sum()) + len(subset) ** 2

    selector = SWGSEMOSelector(18, max_evaluations="theory", random_state=seed).fit(objective, cost)
    assert selector.n_evaluations_ == math.ceil(2 * math.e * 7 * 9 * math.log(7 + 9))
    share = theory.general_guarantee(theory.submodularity_ratio(objective))
    assert selector.best_value_ >= share * naive.brute_front(objective, cost, 7, 18)[-1][1] > 0
