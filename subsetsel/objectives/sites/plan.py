"""From a planner's file to an objective, and back to the planner's units and map."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from subsetsel.datasets.formats.named_columns import Places
from subsetsel.datasets.formats.places import read_candidates, read_places
from subsetsel.objectives.coverage.objective import Coverage
from subsetsel.objectives.sites.p_center import PCenter
from subsetsel.objectives.sites.p_median import PMedian
from subsetsel.plotting import plot_map

KILOMETRES = {"m": 0.001, "km": 1.0, "mi": 1.609344}


class Plan:
    """Sites that are nearest, or that cover the most within `radius`, a length and its unit."""

    def __init__(
        self,
        path: str | PathLike[str],
        columns: Mapping[str, str],
        radius: tuple[float, str | None] | None = None,
        candidates: str | PathLike[str] | None = None,
        *,
        worst: bool = False,
    ) -> None:
        """With `worst`, the longest distance counts instead of the mean."""
        if worst and radius is not None:
            raise ValueError(
                "--worst finds the radius that reaches everyone, so it takes no --radius. "
                "Leave one of them out."
            )
        self.worst = worst
        table = sites = read_places(path, columns)
        self.on_earth, self.unit, weighted = (
            "lat" in table.taken,
            table.unit,
            "weight" in table.taken,
        )
        self.noun = "people" if weighted else "clients"
        self.radius = None if radius is None else self._length(*radius)
        self.understood = {"Title": " / ".join(table.titles)} if table.titles else {}
        self.understood["Columns"], self.notes = _columns(table), list(table.notes)
        if candidates:
            _need_coordinates(table.axes, "candidates")
            sites = read_candidates(candidates, columns, table)
            self.understood["Sites"] = _columns(sites)
            self.notes += [f"in {candidates}, {note}" for note in sites.notes]
        self.clients, self.sites = table.frame[table.axes], sites.frame[sites.axes]
        self.by_row, self.objective = sites.by_row, self._objective(table)
        weights = self.objective.assign([]).weight
        self.total = float(weights.sum())
        if not self.total:
            raise ValueError(
                f"The column {table.taken['weight']!r} is 0 in every row. Choose another."
            )
        people = f" with {self.total:,.10g} people" if weighted else ""
        self.understood["Read"] = (
            f"{self.objective.n_items:,} sites, and {len(weights):,} clients{people}"
        )

    def _length(self, length: float, unit: str | None) -> float:
        if not unit:
            return length
        if not self.unit:
            raise ValueError(
                f"--radius is in {unit}, but the table does not say what its unit is. "
                "Give a bare number, in the table's unit."
            )
        return float(f"{length * KILOMETRES[unit] / KILOMETRES[self.unit]:.14g}")

    def _objective(self, table: Places) -> Any:
        kind: Any = Coverage if self.radius is not None else PCenter if self.worst else PMedian
        options: dict[str, Any] = {} if self.radius is None else {"radius": self.radius}
        if not table.axes:
            return kind.from_table(table.frame, **options, **{role: role for role in table.taken})
        weights = table.frame["weight"].to_numpy() if "weight" in table.taken else None
        metric = "earth_km" if self.on_earth else "euclidean"
        return kind.from_points(self.sites, self.clients, metric=metric, weights=weights, **options)

    def target(self, wanted: float | str | None) -> float | str | None:
        """Return a selector's target. Without a radius, a number above 0 is a distance."""
        if self.radius is not None or wanted is None or isinstance(wanted, str) or not wanted > 0:
            return wanted
        if wanted < (least := self.distance_of(self.objective(range(self.objective.n_items)))):
            raise ValueError(
                f"--target is a {'longest' if self.worst else 'mean'} distance of "
                f"{self.in_unit(wanted)}, but all sites together get it only to "
                f"{self.in_unit(least)}. Ask for more than that."
            )
        return -wanted if self.worst else wanted * -self.total

    def distance_of(self, value: float) -> float:
        """Return the mean or the longest distance that a value stands for."""
        return max(-value, 0.0) / (1 if self.worst else self.total)

    def worst_distance(self, subset: Any) -> float | None:
        """Return the longest way of a client who is served."""
        distances = self.objective.assign(subset).distance.dropna()
        return float(distances.max()) if len(distances) else None

    def mean_distance(self, subset: Any) -> float | None:
        served = self.objective.assign(subset).dropna()
        people = served.weight.sum()
        return float(served.weight @ served.distance / people) if people else None

    def in_unit(self, length: float) -> str:
        number = f"{length:,.{3 if length >= 0.1 else 6}f}".rstrip("0").rstrip(".")
        return f"{number} {self.unit}".rstrip()

    def in_words(self, value: float, mean: float | None) -> str:
        """Say what sites of this value achieve, and at which mean distance."""
        distance = "" if mean is None else f"a mean distance of {self.in_unit(mean)}"
        if self.worst:
            distance = f"at most {self.in_unit(self.distance_of(value))}, and {distance}"
        if self.radius is None:
            return f"{distance}, for all {self.total:,.10g} {self.noun}"
        people = f"{value:,.10g} {self.noun} ({value / self.total:.1%})"
        return f"{people} within {self.in_unit(self.radius)}{distance and ', at '}{distance}"

    def check_map(self) -> None:
        _need_coordinates(list(self.clients), "map")

    def plot(self, subset: Any, ax: Any = None) -> Any:
        """Draw the map of the sites at these positions."""
        self.check_map()
        served, chosen = self.objective.assign(subset), self.sites.iloc[subset].to_numpy()
        ax = plot_map(self.clients.to_numpy(), chosen, served, self.radius, self.on_earth, ax)
        mean = self.mean_distance(subset) if self.radius is None else None
        ax.set_title(f"{len(chosen)} sites: {self.in_words(self.objective(subset), mean)}")
        return ax


def _need_coordinates(axes: list[str], flag: str) -> None:
    if not axes:
        raise ValueError(f"--{flag} needs places with coordinates, but FILE holds distances.")


def _columns(table: Places) -> str:
    taken = ", ".join(f"{role}={name}" for role, name in table.taken.items())
    return taken + (f"; not used: {', '.join(table.unused)}" if table.unused else "")
