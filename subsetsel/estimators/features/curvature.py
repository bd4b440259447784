"""Noticing that trees would predict far better than a linear model. It compiles nothing."""

import warnings

import numpy as np
from scipy import sparse

from subsetsel.estimators.features.study import Study, steps_along

LOW = 0.4  # Only a linear score under this is looked into.
FAR_BETTER = 0.15
N_TREES, TRIED_COLUMNS = 6, 40
LEAST_ROWS, MOST_ROWS, MOST_CELLS = 150, 1500, 1_000_000


def warn_if_trees_are_better(study: Study, fold: tuple[np.ndarray, ...], linear: float) -> bool:
    """Compare with a few trees' R² in one fold, within the budget. Return whether it warned."""
    most = min(MOST_ROWS, MOST_CELLS // study.table.shape[1])
    if linear >= LOW or len(train := study.sample(fold[0], most)) < LEAST_ROWS:
        return False
    test, items = study.sample(fold[1], most), study.items_for(train)
    terms, owners = study.encoder.design(train, new=test)
    terms, groups = (
        terms.toarray() if sparse.issparse(terms) else terms,
        items.groups.owners[owners],
    )
    terms, targets = (
        _in_unit_range(each) for each in (terms, study.targets[np.append(train, test)])
    )
    weights, chosen = study.weights[np.append(train, test)], items.offered | items.include
    if not chosen.any():
        return False
    gains = _bagged(terms[:, chosen[groups]], targets, weights, len(train), study.seed)[1]
    worths = np.bincount(groups[chosen[groups]], gains, len(chosen)) / np.maximum(
        items.prices, 1e-9
    )
    ranked = np.argsort(-worths, kind="stable")
    chosen = [items.include, *steps_along(items, ranked[items.offered[ranked]], items.include)][-1]
    if not chosen.any():
        return False
    guesses = _bagged(terms[:, chosen[groups]], targets, weights, len(train), study.seed)[0]
    truth, weights = targets[len(train) :], weights[len(train) :] / weights[len(train) :].sum()
    if not (variance := weights @ ((truth - weights @ truth) ** 2).sum(axis=1)):
        return False
    errors = ((guesses - truth) ** 2).sum(axis=1) / variance
    score = 1 - weights @ errors
    better = score - np.linalg.norm(weights * (errors - 1 + score)) > max(linear, 0) + FAR_BETTER
    if better:
        warnings.warn(
            f"A linear model scores {linear:.2f} on held-out rows, but a quick forest {score:.2f}, "
            'so the effects are not linear. Pass model="trees" to choose columns for trees.',
            UserWarning,
            stacklevel=3,
        )
    return bool(better)


def _in_unit_range(matrix: np.ndarray) -> np.ndarray:
    """The trees work in 32 bits, where a large offset would hide all differences."""
    spans = np.ptp(matrix, axis=0)
    return (matrix - matrix.min(axis=0)) / np.where(spans > 0, spans, 1)


def _bagged(
    terms: np.ndarray, targets: np.ndarray, weights: np.ndarray, n_train: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the predictions for the rows after the first `n_train`, and the terms' importances."""
    from sklearn.tree import DecisionTreeRegressor

    rng, guesses, gains = np.random.default_rng(seed), [], []
    terms, tried = terms.astype(np.float32), min(terms.shape[1], TRIED_COLUMNS)
    for _ in range(N_TREES):
        bag, state = rng.permutation(n_train)[: 2 * n_train // 3], int(rng.integers(2**31))
        tree = DecisionTreeRegressor(min_samples_leaf=5, max_features=tried, random_state=state)
        tree.fit(terms[bag], targets[bag], weights[bag] / weights.mean(), check_input=False)
        guesses.append(tree.predict(terms[n_train:]).reshape(-1, targets.shape[1]))
        gains.append(tree.feature_importances_)
    return np.mean(guesses, axis=0), np.mean(gains, axis=0)
