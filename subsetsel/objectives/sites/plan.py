"""From a planner's file to an objective, and back to the planner's units and map."""

import math
from collections.abc import Mapping
from os import PathLike
from typing import Any

from subsetsel._utils.checks import preview
from subsetsel.datasets.formats.named_columns import Places
from subsetsel.datasets.formats.places import read_candidates, read_places
from subsetsel.objectives.coverage.objective import Coverage
from subsetsel.objectives.sites.outcome import Outcome
from subsetsel.objectives.sites.p_center import PCenter
from subsetsel.objectives.sites.p_median import PMedian
from subsetsel.plotting import offscreen_axes, plot_map
from subsetsel.plotting.maps import size_for
from subsetsel.plotting.scene import Scene

KILOMETRES = {"m": 0.001, "km": 1.0, "mi": 1.609344}
MAX_UNUSED = 6  # Columns that the report names.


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
        capacity: float | str | None = None,
        whole: bool = False,
        layer: str | None = None,
        site_layer: str | None = None,
    ) -> None:
        """With `worst`, the longest distance counts instead of the mean.

        `capacity` is that of every site, or the header of a column in the sites' file.
        """
        columns = _with_capacity(columns, capacity)
        limited = capacity is not None or "capacity" in columns
        if worst and limited:
            raise ValueError(
                "--worst takes no --capacity. Leave one of them out, or limit the distance with "
                "--radius."
            )
        if worst and radius is not None:
            raise ValueError(
                "--worst finds the radius that reaches everyone, so it takes no --radius. "
                "Leave one of them out."
            )
        self.worst, self.whole = worst, whole and limited  # Without a limit, nobody is split.
        self._outcomes: dict[tuple[int, ...], Outcome | ValueError] = {}
        candidates = candidates or (None if site_layer is None else path)
        own = {role: name for role, name in columns.items() if role != "capacity" or not candidates}
        table = sites = read_places(path, own, layer, on_earth=bool(radius and radius[1]))
        self._projected = path if table.projected else None
        self.on_earth, self.unit, weighted = (
            "lat" in table.taken,
            table.unit,
            "weight" in table.taken,
        )
        self.noun = "people" if weighted else "clients"
        self.radius = None if radius is None else self._length("--radius", *radius)
        self.understood = {"Title": " / ".join(table.titles)} if table.titles else {}
        self.understood["Columns"], self.notes = _columns(table), list(table.notes)
        if candidates:
            _need_coordinates(table.axes, "--candidates")
            sites = read_candidates(candidates, columns, table, site_layer)
            self.understood["Sites"] = _columns(sites)
            self.notes += [f"in {candidates}, {note}" for note in sites.notes]
        self.clients, self.sites = table.frame[table.axes], sites.frame[sites.axes]
        room = _capacities(sites) if "capacity" in columns else capacity
        self.by_row, self.clients_by_row = sites.by_row, table.by_row
        self.objective = self._objective(table, room)
        if table.weight_flag:
            self.notes.append(f"every place counts as 1; to count people, add {table.weight_flag}")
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

    def _length(self, flag: str, length: float, unit: str | None) -> float:
        if not unit and self._projected:
            raise ValueError(
                f"{self._projected} is in a projected system, but distances are measured in km. "
                f"Give {flag} its unit, as in {length:.15g}m or {length:.15g}km."
            )
        if not unit:
            return length
        if not self.unit:
            raise ValueError(
                f"{flag} is in {unit}, but the table does not say what its unit is. "
                "Give a bare number, in the table's unit."
            )
        return float(f"{length * KILOMETRES[unit] / KILOMETRES[self.unit]:.14g}")

    def _objective(self, table: Places, capacity: Any) -> Any:
        kind: Any = Coverage if self.radius is not None else PCenter if self.worst else PMedian
        options: dict[str, Any] = {} if self.radius is None else {"radius": self.radius}
        if capacity is not None:
            options["capacity"] = capacity
        if not table.axes:
            return kind.from_table(table.frame, **options, **{role: role for role in table.frame})
        weights = table.frame["weight"].to_numpy() if "weight" in table.taken else None
        metric = "earth_km" if self.on_earth else "euclidean"
        return kind.from_points(self.sites, self.clients, metric=metric, weights=weights, **options)

    def target(self, wanted: float | str | tuple[float, str | None] | None) -> float | str | None:
        """Return a selector's target. Without a radius, a number above 0 is a distance."""
        if isinstance(wanted, tuple):
            if self.radius is not None:
                raise ValueError(
                    f"With --radius, --target counts {self.noun}, so it takes no unit. Give a "
                    "bare number, or a share such as 95%."
                )
            wanted = self._length("--target", *wanted)
        elif self.radius is not None or wanted is None or isinstance(wanted, str) or not wanted > 0:
            return wanted
        else:
            wanted = self._length("--target", wanted, None)
        if wanted < (least := self.distance_of(self.objective(range(self.objective.n_items)))):
            raise ValueError(
                f"--target is a {'longest' if self.worst else 'mean'} distance of "
                f"{self.in_unit(wanted)}, but all sites together get it only to "
                f"{self.in_unit(least)}. Ask for more than that."
            )
        return 0.0 - wanted * (1 if self.worst else self.total)

    def distance_of(self, value: float) -> float:
        """Return the mean or the longest distance that a value stands for."""
        return max(0.0, -value) / (1 if self.worst else self.total)

    def outcome(self, subset: Any) -> Outcome:
        """Return who goes where. Report and files share it, since HiGHS may take long over it."""
        if (key := tuple(subset)) not in self._outcomes:
            try:
                served = self.objective.assign(subset, **({"whole": True} if self.whole else {}))
                self._outcomes[key] = Outcome(served, self.objective.labels[subset])
            except ValueError as error:
                self._outcomes[key] = ValueError(
                    str(error).replace("whole=True", "--whole").replace("whole=False", "no --whole")
                )
        if isinstance(outcome := self._outcomes[key], ValueError):
            raise outcome
        return outcome

    def value(self, subset: Any) -> float:
        """Return the value of the sites, with clients kept whole if that is asked for."""
        split = self.objective(subset)
        if not self.whole:
            return split
        outcome = self.outcome(subset)
        value = 0.0 - outcome.travel if self.radius is None else outcome.people
        return split if math.isclose(value, split, rel_tol=1e-9) else value

    def in_unit(self, length: float) -> str:
        number = f"{length:z,.{3 if length >= 0.1 else 6}f}".rstrip("0").rstrip(".")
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
        _need_coordinates(list(self.clients), "--map")

    def check_geojson(self) -> None:
        _need_coordinates(list(self.clients), "--assignments as GeoJSON")
        if not self.on_earth:
            raise ValueError(
                "GeoJSON holds longitudes and latitudes, but these places lie on a flat plane. "
                "Write the assignments as CSV, or give the places a coordinate system."
            )

    def scene(self, subset: Any) -> Scene:
        """Return what a map shows of the sites at these positions."""
        self.check_map()
        outcome = self.outcome(subset)
        mean = outcome.mean_distance if self.radius is None else None
        title = f"{len(subset)} sites: {self.in_words(self.value(subset), mean)}"
        return Scene(self.objective, subset, outcome.served, title)

    def plot(self, subset: Any, ax: Any = None) -> Any:
        """Draw the map, by default on axes that are only to be saved."""
        scene = self.scene(subset)
        return plot_map(scene, ax or offscreen_axes(size_for(scene)))


