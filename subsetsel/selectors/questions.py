"""How a fitted selector's answer is told to someone whose question came as a file."""

import math
from typing import Any

from subsetsel.model.facts import facts_of
from subsetsel.objectives.sites.plan import Plan
from subsetsel.selectors.chance import ChanceCost, chance_of
from subsetsel.selectors.report import lines_of, report, summary_of


class Question:
    """An objective, what was understood of its file, and how to tell of an answer."""

    def __init__(self, objective: Any, understood: dict[str, str], cost: Any = None) -> None:
        self.objective, self.understood, self.cost = objective, understood, cost
        self.notes: list[str] = []  # What was assumed.

    def summary(self, method: str, selector: Any) -> dict[str, Any]:
        summary = summary_of(method, selector)
        if isinstance(self.cost, ChanceCost):
            chosen = selector.best_subset_
            summary["risk"] = self.cost.risk
            summary["mean_cost"] = math.fsum(
                chance_of(self.cost, self.objective.labels).means[chosen]
            )
        return summary

    def lines(self, summary: dict[str, Any]) -> dict[str, str]:
        return lines_of(summary, facts_of(self.objective))

    def report(self, summary: dict[str, Any]) -> str:
        notes = (report({"Note": note}) for note in self.notes)
        lines = self.understood.copy()
        for name, text in self.lines(summary).items():
            lines[name] = text
            if name == "Cost" and "risk" in summary:
                lines["Risk"] = (
                    f"at most {100 * summary['risk']:.6g}% of paying more, if costs are "
                    f"independent and normal; {summary['mean_cost']:.12g} is expected"
                )
        return "\n".join([report(lines), *notes])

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
        return super().summary(method, selector) | {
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
