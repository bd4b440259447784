"""`subsetsel sites`: where to put sites, from places or from a table of distances."""

import argparse
import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import subsetsel
from subsetsel.cli.fitting import Question, fit_and_report
from subsetsel.cli.options import Roles, add_shared
from subsetsel.cli.reports import write_assignments
from subsetsel.selectors.report import lines_of

KILOMETRES = {"m": 0.001, "km": 1.0, "mi": 1.609344}


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "sites", help="choose sites that reach the most people, or are nearest"
    )
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        type=Path,
        help="places with lat and lon, or site, client and distance",
    )
    add(
        "--radius",
        metavar="R",
        type=_length,
        help="cover people within 400m, 5km, 3mi or a bare number; default: "
        "minimise distance, and read --target as a mean distance",
    )
    add(
        "--candidates",
        metavar="FILE",
        type=Path,
        help="the places where sites can be; default: all",
    )
    add(
        "--columns",
        metavar="ROLE=NAME,...",
        action=Roles,
        default={},
        help="settle which column is name, lat, lon, x, y, site, client, distance or weight",
    )
    add("--assignments", metavar="FILE.csv", type=Path, help="write who goes to which site")
    add("--map", metavar="FILE.png", type=Path, help="draw the places and the chosen sites")
    add_shared(parser)
    return parser


def _length(text: str) -> tuple[float, str | None]:
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\d+)?|\.\d+)\s*(m|km|mi)?\s*", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is no length such as 400m, 5km, 3mi or 2.5")
    return float(match[1]), match[2]


def run(arguments: argparse.Namespace) -> None:
    inputs = [arguments.file, arguments.candidates]
    fit_and_report(arguments, Plan, inputs, [arguments.assignments], [arguments.map])


