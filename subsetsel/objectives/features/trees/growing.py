"""Growing one regression tree on binned columns, while it predicts rows that it has not seen."""

from typing import Any, NamedTuple

import numpy as np

from subsetsel._jit import reordering, reordering_kernel

MAX_BINS = 256
MAX_DEPTH = 14
SHRINKAGE = 10.0  # A split of so many rows moves the prediction half of the way.
PRIOR_ROWS = 5.0  # Levels are ordered by their mean target, as if each had so many average rows.


class Binned(NamedTuple):
    """The data. A row's targets are `amounts` at `slots`, and 0 elsewhere."""

    bins: np.ndarray  # [column, row]
    nominal: np.ndarray  # Per column: whether its bins have no order.
    slots: np.ndarray  # [row, entry]
    amounts: np.ndarray  # Times the row's weight.
    weights: np.ndarray  # Their mean is 1.


class Growth(NamedTuple):
    """Scratch. A vector of sums holds one for each target, and then the weight."""

    pending: np.ndarray  # Per node: two ranges of rows, the depth, and the parent's column.
    means: np.ndarray  # [depth + 1]: the sums' means, along the path to the present node.
    guesses: np.ndarray  # The same, shrunk towards the root.
    sums: np.ndarray  # Of the node's rows.
    partial: np.ndarray
    histogram: np.ndarray  # [bin]: sums. All are 0 between columns.
    filled: np.ndarray
    keys: np.ndarray
    goes_left: np.ndarray  # Per bin, for the best split so far.


def new_growth(n_targets: int) -> Growth:
    means, guesses = np.zeros((2, MAX_DEPTH + 2, n_targets + 1))
    return Growth(
        pending=np.zeros((MAX_DEPTH + 2, 6), dtype=np.int64),
        means=means,
        guesses=guesses,
        sums=np.zeros(n_targets + 1),
        partial=np.zeros(n_targets + 1),
        histogram=np.zeros((MAX_BINS, n_targets + 1)),
        filled=np.zeros(MAX_BINS, dtype=np.int64),
        keys=np.zeros(MAX_BINS),
        goes_left=np.zeros(MAX_BINS, dtype=np.bool_),
    )


@reordering_kernel
def grow(
    data: Binned,
    tree: Growth,
    columns: np.ndarray,
    rows: np.ndarray,
    n_seen: int,
    least: float,
    predictions: np.ndarray,
    gains: np.ndarray,
) -> None:
    """Learn from the first `n_seen` of `rows`, in leaves of at least the weight `least`.

    It adds to the other rows' `predictions`, and to the `gains` of each column on those rows.
    """
    width, pending, count = predictions.shape[1], tree.pending, 1
    _put(pending[0], 0, n_seen, n_seen, len(rows), 0, -1)
    while count:
        count -= 1
        node = pending[count]
        first, last, first_new, last_new = node[0], node[1], node[2], node[3]
        depth, parent = node[4], node[5]
        if first_new == last_new:
            continue
        _add_up(data, rows[first:last], tree.sums)
        _add_up(data, rows[first_new:last_new], tree.partial)
        above, weight = tree.means[depth], tree.sums[width]
        trust = above[width] / (above[width] + SHRINKAGE) if depth else 1.0
        tree.means[depth + 1, width] = weight
        for k in range(width):
            tree.means[depth + 1, k] = tree.sums[k] / weight
            step = tree.means[depth + 1, k] - above[k]
            tree.guesses[depth + 1, k] = tree.guesses[depth, k] + trust * step
            if depth:
                gains[parent] += trust * step * (tree.partial[k] - tree.partial[width] * above[k])
        column = -1
        if depth < MAX_DEPTH and weight >= 2 * least:
            column = _best_split(data, tree, columns, rows[first:last], least)
        if column < 0:
            for row in rows[first_new:last_new]:
                for k in range(width):
                    predictions[row, k] += tree.guesses[depth + 1, k]
            continue
        cut = first + _partition(rows[first:last], data.bins[column], tree.goes_left)
        cut_new = first_new + _partition(
            rows[first_new:last_new], data.bins[column], tree.goes_left
        )
        _put(pending[count], first, cut, first_new, cut_new, depth + 1, column)
        _put(pending[count + 1], cut, last, cut_new, last_new, depth + 1, column)
        count += 2


