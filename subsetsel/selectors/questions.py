"""How a fitted selector's answer is told to someone whose question came as a file."""

import math
from typing import Any

from subsetsel.model.facts import facts_of
from subsetsel.objectives.sites.plan import Plan
from subsetsel.selectors.report import lines_of, report, summary_of


class Question:
    """An objective, what was understood of its file, and how to tell of an answer."""

    def __init__(self, objective: Any, understood: dict[str, str], cost: Any = None) -> None:
        self.objective, self.understood, self.cost = objective, understood, cost
        self.notes: list[str] = []  # What was assumed.

    def summary(self, method: str, selector: Any) -> dict[str, Any]:
        return summary_of(method, selector)

    def lines(self, summary: dict[str, Any]) -> dict[str, str]:
        return lines_of(summary, facts_of(self.objective))

    def report(self, summary: dict[str, Any]) -> str:
        notes = (report({"Note": note}) for note in self.notes)
        return "\n".join([report(self.understood | self.lines(summary)), *notes])

    def note_share(self, target: str, excluded: set[Any]) -> None:
        """Note what a target such as 95% is a share of, where that is not everything."""
        labels = self.objective.labels.tolist()
        reach = self.objective([i for i, label in enumerate(labels) if label not in excluded])
        if whole := self._whole(reach, bool(excluded)):
            self.notes.append(f"{target.strip()} is a share of the {whole}")

    def _whole(self, reach: float, excludes: bool) -> str | None:
        facts = facts_of(self.objective)
        if reach == facts["everything"] and not facts["uncovered"]:
            return None
        return f"{reach:.15g} that the allowed items cover together"


class SiteQuestion(Question):
    """Tells of people and mean distances."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan.objective, plan.understood)
        self.plan, self.notes = plan, list(plan.notes)

    def summary(self, method: str, selector: Any) -> dict[str, Any]:
        return summary_of(method, selector) | {
            "mean_distance": self.plan.mean_distance(selector.best_subset_),
            "worst_distance": self.plan.worst_distance(selector.best_subset_),
        }

    def lines(self, summary: dict[str, Any]) -> dict[str, str]:
        plan = self.plan
        if plan.by_row:
            summary = summary | {"subset": [f"row {row}" for row in summary["subset"]]}
        lines = lines_of(summary, facts_of(self.objective), "sites")
        lines["Value"] = plan.in_words(summary["value"], summary["mean_distance"])
        if plan.radius is None and summary["target"] is None and summary["gap"] is not None:
            least = plan.in_unit(plan.distance_of(summary["upper_bound"]))
            verdict = f"within {math.ceil(summary['gap'] * 1e4) / 100:.2f}% of optimal"
            verdict = verdict if summary["gap"] else "the distance is optimal"
            lines["Proof"] = f"{verdict}; no affordable sites get it under {least}"
        return lines

    def _whole(self, reach: float, excludes: bool) -> str | None:
        plan, site = self.plan, "allowed site" if excludes else "site"
        if plan.radius is None or math.isclose(reach, plan.total):
            return None
        return f"{reach:,.10g} {plan.noun} whom any {site} reaches, not of all {plan.total:,.10g}"
