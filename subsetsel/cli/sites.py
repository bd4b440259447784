"""`subsetsel sites`: where to put sites, from places or from a table of distances."""

import argparse
import math
import re
from pathlib import Path
from typing import Any

import subsetsel
from subsetsel._utils.files import replacing
from subsetsel.cli.fitting import Question, fit_and_report, save
from subsetsel.cli.options import add_shared, roles
from subsetsel.selectors.summary import lines_of

KILOMETRES = {"m": 0.001, "km": 1.0, "mi": 1.609344}
UNIT_WORDS = {"m": "m|metres|meters", "km": "km|kilometres|kilometers", "mi": "mi|miles"}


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
        type=roles,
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
    inputs, outputs = [arguments.file, arguments.candidates], [arguments.assignments, arguments.map]
    fit_and_report(arguments, Plan, inputs, outputs)


class Plan(Question):
    def __init__(self, arguments: argparse.Namespace) -> None:
        from subsetsel.datasets.named_columns import read_named_columns
        from subsetsel.plotting import require_matplotlib

        if arguments.map:
            require_matplotlib()
        table = read_named_columns(arguments.file, arguments.columns)
        self.arguments, self.on_earth = arguments, "lat" in table.taken
        self.unit = "km" if self.on_earth else _unit_in(table.taken.get("distance", ""))
        self.noun, self.radius = "people" if "weight" in table.taken else "clients", self._radius()
        title = {"Title": " / ".join(table.titles)} if table.titles else {}
        super().__init__(None, title | {"Columns": _columns(table)})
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
        from subsetsel.datasets.named_columns import read_named_columns

        axes = ["lon", "lat"] if self.on_earth else ["x", "y"]
        self.clients = self.sites = _by_name(table, self.arguments.file)[axes]
        if path := self.arguments.candidates:
            try:
                own = read_named_columns(
                    path, {r: n for r, n in self.arguments.columns.items() if r != "weight"}
                )
            except ValueError:  # Its headers need not be those of FILE.
                own = read_named_columns(path, {})
            if not own.taken.keys() >= set(axes):
                raise ValueError(
                    f"{path} needs the columns {' and '.join(axes)}, as FILE has them."
                )
            self.sites, self.understood["Sites"] = _by_name(own, path)[axes], _columns(own)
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

    def lines(self, summary: dict[str, Any]) -> dict[str, str]:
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

    def write(self, selector: Any) -> None:
        from subsetsel.plotting import offscreen_axes, plot_map

        served = self.objective.assign(selector.best_subset_)
        if self.arguments.assignments:
            with replacing(self.arguments.assignments) as draft:
                served.to_csv(draft, encoding="utf-8-sig")
        if self.arguments.map:
            chosen = self.sites.iloc[selector.best_subset_]
            title = self.lines(self.summary("", selector))["Value"].partition(", at")[0]
            axes = offscreen_axes((8, 8))
            plot_map(
                self.clients.to_numpy(), chosen.to_numpy(), served, self.radius, self.on_earth, axes
            )
            axes.set_title(f"{len(chosen)} sites: {title}")
            save(axes, self.arguments.map)


def _unit_in(header: str) -> str:
    words = re.split(r"[\W_]+", header.lower())
    return next(
        (unit for unit, names in UNIT_WORDS.items() if set(names.split("|")) & set(words)), ""
    )


def _columns(table: Any) -> str:
    taken = ", ".join(f"{role}={name}" for role, name in table.taken.items())
    return taken + (f"; not used: {', '.join(table.unused)}" if table.unused else "")


def _by_name(table: Any, path: Path) -> Any:
    """Return the places under their names, or else their numbers from 1."""
    frame = table.frame
    if "name" not in frame:
        return frame.set_axis(range(1, len(frame) + 1))
    if (twice := frame["name"].duplicated()).any():
        raise ValueError(
            f"{path} has the {table.taken['name']} {str(frame['name'][twice].iloc[0])!r} twice. "
            "Make the names differ, or choose another column, as in --columns name=id."
        )
    return frame.set_index("name")
