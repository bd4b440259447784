"""The Pareto front: the best subset found for every budget."""

import itertools
import operator
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from subsetsel._utils.checks import preview
from subsetsel._utils.storage import stamp, unstamp
from subsetsel.model.ticks import tolerance
from subsetsel.plotting import plot_front

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Point:
    """One subset of a front.

    Attributes
    ----------
    subset : ndarray of int
        Sorted item indices.
    cost, value : float
    labels : ndarray
        The labels of the items in `subset`.
    upper_bound : float
        See :class:`ParetoFront`.
    """

    subset: np.ndarray
    cost: float
    value: float
    labels: np.ndarray
    upper_bound: float


class ParetoFront:
    """Subsets in order of cost, each better than all cheaper ones.

    Selectors publish it as ``pareto_front_``. It supports ``len(front)``, ``front[i]``, iteration
    and ``numpy.asarray(front)``, which has a row of cost and value per point. It stores only the
    items in which each point differs from the one before, and builds a subset when asked for it.

    Attributes
    ----------
    costs, values : ndarray of shape (n_points,)
        Both strictly rising.
    upper_bounds : ndarray of shape (n_points,)
        A value that no subset exceeds at any budget to which the point is the answer: from its
        own cost up to the next point's, or to the full budget. Infinite where there is no bound.
    """

    _value_name = "value"
    _chosen = -1  # The point that its selector has chosen.

    def __init__(
        self,
        costs: np.ndarray,
        values: np.ndarray,
        offsets: np.ndarray,
        flips: np.ndarray,
        labels: np.ndarray,
    ) -> None:
        keep = undominated(costs, values)
        self.costs, self.values = costs[keep], values[keep]
        self.upper_bounds = np.full(len(keep), np.inf)
        # Point i holds the items that occur an odd number of times in flips[:ends[i]].
        self._ends, self._flips = offsets[keep + 1], flips
        self._labels = labels
        if (np.diff(self._ends) < 0).any():  # The points were not given in order of cost.
            edges = itertools.pairwise([0, *self._ends])
            steps = [flips[min(pair) : max(pair)] for pair in edges]
            self._ends, self._flips = np.cumsum(list(map(len, steps))), np.concatenate(steps)

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, index: int) -> Point:
        index = operator.index(index)
        if not -len(self) <= index < len(self):
            raise IndexError(f"The front has {len(self)} points, so there is no point {index}.")
        return self._point(index, _odd(self._flips[: self._ends[index]]))

    def __iter__(self) -> Iterator[Point]:
        return itertools.starmap(self._point, enumerate(subsets_along(self._flips, self._ends)))

    def _point(self, index: int, subset: np.ndarray) -> Point:
        cost, value = float(self.costs[index]), float(self.values[index])
        return Point(subset, cost, value, self._labels[subset], float(self.upper_bounds[index]))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(np.column_stack([self.costs, self.values]), dtype=dtype)

    def __repr__(self) -> str:
        if not len(self):
            return "ParetoFront(0 points)"
        return (
            f"ParetoFront({len(self)} points, cost {self.costs[0]:g} to {self.costs[-1]:g}, "
            f"value {self.values[0]:g} to {self.values[-1]:g})"
        )

    def _repr_html_(self) -> str:
        import pandas as pd

        ranks = np.unique(np.linspace(0, len(self) - 1, min(len(self), 8)).round().astype(int))
        rows = [
            (point.cost, point.value, point.upper_bound, len(point.subset), preview(point.labels))
            for point in map(self.__getitem__, ranks)
        ]
        table = pd.DataFrame(rows, ranks, ["cost", "value", "upper_bound", "size", "labels"])
        return f"<p>{self!r}</p>{table.to_html()}"

    def __getstate__(self) -> dict[str, Any]:
        return stamp(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(unstamp(state))

    def best_within(self, budget: float) -> Point:
        """Return the best point that costs at most `budget`."""
        reach = budget * (1 + tolerance(len(self._labels)))
        if not reach >= self.costs[0]:
            raise ValueError(
                f"budget is {budget}, but the cheapest point of the front costs "
                f"{self.costs[0]:.12g}. Ask for at least that."
            )
        return self[int(np.searchsorted(self.costs, reach, side="right")) - 1]

    def cheapest_reaching(self, value: float) -> Point:
        """Return the cheapest point that is worth at least `value`."""
        if not value <= self.values[-1]:
            raise ValueError(
                f"value is {value}, but the best point of the front is worth "
                f"{self.values[-1]:.15g}. Ask for at most that, or fit with a higher budget."
            )
        return self[int(np.searchsorted(self.values, value))]

    def to_frame(self, *, subsets: bool = True) -> "pd.DataFrame":
        """Return a row per point: cost, value, upper_bound, size, subset and labels.

        Pass ``subsets=False`` to leave out the last three, which take memory in proportion to
        the number of points times their size.
        """
        import pandas as pd

        frame = pd.DataFrame(
            {"cost": self.costs, "value": self.values, "upper_bound": self.upper_bounds}
        )
        if subsets:
            points = list(self)
            frame["size"] = [len(point.subset) for point in points]
            frame["subset"] = pd.Series([point.subset for point in points], dtype=object)
            frame["labels"] = pd.Series([point.labels for point in points], dtype=object)
        return frame

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw value against cost, and return the matplotlib axes. Needs the ``plot`` extra.

        A band above the line shows how much better any subset could be.
        Keyword arguments, such as ``label`` and ``color``, go to ``Axes.step``. To compare fronts,
        give each a ``label`` and the same `ax`.
        """
        arrays = self.costs, self.values, self.upper_bounds
        return plot_front(*arrays, self._chosen, self._value_name, ax, **style)


def undominated(costs: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the positions of the undominated points, by rising cost. The first of equals wins."""
    order = np.lexsort((-values, costs))
    ranked = values[order]
    return order[ranked > np.maximum.accumulate(np.concatenate([[-np.inf], ranked[:-1]]))]


def merge_fronts(fronts: Sequence[ParetoFront]) -> ParetoFront:
    """Return the undominated points of several fronts of one problem."""
    if len(fronts) == 1:
        return fronts[0]
    costs = np.concatenate([front.costs for front in fronts])
    values = np.concatenate([front.values for front in fronts])
    keep = undominated(costs, values)
    owners = np.repeat(np.arange(len(fronts)), [len(front) for front in fronts])[keep]
    chains = list(map(chain_of, fronts))
    ends = np.concatenate([offsets[1:] for offsets, _, _ in chains])[keep]

    # Each front's subset is carried along to where that front was last used.
    subsets = [np.empty(0, dtype=np.intp) for _ in fronts]
    reached = [0] * len(fronts)
    steps = []
    breaks = np.flatnonzero(np.diff(owners, prepend=-1, append=-1))
    previous, total, offsets = subsets[0], 0, np.zeros(len(keep) + 1, dtype=np.int64)
    for first, last in itertools.pairwise(breaks):
        owner = owners[first]
        flips = chains[owner][1]
        entry = _odd(np.concatenate([subsets[owner], flips[reached[owner] : ends[first]]]))
        jump, stretch = np.setxor1d(previous, entry), flips[ends[first] : ends[last - 1]]
        steps += [jump.astype(flips.dtype), stretch]
        offsets[first + 1 : last + 1] = total + len(jump) + ends[first:last] - ends[first]
        total = offsets[last]
        previous = subsets[owner] = _odd(np.concatenate([entry, stretch]))
        reached[owner] = ends[last - 1]
    flips = np.concatenate([*steps, np.empty(0, dtype=np.int32)])
    return ParetoFront(costs[keep], values[keep], offsets, flips, chains[0][2])


def front_of(
    subsets: Sequence[np.ndarray], costs: Any, values: Any, labels: np.ndarray
) -> ParetoFront:
    """Return the front of some subsets, given in order of cost."""
    pairs = itertools.pairwise([subsets[0][:0], *subsets])
    steps = [np.setxor1d(*pair, assume_unique=True) for pair in pairs]
    chain = np.cumsum([0, *map(len, steps)]), np.concatenate(steps).astype(np.int32)
    return ParetoFront(np.array(costs, dtype=float), np.array(values, dtype=float), *chain, labels)


def front_until(front: ParetoFront, value: float) -> ParetoFront:
    """Return the front up to its first point that is worth `value`."""
    count = int(np.searchsorted(front.values, value)) + 1
    if count >= len(front):
        return front
    offsets, flips, labels = chain_of(front)
    return ParetoFront(
        front.costs[:count], front.values[:count], offsets, flips[: offsets[count]], labels
    )


def expand_front(
    front: ParetoFront, groups: Sequence[np.ndarray], labels: np.ndarray
) -> ParetoFront:
    """Return the same front with each item replaced by the members of its group."""
    offsets, flips, _ = chain_of(front)
    members = [groups[item] for item in flips]
    offsets = np.cumsum([0, *map(len, members)])[offsets]
    flips = np.concatenate([*members, flips[:0]]).astype(np.int32)
    expanded = ParetoFront(front.costs, front.values, offsets, flips, labels)
    expanded.upper_bounds = front.upper_bounds
    return describe(expanded, value_name=front._value_name)


def describe(front: ParetoFront, **details: Any) -> ParetoFront:
    """Set the `value_name`, the `chosen` point or the items' `labels` of a new front."""
    vars(front).update({f"_{name}": detail for name, detail in details.items()})
    return front


def chain_of(front: ParetoFront) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the offsets and flips that lead from point to point, and the items' labels."""
    return np.append(0, front._ends), front._flips, front._labels


def subsets_along(flips: np.ndarray, ends: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the subset that the first so many flips make, for each of the rising `ends`."""
    subset, start = np.empty(0, dtype=np.intp), 0
    for end in ends:
        subset, start = _odd(np.concatenate([subset, flips[start:end]])), end
        yield subset.copy()


def _odd(items: np.ndarray) -> np.ndarray:
    """Return, sorted, the items that occur an odd number of times."""
    distinct, counts = np.unique(items, return_counts=True)
    return distinct[counts & 1 == 1].astype(np.intp)
