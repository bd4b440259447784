"""Feature selection that held-out rows decide."""

import math
import warnings
from typing import Any, ClassVar, Self

import numpy as np
import sklearn
from joblib import Parallel, delayed
from sklearn.base import is_classifier, is_regressor
from sklearn.model_selection import KFold, StratifiedKFold, check_cv
from sklearn.utils.validation import check_is_fitted
from tqdm import tqdm

from subsetsel._utils.checks import as_native, check_choice, check_positive
from subsetsel.estimators.features.base import ColumnSelector
from subsetsel.estimators.features.curvature import warn_if_trees_are_better
from subsetsel.estimators.features.held_out import (
    EstimatorJudge,
    Judge,
    LinearJudge,
    Scores,
    joined,
)
from subsetsel.estimators.features.proposals import Proposals
from subsetsel.estimators.features.screening import warn_of_leaks, without_identifiers
from subsetsel.estimators.features.study import Study
from subsetsel.estimators.features.trees import TreeJudge
from subsetsel.model.front import ParetoFront
from subsetsel.objectives.features.folds import as_folds, by_groups, fold_count, repeats
from subsetsel.objectives.features.tables.design import thinned
from subsetsel.objectives.features.targets import read_targets, read_weights
from subsetsel.objectives.features.validation import CrossValidation
from subsetsel.plotting import plot_scores
from subsetsel.search.base import Clock
from subsetsel.selectors.inputs import make_seeds

MAX_POINTS, MAX_FITTED_POINTS = 64, 12  # Of the front that are rated: by linear models, by others.
MEASURED_BY_TREES = 60  # Columns in all, for importances at other points of the front.
FOLDS_SHARE = 0.6  # Of the time limit. The rest is for all rows, and for the smaller budgets.


