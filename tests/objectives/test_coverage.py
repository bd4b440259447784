import pickle

import naive
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import instances, make, random_matrix
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from subsetsel import Coverage, GreedySelector, SetFunction, SWGSEMOSelector
from subsetsel.model.oracle import bit_rows, flip_bit

MATRIX = random_matrix(6, 9, 0.3)
FORMS = [
    np.ndarray.tolist,
    pd.DataFrame,
    lambda matrix: pd.DataFrame(matrix).astype("Int64"),
    lambda matrix: pd.DataFrame.sparse.from_spmatrix(sparse.csr_array(matrix * 1.0)),
    *(
        getattr(sparse, f"{name}_array")
        for name in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia")
    ),
    sparse.csr_matrix,
]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_matrix_gives_the_same_values(form):
    objective = pickle.loads(pickle.dumps(Coverage(form(MATRIX))))
    assert all(objective(s) == naive.coverage(MATRIX)(s) for s in naive.subsets(6))


def test_stored_zeros_and_repeats_cover_nothing_more_and_the_input_is_left_alone():
    matrix = sparse.csr_array(([0.0, 1, 1], [0, 1, 1], [0, 3]), shape=(1, 2))
    assert make(SWGSEMOSelector, 1).fit(Coverage(matrix)).best_value_ == 1
    assert matrix.nnz == 3


@given(instances(), st.lists(st.sets(st.integers(0, 6)), max_size=8), st.booleans(), st.booleans())
def test_the_oracle_agrees_after_any_flips(instance, steps, wide, weighted):
    matrix, weights = instance[0], instance[1] if weighted else None
    value, n, padding = naive.coverage(matrix, weights), len(matrix), 70_000 * wide
    padded = sparse.hstack([sparse.csr_array(matrix), sparse.csr_array((n, padding))])
    objective = Coverage(padded, weights=np.r_[weights, np.zeros(padding)] if weighted else None)
    chosen, subset = bit_rows(2, n), set()
    oracle = objective.oracle(chosen, n)
    for flips in steps:
        flips = {item % n for item in flips}
        added, removed = (np.array(list(s), dtype=int) for s in (flips - subset, flips & subset))
        expected = objective(subset ^ flips)
        assert expected == pytest.approx(value(subset ^ flips))
        assert oracle.value_after(1, added, removed, expected) == expected
        for item in flips:
            flip_bit(chosen, 1, item)
            (oracle.remove if item in subset else oracle.add)(1, item)
        subset ^= flips
        assert oracle.value(1) == expected


@pytest.mark.compiled
@pytest.mark.parametrize("n", [300, 66_000])
def test_very_many_items_may_cover_one_element(n):
    matrix = sparse.hstack([sparse.eye_array(n), np.ones((n, 1))])
    forced = np.arange(256 if n == 300 else 65_536)
    selector = make(SWGSEMOSelector, len(forced) + 1).fit(Coverage(matrix), include=forced)
    assert selector.best_value_ == len(forced) + 2


@pytest.mark.compiled
def test_a_million_elements_stay_sparse():
    matrix = sparse.random_array(
        (1000, 10**6), density=1e-4, random_state=np.random.default_rng(0)
    ).tocsr()
    selector = make(SWGSEMOSelector, 20).fit(Coverage(matrix))
    assert selector.best_value_ == len(set(matrix[selector.best_subset_].indices)) > 1900


def test_weights_are_matched_to_columns_by_label():
    frame = pd.DataFrame([[1, 0], [0, 1]], columns=["x", "y"])
    assert Coverage(frame, weights=pd.Series({"y": 5, "x": 2}))([0]) == 2


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph("abcd"),
        nx.DiGraph([("a", "b"), ("c", "b", {"weight": 0}), ("c", "d")]),
        nx.grid_2d_graph(1, 4),
        np.eye(4, k=1),
        sparse.eye_array(4, k=-1) * -3,
    ],
)
def test_a_node_covers_itself_and_its_neighbours(graph):
    objective = Coverage.from_graph(graph)
    assert [objective([node]) for node in range(4)] == [2, 3, 3, 2]
    if isinstance(graph, nx.Graph):
        first = next(iter(graph))
        assert list(make(SWGSEMOSelector, 1).fit(objective, include=[first]).best_labels_) == [
            first
        ]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Coverage([1, 0]), "two dimensions"),
        (lambda: Coverage([[np.nan]]), "NaN"),
        (lambda: Coverage([["a"]]), "table of numbers"),
        (lambda: Coverage([[1]], weights=[-1]), "weights is negative"),
        (lambda: Coverage([[1]], weights=[1, 1]), "2 entries, but there are 1"),
        (lambda: Coverage.from_graph(np.ones((2, 3))), "square"),
        (lambda: Coverage([[1]])([1]), "from 0 to 0"),
        (lambda: SetFunction(lambda s: np.nan, 9)([3, 1]), r"NaN for the subset \[1, 3\]"),
    ],
)
def test_bad_objectives(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_repeated_pair_counts_once():
    objective = Coverage.from_pairs(list("aaab"), list("xxyy"), weights={"y": 5, "x": 2})
    assert make(GreedySelector, 1).fit(objective).best_value_ == 7
