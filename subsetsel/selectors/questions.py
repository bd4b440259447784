"""How a fitted selector's answer is told to someone whose question came as a file."""

import math
from typing import Any

from subsetsel.model.facts import facts_of
from subsetsel.objectives.sites.plan import Plan
from subsetsel.plotting.scene import amount
from subsetsel.selectors.chance import ChanceCost, chance_of
from subsetsel.selectors.report import finite, lines_of, report, summary_of

MAX_LOADS, MAX_MISSED = 20, 5  # How many of each a report names.


class Question:
    """An objective, what was understood of its file, and how to tell of an answer."""

    def __init__(self, objective: Any, understood: dict[str, str], cost: Any = None) -> None:
        self.objective, self.understood, self.cost = objective, understood, cost
        self.notes: list[str] = []  # What was assumed.
        self._reach = math.inf  # What a target such as 95% is a share of.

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
        self._reach = reach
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
        plan, subset = self.plan, selector.best_subset_
        outcome, capacity = plan.outcome(subset), getattr(self.objective, "capacity", None)
        summary: dict[str, Any] = super().summary(method, selector) | {
            "mean_distance": outcome.mean_distance,
            "worst_distance": outcome.worst_distance,
            "loads": outcome.loads,
            "capacities": None
            if capacity is None
            else list(map(finite, capacity[subset].tolist())),
            "unserved": [
                {"client": client, "weight": weight} for client, weight in outcome.unserved.items()
            ],
        }
        # Minus a distance of 0 is -0.0, which JSON would spell out.
        summary |= {key: 0.0 for key in ("value", "upper_bound") if summary[key] == 0}
        for key in ("values", "upper_bounds"):
            summary["front"][key] = [0.0 if each == 0 else each for each in summary["front"][key]]
        return self._kept_whole(summary, plan.value(subset)) if plan.whole else summary

    def _kept_whole(self, summary: dict[str, Any], value: float) -> dict[str, Any]:
        """The search splits clients. Its bounds hold for whole ones too, but its gap does not."""
        split, bound, gap = summary["value"], summary["upper_bound"], summary["gap"]
        if value != split and (target := self._target(summary["target"])) is not None:
            gap = gap if value >= target else None
        elif value != split:
            gap = (bound - value) / abs(bound) if bound else None
        return summary | {"value": value, "gap": gap, "split_value": split}

    def _target(self, target: float | str | None) -> float | None:
        if not isinstance(target, str):
            return target
        return self._reach * float(target.strip().removesuffix("%")) / 100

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
        if plan.whole:
            lines |= self._whole_lines(summary, lines)
        told = {}
        for name, text in lines.items():
            told[name] = text
            told |= self._who(summary) if name == "Subset" else {}
        return told

    def _whole_lines(self, summary: dict[str, Any], lines: dict[str, str]) -> dict[str, str]:
        plan, split = self.plan, summary["split_value"]
        changed = {
            "Value": f"{lines['Value']}, with each client at one site",
            "Front": f"{lines['Front']}, with clients split",
        }
        if split == summary["value"]:
            return changed
        if summary["target"] is not None and summary["gap"] is None:
            changed["Proof"] = "none; these sites miss the target unless clients are split"
        reached = f"{amount(split)} {plan.noun}"
        if plan.radius is None:
            reached = f"a mean distance of {plan.in_unit(plan.distance_of(split))}"
        return changed | {
            "Split": f"the sites were chosen for split clients, which gives {reached}"
        }

    def _who(self, summary: dict[str, Any]) -> dict[str, str]:
        """Tell of each site's load, and of the largest clients who stay unserved."""
        plan, rooms, lines = self.plan, summary["capacities"], {}
        loads = [
            f"{site}: {amount(load)}"
            + (f" of {amount(rooms[at])}" if rooms and rooms[at] is not None else "")
            for at, (site, load) in enumerate(zip(summary["subset"], summary["loads"], strict=True))
        ]
        if loads:
            lines["Loads"] = _some(loads, MAX_LOADS)
        if unserved := summary["unserved"]:
            row, people = "row " * plan.clients_by_row, plan.noun == "people"
            names = [
                f"{row}{part['client']}" + (f": {amount(part['weight'])}" if people else "")
                for part in unserved
            ]
            total = amount(math.fsum(part["weight"] for part in unserved))
            lines["Missed"] = f"{total} {plan.noun} stay unserved; {_some(names, MAX_MISSED)}"
        return lines

    def _whole(self, reach: float, excludes: bool) -> str | None:
        plan, site = self.plan, "allowed site" if excludes else "site"
        if plan.radius is None or math.isclose(reach, plan.total):
            return None
        limited = getattr(self.objective, "capacity", None) is not None
        whom = f"all {site}s together can serve" if limited else f"any {site} reaches"
        return f"{reach:,.10g} {plan.noun} whom {whom}, not of all {plan.total:,.10g}"


def _some(entries: list[str], most: int) -> str:
    more = f"; and {len(entries) - most:,} more (--json lists all)" if len(entries) > most else ""
    return "; ".join(entries[:most]) + more
