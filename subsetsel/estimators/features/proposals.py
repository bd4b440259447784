"""The ways to choose columns that FeatureSelectorCV compares. Each gives a front."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from subsetsel.estimators.features.climbs import climbed_front, forward_steps
from subsetsel.estimators.features.items import Items
from subsetsel.model.front import ParetoFront, front_of
from subsetsel.objectives.features.columns import Regression
from subsetsel.objectives.features.importances import importances
from subsetsel.objectives.features.lasso import lasso_supports
from subsetsel.objectives.features.log_likelihood import LogLikelihood
from subsetsel.objectives.features.r_squared import SharedRSquared
from subsetsel.objectives.features.targets import read_weights
from subsetsel.objectives.features.validation import CrossValidation

# From nearly the best training fit to nearly a ranking by correlation.
RIDGES = {f"alpha={alpha:g}": alpha for alpha in (0.03, 0.3, 1.0, 3.0)}
LOGISTIC_ALPHA = 0.01
LOGISTIC_ROWS = 5000  # More rows make a logistic fit slower, and its choice hardly better.
FORCED_BOOST = 100.0  # The lasso penalises a column that is included or free so many times less.
SHRINK = 3  # Each round of elimination keeps one in so many.


class Proposals:
    """What each method chooses, given some of the rows."""

    def __init__(
        self,
        X: Any,
        targets: np.ndarray,
        weights: np.ndarray,
        classes: np.ndarray | None,
        score: CrossValidation | None,
        items: Items,
        rows: np.ndarray | None,
        seed: int,
    ) -> None:
        self.rows = np.arange(X.shape[0]) if rows is None else rows
        self.X, self.weights = X if rows is None else X[rows], weights[self.rows]
        shares = read_weights(self.weights, len(self.rows))
        self.data = Regression.of(self.X, targets[self.rows], shares)
        self.r_squared = SharedRSquared(self.data)
        self.classes, self.score, self.items, self.seed = classes, score, items, seed
        self._fronts: dict[str, ParetoFront] = {}

    @staticmethod
    def methods(*, labels: bool, estimator: bool) -> list[str]:
        """Return their names. The first stands unless another clearly beats it."""
        return ["lasso", *RIDGES, *["logistic"] * labels, *["importances"] * estimator]

    def front(self, method: str) -> ParetoFront:
        if method not in self._fronts:
            own = {"lasso": self._lasso, "logistic": self._logistic, "importances": self._eliminate}
            self._fronts[method] = own[method]() if method in own else self._ridge(RIDGES[method])
        return self._fronts[method]

    def _ridge(self, alpha: float) -> ParetoFront:
        problem = self.items.problem(SharedRSquared(self.data, alpha))
        return self.items.in_columns(climbed_front(problem, self.seed))

    def _lasso(self) -> ParetoFront:
        items = self.items
        owners, paid = items.groups.owners, items.prices[items.prices > 0]
        # A gain is the square of a correlation, so this ranks by gain per price, as greedy does.
        relative = items.prices / (np.median(paid) if len(paid) else 1.0)
        boosts = items.offered / np.sqrt(np.maximum(relative, FORCED_BOOST**-2))
        boosts[items.include] = FORCED_BOOST
        size = int(np.sort(np.bincount(owners))[::-1][: items.most].sum())
        supports = lasso_supports(self.data, boosts[owners], size)
        return self._front_of([items.holding(support) for support in supports])

    def _logistic(self) -> ParetoFront:
        """Forward selection, among what the other methods chose and the strongest columns."""
        items, every = self.items, -(-len(self.rows) // LOGISTIC_ROWS)
        assert self.classes is not None
        classes = self.classes[self.rows]
        rows = np.argsort(classes, kind="stable")[::every]
        if (n_classes := len(np.unique(classes[rows][self.weights[rows] > 0]))) < 2:
            return self.front("lasso")
        chosen = [self.front(method)[-1].subset for method in ("lasso", *RIDGES)]
        among = items.holding(np.concatenate([*chosen, self._by_strength[: 2 * items.most]]))
        few, columns = items.only(among | items.include), items.columns(among | items.include)
        if not len(columns):
            return self.front("lasso")
        options = {"alpha": LOGISTIC_ALPHA, "sample_weight": self.weights[rows]}
        objective = LogLikelihood(self.X[:, columns][rows], classes[rows], **options)
        steps = forward_steps(few, objective, n_classes)
        return self._front_of([items.holding(columns[few.columns(step)]) for step in steps])

    @cached_property
    def _by_strength(self) -> np.ndarray:
        """The columns on offer, by falling correlation with `y`."""
        columns = self.items.columns(self.items.offered)
        return columns[np.argsort(-(self.data.products[columns] ** 2).sum(axis=1), kind="stable")]

    def _eliminate(self) -> ParetoFront:
        """Fit the estimator, keep what it finds most important per price, and fit it again."""
        items, owners = self.items, self.items.groups.owners
        assert self.score is not None
        ranked = np.flatnonzero(items.offered)
        while len(ranked):
            columns = items.columns(self._mask(ranked) | items.include)
            found = importances(self.score, self.rows, columns, self._spreads[columns], self.seed)
            worths = np.bincount(owners[columns], found, len(items.members))[ranked]
            worths = worths / np.maximum(items.prices[ranked], 1e-300)
            ranked = ranked[np.argsort(-worths, kind="stable")]
            if len(ranked) <= 1.5 * items.most:
                break
            ranked = ranked[: max(len(ranked) // SHRINK, int(1.5 * items.most))]
        chosen, steps = items.include, []
        for item in ranked:
            if items.fits(items.prices[chosen].sum() + items.prices[item]):
                steps.append(chosen := chosen | self._mask(item))
        return self._front_of(steps)

    @cached_property
    def _spreads(self) -> np.ndarray:
        if not sparse.issparse(self.X):
            return self.X.std(axis=0)
        squares, means = (np.ravel(each.mean(axis=0)) for each in (self.X.power(2), self.X))
        return np.sqrt(np.maximum(squares - means**2, 0))

    def _mask(self, groups: Any) -> np.ndarray:
        return np.isin(np.arange(len(self.items.members)), groups)

    def _front_of(self, steps: list[np.ndarray]) -> ParetoFront:
        """Return the front of a run of masks of groups, up to the first that is too dear."""
        items = self.items
        subsets: list[np.ndarray] = []
        costs: list[float] = []
        for chosen in (items.include, *(step | items.include for step in steps)):
            if not items.fits(cost := math.fsum(items.prices[chosen])):
                break
            # Of equal costs the later stands: the lasso has replaced a column by a better one.
            while costs and costs[-1] >= cost:
                del subsets[-1], costs[-1]
            subsets.append(items.columns(chosen))
            costs.append(min(cost, items.budget))
        values = list(map(self.r_squared.evaluate, subsets))
        return front_of(subsets, costs, values, items.groups.labels)
