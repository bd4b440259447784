"""The ways to choose columns that FeatureSelectorCV compares. Each gives a front."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from subsetsel.estimators.features.climbs import climbed_front, forward_steps
from subsetsel.estimators.features.items import Items
from subsetsel.estimators.features.study import Study, front_along, steps_along
from subsetsel.estimators.features.trees import METHODS, TreeProposals
from subsetsel.model.front import ParetoFront
from subsetsel.objectives.features.columns import Regression
from subsetsel.objectives.features.estimators import is_tree_ensemble
from subsetsel.objectives.features.importances import importances
from subsetsel.objectives.features.lasso import lasso_supports
from subsetsel.objectives.features.log_likelihood import LogLikelihood
from subsetsel.objectives.features.r_squared import SharedRSquared
from subsetsel.objectives.features.tables.design import ColumnsRSquared, Design
from subsetsel.objectives.features.targets import read_weights

# From nearly the best training fit to nearly a ranking by correlation.
RIDGES = {f"alpha={alpha:g}": alpha for alpha in (0.03, 0.3, 1.0, 3.0)}
LOGISTIC_ALPHA = 0.01
LOGISTIC_ROWS = 5000  # More rows make a logistic fit slower, and its choice hardly better.
FORCED_BOOST = 100.0  # The lasso penalises a column that is included or free so many times less.
SHRINK = 3  # Each round of elimination keeps one in so many.


class Proposals:
    """What each method chooses, given some of the rows."""

    def __init__(self, study: Study, rows: np.ndarray | None) -> None:
        self.study, self.final = study, rows is None
        self.rows = np.arange(study.table.shape[0]) if rows is None else rows
        self.weights = study.weights[self.rows]
        self.classes, self.score, self.seed = study.classes, study.score, study.seed
        self._fronts: dict[str, ParetoFront] = {}

    @staticmethod
    def methods(model: str, *, labels: bool, estimator: Any) -> list[str]:
        """Return their names. The first stands unless another clearly beats it."""
        own = ["importances"] * (estimator is not None)
        if model == "trees":
            return [*METHODS, *own]
        trees = ["trees"] * is_tree_ensemble(estimator)
        return ["lasso", *RIDGES, *["logistic"] * labels, *own, *trees]

    def front(self, method: str) -> ParetoFront:
        if method not in self._fronts:
            own = {"lasso": self._lasso, "logistic": self._logistic, "importances": self._eliminate}
            if method in METHODS:
                self._fronts[method] = self.trees.front(method)
            else:
                self._fronts[method] = (
                    own[method]() if method in own else self._ridge(RIDGES[method])
                )
        return self._fronts[method]

    @cached_property
    def trees(self) -> TreeProposals:
        return TreeProposals(self.study, self.rows, final=self.final)

    @cached_property
    def items(self) -> Items:
        return self.study.items_for(self.rows)

    @cached_property
    def design(self) -> Design:
        return self.study.encoder.design(self.rows)

    @cached_property
    def terms(self) -> Items:
        """The same groups as in `items`, made of the design's terms."""
        return self.items.in_terms(self.design.owners)

    @cached_property
    def data(self) -> Regression:
        shares = read_weights(self.weights, len(self.rows))
        return Regression.of(self.design.terms, self.study.targets[self.rows], shares)

    @cached_property
    def r_squared(self) -> ColumnsRSquared:
        return ColumnsRSquared(SharedRSquared(self.data), self.design.owners)

    def _ridge(self, alpha: float) -> ParetoFront:
        problem = self.terms.problem(SharedRSquared(self.data, alpha))
        return self.items.in_columns(climbed_front(problem, self.seed))

    def _lasso(self) -> ParetoFront:
        items = self.terms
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
        items, every = self.terms, -(-len(self.rows) // LOGISTIC_ROWS)
        assert self.classes is not None
        classes = self.classes[self.rows]
        rows = np.argsort(classes, kind="stable")[::every]
        if (n_classes := len(np.unique(classes[rows][self.weights[rows] > 0]))) < 2:
            return self.front("lasso")
        chosen = [self.front(method)[-1].subset for method in ("lasso", *RIDGES)]
        among = self.items.holding(np.concatenate(chosen))
        among |= items.holding(self._by_strength[: 2 * items.most])
        few, columns = items.only(among | items.include), items.columns(among | items.include)
        if not len(columns):
            return self.front("lasso")
        options: dict[str, Any] = {"alpha": LOGISTIC_ALPHA, "sample_weight": self.weights[rows]}
        objective = LogLikelihood(self.design.terms[:, columns][rows], classes[rows], **options)
        steps = forward_steps(few, objective, n_classes)
        return self._front_of([items.holding(columns[few.columns(step)]) for step in steps])

    @cached_property
    def _by_strength(self) -> np.ndarray:
        """The terms on offer, by falling correlation with `y`."""
        columns = self.terms.columns(self.terms.offered)
        return columns[np.argsort(-(self.data.products[columns] ** 2).sum(axis=1), kind="stable")]

    def _eliminate(self) -> ParetoFront:
        """Fit the estimator, keep what it finds most important per price, and fit it again."""
        items, owners = self.items, self.items.groups.owners
        assert self.score is not None
        ranked = np.flatnonzero(items.offered)
        while len(ranked):
            columns = items.columns(items.mask(ranked) | items.include)
            found = importances(self.score, self.rows, columns, self._spreads[columns], self.seed)
            worths = np.bincount(owners[columns], found, len(items.members))[ranked]
            worths = worths / np.maximum(items.prices[ranked], 1e-300)
            ranked = ranked[np.argsort(-worths, kind="stable")]
            if len(ranked) <= 1.5 * items.most:
                break
            ranked = ranked[: max(len(ranked) // SHRINK, int(1.5 * items.most))]
        return self._front_of(steps_along(items, ranked, items.include))

    @cached_property
    def _spreads(self) -> np.ndarray:
        """Per column: the standard deviation of its first term."""
        X, firsts = self.design.terms, np.unique(self.design.owners, return_index=True)[1]
        if not sparse.issparse(X):
            return X.std(axis=0)[firsts]
        squares, means = (np.ravel(each.mean(axis=0)) for each in (X.power(2), X))
        return np.sqrt(np.maximum(squares - means**2, 0))

    def _front_of(self, steps: list[np.ndarray]) -> ParetoFront:
        return front_along(self.items, steps, self.r_squared if self.final else len)
