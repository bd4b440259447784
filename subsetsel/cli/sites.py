"""`subsetsel sites`: where to put sites, from places or from a table of distances."""

import argparse
import math
import re
from pathlib import Path
from typing import Any

from subsetsel.cli.options import add_columns, add_file, add_shared, number_or_share
from subsetsel.cli.reports import is_geojson, write_assignments, write_geojson


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "sites", help="choose sites that reach the most people, or are nearest"
    )
    add_file(
        parser,
        "file",
        "places, as a table with lat and lon, GeoJSON, a GeoPackage or a shapefile; "
        "or distances, as a matrix or with site, client and distance",
    )
    parser.add_argument(
        "--radius",
        metavar="R",
        type=_length,
        help="cover people within 400m, 5km, 3mi or a bare number; default: "
        "minimise distance, and read --target as a mean distance, such as 2km",
    )
    parser.add_argument(
        "--worst",
        action="store_true",
        help="minimise the longest distance instead of the mean, and read --target as that",
    )
    parser.add_argument(
        "--capacity",
        metavar="N|COLUMN",
        type=_capacity,
        help="the most people that a site serves: one number, or a column of the sites' file",
    )
    parser.add_argument(
        "--whole", action="store_true", help="with --capacity: keep each client at one site"
    )
    add_file(parser, "--candidates", "the places where sites can be; default: all")
    parser.add_argument("--layer", metavar="NAME", help="the layer of FILE, if it has several")
    parser.add_argument(
        "--site-layer", metavar="NAME", help="the layer of candidates, in --candidates or in FILE"
    )
    add_columns(parser, "name, lat, lon, x, y, site, client, distance or weight")
    add_file(parser, "--assignments", "write who goes to which site; also FILE.geojson", "FILE.csv")
    add_file(
        parser,
        "--map",
        "draw the places and the chosen sites; FILE.html is interactive",
        "FILE.png",
    )
    add_shared(parser, target=_target)
    return parser


def _length(text: str) -> tuple[float, str | None]:
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)\s*(m|km|mi)?\s*", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is no length such as 400m, 5km, 3mi or 2.5")
    return float(match[1]), match[2]


def _target(text: str) -> float | str | tuple[float, str | None]:
    return _length(text) if text.strip().lower().endswith(("m", "mi")) else number_or_share(text)


def _capacity(text: str) -> float | str:
    if re.fullmatch(r"[1-9]\d{0,2}([,.]\d{3})+", text.strip()):
        plain = re.sub(r"\D", "", text)
        raise argparse.ArgumentTypeError(
            f"{text!r} is ambiguous. Write {plain}, or a fraction with more or fewer decimals"
        )
    try:
        number = float(text)
    except ValueError:
        return text
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number above 0 nor a column")
    return number


def run(arguments: argparse.Namespace) -> None:
    from subsetsel.cli.fitting import check_outputs, fit_and_report
    from subsetsel.objectives.sites.plan import Plan
    from subsetsel.plotting import save
    from subsetsel.plotting.pages import is_page, page_of, require_folium, save_page
    from subsetsel.selectors.questions import SiteQuestion

    def assign(selector: Any, path: Path) -> None:
        served = plan.outcome(selector.best_subset_).served
        if is_geojson(path):
            write_geojson(served, plan.sites, plan.clients, path)
        else:
            write_assignments(served, path)

    def draw(selector: Any, path: Path) -> None:
        if page:
            save_page(page_of(plan.scene(selector.best_subset_)), path)
        else:
            save(plan.plot(selector.best_subset_), path)

    table, picture = arguments.assignments, arguments.map
    page = picture if picture and is_page(picture) else None
    inputs = arguments.file, arguments.candidates
    check_outputs(arguments, inputs, [table, page], [] if page else [picture])
    if page:
        require_folium()
    plan = Plan(
        arguments.file,
        arguments.columns or {},
        arguments.radius,
        arguments.candidates,
        worst=arguments.worst,
        capacity=arguments.capacity,
        whole=arguments.whole,
        layer=arguments.layer,
        site_layer=arguments.site_layer,
    )
    if picture:
        plan.check_map()
    if table and is_geojson(table):
        plan.check_geojson()
    arguments.target = plan.target(arguments.target)
    fit_and_report(arguments, SiteQuestion(plan), (table, assign), (picture, draw))
