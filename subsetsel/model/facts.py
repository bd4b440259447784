"""What an objective has to tell its user, beyond values."""

from typing import Any, Protocol, runtime_checkable

import numpy as np

from subsetsel._utils.protocols import follows
from subsetsel.model.objective import Searchable, traits_of
from subsetsel.model.problem import Problem


@runtime_checkable
class HasTotals(Protocol):
    def report_totals(self) -> dict[str, Any]:
        """Return what "everything" is worth, and how many elements stay "uncovered" even then."""


@runtime_checkable
class Advises(Protocol):
    def advice_on(self, subset: np.ndarray | None, others: np.ndarray) -> str | None:
        """Say why a subset takes none of `others`, which it could afford, and what would help.

        Without a subset, say why all that were tried are ruled out.
        """


@runtime_checkable
class RulesOut(Protocol):
    def check_problem(self, problem: Problem) -> None:
        """Raise if it is plain that every allowed subset is ruled out."""

    def fault_of(self, subset: np.ndarray) -> str | None:
        """Say what the best subset that was tried lacks, when all of them were ruled out."""


def facts_of(objective: Searchable) -> dict[str, Any]:
    totals = objective.report_totals() if follows(objective, HasTotals) else {}
    return {"n_items": objective.n_items, "value": traits_of(objective).value_name} | totals
