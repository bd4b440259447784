"""Handing a small table to HiGHS, which runs on a thread of its own so that it can be stopped."""

import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from subsetsel.search.base import CHUNK_SECONDS
from subsetsel.search.cover.table import Table

# HiGHS lets each reduced cost be wrong by 1e-7, and its own sums by less than 1e-6, of the largest
# coefficient. Its bound is moved outward by all of that.
PER_VARIABLE, OVERALL = 1e-7, 1e-6
# It must also tell all prices in the budget's row apart, and from 0, or it cuts off subsets that
# fit. So it sees them rounded down to a share of the highest, and the very lowest as 0. That only
# lets more subsets in, and the bound holds.
PRICE_GRID, LEAST_PRICE, PRICE_UNIT = 2**20, 2**7, 2**10


class Outcome(NamedTuple):
    chosen: np.ndarray | None  # The table's items in the best subset that HiGHS has.
    bound: float  # In ticks, on what the table's items can cover or must cost.


def most_covered(
    table: Table, budget: int, start: np.ndarray, seconds: float
) -> Iterator[Outcome | None]:
    """Yield None while HiGHS works, and then its outcome. `start` is a mask of items."""
    (n, m), unit = table.matrix.shape, float(table.weights.max())
    prices = np.minimum(table.prices, budget + 1)
    grain = max(int(np.gcd.reduce(prices)), -(-int(prices.max()) // PRICE_GRID), 1)
    prices, room = prices // grain, budget // grain + 0.5
    prices[prices * PRICE_GRID < LEAST_PRICE * prices.max()] = 0
    scale = 2.0 ** -max(int(prices.max()) // PRICE_UNIT, 1).bit_length()
    rows = sparse.block_array(
        [[-table.by_element.astype(float), sparse.eye_array(m)], [prices[None] * scale, None]]
    )
    sides = np.full(m + 1, -np.inf), np.append(np.zeros(m), room * scale)
    costs, first = (
        np.append(np.zeros(n), -table.weights / unit),
        np.append(start, table.reached_by(start)),
    )
    for outcome in _minimise(costs, rows, *sides, first, n, seconds):
        yield outcome and Outcome(outcome.chosen, -outcome.bound * unit)


def cheapest_cover(
    table: Table, start: np.ndarray, seconds: float, **options: Any
) -> Iterator[Outcome | None]:
    """`options` go to HiGHS. Unlike seconds, a limit on its nodes gives one result."""
    (n, m), unit = table.matrix.shape, float(max(table.prices.max(), 1))
    sides = np.ones(m), np.full(m, np.inf)
    for outcome in _minimise(
        table.prices / unit, table.by_element, *sides, start, n, seconds, **options
    ):
        yield outcome and Outcome(outcome.chosen, outcome.bound * unit)


def _minimise(
    costs: np.ndarray,
    rows: Any,
    lower: np.ndarray,
    upper: np.ndarray,
    start: np.ndarray,
    n_items: int,
    seconds: float,
    **given: Any,
) -> Iterator[Outcome | None]:
    """Minimise over variables that are 0 or 1, of which the first `n_items` are the items."""
    import highspy

    solver, model, rows = highspy.Highs(), highspy.HighsLp(), sparse.csc_array(rows, dtype=float)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
    for name, value in (options | given | {"time_limit": float(seconds)}).items():
        solver.setOptionValue(name, value)
    model.num_row_, model.num_col_ = rows.shape
    model.col_cost_, model.row_lower_, model.row_upper_ = costs, lower, upper
    model.col_lower_, model.col_upper_ = np.zeros(len(costs)), np.ones(len(costs))
    matrix = model.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = rows.indptr, rows.indices, rows.data
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(costs)
    solver.passModel(model)
    solution = highspy.HighsSolution()
    solution.col_value = start.astype(float)
    solver.setSolution(solution)
    solver.HandleUserInterrupt = True
    # After Ctrl-C in `Thread.join`, Python takes the thread for ended, and exits under it.
    ended = threading.Event()

    def solve() -> None:
        try:
            solver.run()
        finally:
            ended.set()

    try:
        threading.Thread(target=solve).start()
        while not ended.wait(CHUNK_SECONDS):
            yield None
    finally:
        solver.cancelSolve()
    info, states = solver.getInfo(), highspy.HighsModelStatus
    if solver.getModelStatus() in (states.kOptimal, states.kTimeLimit, states.kSolutionLimit):
        values = np.array(solver.getSolution().col_value)[:n_items]
        chosen = values > 0.5 if solver.getSolution().value_valid else None
        bound = info.mip_dual_bound - OVERALL - PER_VARIABLE * len(costs)
        sums = rows @ start.astype(float)
        refuted = ((lower <= sums) & (sums <= upper)).all() and costs @ start < bound
        yield Outcome(chosen, -np.inf if refuted else bound)
