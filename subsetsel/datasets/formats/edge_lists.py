"""Tables with a pair per row: which columns hold it, and whether the table is such a list."""

import itertools
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.formats.reading import Reading, check_count, option, two_mode
from subsetsel.datasets.formats.roles import looks_like_sites
from subsetsel.datasets.graph import from_edges
from subsetsel.datasets.text.cells import (
    as_codes,
    as_names,
    counts_rows,
    is_number,
    kind_of,
    one_each,
)
from subsetsel.datasets.text.headers import (
    COST,
    MAX_TITLES,
    WEIGHT,
    doubt_first_row,
    first_row,
    named_ends,
    position_of,
    titles,
    usual_ends,
)
from subsetsel.datasets.text.table import Table, numbered_names
from subsetsel.datasets.text.thousands import amounts_in

Columns = Mapping[str, str | int]
_ROLES = (("source", "target", "weight"), ("item", "element", "cost"))
_TWO_MODE = re.compile(r"(item|site|set)[^\n]*\n(element|cover)[^\n]*", re.I)
_COUNTER = re.compile(r"|id|index|row|no\.?|nr\.?|#|unnamed: 0", re.I)
_EDGE_DATA = re.compile(rb"""(?m)^((?>.*?[ \t,;](?="?\{['"}])))"?\{((?:['"].*)?)\}"?[ \t]*$""")
_NO_AMOUNT = re.compile(
    r"(?!.*per[ _-])(.*[ _.-])?((time|date)[ _-]?stamp|date([ _-]?time)?|unix[ _-]?time|ts|epoch"
    r"|year|month|week|day|at|created|updated|id|key|type|kind|class|category|label|layer|group"
    r"|code)([ _-]?(\(.*|utc|ms))?",
    re.I,
)
# Dates written like 20240131, and the years 1990 to 2100 in seconds, down to nanoseconds.
_MOMENTS = [(19000101, 21001231), *((6.3e8 * 1000**k, 4.2e9 * 1000**k) for k in range(4))]


class Request(NamedTuple):
    format: str | None = None
    directed: bool = False
    header: bool | None = None
    columns: Columns | None = None
    graph_only: bool = False


def check_roles(columns: Columns) -> None:
    if not isinstance(columns, Mapping) or not any(
        {*roles[:2]} <= columns.keys() <= {*roles} for roles in _ROLES
    ):
        raise ValueError(
            f"columns is {columns!r}. Give a column for source, target and perhaps weight, or for "
            "item, element and perhaps cost, as in columns={'source': 'a', 'target': 'b'} "
            "(--columns source=a,target=b)."
        )


def without_edge_data(text: bytes) -> bytes:
    """Replace the dictionaries that networkx writes by the weights in them."""
    if b"{" not in text[: 1 << 16] or not _EDGE_DATA.search(text[: 1 << 16]):
        return text
    weight = re.compile(rb"""['"]weight['"]+: *(?:np\.\w+\()?([^,)]*)""")
    weighted, keys = bool(weight.search(text)), set()

    def replace(data: re.Match[bytes]) -> bytes:
        keys.update(re.findall(rb"""['"]([^'"]+)['"]+:""", data[2]))
        found = weight.search(data[2])
        return data[1] + (found[1] if found else b"1") if weighted else data[1][:-1]

    text = _EDGE_DATA.sub(replace, text)
    if others := sorted(key.decode() for key in keys - {b"weight"}):
        warn(f"Of the edge data, {preview(others)} is not used.")
    return text


