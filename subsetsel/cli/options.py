"""The options that the searching commands share, and what they mean to a selector."""

import argparse
import functools
import sys
import unicodedata
from pathlib import Path
from typing import Any

import subsetsel

METHODS = {
    "hybrid": "HybridSelector",
    "greedy": "GreedySelector",
    "sw-gsemo": "SWGSEMOSelector",
    "gsemo": "GSEMOSelector",
}


def count(text: str, least: int = 1) -> int:
    """Read a whole number, also as 1e6."""
    try:
        number = float(text)
    except ValueError:
        number = -1.0
    if number < least or not number.is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
    return int(number)


def number_or_share(text: str) -> float | str:
    try:
        return text if text.rstrip().endswith("%") else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a number nor a share such as 95%"
        ) from None


def _probability(text: str) -> float:
    try:
        number = float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        number = -1.0
    if not 0 < number <= 0.5:
        raise argparse.ArgumentTypeError(
            f"{text!r} is no chance above 0 and up to 0.5, such as 0.05 or 5%"
        )
    return number


class Roles(argparse.Action):
    """Read role=column,role=column, from one flag or several."""

    def __call__(self, parser: Any, arguments: Any, text: Any, flag: str | None = None) -> None:
        roles = dict(getattr(arguments, self.dest) or {})
        for part in text.split(","):
            role, _, name = map(str.strip, part.partition("="))
            if not (role and name):
                raise argparse.ArgumentError(
                    self, f"{text!r} is not of the form role=column,role=column"
                )
            if roles.get(role, name) != name:
                raise argparse.ArgumentError(
                    self, f"{role} is given twice, as {roles[role]!r} and {name!r}. Keep one"
                )
            for other in (other for other in roles if roles[other] == name and other != role):
                if "name" not in (role, other):
                    raise argparse.ArgumentError(
                        self, f"{name!r} is given twice, as {other} and {role}. Give each a column"
                    )
            roles[role] = name
        setattr(arguments, self.dest, roles)


def add_columns(parser: argparse.ArgumentParser, roles: str) -> None:
    text = f"settle which column is {roles}"
    parser.add_argument("--columns", metavar="ROLE=NAME,...", action=Roles, help=text)


def add_file(group: Any, name: str, text: str, metavar: str = "FILE") -> None:
    group.add_argument(name, metavar=metavar, type=Path, help=text)


def add_shared(parser: argparse.ArgumentParser, target: Any = number_or_share) -> None:
    group = parser.add_argument_group("what may be chosen")
    add = group.add_argument
    add("--budget", metavar="B", type=float, help="the most that may be spent")
    add(
        "--target",
        metavar="T",
        type=target,
        help="spend the least that reaches this value, or a share such as 95%%",
    )
    add_file(group, "--costs", "a label and a cost per row, or JUnit XML; default: 1 each")
    add_file(group, "--cost-spread", "a label and the standard deviation of its cost per row")
    text = "with --cost-spread: the accepted chance of going over the budget; default: 0.05"
    add("--risk", metavar="P", type=_probability, help=text)
    for flag, text in (("--include", "must be chosen"), ("--exclude", "must not be chosen")):
        add(
            flag, metavar="LABEL", nargs="+", action="extend", default=[], help=f"items that {text}"
        )
    add_file(group, "--groups", "a label and a group per row; default: one group")
    for side in ("least", "most"):
        text = f"choose at {side} N items of each group"
        add(f"--at-{side}", metavar="N", type=functools.partial(count, least=0), help=text)

    add = parser.add_argument_group("search").add_argument
    add("--method", choices=METHODS, default=next(iter(METHODS)), help="default: %(default)s")
    add("--evaluations", metavar="N", type=count, help="per run; default: by the problem's size")
    add("--time-limit", metavar="SECONDS", type=float, help="search for this long at most")
    add("--runs", metavar="N", type=count, help="independent runs, on all cores; default: 1")
    add("--seed", metavar="S", type=int, default=0, help="default: %(default)s")

    group = parser.add_argument_group("output")
    add_file(group, "--out", "write the front, a row per point", "FILE.csv")
    add_file(group, "--chosen", "write the chosen labels, one per line")
    add_file(group, "--plot", "draw the front into this file", "PNG")
    group.add_argument(
        "--json", action="store_true", help="print one JSON object instead of the report"
    )


def new_selector(method: str, budget: float | None, **options: Any) -> Any:
    """Return the method's selector, with those of the given options that it takes."""
    selector = getattr(subsetsel, METHODS[method])(budget)
    taken = selector.get_params()
    return selector.set_params(**{k: v for k, v in options.items() if k in taken and v is not None})


def selector_of(arguments: argparse.Namespace) -> Any:
    if arguments.target is not None and "gsemo" in arguments.method:
        raise ValueError(f"--method {arguments.method} takes no --target. Use hybrid or greedy.")
    return new_selector(
        arguments.method,
        arguments.budget,
        target=arguments.target,
        max_evaluations=arguments.evaluations,
        time_limit=arguments.time_limit,
        n_runs=arguments.runs,
        n_jobs=-1,
        random_state=arguments.seed,
        verbose=sys.stderr.isatty(),
    )


def _cost(arguments: argparse.Namespace, objective: Any, cost: Any) -> Any:
    from subsetsel._utils.checks import check_amounts
    from subsetsel.selectors.chance import ChanceCost

    cost = subsetsel.read_costs(arguments.costs) if arguments.costs else cost
    if not arguments.cost_spread:
        if arguments.risk is not None:
            raise ValueError("--risk needs uncertain costs. Add --cost-spread FILE.")
        return cost
    spread, labels = subsetsel.read_costs(arguments.cost_spread), objective.labels
    mean = 1.0 if cost is None else check_amounts("cost", cost, labels, "item")
    std = check_amounts("--cost-spread", spread, labels, "item")
    return ChanceCost(mean, std, risk=arguments.risk or ChanceCost.risk)


def fit_parameters(arguments: argparse.Namespace, objective: Any, cost: Any) -> dict[str, Any]:
    """Return what `fit` takes beside the objective. `cost` is what the input itself gives."""
    parameters = {
        "cost": _cost(arguments, objective, cost),
        "include": labels_named(arguments.include, objective.labels),
        "exclude": labels_named(arguments.exclude, objective.labels),
    }
    if arguments.at_least is not None or arguments.at_most is not None:
        from subsetsel.datasets.formats.table_files import read_groups

        groups = read_groups(arguments.groups, objective.labels) if arguments.groups else None
        least, most = arguments.at_least or 0, arguments.at_most
        parameters["quota"] = subsetsel.Quota(groups, at_least=least, at_most=most)
    elif arguments.groups:
        raise ValueError("--groups sets no limit by itself. Add --at-least N or --at-most N.")
    return parameters


def labels_named(words: list[str], labels: Any) -> list[Any]:
    """Return the labels that words spell. A word that is no label may list several, by commas."""
    known = {str(label): label for label in labels.tolist()} if words else {}
    words = [unicodedata.normalize("NFC", word) for word in words]
    parts = [
        part.strip() for word in words for part in ([word] if word in known else word.split(","))
    ]
    return [known.get(part, part) for part in parts]
