"""Which column of a table of places or distances is which, by its header and by its values."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.text.cells import kind_of, sampled
from subsetsel.datasets.text.headers import position_of

_ID = "( ?(id|name|code|label))?"
# What a column may be called, in lower case and with a space for any punctuation. The surest
# pattern comes first.
USUAL = {
    "lat": ("lat|latitude", "(.* )?(lat|latitude)( .*)?", ".*latitud.*|.*lat|breite(ngrad)?"),
    "lon": (
        "lon|lng|long|longitude",
        "(.* )?(lon|lng|long|longitude)( .*)?",
        ".*longitud.*|.*(lon|lng|long)|l(ä|ae)nge(ngrad)?",
    ),
    "x": ("x|easting", "(point|coord) ?x|x ?coord.*"),
    "y": ("y|northing", "(point|coord) ?y|y ?coord.*"),
    "distance": (
        "(.* )?(distance|dist|length|duration|time|minutes|km|miles|metres|meters)( .*)?",
    ),
    "weight": (r"(total )?(population|pop|people|residents|inhabitants|demand|weight)( ?\d+)?",),
    "site": (f"(site|facility|store|origin|source|from|depot|candidate){_ID}", "name"),
    "client": (f"(client|customer|destination|dest|target|to|tract|zone){_ID}",),
}
ROLES = (*USUAL, "name", "capacity")
LABELS = ("site", "client", "name")
LAYOUTS = (("site", "client", "distance"), ("lat", "lon"), ("x", "y"))

_THING = "(facility|plant|station|store|school|hospital|airport)"
_PLACE = "(place|site|town|city|village|block|tract|zone|location)"
# How likely a column with such a header is to name the places, where other text counts as 1.
NAMING = {
    f"({_THING}|{_PLACE})? ?(name|title|label|nome?|nombre|naam|navn)": 4,
    f".*name.*|{_THING}": 2,
    _PLACE + _ID: 1.5,
    r".*(id|num|number|no|nr|code|key|ref|zip|fips) ?\d*": 1.3,
}
SAMPLE = 5000  # Rows by which a column is judged.

Chosen = Mapping[str, str]  # The header, or the number from 1, that the user gives for a role.


def keeps_plane(chosen: Chosen) -> bool:
    """Whether the coordinates are wanted as the file has them."""
    return "x" in chosen or "y" in chosen


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower().replace("#", " no")).strip()


def is_usual(role: str, name: str) -> bool:
    return bool(re.fullmatch("|".join(USUAL[role]), plain(name)))


def looks_like_sites(names: list[str]) -> bool:
    found = {role for role in USUAL for name in names if is_usual(role, name)}
    return len(names) > 1 and any(found >= set(layout) for layout in LAYOUTS)


def naming(name: str) -> float:
    return next((rank for words, rank in NAMING.items() if re.fullmatch(words, plain(name))), 1)


def as_flag(names: list[str], roles: Mapping[str, int]) -> str:
    """Return the flag for these columns, by number where a header is repeated or needs quotes."""
    simple = [re.fullmatch(r"[\w.-]+", name) and names.count(name) == 1 for name in names]
    given = (f"{role}={names[at] if simple[at] else at + 1}" for role, at in roles.items())
    return f"--columns {','.join(given)}"


def roles_of(names: list[str], columns: list[np.ndarray], chosen: Chosen) -> dict[str, int]:
    """Return the position of the column for each role that the table fills."""
    for role in chosen.keys() - ROLES:
        raise FileFormatError(f"cannot take the role {role}. The roles are {', '.join(ROLES)}.")
    found = {role: [position_of(names, name)] for role, name in chosen.items()}
    given = {places[0] for role, places in found.items() if role != "capacity"}
    free = [place for place in range(len(names)) if place not in given]
    for role in USUAL.keys() - chosen.keys():
        places = _candidates(role, names, columns, free)
        found[role] = [place for place in places if [place] != found.get("capacity")] or places
    complete = [layout for layout in LAYOUTS if all(map(found.get, layout))]
    if not complete:
        raise FileFormatError(
            f"has the columns {preview(names, 30)}. It needs lat and lon or x and y as decimal "
            "numbers, or site, client and distance. Say which is which with --columns "
            "lat=NAME,lon=NAME or --columns site=NAME,client=NAME,distance=NAME."
        )
    if (
        "site" in complete[0]
        and complete[1:]
        and re.search(_PLACE, plain(names[found["client"][0]]))
    ):
        # Places may have a zone and a length too. In a table of distances, coordinates repeat.
        east = columns[found[complete[1][1]][0]]
        if 2 * len(pd.unique(east)) > len(east):
            complete.append(complete.pop(0))
    layout = max(complete, key=lambda roles: len(chosen.keys() & roles))
    if "site" not in layout and "name" not in found:
        free = [place for place in free if [place] not in map(found.get, layout)]
        scores = {place: _name_score(names[place], columns[place]) for place in free}
        found["name"] = sorted(filter(scores.get, free), key=lambda place: -scores[place])[:1]
    wanted = (*layout, *["name"] * ("site" not in layout), "weight", "capacity")
    roles = {role: found[role][0] for role in wanted if found.get(role)}
    if doubtful := {role: place for role, place in roles.items() if found[role][1:]}:
        role = next(iter(doubtful))
        raise FileFormatError(
            f"has several columns that could be the {role}: "
            f"{preview(names[place] for place in found[role])}. "
            f"Choose, as in {as_flag(names, doubtful)}."
        )
    return roles


def _candidates(
    role: str, names: list[str], columns: list[np.ndarray], free: list[int]
) -> list[int]:
    """Return the columns that fit a role best, and differ from each other."""
    for pattern in USUAL[role]:
        places = [place for place in free if re.fullmatch(pattern, plain(names[place]))]
        if role not in LABELS:
            places = [place for place in places if kind_of(columns[place]) != "text"]
        if places:
            same = [np.array_equal(columns[place], columns[places[0]]) for place in places]
            return places[:1] if all(same) else places
    return []


def _name_score(header: str, column: np.ndarray) -> float:
    """Return how well a column tells places apart for a reader, or 0 if it is of no use."""
    rank, cells = naming(header), pd.Series(sampled(column, SAMPLE), dtype=object)
    if rank == 1 and kind_of(column) != "text" and not cells.str.match(r"0\d").any():
        return 0  # Measurements, or the numbers of the rows.
    distinct = cells[cells != ""].nunique()
    share = (distinct / len(cells)) ** (2 if rank == 1 else 1)
    # Codes, dates, addresses and descriptions identify a place too, but say less.
    score = rank * share * (1 - 0.4 * cells.str.contains(r"[\d/@]|.{100}").mean())
    return score if distinct >= min(2, len(cells)) and (score > 0.5 or rank >= 1.5) else 0