class Plan(Question):
    def __init__(self, arguments: argparse.Namespace) -> None:
        from subsetsel.datasets.places import read_places

        table = read_places(arguments.file, arguments.columns)
        self.arguments, self.on_earth, self.unit = arguments, "lat" in table.taken, table.unit
        self.noun, self.radius = "people" if "weight" in table.taken else "clients", self._radius()
        title = {"Title": " / ".join(table.titles)} if table.titles else {}
        super().__init__(None, title | {"Columns": _columns(table)})
        self.notes += table.notes
        self.by_row = table.by_row
        self.objective = (
            self._of_pairs(table) if "distance" in table.taken else self._of_places(table)
        )
        weights = self.objective.assign([]).weight
        self.total = float(weights.sum())
        if not self.total:
            raise ValueError(
                f"The column {table.taken['weight']!r} is 0 in every row. Choose another."
            )
        people = f" with {self.total:,.10g} people" if "weight" in table.taken else ""
        self.understood["Read"] = (
            f"{self.objective.n_items:,} sites, and {len(weights):,} clients{people}"
        )
        if self.radius is None and isinstance(arguments.target, float) and arguments.target > 0:
            least = -self.objective(range(self.objective.n_items)) / self.total
            if arguments.target < least:
                raise ValueError(
                    f"--target is a mean distance of {self._in_unit(arguments.target)}, but all "
                    f"sites together get it only to {self._in_unit(least)}. Ask for more than that."
                )
            arguments.target *= -self.total

    def _radius(self) -> float | None:
        if self.arguments.radius is None:
            return None
        length, unit = self.arguments.radius
        if unit and not self.unit:
            raise ValueError(
                f"--radius is in {unit}, but the table does not say what its unit is. "
                "Give a bare number, in the table's unit."
            )
        return (
            float(f"{length * KILOMETRES[unit] / KILOMETRES[self.unit]:.14g}") if unit else length
        )

    def _of_pairs(self, table: Any) -> Any:
        for flag in ("map", "candidates"):
            if getattr(self.arguments, flag):
                raise ValueError(
                    f"--{flag} needs places with coordinates, but FILE holds distances."
                )
        columns = {role: role for role in table.taken}
        if self.radius is None:
            return subsetsel.PMedian.from_table(table.frame, **columns)
        return subsetsel.Coverage.from_table(table.frame, radius=self.radius, **columns)

    def _of_places(self, table: Any) -> Any:
        from subsetsel.datasets.places import read_candidates

        self.clients = self.sites = table.frame[table.axes]
        if path := self.arguments.candidates:
            own = read_candidates(path, self.arguments.columns, table)
            self.sites, self.by_row = own.frame[own.axes], own.by_row
            self.understood["Sites"] = _columns(own)
            self.notes += [f"in {path}, {note}" for note in own.notes]
        weights = table.frame["weight"].to_numpy() if "weight" in table.taken else None
        options = {"metric": "earth_km" if self.on_earth else "euclidean", "weights": weights}
        if self.radius is None:
            return subsetsel.PMedian.from_points(self.sites, self.clients, **options)
        return subsetsel.Coverage.from_points(self.sites, self.clients, self.radius, **options)

    def summary(self, method: str, selector: Any) -> dict[str, Any]:
        served = self.objective.assign(selector.best_subset_).dropna()
        people = served.weight.sum()
        mean = float(served.weight @ served.distance / people) if people else None
        return super().summary(method, selector) | {"mean_distance": mean}

    def share(self, target: str, reach: float) -> str | None:
        if self.radius is None or math.isclose(reach, self.total):
            return None
        site = "allowed site" if self.arguments.exclude else "site"
        return (
            f"{target} is a share of the {reach:,.10g} {self.noun} whom any {site} reaches, "
            f"not of all {self.total:,.10g}"
        )

    def lines(self, summary: dict[str, Any]) -> dict[str, str]:
        if self.by_row:
            summary = summary | {"subset": [f"row {row}" for row in summary["subset"]]}
        lines, mean = lines_of(summary, self.objective._facts(), "sites"), summary["mean_distance"]
        distance = "" if mean is None else f"a mean distance of {self._in_unit(mean)}"
        if self.radius is not None:
            people = f"{summary['value']:,.10g} {self.noun} ({summary['value'] / self.total:.1%})"
            reach = f"{people} within {self._in_unit(self.radius)}"
            return lines | {"Value": f"{reach}, at {distance}" if distance else reach}
        lines["Value"] = f"{distance}, for all {self.total:,.10g} {self.noun}"
        if summary["target"] is None and summary["gap"] is not None:
            least = self._in_unit(max(-summary["upper_bound"], 0.0) / self.total)
            verdict = f"within {math.ceil(summary['gap'] * 1e4) / 100:.2f}% of optimal"
            verdict = verdict if summary["gap"] else "the distance is optimal"
            lines["Proof"] = f"{verdict}; no affordable sites get it under {least}"
        return lines

    def _in_unit(self, length: float) -> str:
        return (
            f"{length:,.{3 if length >= 0.1 else 6}f}".rstrip("0").rstrip(".")
            + f" {self.unit}".rstrip()
        )

    def writers(self) -> list[Callable[[Any], None]]:
        wanted = (self.arguments.assignments, self._assign), (self.arguments.map, self._draw)
        return [write for path, write in wanted if path]

    def _assign(self, selector: Any) -> None:
        write_assignments(self.objective.assign(selector.best_subset_), self.arguments.assignments)

    def _draw(self, selector: Any) -> None:
        from subsetsel.plotting import offscreen_axes, plot_map, save

        served = self.objective.assign(selector.best_subset_)
        chosen = self.sites.iloc[selector.best_subset_]
        title = self.lines(self.summary("", selector))["Value"].partition(", at")[0]
        axes = offscreen_axes((8, 8))
        plot_map(
            self.clients.to_numpy(), chosen.to_numpy(), served, self.radius, self.on_earth, axes
        )
        axes.set_title(f"{len(chosen)} sites: {title}")
        save(axes, self.arguments.map)


def _columns(table: Any) -> str:
    taken = ", ".join(f"{role}={name}" for role, name in table.taken.items())
    return taken + (f"; not used: {', '.join(table.unused)}" if table.unused else "")
