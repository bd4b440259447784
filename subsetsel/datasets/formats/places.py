"""Places, and tables of distances between sites and clients, as a planner means them."""

import re
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.distance_matrix import matrix_advice, read_distance_matrix
from subsetsel.datasets.formats.gis.features import keeps_plane, places_of
from subsetsel.datasets.formats.gis.geojson import read_geojson
from subsetsel.datasets.formats.gis.packages import package_kind, read_package
from subsetsel.datasets.formats.named_columns import Places, read_named_columns
from subsetsel.datasets.text import Json, opened
from subsetsel.datasets.text.cells import is_number
from subsetsel.datasets.text.table import Table

_IDENTIFIES = re.compile(r"(id|num|number|no|nr|code|key|ref|zip|fips|#)\W*\d*$", re.I)


def read_places(
    path: str | PathLike[str],
    chosen: Mapping[str, str],
    layer: str | None = None,
    flag: str = "--layer",
) -> Places:
    """Read places or a table of distances. `chosen` gives headers for roles in doubt."""
    places = read_as_stored(path, chosen, layer, flag)
    if "capacity" in chosen and "capacity" not in places.taken:
        raise FileFormatError(f"{path} has no column {chosen['capacity']!r} to give capacities.")
    if idle := [role for role in chosen if role not in places.taken]:
        warn(f"{path} is read by {', '.join(places.taken)}, so {', '.join(idle)} is not used.")
    if not places.axes:
        return _completed(_capacity_apart(places, path))
    if "x" in places.taken and not chosen.keys() & {"x", "y"}:
        _check_not_degrees(places, path)
    return _told_apart(places, path) if "name" in places.taken else _named(places)


def read_as_stored(
    path: str | PathLike[str], chosen: Mapping[str, str], layer: str | None = None, flag: str = ""
) -> Places:
    """Read a file of any of the formats, before places get labels and pairs are completed."""
    if kind := package_kind(file := Path(path).expanduser()):
        try:
            return places_of(read_package(file, kind, layer, flag, keeps_plane(chosen)), chosen)
        except FileFormatError as error:
            raise FileFormatError(f"{path} {error}") from None
    with opened(path, json=True) as text:
        if layer is not None:
            raise FileFormatError(f"has no layers. Leave {flag} out.")
        if isinstance(text, Json):
            return places_of(read_geojson(text, keeps_plane(chosen)), chosen)
        table = Table(text, n_labels=1)
        if (matrix := read_distance_matrix(table, chosen)) is not None:
            return matrix
        try:
            return read_named_columns(table, path, chosen)
        except FileFormatError as error:
            unknown = str(error).startswith(("has the columns", "has no header"))
            raise FileFormatError(f"{error}{matrix_advice(table) if unknown else ''}") from None


def _capacity_apart(places: Places, path: object) -> Places:
    """Take the capacities out of a table of distances, which repeats each in its site's rows."""
    if "capacity" not in places.frame:
        return places
    amounts = places.frame.capacity.groupby(places.frame.site.astype(str))
    if (clash := amounts.nunique() > 1).any():
        raise FileFormatError(
            f"{path} gives the site {preview(clash.index[clash])} different values of "
            f"{places.taken['capacity']!r}. Repeat its capacity in each of its rows."
        )
    return places._replace(frame=places.frame.drop(columns="capacity"), capacity=amounts.first())


def read_candidates(
    path: str | PathLike[str], chosen: Mapping[str, str], like: Places, layer: str | None = None
) -> Places:
    """Read possible sites, with the same kind of coordinates as `like`, under any headers."""
    shared = [{r: chosen[r] for r in chosen if r in (*like.axes, more)} for more in ("name", "")]
    needed = {role: chosen[role] for role in chosen if role == "capacity"}
    for roles in (*shared, {}):
        try:
            sites = read_places(path, roles | needed, layer, "--site-layer")
            break
        except FileFormatError:
            if not roles:
                raise
    if sites.axes != like.axes:
        raise FileFormatError(
            f"{path} needs the columns {' and '.join(like.axes)}, as the clients have them."
        )
    return sites


def _check_not_degrees(places: Places, path: object) -> None:
    frame, own = places.frame, places.taken
    for lon, lat in ("xy", "yx") if (frame[["x", "y"]] % 1).any(axis=None) else ():
        if frame[lon].between(-180, 360).all() and frame[lat].between(-90, 90).all():
            warn(
                f"In {path}, {own['x']} and {own['y']} are read as a flat plane, but look like "
                f"degrees. Name them, as in --columns lon={own[lon]},lat={own[lat]}, or "
                f"confirm the plane with --columns x={own['x']},y={own['y']}."
            )
            return


def _spare(places: Places) -> Iterator[tuple[str, pd.Series]]:
    """Yield the unused columns that have a word or a whole number in every row."""
    for header, cells in places.spare:
        words = cells.astype(str)
        measures = words.map(is_number).all() and not words.str.isdigit().all()
        if len(cells) == len(places.frame) and (_IDENTIFIES.search(header) or not measures):
            yield header, cells