def _need_coordinates(axes: list[str], flag: str) -> None:
    if not axes:
        raise ValueError(f"{flag} needs places with coordinates, but FILE holds distances.")


def _with_capacity(columns: Mapping[str, str], capacity: float | str | None) -> Mapping[str, str]:
    if capacity is not None and columns.get("capacity", capacity) != capacity:
        raise ValueError("--capacity and --columns capacity=... say different things. Keep one.")
    return {**columns, "capacity": capacity} if isinstance(capacity, str) else columns


def _capacities(sites: Places) -> Any:
    if sites.capacity is None:
        return sites.frame["capacity"].to_numpy()
    labels = sites.frame.site.unique()
    if lacking := [label for label in labels if str(label) not in sites.capacity]:
        raise ValueError(
            f"No row has {preview(lacking)} as its site, so it has no capacity. Add a row from it "
            "to itself, with the distance 0 and its capacity."
        )
    return {label: sites.capacity[str(label)] for label in labels}


def _columns(table: Places) -> str:
    taken = ", ".join(f"{role}={name}" for role, name in table.taken.items())
    unused = ", ".join(table.unused)
    if len(table.unused) > MAX_UNUSED:
        unused = f"{len(table.unused):,} other columns"
    return taken + (f"; not used: {unused}" if unused else "")