def edge_list(table: Table, request: Request, promised: int = 0) -> Reading:
    """Read a list of edges, or of items and the elements that they cover."""
    first, names = _heading(table, request)
    complain = table.complaints(first)
    if request.columns:
        heads = names or numbered_names([], table.width)
        roles = {role: position_of(heads, str(name)) for role, name in request.columns.items()}
        for one, other in itertools.combinations(roles, 2):
            if roles[one] == roles[other]:
                raise FileFormatError(
                    f"cannot take the column {request.columns[other]!r} for both {one} and "
                    f"{other}. Give each role its own column."
                )
        paired = "item" in roles
        *ends, amount = (roles.get(role, -1) for role in _ROLES[paired])
    else:
        numbered = len(names) > 2 and not names[0]
        ends = named_ends(names) or ([1, 2] if numbered else [0, 1])
        paired = request.format == "pairs" or bool(
            not (request.format or request.graph_only)
            and names
            and _TWO_MODE.fullmatch("\n".join(names[end] for end in ends))
        )
    columns = table.columns(first, ends)
    if len(columns[0]) < promised:  # There may be more, where both directions are listed.
        check_count(len(columns[0]), promised)
    shown = numbered_names(names, len(columns))
    if not request.columns:
        if not request.format and not usual_ends(names):
            _check_shape(table, first, names, columns, ends)
        amount = _amount(names, columns, ends, paired)
        if paired and not names and len(columns) > 2:
            raise complain(
                0,
                "has a third field. Give an item and an element per line, or choose the columns, "
                "as in --columns item=1,element=2.",
            )
    amounts = amounts_in(table, first, amount, columns[amount]) if amount >= 0 else None
    pair = [columns[end] for end in ends]
    whole = all(column.dtype == np.int64 for column in pair)
    if request.header is None and not names:
        if not whole:
            doubt_first_row(table, first, pair)
        elif not request.format and not request.columns and len(columns) == 2:
            _refuse_counts(table, first, pair)
    table.check_comments(whole, named_ends)
    above = titles(table, first - bool(names), not whole and not names)

    taken = dict(zip(_ROLES[paired], (*ends, amount), strict=True))
    told = ", ".join(f"{role}={shown[place]}" for role, place in taken.items() if place >= 0)
    if unused := [place for place in range(len(columns)) if place not in taken.values()]:
        left = ", ".join(shown[place] for place in unused)
        counter = unused == [0] and _COUNTER.fullmatch(names[0] if names else "-")
        if not request.columns and not (counter and counts_rows(columns[0])):
            warn(
                f"The columns are read as {told}; not used: {left}. "
                "Pass columns (--columns) to choose."
            )
        told += f"; not used: {left}"
    if not paired:
        codes, nodes = as_codes(pair, complain)
        if not (request.format or request.columns or request.graph_only or named_ends(names)):
            _doubt_one_kind(table, first, [shown[at] for at in ends], any(names), pair, codes)
        graph = from_edges(codes[0], codes[1], nodes, amounts, request.directed)
        return Reading("edge list", graph, told, above)
    (rows, items), (covered, elements) = (pd.factorize(as_names(end, complain)) for end in pair)
    costs = None if amounts is None else one_each(rows, items, amounts, complain, "cost")
    content = two_mode(rows, covered, items, elements, costs)
    return Reading("pairs of an item and an element", content, told, above)


def _heading(table: Table, request: Request) -> tuple[int, list[str]]:
    wanted = {str(name).lower() for name in (request.columns or {}).values()}
    named = [
        (below, row)
        for below, row in enumerate(table.rows[:MAX_TITLES], 1)
        if not all(map(str.isdigit, wanted)) and wanted <= set(map(str.lower, row))
    ]
    first, names = named[0] if named else first_row(table, request.header)
    if first >= len(table.rows):
        raise FileFormatError("has no rows of data. Give two names per line.")
    if table.width < 2:
        raise table.row_error(
            first,
            "has one field. Give two names per line, split by space, tab, comma or semicolon.",
        )
    if names and len(names) < table.width:
        raise table.row_error(
            first,
            f"has {table.width} fields under {len(names)} headings. Name every column, and put "
            "quotes around names and numbers that hold the separator.",
        )
    if len(names) > table.width and table.separator == " ":
        names = names[: table.width]
        return first, names if named_ends(names) else [""] * table.width
    table.width = max(table.width, len(names))
    return first, names


def _holds_moments(column: np.ndarray) -> bool:
    if column.dtype.kind not in "iuf":
        return False
    least, greatest = column.min(), column.max()
    return any(low <= least and greatest <= high for low, high in _MOMENTS)


def _amount(names: list[str], columns: list[np.ndarray], ends: list[int], paired: bool) -> int:
    """Return where the edges' weights or the items' costs stand, or else -1."""
    if not any(names):
        return 2 if len(columns) > 2 and not _holds_moments(columns[2]) else -1
    others = [place for place, name in enumerate(names) if place not in ends and (place or name)]
    named = [place for place in others if (COST if paired else WEIGHT).fullmatch(names[place])]
    if not named and not paired and len(others) == 1:
        alone = others[0]
        name = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", names[alone][:100])
        other = _COUNTER.fullmatch(name) or _NO_AMOUNT.fullmatch(name)
        if is_number(str(columns[alone][0])) and not other and not _holds_moments(columns[alone]):
            return alone
    return named[0] if named else -1


