"""Places, and tables of distances between sites and clients, from a file of any format."""

import re
from pathlib import Path

import pandas as pd

from subsetsel.datasets.errors import FileFormatError, about_file, warn
from subsetsel.datasets.formats.distance_matrix import matrix_advice, read_distance_matrix
from subsetsel.datasets.formats.distance_pairs import capacity_apart, completed
from subsetsel.datasets.formats.gis.features import places_of
from subsetsel.datasets.formats.gis.geojson import read_geojson
from subsetsel.datasets.formats.gis.packages import package_kind, read_package
from subsetsel.datasets.formats.located import located
from subsetsel.datasets.formats.named_columns import NEVER, NO_WAY, Places, read_records
from subsetsel.datasets.formats.roles import LABELS, Chosen, keeps_plane, roles_of
from subsetsel.datasets.text import FilePath, Json, opened
from subsetsel.datasets.text.cells import as_names
from subsetsel.datasets.text.table import Table

MIN_PROJECTED = 10_000  # Eastings or northings of real places are larger.
# The first of three or more fields, where it starts as a comment does but for the space.
_MARKED_CELL = re.compile(rb'(?m)^[#%](?![ #%])[^,;\t"\n]*(?=([,;\t]).*\1)')


def read_places(
    path: FilePath,
    chosen: Chosen,
    layer: str | None = None,
    on_earth: bool = False,
    like: Places | None = None,
) -> Places:
    """Read places or a table of distances. `chosen` gives the columns of roles in doubt.

    With `on_earth`, x and y are degrees if they look it. For candidates, `like` has the clients.
    """
    flag = "--site-layer" if like else "--layer"
    if kind := package_kind(file := Path(path).expanduser()):
        with about_file(path):
            places = places_of(read_package(file, kind, layer, flag), chosen, on_earth, like)
    else:
        with opened(path, json=True) as text:
            if layer is not None:
                raise FileFormatError(f"has no layers. Leave {flag} out.")
            if isinstance(text, Json):
                places = places_of(read_geojson(text, keeps_plane(chosen)), chosen, on_earth, like)
            else:
                places = _read_text(text, path, chosen, on_earth)
    if "capacity" in chosen and "capacity" not in places.taken:
        raise FileFormatError(f"{path} has no column {chosen['capacity']!r} to give capacities.")
    if idle := [role for role in chosen if role not in places.taken]:
        warn(f"{path} is read by {', '.join(places.taken)}, so {', '.join(idle)} is not used.")
    return places if places.axes else completed(capacity_apart(places, path))


def _read_text(text: bytes, path: FilePath, chosen: Chosen, on_earth: bool) -> Places:
    if (b"#" in text or b"%" in text) and _MARKED_CELL.search(text):
        warn(f'In {path}, a line is a comment only if a space follows its "#" or "%".')
        text = type(text)(_MARKED_CELL.sub(rb'"\g<0>"', text))
    table = Table(text, n_labels=1)
    try:
        if matrix := read_distance_matrix(table, chosen):
            return matrix
        records = read_records(table, chosen)
        roles = roles_of(records.names, records.columns, chosen)
    except FileFormatError as error:
        unknown = str(error).startswith(("has the columns", "has no header"))
        raise FileFormatError(f"{error}{matrix_advice(table) if unknown else ''}") from None
    if "distance" not in roles:
        return located(records, roles, chosen, on_earth)
    frame = {
        role: as_names(records.columns[place], records.complain)
        if role in LABELS
        else records.numbers(place, NO_WAY if role == "distance" else NEVER)
        for role, place in roles.items()
    }
    return records.places(pd.DataFrame(frame), roles)


def read_candidates(
    path: FilePath, chosen: Chosen, like: Places, layer: str | None = None
) -> Places:
    """Read possible sites, with the same kind of coordinates as `like`, under any headers."""
    shared = [{r: chosen[r] for r in chosen if r in (*like.axes, more)} for more in ("name", "")]
    needed = {role: chosen[role] for role in chosen if role == "capacity"}
    for roles in (*shared, {}):
        try:
            sites = read_places(path, roles | needed, layer, "lat" in like.taken, like)
            break
        except FileFormatError:
            if not roles:
                raise
    if sites.axes != like.axes:
        raise FileFormatError(
            f"{path} needs the columns {' and '.join(like.axes)}, as the clients have them."
        )
    if "x" in like.taken and bool(sites.crs) != bool(like.crs):
        sizes = [abs(side.frame[side.axes]).max(axis=1).median() for side in (sites, like)]
        if min(sizes) <= 180 and max(sizes) > MIN_PROJECTED:
            raise FileFormatError(
                f"{path} and the clients lie far apart, as degrees and metres do, and only one of "
                "them names a coordinate system. Export both in one system."
            )
        note = "only one file names a coordinate system, which is taken to hold for both"
        return sites._replace(notes=(*sites.notes, note))
    return sites
