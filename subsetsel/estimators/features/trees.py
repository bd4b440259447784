"""Choosing the columns that trees predict best from, and rating them on held-out rows."""

from functools import cached_property

import numpy as np

from subsetsel.estimators.features.held_out import Scores
from subsetsel.estimators.features.study import Study, front_along, steps_along
from subsetsel.model.front import ParetoFront
from subsetsel.objectives.features.folds import Folds
from subsetsel.objectives.features.tables.reading import Table
from subsetsel.objectives.features.trees.forest import Forest
from subsetsel.search.greedy import NEARLY_FREE

METHODS = ("trees", "tree importances")
FOLD_TREES, FINAL_TREES, JUDGING_TREES = 12, 40, 20
SEARCHED_ROWS, JUDGED_ROWS = 6000, 20_000
KEPT = 0.6  # The share of the columns that a round of elimination keeps.
CANDIDATES = 12  # For each step or swap: the first of the ranking that are not chosen.
FINALISTS = 3  # A third of the trees rates all candidates, and the whole forest so many.
SEARCHED_STEPS = 12  # Later steps follow the ranking.


class TreeProposals:
    """What a forest chooses, given some of the rows."""

    def __init__(self, study: Study, rows: np.ndarray, *, final: bool) -> None:
        self.items, self.clock, self.final = study.items_for(rows), study.clock, final
        parts = study.sample(rows, SEARCHED_ROWS), rows[:0]
        n_trees = FINAL_TREES if final else FOLD_TREES
        self.forest = Forest(study.table, study.targets, study.weights, parts, n_trees, study.seed)

    def front(self, method: str) -> ParetoFront:
        steps = steps_along(self.items, self._ranking, self.items.include)
        steps = self._searched(steps) if method == "trees" else steps
        if not self.final:  # Nobody reads the values of a fold's front.
            return front_along(self.items, steps, len)
        return front_along(self.items, steps, self.forest, rising=True)

    @cached_property
    def _ranking(self) -> np.ndarray:
        """The groups on offer, by elimination on gain per price."""
        items = self.items
        varying = items.holding(np.flatnonzero(np.ptp(self.forest.data.bins, axis=1)))
        ranked = np.flatnonzero(items.offered & varying)
        count = len(ranked)
        while count:
            columns = items.columns(items.mask(ranked[:count]) | items.include)
            gains = self.forest.gains(columns, whole=count <= items.most)
            worths = np.bincount(items.groups.owners[columns], gains, len(items.members))
            worths = worths / np.maximum(items.prices, NEARLY_FREE)
            ranked[:count] = ranked[np.argsort(-worths[ranked[:count]], kind="stable")]
            if count <= max(items.most, 2) or self.clock.used >= 1:
                break
            count = max(int(KEPT * count), items.most, 2)
        return ranked

    def _searched(self, ranked_steps: list[np.ndarray]) -> list[np.ndarray]:
        """Forward selection. The ranking steps in where it is better, as with an interaction."""
        items, steps = self.items, list[np.ndarray]()
        chosen, prices = items.include, np.maximum(self.items.prices, NEARLY_FREE)
        while len(steps) < SEARCHED_STEPS and self.clock.used < 1:
            if not len(options := self._options(chosen)):
                break
            chosen = self._best_of(chosen, options, prices[options])
            rivals = [each for each in ranked_steps if self._cost(each) <= self._cost(chosen)]
            if rivals and rivals[-1].sum() >= chosen.sum():
                chosen = max(chosen, rivals[-1], key=self._value)
            steps.append(chosen)
        if len(rest := steps_along(items, self._ranking, chosen)) or not steps:
            return steps + rest
        # Gain per price can spend the budget on trifles, where one dear column would do better.
        dear = self._options(items.include)
        if len(dear) and np.ptp(prices[dear]):
            start = self._best_of(items.include, dear, np.ones(len(dear)))
            chosen = max(
                chosen, [start, *steps_along(items, self._ranking, start)][-1], key=self._value
            )
        return [*steps, self._swapped(chosen)]

    def _swapped(self, chosen: np.ndarray) -> np.ndarray:
        """Offer each chosen group's place to the others, once."""
        for item in self._ranking[chosen[self._ranking]][::-1]:
            rest = chosen & ~self.items.mask(item)
            options = self._options(rest)
            if len(options := options[options != item]) and self.clock.used < 1:
                rival = self._best_of(rest, options, np.ones(len(options)))
                chosen = max(chosen, rival, key=self._value)
        return chosen

    def _options(self, chosen: np.ndarray) -> np.ndarray:
        affordable = self.items.fits(self.items.prices + self._cost(chosen)) & ~chosen
        return self._ranking[affordable[self._ranking]][:CANDIDATES]

    def _best_of(self, chosen: np.ndarray, options: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Return the mask after the addition that gains most per price."""
        masks = [chosen | self.items.mask(option) for option in options]
        places = np.arange(len(options))
        for n_trees, kept in ((self.forest.n_trees // 6 * 2, FINALISTS), (None, 1)):
            values = np.array([self._value(masks[place], n_trees) for place in places])
            gains = values - self._value(chosen, n_trees)
            ratios = np.where(gains > 0, gains / prices[places], gains)
            places = places[np.argsort(-ratios, kind="stable")[:kept]]
        return masks[places[0]]

    def _value(self, chosen: np.ndarray, n_trees: int | None = None) -> float:
        return self.forest(self.items.columns(chosen), n_trees)

    def _cost(self, chosen: np.ndarray) -> float:
        return float(self.items.prices[chosen].sum())


class TreeJudge:
    """The share of `y`, or of its classes' indicators, that a forest explains: R²."""

    def __init__(self, study: Study, folds: Folds) -> None:
        self.study, self.folds = study, folds

    def on_fold(self, fold: int, columns: np.ndarray) -> Scores:
        study, (train, test) = self.study, self.folds[fold]
        rows, table = (study.sample(train, JUDGED_ROWS), test), study.table
        shape = table.shape[0], len(columns)
        if table.matrix is None:
            table = Table(shape, None, [table.columns[place] for place in columns])
        else:
            table = Table(shape, table.matrix[:, columns], [])
        forest = Forest(table, study.targets, study.weights, rows, JUDGING_TREES, study.seed)
        errors = forest.errors_on_new_rows(np.arange(len(columns)))
        return Scores(1 - errors, study.weights[test], 1)

    def leave_out(self, unscored: list[int], *, others: bool) -> None:
        """Trees score every fold."""
