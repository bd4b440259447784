"""What the command line prints and writes about a fitted selector."""

import csv
import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from subsetsel._utils.escapes import as_cell, as_json, printable
from subsetsel._utils.files import is_stream, replacing
from subsetsel.selectors.report import finite

CSV_VERSION = GEOJSON_VERSION = 1


def show(text: str, stream: TextIO | None = None) -> None:
    """Print lines, with escapes for control characters and for what the console cannot encode."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    text = "\n".join(map(printable, text.split("\n")))
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def say(message: str) -> None:
    show(f"subsetsel: {' '.join(message.splitlines())}", sys.stderr)


def write_front(front: Any, path: Path) -> None:
    """Write a row per point. Its labels are one JSON list, which a spreadsheet leaves as text."""
    header = ["cost", "value", "upper_bound", "size", "subset", "format_version"]
    rows = (
        [p.cost, p.value, finite(p.upper_bound), len(p.subset), as_json(p.labels.tolist())]
        for p in front
    )
    _write_csv(path, header, ([*row, CSV_VERSION] for row in rows), "\r\n")


def write_chosen(labels: Any, cost: Any, path: Path) -> None:
    """Write a label per line. They keep the order of named costs, which for tests is the run's."""
    order = {label: place for place, label in enumerate(getattr(cost, "index", ()))}
    names = [str(label) for label in sorted(labels.tolist(), key=lambda each: order.get(each, 0))]
    # A spreadsheet would open a CSV file. pytest needs the bare names.
    lines = [
        as_cell(printable(n)) if path.suffix.lower() == ".csv" else printable(n) for n in names
    ]
    if changed := sum(printable(name) != name for name in names):
        say(f"warning: {changed} labels in {path} have control characters, written as escapes.")
    if not names:
        say(f"warning: nothing is chosen, so {path} is empty. With that, pytest runs every test.")
    with replacing(path) as draft:
        draft.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")


def write_assignments(served: Any, path: Path) -> None:
    """Write what an objective's `assign` returns."""
    table = served.reset_index().astype(object)
    rows = table.where(table.notna(), None).itertuples(index=False, name=None)
    _write_csv(path, list(table), rows, os.linesep)


def is_geojson(path: Path) -> bool:
    return path.suffix.lower() == ".geojson"


def write_geojson(served: Any, sites: Any, clients: Any, path: Path) -> None:
    """Write a point for each row of `served`. The others hold `lon` and `lat` by label."""

    def spot(places: Any, labels: Any) -> list[list[float]]:
        table = places.loc[labels, ["lon", "lat"]]
        return table.assign(lon=table.lon - 360 * (table.lon / 360).round()).to_numpy().tolist()

    table = served.reset_index().astype(object)
    rows = table.where(table.notna(), None).to_dict("records")
    ends, features = iter(spot(sites, served.site.dropna().tolist())), []
    for row, point in zip(rows, spot(clients, served.index), strict=True):
        row["site_lon"], row["site_lat"] = (None, None) if row["site"] is None else next(ends)
        geometry = {"type": "Point", "coordinates": point}
        features.append(as_json({"type": "Feature", "properties": row, "geometry": geometry}))
    body = ",\n".join(features)
    with replacing(path) as draft:
        head = f'"type": "FeatureCollection", "format_version": {GEOJSON_VERSION}'
        draft.write_text(f'{{{head}, "features": [\n{body}\n]}}\n', "utf-8")


def _write_csv(path: Path, header: list[str], rows: Iterable[Sequence[Any]], ending: str) -> None:
    streamed = is_stream(path)  # A terminal may be reading, and needs no byte order mark.
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8" if streamed else "utf-8-sig", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n" if streamed else ending)
        writer.writerow(header)
        for row in rows:
            cells = (printable(c) if streamed and isinstance(c, str) else c for c in row)
            writer.writerow(map(as_cell, cells))
