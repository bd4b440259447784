"""What the scikit-learn adapters share: they hand their problem to a selector."""

from typing import Any

from sklearn.base import clone

from subsetsel.selectors.base import Selector
from subsetsel.selectors.hybrid import HybridSelector


def configured(optimizer: Any, budget: Any, random_state: Any, n_jobs: Any = None) -> Selector:
    """Return a copy of `optimizer`, with the budget and the other settings that are given."""
    optimizer = HybridSelector() if optimizer is None else optimizer
    if not isinstance(optimizer, Selector):
        raise ValueError(f"optimizer is {optimizer!r}. Give an instance such as HybridSelector().")
    given = {"random_state": random_state, "n_jobs": n_jobs}
    taken = {k: v for k, v in given.items() if v is not None and k in optimizer.get_params()}
    return clone(optimizer).set_params(budget=budget, **taken)
