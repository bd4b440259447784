"""`subsetsel sites`: where to put sites, from places or from a table of distances."""

import argparse
import re
from pathlib import Path
from typing import Any

from subsetsel.cli.options import add_columns, add_file, add_shared
from subsetsel.cli.reports import write_assignments


def add_parser(commands: Any) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        "sites", help="choose sites that reach the most people, or are nearest"
    )
    add_file(parser, "file", "places with lat and lon, or site, client and distance")
    parser.add_argument(
        "--radius",
        metavar="R",
        type=_length,
        help="cover people within 400m, 5km, 3mi or a bare number; default: "
        "minimise distance, and read --target as a mean distance",
    )
    parser.add_argument(
        "--worst",
        action="store_true",
        help="minimise the longest distance instead of the mean, and read --target as that",
    )
    add_file(parser, "--candidates", "the places where sites can be; default: all")
    add_columns(parser, "name, lat, lon, x, y, site, client, distance or weight")
    add_file(parser, "--assignments", "write who goes to which site", "FILE.csv")
    add_file(parser, "--map", "draw the places and the chosen sites", "FILE.png")
    add_shared(parser)
    return parser


def _length(text: str) -> tuple[float, str | None]:
    match = re.fullmatch(r"\s*(\d+\.?\d*(?:e\d+)?|\.\d+)\s*(m|km|mi)?\s*", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is no length such as 400m, 5km, 3mi or 2.5")
    return float(match[1]), match[2]


def run(arguments: argparse.Namespace) -> None:
    from subsetsel.cli.fitting import check_outputs, fit_and_report
    from subsetsel.objectives.sites.plan import Plan
    from subsetsel.plotting import offscreen_axes, save
    from subsetsel.selectors.questions import SiteQuestion

    def assign(selector: Any, path: Path) -> None:
        write_assignments(plan.objective.assign(selector.best_subset_), path)

    def draw(selector: Any, path: Path) -> None:
        save(plan.plot(selector.best_subset_, offscreen_axes((8, 8))), path)

    table, picture = arguments.assignments, arguments.map
    check_outputs(arguments, [arguments.file, arguments.candidates], [table], [picture])
    plan = Plan(
        arguments.file,
        arguments.columns or {},
        arguments.radius,
        arguments.candidates,
        worst=arguments.worst,
    )
    if picture:
        plan.check_map()
    arguments.target = plan.target(arguments.target)
    fit_and_report(arguments, SiteQuestion(plan), (table, assign), (picture, draw))
