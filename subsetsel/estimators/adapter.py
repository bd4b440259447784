"""What the scikit-learn adapters share: they hand their problem to a selector."""

from typing import Any

from sklearn.base import clone

from subsetsel.selectors.base import Selector
from subsetsel.selectors.hybrid import HybridSelector


def configured(optimizer: Any, budget: Any, **given: Any) -> Selector:
    """Return a copy of `optimizer`, with the budget and those given settings that it takes."""
    optimizer = HybridSelector() if optimizer is None else optimizer
    if not isinstance(optimizer, Selector):
        raise ValueError(f"optimizer is {optimizer!r}. Give an instance such as HybridSelector().")
    settings = {name: value for name, value in given.items() if value is not None}
    taken = {name: value for name, value in settings.items() if name in optimizer.get_params()}
    copy = clone(optimizer).set_params(budget=budget, **taken)
    if "time_limit" in settings:  # Every selector keeps one, also where it is no parameter.
        copy.time_limit = settings["time_limit"]
    return copy
