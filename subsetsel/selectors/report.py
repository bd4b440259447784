"""A fitted selector's answer, as one JSON object and as a report in words."""

import math
from typing import Any

from subsetsel._utils.escapes import printable

JSON_VERSION = 1


def summary_of(method: str, selector: Any) -> dict[str, Any]:
    front = selector.pareto_front_
    return {
        "format_version": JSON_VERSION,
        "method": method,
        "budget": None if selector.budget is None else finite(selector.budget),
        "target": selector.target,
        "subset": selector.best_labels_.tolist(),
        "value": selector.best_value_,
        "cost": selector.best_cost_,
        "upper_bound": finite(selector.upper_bound_),
        "lower_bound": getattr(selector, "lower_bound_", None),
        "gap": finite(selector.gap_),
        "evaluations": selector.n_evaluations_,
        "front": {
            "costs": front.costs.tolist(),
            "values": front.values.tolist(),
            "upper_bounds": [finite(bound) for bound in front.upper_bounds.tolist()],
        },
    }


def finite(number: float) -> float | None:
    return number if abs(number) < float("inf") else None


def proof(summary: dict[str, Any], everything: float = math.inf) -> str:
    """Say what is proved: of the cost if there is a target, and otherwise of the value."""
    if summary["target"] is not None:
        return _proof_of_cost(summary["lower_bound"], summary["gap"])
    bound, gap = summary["upper_bound"], summary["gap"]
    if bound is None:
        return "none; this method computes no bound"
    if gap is None:  # No share of a bound of 0.
        return f"no affordable subset covers more than {bound:.15g}"
    if summary["value"] == everything:
        return "the value is the highest possible; a cheaper subset may reach it too"
    if gap == 0:
        return "the value is optimal; no affordable subset covers more"
    percent = math.ceil(gap * 1e4) / 100
    return f"within {percent:.2f}% of optimal; no affordable subset covers more than {bound:.15g}"


def _proof_of_cost(bound: float, gap: float | None) -> str:
    if gap == 0:
        return "the cost is optimal; no cheaper subset reaches the target"
    verdict = (
        "the target is not reached yet"
        if gap is None
        else f"a gap of {math.ceil(gap * 1e4) / 100:.2f}%"
    )
    return f"{verdict}; no subset that costs under {bound:.12g} reaches the target"


def lines_of(
    summary: dict[str, Any], facts: dict[str, Any], items: str = "items"
) -> dict[str, str]:
    """`facts` are what `facts_of` returns."""
    subset, most, everything = summary["subset"], 20, facts.get("everything")
    more = f" and {len(subset) - most} more (--json lists all)" if len(subset) > most else ""
    verdict, of_all = proof(summary), f" ({facts['value']})"
    if everything is None:
        verdict = verdict.replace("covers more", "is worth more")
    else:
        verdict, of_all = proof(summary, everything), f" covered, of {everything:.15g}"
    lines = {
        "Value": f"{summary['value']:.15g}{of_all}",
        "Proof": verdict,
        "Cost": f"{summary['cost']:.15g}, for {len(subset)} of {facts['n_items']} {items}",
        "Subset": (", ".join(map(str, subset[:most])) or "nothing") + more,
        "Front": f"{len(summary['front']['costs'])} points",
        "Search": f"{summary['method']}, {summary['evaluations']:,} evaluations",
    }
    if lost := facts.get("uncovered"):
        elements = "elements" if items == "items" else "clients"
        lines["Note"] = f"none of the {items} covers {lost:,} of the {elements}"
    return lines


def report(lines: dict[str, str]) -> str:
    return "\n".join(f"{name:<8}{printable(text)}" for name, text in lines.items())


def brief_report(point: Any, value: str, total: int, items: str) -> str:
    """Return the report of an estimator's chosen point, whose worth `value` puts in words."""
    more = f" and {len(point.subset) - 20} more" if len(point.subset) > 20 else ""
    return report(
        {
            "Value": value,
            "Cost": f"{point.cost:.15g}, for {len(point.subset)} of {total} {items}",
            "Subset": (", ".join(map(str, point.labels[:20])) or "nothing") + more,
        }
    )
