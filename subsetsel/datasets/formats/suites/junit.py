"""JUnit XML: the seconds of each test, under the id by which pytest can run it."""

import functools
import math
import re
from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, about_file, parsing, warn
from subsetsel.datasets.formats.suites import within_limit, without_group
from subsetsel.datasets.text import start_of
from subsetsel.datasets.text.foreign import refuse_entities

RUN = "Run `pytest --junitxml=junit.xml`."
MAX_CLASSNAME = 1000  # Characters. It spells a path and a few classes.
_ROOT = re.compile(rb"[^<\w]*+(?:<[?!][^>]*+>\s*+)*+<testsuites?[\s/>]")
_MODULE = re.compile(r"tests?(_.*)?|.*_test")


def is_junit(path: str | PathLike[str]) -> bool:
    return bool(_ROOT.match(start_of(path).replace(b"\0", b"")))


def read_seconds(path: str | PathLike[str]) -> pd.Series:
    """Return the seconds by test. They cannot say which tests did not pass, so a warning does."""
    seconds, not_passed = read_run(path)
    if not_passed:
        warn(
            f"{path} marks {len(not_passed):,} tests as failed, skipped or xfailed: "
            f"{preview(not_passed)}. `subsetsel solve` leaves them out. For `fit` to do so, pass "
            "those that are among the objective's labels as `exclude`."
        )
    return seconds


def read_run(
    path: str | PathLike[str], known: Iterable[object] = ()
) -> tuple[pd.Series, list[str]]:
    """Return the seconds by test, in the order of the run, and the tests that did not pass.

    pytest writes "a/b.py::C::d" as the class "a.b.C" and the name "d". The way back goes by the
    `known` ids, by the files around the report, or else by the usual spelling of tests.
    """
    source = within_limit(path)
    xml, seconds, not_passed = source.read_bytes(), dict[str, float](), set[str]()
    ids = {_as_written(test): test for test in known if isinstance(test, str)}
    homes = Path.cwd(), *source.resolve().parents[:3]

    @functools.cache
    def on_disk(group: str) -> str | None:
        return next(filter(None, (_on_disk(home, group.split(".")) for home in homes)), None)

    with about_file(path):
        refuse_entities(xml)
        with parsing("JUnit XML", f"Check that it is not cut off. {RUN}"):
            root = ElementTree.fromstring(xml)
        cases = [
            (case.get("classname", ""), without_group(case.get("name", "")), case)
            for case in root.iter("testcase")
            if case.find("skipped[@message='collection skipped']") is None  # A whole module.
        ]
        if not cases:
            raise FileFormatError(f"lists no test. {RUN}")
        groups = {group for group, _, _ in cases}
        if max(map(len, groups)) > MAX_CLASSNAME:
            raise FileFormatError(f"has a classname of over {MAX_CLASSNAME:,} characters. {RUN}")
        prefix = _junit_prefix(
            groups, {group: test for (group, _), test in ids.items()}.get if ids else on_disk
        )
        for written, name, case in cases:
            group = written.removeprefix(prefix)
            test = ids.get((group, name)) or (
                f"{on_disk(group) or _guessed(group)}::{name}" if group else name
            )
            # A test that fails, and then fails to tear down, is listed twice.
            seconds[test] = round(seconds.get(test, 0.0) + _seconds(case, test), 9)
            if any(child.tag in ("failure", "error", "skipped") for child in case):
                not_passed.add(test)
    return pd.Series(seconds), sorted(not_passed)


def _seconds(case: ElementTree.Element, test: str) -> float:
    text = case.get("time", "0" if case.find("skipped") is not None else "")
    try:
        if 0 <= (seconds := float(text)) < math.inf:
            return seconds
    except ValueError:
        pass
    raise FileFormatError(f"gives {test!r} the time {text!r}. Give seconds, of at least 0.")


def _as_written(test: str) -> tuple[str, str]:
    address, bracket, parameters = test.partition("[")
    file, *names = address.split("::")
    *groups, name = file.removesuffix(".py").replace("/", "."), *names
    return ".".join(groups), name + bracket + parameters


def _junit_prefix(groups: set[str], find: Callable[[str], str | None]) -> str:
    """Return what --junit-prefix put before every class: the start without which most are found."""
    longest = max(sorted(groups), key=len)
    starts = ["", *(longest[: dot.end()] for dot in re.finditer(r"\.", longest))]
    return max(
        starts[:10], key=lambda start: sum(bool(find(each.removeprefix(start))) for each in groups)
    )


def _guessed(group: str) -> str:
    parts = group.split(".")
    modules = [place for place, part in enumerate(parts) if _MODULE.fullmatch(part)]
    lower = [place for place, part in enumerate(parts) if not part[:1].isupper()]
    last = max(modules[-1:] + lower[-1:], default=0)
    return "::".join(["/".join(parts[: last + 1]) + ".py", *parts[last + 1 :]])


def _on_disk(folder: Path, parts: list[str]) -> str | None:
    """Return the file and the classes that some parts spell. A name may hold dots itself."""
    for count in range(1, len(parts) + 1):
        name, rest = ".".join(parts[:count]), parts[count:]
        if not name.strip(".") or "/" in name:
            continue  # It could lead back to this folder, in ever more ways.
        try:
            if rest and (folder / name).is_dir() and (found := _on_disk(folder / name, rest)):
                return f"{name}/{found}"
            for file in f"{name}.py", name:
                if (folder / file).is_file():
                    return "::".join([file, *rest])
        except OSError:
            return None
    return None