def _named(places: Places) -> Places:
    """Label places that lack a usual column of names: by one that identifies them, or by row."""
    for header, cells in _spare(places):
        if cells.is_unique and (cells.dtype.kind != "i" or _IDENTIFIES.search(header)):
            return places._replace(
                frame=places.frame.set_axis(pd.Index(cells)),
                taken=places.taken | {"name": header},
                unused=[other for other in places.unused if other != header],
            )
    note = "no column is known to hold names, so places go by their row, from 1 below the header"
    if places.unused:
        note += f"; choose one as in --columns name={places.unused[0]}"
    return places._replace(frame=places.frame.set_axis(places.numbers), notes=(*places.notes, note))


def _told_apart(places: Places, path: object) -> Places:
    """Label places by name, and those that share one also by another column or by their row."""
    frame = places.frame
    shared = frame["name"].duplicated(keep=False)
    if not shared.any():
        return places._replace(frame=frame.set_index("name"))
    names = frame["name"].astype(str)
    again = frame.duplicated(["name", *places.axes])
    rows = "row", pd.Series([f"row {row}" for row in places.numbers])
    words = [column for column in _spare(places) if column[1].dtype.kind != "i"]
    for header, cells in () if again.any() else (*words, rows):
        labels = names.mask(shared, names + " (" + cells.astype(str) + ")")
        if labels.is_unique:
            first = labels[shared].iloc[0]
            note = f"{shared.sum():,} places share a name, and get their {header}, as in {first}"
            frame = frame.set_axis(pd.Index(labels))
            return places._replace(frame=frame, notes=(*places.notes, note))
    twice = names[again if again.any() else shared].iloc[0]
    raise FileFormatError(
        f"{path} has the {places.taken['name']} {twice!r} twice, and nothing tells them apart. "
        "Keep one row, or choose another column, as in --columns name=id."
    )


def _completed(places: Places) -> Places:
    """Add the pairs that go without saying where sites and clients are the same places."""
    frame = places.frame
    (tails, sites), (heads, clients) = frame.site.factorize(), frame.client.factorize()
    # For each site, the client of its name, or -1. One column may be numbers and the other text.
    twins = clients.astype(str).get_indexer(sites.astype(str))
    both, to_itself = twins >= 0, twins[tails] == heads
    known = frame.distance.notna().to_numpy()
    if not both.any():
        return places

    lacking = np.setdiff1d(np.flatnonzero(both), tails[to_itself & known])
    n_places = len(sites) + len(clients) - both.sum()
    numbers = np.where(both, twins, len(clients) + np.arange(len(sites)))[tails]
    size = len(sites) + len(clients)
    pairs, backwards = (
        pd.unique((one * size + other)[known & ~to_itself])
        for one, other in ((numbers, heads), (heads, numbers))
    )
    one_way = not np.isin(pairs, backwards).any()
    is_triangle = one_way and 2 * len(pairs) == n_places * (n_places - 1) > 2
    # Sites and clients are often numbered apart, so equal numbers alone do not make one place.
    if sites[both].astype(str).str.isdigit().all():
        if (frame.distance[to_itself] > 0).any():
            return places
        complete = len(pairs) == len(sites) * len(clients) - both.sum()
        alike = n_places == len(sites) == len(clients) or places.taken["site"].lower() == "from"
        if not (alike or complete or is_triangle or (to_itself & known).any()):
            note = "a site and a client of one number are read as two places; where they are one, "
            return places._replace(notes=(*places.notes, note + "add a row with the distance 0"))

    notes = list(places.notes)
    if is_triangle:
        frame = _mirrored(frame)
        notes.append("each pair is listed once, and its distance counts both ways")
        selves = frame.drop_duplicates("client").assign(site=lambda rows: rows.client)
        selves = selves[~selves.site.isin(frame.site[frame.site == frame.client])]
    else:
        firsts = np.unique(heads, return_index=True)[1]
        selves = frame.iloc[firsts[twins[lacking]]].assign(site=sites[lacking])
        frame = frame[known | ~to_itself]
        if one_way and len(lacking):
            notes.append("a distance counts only from the site to the client, as it is listed")
    if len(selves):
        frame = pd.concat([frame, selves.assign(distance=0.0)], ignore_index=True)
        notes.append(f"a place is at distance 0 from itself; {len(selves):,} had no row to say so")
    return places._replace(frame=frame, notes=tuple(notes))


def _mirrored(frame: pd.DataFrame) -> pd.DataFrame:
    """Return each pair in both directions."""
    if frame.site.dtype != frame.client.dtype:
        frame = frame.astype({"site": str, "client": str})
    listed = frame.dropna(subset="distance")
    back = listed.rename(columns={"site": "client", "client": "site"})
    if "weight" in frame:
        back["weight"] = back.client.map(frame.groupby("client").weight.first())
        if back.weight.isna().any():
            name = str(back.client[back.weight.isna()].iloc[0])
            raise FileFormatError(
                f"The table lists each pair once, and {name!r} is never the client, so it has no "
                "weight. Add a row from it to itself, with the distance 0 and its weight."
            )
    return pd.concat([listed, back], ignore_index=True)