def _check_shape(
    table: Table, first: int, names: list[str], columns: list[np.ndarray], ends: list[int]
) -> None:
    """Refuse a table whose header does not call it a list of edges, unless its shape does."""
    tails, tips = (pd.Index(columns[end], columns[end].dtype, copy=False) for end in ends)
    one, other = (kind_of(columns[end]) for end in ends)
    alike, worded = one == other, one == other == "text"
    extra, heads = columns[ends[1] + 1 :], names[ends[0] :]

    def shared() -> bool:
        return bool(tails.astype(str).isin(tips.astype(str)).any())

    counted = heads and heads[0] and _COUNTER.fullmatch(heads[0])
    records = "It looks like a table of records, not of edges."
    if looks_like_sites(names) and (extra or not worded):
        looks = "It looks like places or distances, which `subsetsel sites` reads."
    elif len(heads) == 2 and WEIGHT.fullmatch(heads[1]) and other != "text":
        looks = "It looks like costs or weights, which read_costs, --costs and --weights read."
    elif "fractions" in (one, other) and not (alike and shared()):
        looks = "It looks like measurements. For places, name the columns for `subsetsel sites`."
    elif named_ends(names):
        if ends[0] == 0 or worded or shared():
            return
        looks = records
    elif any(names) and not alike and len(tails) > 2 and tails.is_unique and tips.is_unique:
        looks = records  # The edges would form no network.
    elif not extra:
        return
    elif kind_of(extra[0]) == "text" and not any(names):
        looks = "Its third column holds no weights."
    elif len(extra) == 1 and (
        not any(names) or WEIGHT.fullmatch(heads[2]) or (alike and not tails.is_unique)
    ):
        return
    elif counted or not shared() or (len(extra) > 2 and not worded):
        looks = records
    else:
        return
    source, target = (names[end] if any(names) else end + 1 for end in ends)
    lists = "" if names else f" For a node and its neighbours per line, pass {option('adjlist')}."
    raise table.row_error(
        first - bool(names),
        f"has the columns {preview(names or table.rows[first], 30)}. {looks} If it lists "
        f"pairs, choose them with columns, as in --columns source={source},target={target}"
        f" or item={source},element={target}.{lists}",
    )


def _doubt_one_kind(
    table: Table,
    first: int,
    shown: list[str],
    headed: bool,
    pair: list[np.ndarray],
    codes: list[np.ndarray],
) -> None:
    """Coverage of a graph may choose from both columns, so both must hold the same kind."""
    kinds, (one, other), (tails, heads) = [kind_of(column) for column in pair], shown, codes
    apart = (len(tails) > 3 or kinds[0] != kinds[1]) and not np.isin(heads, tails).any()
    remedy = (
        f"If the first covers the second, pass --columns item={one},element={other}. "
        f"For a graph, pass --columns source={one},target={other}."
    )
    if apart and headed:
        raise table.row_error(
            first - 1,
            f"has the columns {one} and {other}, and no name stands in both. It looks like a table "
            f"of records, or of items and their elements. {remedy}",
        )
    if apart and min(np.bincount(end).max() for end in codes) > 1:  # Or they are stars.
        warn(f"No name stands in both columns, which are read as the nodes of a graph. {remedy}")
    elif headed and kinds == ["whole", "whole"]:
        warn(f"A number under {one} is read as the same node as under {other}. {remedy}")


def _refuse_counts(table: Table, first: int, pair: list[np.ndarray]) -> None:
    nodes, edges = (int(column[0]) for column in pair)
    if 1 < edges == len(pair[0]) - 1 and all(column[1:].max() <= nodes for column in pair):
        from_one = all(column.min() >= 1 for column in pair)
        counts = option("gset") if from_one else "header=True (--header)"
        raise table.row_error(
            first,
            f"may be an edge, or count {nodes} nodes and {edges} edges. "
            f"Pass {option('edgelist')} for an edge, or {counts} for counts.",
        )