class FeatureSelectorCV(ColumnSelector):
    """Keep the columns within a budget that predict new rows best.

    Inside each fold it takes the lasso's columns, and searches with four strengths of ridge
    penalty; for class labels also by :class:`LogLikelihood`. The lasso stands unless another
    method beats it on the held-out rows by one standard error. The winner is repeated on all rows.
    With ``model="trees"`` the methods are a search by a forest's out-of-bag error, which stands
    unless it is beaten, and that forest's importances.

    `budget`, `task`, `feature_costs`, `feature_groups`, `include`, `exclude` and `random_state`
    are as for :class:`FeatureSelector`.

    Parameters
    ----------
    estimator : estimator, optional
        It rates the methods, and its own importances are one more; for a tree ensemble, so is the
        search by trees. Without it, the score is a forest's R² for "trees", and otherwise a ridge
        model's R². For class labels it is the mean of that and the share of log loss that a
        logistic model saves. Either way, 0 is chance and 1 is perfect.
    scoring : str or callable, optional
        Needs an `estimator`.
    cv : int, splitter or iterable of splits, default=5
        A number gives shuffled folds, by class for class labels. The ``groups`` of `fit` stay
        whole. A fold without a score, such as an AUC on one class, is left out with a warning.
    choose : {"best", "one_se"}, default="best"
        "best" uses the whole budget, unless fewer columns beat that by one standard error of the
        paired differences. "one_se" takes the cheapest point within one standard error of the
        highest score.
    n_jobs : int, optional
        How many folds are worked on at once. It does not change the result.
    time_limit : float, optional
        Seconds. Folds for which there is no time are left out; the first always runs.
    verbose : bool, default=False
        Show a progress bar on stderr.
    model : {"linear", "trees"}, default="linear"
        The kind of model that the columns are for. "trees" also finds curves and interactions.
        "linear" warns if its score is low and that of a quick forest is far higher.

    Attributes
    ----------
    best_subset_ : ndarray of int
        The positions of the columns that `transform` keeps.
    best_value_, best_cost_ : float
        The held-out score at that cost, and the cost.
    cv_results_ : dict of ndarray
        For ``pandas.DataFrame``: ``cost``, ``n_features``, ``mean_test_score`` and
        ``standard_error``. Each fold is scored on the columns that it chose without those rows.
        A long front has up to 64 rows here, and 12 with an `estimator` or trees.
    method_ : str
        The winner: "lasso", "alpha=0.03" to "alpha=3", "logistic", "importances", "trees" or
        "tree importances".
    selection_frequency_ : ndarray of shape (n_features,)
        The share of folds that chose each column, by that method and at that cost.
    pareto_front_ : ParetoFront
        The winner's columns for each cost, with the training score that it went by. For trees
        that is the highest out-of-bag R² up to that cost.
    n_features_in_ : int
    feature_names_in_ : ndarray of str

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True, as_frame=True)
    >>> FeatureSelectorCV(3, random_state=0).fit(X, y).get_feature_names_out().tolist()
    ['bmi', 'bp', 's5']
    """

    __metadata_request__fit: ClassVar = {"sample_weight": True, "groups": True}

    def __init__(
        self,
        budget: float,
        *,
        estimator: Any = None,
        scoring: Any = None,
        cv: Any = 5,
        task: str = "auto",
        feature_costs: Any = None,
        feature_groups: Any = None,
        include: Any = None,
        exclude: Any = None,
        choose: str = "best",
        n_jobs: int | None = None,
        random_state: Any = None,
        time_limit: float | None = None,
        verbose: bool = False,
        model: str = "linear",
    ) -> None:
        self.budget = budget
        self.estimator = estimator
        self.scoring = scoring
        self.cv = cv
        self.task = task
        self.feature_costs = feature_costs
        self.feature_groups = feature_groups
        self.include = include
        self.exclude = exclude
        self.choose = choose
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.time_limit = time_limit
        self.verbose = verbose
        self.model = model

    def fit(self, X: Any, y: Any, **params: Any) -> Self:
        """Compare the methods in folds, and choose columns with the best.

        Parameters
        ----------
        X : array-like, sparse matrix or DataFrame of shape (n_samples, n_features)
            It may hold text, categories, booleans, dates and missing values.
        y : array-like of shape (n_samples,) or (n_samples, n_targets)
        **params
            ``sample_weight``, and ``groups`` for the folds. With an `estimator`, as for
            :meth:`FeatureSelector.fit`.
        """
        check_choice("choose", self.choose, ("best", "one_se"))
        check_choice("model", self.model, ("linear", "trees"))
        if self.estimator is None and self.scoring is not None:
            raise ValueError("scoring needs an estimator, such as estimator=LogisticRegression().")
        clock = Clock(
            None if self.time_limit is None else check_positive("time_limit", self.time_limit)
        )
        X, y, params = self._labelled(X, y, params)
        study, judge = self._prepare(X, y, params, clock)
        labels = study.classes is not None
        methods = Proposals.methods(self.model, labels=labels, estimator=self.estimator)
        config = sklearn.get_config()
        scored: set[int] = set()

        def try_fold(fold: int) -> dict[str, tuple[ParetoFront, Scores]]:
            if scored and clock.used > FOLDS_SHARE:
                return {}
            with sklearn.config_context(**config):
                own, tried = Proposals(study, judge.folds[fold][0]), {}
                for method in methods:
                    front = own.front(method)
                    tried[method] = front, judge.on_fold(fold, front[-1].subset)
                    bar.update()
            if any(math.isfinite(scores.mean) for _, scores in tried.values()):
                scored.add(fold)
            return tried

        n_folds = len(judge.folds)
        workers = Parallel(self.n_jobs, prefer="threads", require="sharedmem")
        with tqdm(total=(n_folds + 1) * len(methods), disable=not self.verbose) as bar:
            found = enumerate(workers(map(delayed(try_fold), range(n_folds))))
            trials = {fold: tried for fold, tried in found if tried}
            if unscored := sorted(trials.keys() - scored):
                judge.leave_out(unscored, others=bool(scored))
                trials = {fold: trials[fold] for fold in sorted(scored)}
            times = repeats([judge.folds[fold] for fold in trials])
            scores = {
                name: joined([each[name][1] for each in trials.values()], times) for name in methods
            }
            winners = [name for name in methods if scores[name].beats(scores[methods[0]])]
            self.method_ = max(winners, key=lambda name: scores[name].mean, default=methods[0])
            whole = Proposals(study, None)
            self.pareto_front_ = whole.front(self.method_)
            fronts = {fold: each[self.method_][0] for fold, each in trials.items()}
            self._note_left_out(whole.items)
            rated = self._rate_points(judge, fronts, workers, clock)
            self.select_within(math.inf)
            if isinstance(judge, EstimatorJudge):
                self._measure_importances(judge.score)
            elif isinstance(judge, TreeJudge):
                self._measure_importances(whole.trees.forest, MEASURED_BY_TREES * (clock.used < 1))
            else:
                self._measure_importances(whole.r_squared)
            bar.update(bar.total - bar.n)
        best = max(each.mean for each in rated)
        quick = isinstance(judge, LinearJudge) and clock.used < 1
        if not (quick and warn_if_trees_are_better(study, judge.folds[0], best)):
            baseline = joined([judge.on_fold(fold, np.arange(0)) for fold in trials], times)
            if not any(each.beats(baseline) for each in rated):
                warnings.warn(
                    "No column clearly beats the baseline: the held-out score is "
                    f"{self.best_value_:.3f}, and {baseline.mean:.3f} without any column. The "
                    "choice may be mere chance. Check y, or try other columns or more rows.",
                    UserWarning,
                    stacklevel=2,
                )
        return self

    def _prepare(self, X: Any, y: Any, params: dict[str, Any], clock: Clock) -> tuple[Study, Judge]:
        X, items = self._read(X, y)
        table, seed = self._table(X, items), make_seeds(self.random_state, 1)[0] % 2**32
        targets, classes = read_targets(y, self._task(), X.shape[0])
        weights = read_weights(params.get("sample_weight"), X.shape[0])
        cv = self._splitter(classes, params.get("groups"), seed)
        items.check()
        items = without_identifiers(table, items)
        if leaks := warn_of_leaks(table, targets, classes, weights, items):
            # Beside a leak, any other column would only fill the budget.
            others = np.arange(X.shape[1]) != leaks[0]
            items = items.without(others, f"{items.groups.labels[leaks[0]]} alone predicts y")
        study = Study(thinned(table), targets, weights, classes, None, items, seed, clock)
        if self.estimator is not None:
            score = CrossValidation(self.estimator, X, y, n_jobs=1, **self._scored_by(cv, params))
            return study._replace(score=score), EstimatorJudge(score)
        self._refuse_unknown(params, {"sample_weight", "groups"})
        labels = as_native(y) if classes is None else classes
        folds = _folds(cv, X, labels, as_native(params.get("groups")), weights)
        if self.model == "trees":
            return study, TreeJudge(study, folds)
        return study, LinearJudge(study.encoder, folds, labels=classes is not None)

    def _task(self) -> str:
        if self.estimator is None or self.task != "auto":
            return self.task
        if is_classifier(self.estimator):
            return "classification"
        return "regression" if is_regressor(self.estimator) else "auto"

    def _splitter(self, classes: np.ndarray | None, groups: Any, seed: int) -> Any:
        if (count := fold_count(self.cv)) is None:
            return check_cv(self.cv)
        if groups is not None:
            return by_groups(count, groups, classes)
        by_class = classes is not None and np.bincount(classes).min() >= count
        return (StratifiedKFold if by_class else KFold)(count, shuffle=True, random_state=seed)

    def _rate_points(
        self, judge: Judge, fronts: dict[int, ParetoFront], workers: Parallel, clock: Clock
    ) -> tuple[Scores, ...]:
        """Score the folds' own columns at the costs of the front, the dearest first."""
        front = self.pareto_front_
        most = MAX_POINTS if isinstance(judge, LinearJudge) else MAX_FITTED_POINTS
        ranks = np.arange(len(front))
        if len(front) > most:  # Scores change fastest at the cheap end.
            ranks = np.unique(np.rint(np.geomspace(1, len(front), most)).astype(int) - 1)
        rated: list[tuple[Any, list[np.ndarray], Scores]] = []
        times = repeats([judge.folds[fold] for fold in fronts])
        for rank in ranks[::-1]:
            if rated and clock.used >= 1:
                break
            point = front[rank]
            cost = point.cost if rated else math.inf
            subsets = [own.best_within(max(cost, own.costs[0])).subset for own in fronts.values()]
            calls = map(delayed(judge.on_fold), fronts, subsets)
            rated.insert(0, (point, subsets, joined(workers(calls), times)))
        points, chosen, scores = zip(*rated, strict=True)
        self.cv_results_ = {
            "cost": np.array([point.cost for point in points]),
            "n_features": np.array([len(point.subset) for point in points]),
            "mean_test_score": np.array([each.mean for each in scores]),
            "standard_error": np.array([each.standard_error for each in scores]),
        }
        self._fold_subsets = list(chosen)
        # Per row: the cheaper rows that clearly score better.
        self._beaten_by = [
            [row for row in range(last) if scores[row].beats(scores[last])]
            for last in range(len(scores))
        ]
        return scores

    def select_within(self, budget: float) -> Self:
        """Switch to what `choose` takes among the rows of ``cv_results_`` within `budget`."""
        check_is_fitted(self, "cv_results_")
        results, reach = self.cv_results_, self.pareto_front_.best_within(budget).cost
        costs, means = results["cost"], results["mean_test_score"]
        if reach < costs[0]:
            raise ValueError(
                f"budget is {budget}, but time_limit ended the fit before any cost under "
                f"{costs[0]:.12g} was rated. Ask for at least that, or fit with more time."
            )
        rows = np.flatnonzero(costs <= reach)
        rows = rows[results["n_features"][rows] > 0] if len(rows) > 1 else rows
        if check_choice("choose", self.choose, ("best", "one_se")) == "one_se":
            best = rows[means[rows].argmax()]
            row = rows[np.argmax(means[rows] >= means[best] - results["standard_error"][best])]
        else:
            better = np.intersect1d(self._beaten_by[rows[-1]], rows).astype(int)
            row = better[means[better].argmax()] if len(better) else rows[-1]
        self._select(self.pareto_front_.best_within(costs[row]))
        self.best_value_, subsets = float(means[row]), self._fold_subsets[row]
        counts = np.bincount(np.concatenate(subsets), minlength=self.n_features_in_)
        self.selection_frequency_ = counts / len(subsets)
        return self

    def plot(self, ax: Any = None) -> Any:
        """Draw the held-out score against the cost, and return the matplotlib axes."""
        check_is_fitted(self, "cv_results_")
        counted = (self.cv_results_["cost"] == self.cv_results_["n_features"]).all()
        columns = (self.cv_results_[key] for key in ("cost", "mean_test_score", "standard_error"))
        xlabel = "number of features" if counted else "cost"
        return plot_scores(
            *columns, chosen=(self.best_cost_, self.best_value_), xlabel=xlabel, ax=ax
        )


def _folds(cv: Any, X: Any, y: Any, groups: Any, weights: np.ndarray) -> list[Any]:
    folds = as_folds(cv.split(X, y, groups), X.shape[0])
    folds = [fold for fold in folds if all(weights[part].any() for part in fold)]
    if not folds:
        raise ValueError(
            "cv gives no split with weight on both sides. A generator can be used only once; "
            "pass a list."
        )
    return folds
