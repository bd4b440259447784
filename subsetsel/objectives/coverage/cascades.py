"""Reverse-reachable sets under the independent cascade model (Borgs and others, 2014).

Such a set holds the nodes from which a cascade would have reached one root. A subset's expected
spread is the number of nodes times the chance that it meets the set of a random root.
"""

from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from subsetsel._jit import kernel
from subsetsel._jit.rng import new_rng, random
from subsetsel._utils.checks import check_count, preview
from subsetsel.datasets.graph import listed_edges
from subsetsel.objectives.rows import Rows, row, rows_of

BATCH = 1 << 18  # Entries per call of the kernel.


@kernel
def _sample(
    incoming: Rows,
    chances: np.ndarray,
    roots: np.ndarray,
    first: int,
    reached: np.ndarray,
    rng: np.ndarray,
    sets: Rows,
) -> int:
    """Fill `sets` with the samples from number `first` on, and return how many there are."""
    count = end = 0
    while count + 1 < len(sets.starts) and end < BATCH:
        head = end
        sets.entries[end] = roots[(first + count) % len(roots)]
        reached[sets.entries[end]] = first + count
        end += 1
        while head < end:
            for position in row(incoming, sets.entries[head]):
                node = incoming.entries[position]
                if random(rng) < chances[position] and reached[node] != first + count:
                    reached[node], sets.entries[end] = first + count, node
                    end += 1
            head += 1
        count += 1
        sets.starts[count] = end
    return count


def _incoming(graph: Any, probability: Any) -> tuple[np.ndarray, sparse.csc_array]:
    """Return the nodes, and the chance that each activates each other one."""
    nodes, tails, heads, chances = listed_edges(graph)
    if not (isinstance(probability, str) and probability == "weight"):
        chances = np.full(len(tails), probability if isinstance(probability, Real) else np.nan)
        if not (isinstance(probability, Real) and 0 <= float(probability) <= 1):
            raise ValueError(
                f'probability is {probability!r}. Give a number from 0 to 1, or "weight" for a '
                "graph whose edge weights are such numbers."
            )
    if not (sound := (chances >= 0) & (chances <= 1)).all():
        edge = sound.argmin()
        found = "no weight" if np.isnan(chances[edge]) else f"the weight {chances[edge]:g}"
        raise ValueError(
            f'probability is "weight", but the edge ({preview(nodes[[tails[edge], heads[edge]]])}) '
            f"has {found}. Give every edge a weight from 0 to 1, or one probability for all."
        )
    # Each of several parallel edges has its own try, so their chances to fail multiply.
    with np.errstate(divide="ignore"):
        failures = np.log1p(-chances.astype(np.float64))
    columns = sparse.csc_array((failures, (tails, heads)), shape=(len(nodes),) * 2)
    columns.sum_duplicates()
    columns.data = -np.expm1(columns.data)
    return nodes, columns


def sample_cascades(
    graph: Any, probability: Any, n_samples: int | None, random_state: Any
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Return a matrix of nodes by sets, the spread that each set stands for, and the nodes."""
    nodes, columns = _incoming(graph, probability)
    n, chances = len(nodes), columns.data
    most_samples = 2000 * n if n_samples is None else check_count("n_samples", n_samples, 1)
    most_entries = max(4_000_000, 20 * n) if n_samples is None else np.inf
    generator = np.random.default_rng(random_state)
    # Every node is the root equally often, which takes the luck out of what a seed itself counts.
    roots, rng = generator.permutation(n), new_rng(int(generator.integers(2**32)))
    incoming, reached = rows_of(columns), np.full(n, -1, dtype=np.int64)
    samples, entries, alone, parts = 0, 0, np.zeros(n), []
    while samples < most_samples and entries < most_entries:
        room = min(most_samples - samples, BATCH)
        sets = Rows(np.zeros(room + 1, dtype=np.int64), np.zeros(BATCH + n, dtype=np.int32))
        count = int(_sample(incoming, chances, roots, samples, reached, rng, sets))
        starts = sets.starts[: count + 1]
        stored = np.ones(starts[-1], dtype=bool), sets.entries[: starts[-1]], starts
        # Most sets hold only their root. Those of one root become one heavier element.
        single = np.diff(starts) == 1
        alone += np.bincount(sets.entries[starts[:-1][single]], minlength=n)
        parts.append(sparse.csr_array(stored, shape=(count, n))[~single])
        samples, entries = samples + count, entries + starts[-1]
    matrix = sparse.vstack([sparse.eye_array(n, dtype=bool), *parts], format="csr")
    counts = np.concatenate([alone, np.ones(matrix.shape[0] - n)])
    return sparse.csr_array(matrix.T), counts * n / samples, nodes