@reordering
def _put(
    node: np.ndarray, first: int, last: int, first_new: int, last_new: int, depth: int, parent: int
) -> None:
    node[0], node[1], node[2], node[3] = first, last, first_new, last_new
    node[4], node[5] = depth, parent


@reordering
def _add_up(data: Binned, rows: np.ndarray, sums: np.ndarray) -> None:
    for k in range(len(sums)):
        sums[k] = 0.0
    for row in rows:
        sums[len(sums) - 1] += data.weights[row]
        for entry in range(data.slots.shape[1]):
            sums[data.slots[row, entry]] += data.amounts[row, entry]


@reordering
def _best_split(
    data: Binned, tree: Growth, columns: np.ndarray, rows: np.ndarray, least: float
) -> int:
    """Return the column that lowers the squared error most, or -1, and fill in `goes_left`."""
    sums, left, histogram, filled = tree.sums, tree.partial, tree.histogram, tree.filled
    width, lead, best, chosen = len(sums) - 1, 0, 0.0, -1
    for k in range(width):
        best += sums[k] * sums[k] / sums[width]
        lead = k if sums[k] > sums[lead] else lead
    if _is_pure(data, rows):
        return -1
    for column in columns:
        count = _count(data, tree, column, rows)
        if data.nominal[column]:
            _order_levels(tree, count, lead)
        for k in range(width + 1):
            left[k] = 0.0
        cut = -1
        for place in range(count):
            own, one, other = filled[place], 0.0, 0.0
            for k in range(width):
                left[k] += histogram[own, k]
                histogram[own, k] = 0.0
                one += left[k] * left[k]
                other += (sums[k] - left[k]) * (sums[k] - left[k])
            left[width] += histogram[own, width]
            histogram[own, width] = 0.0
            if min(left[width], sums[width] - left[width]) >= least:
                explained = one / left[width] + other / (sums[width] - left[width])
                if explained > best + 1e-9:
                    best, cut = explained, place
        if cut >= 0:
            chosen = column
            middle = -1 if data.nominal[column] else (filled[cut] + filled[cut + 1]) // 2
            for own in range(len(tree.goes_left)):
                tree.goes_left[own] = own <= middle
            for place in range(cut + 1):
                tree.goes_left[filled[place]] = True
    return chosen


@reordering
def _is_pure(data: Binned, rows: np.ndarray) -> bool:
    first = rows[0]
    for row in rows:
        for entry in range(data.slots.shape[1]):
            own = data.amounts[row, entry] * data.weights[first]
            same = own == data.amounts[first, entry] * data.weights[row]
            if not same or data.slots[row, entry] != data.slots[first, entry]:
                return False
    return True


@reordering
def _count(data: Binned, tree: Growth, column: int, rows: np.ndarray) -> int:
    """Fill the histogram, list its filled bins in order, and return how many they are."""
    bins, histogram, width = data.bins[column], tree.histogram, len(tree.sums) - 1
    lowest, highest, count = MAX_BINS, 0, 0
    for row in rows:
        own: Any = np.int64(bins[row])
        lowest, highest = min(lowest, own), max(highest, own)
        histogram[own, width] += data.weights[row]
        histogram[own, data.slots[row, 0]] += data.amounts[row, 0]
    for entry in range(1, data.slots.shape[1]):
        for row in rows:
            histogram[bins[row], data.slots[row, entry]] += data.amounts[row, entry]
    for place in range(lowest, highest + 1):
        tree.filled[count] = place
        count += histogram[place, width] > 0
    return count


@reordering
def _order_levels(tree: Growth, count: int, lead: int) -> None:
    """Sort the filled bins by their smoothed mean of one target."""
    width, keys, filled = len(tree.sums) - 1, tree.keys, tree.filled
    mean = tree.sums[lead] / tree.sums[width]
    for end in range(count):
        own, place = filled[end], end
        weight = tree.histogram[own, width]
        key = (tree.histogram[own, lead] - weight * mean) / (weight + PRIOR_ROWS)
        while place and keys[place - 1] > key:
            keys[place], filled[place] = keys[place - 1], filled[place - 1]
            place -= 1
        keys[place], filled[place] = key, own


@reordering
def _partition(rows: np.ndarray, bins: np.ndarray, goes_left: np.ndarray) -> int:
    cut = 0
    for place in range(len(rows)):
        row = rows[place]
        rows[place] = rows[cut]
        rows[cut] = row
        cut += goes_left[bins[row]]
    return cut
