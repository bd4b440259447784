"""JUnit XML: the seconds of each test, under the id by which pytest can run it."""

import functools
import math
import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd

from subsetsel.datasets.errors import FileFormatError, about_file, parsing
from subsetsel.datasets.text import start_of
from subsetsel.datasets.text.foreign import refuse_entities

RUN = "Run `pytest --junitxml=junit.xml`."
_ROOT = re.compile(rb"[^<\w]*+(?:<[?!][^>]*+>\s*+)*+<testsuites?[\s/>]")
_MODULE = re.compile(r"tests?(_.*)?|.*_test")


def is_junit(path: str | PathLike[str]) -> bool:
    return bool(_ROOT.match(start_of(path).replace(b"\0", b"")))


def read_seconds(path: str | PathLike[str], known: Iterable[object] = ()) -> pd.Series:
    """Return the seconds by test, in the order of the run.

    pytest writes "a/b.py::C::d" as the class "a.b.C" and the name "d". The way back goes by the
    `known` ids, by the files around the report, or else by the usual spelling of tests.
    """
    source = Path(path).expanduser()
    xml, seconds = source.read_bytes(), dict[str, float]()
    ids = {_as_written(test): test for test in known if isinstance(test, str)}
    homes = Path.cwd(), *source.resolve().parents[:3]
    prefix_of = functools.cache(functools.partial(_prefix, homes))
    with about_file(path):
        refuse_entities(xml)
        with parsing("JUnit XML", f"Check that it is not cut off. {RUN}"):
            root = ElementTree.fromstring(xml)
        for case in root.iter("testcase"):
            group, name = case.get("classname", ""), case.get("name", "")
            if not group and case.find("skipped") is not None:
                continue  # A whole module, which was never collected.
            test = ids.get((group, name)) or (f"{prefix_of(group)}::{name}" if group else name)
            # A test that fails, and then fails to tear down, is listed twice.
            seconds[test] = round(seconds.get(test, 0.0) + _seconds(case, test), 9)
        if not seconds:
            raise FileFormatError(f"lists no test. {RUN}")
    return pd.Series(seconds)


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


def _prefix(homes: tuple[Path, ...], group: str) -> str:
    parts = group.split(".")
    for home in homes:
        if found := _on_disk(home, parts):
            return found
    modules = [place for place, part in enumerate(parts) if _MODULE.fullmatch(part)]
    lower = [place for place, part in enumerate(parts) if not part[:1].isupper()]
    last = max(modules[-1:] + lower[-1:], default=0)
    return "::".join(["/".join(parts[: last + 1]) + ".py", *parts[last + 1 :]])


def _on_disk(folder: Path, parts: list[str]) -> str | None:
    """Return the file and the classes that some parts spell. A name may hold dots itself."""
    for count in range(1, len(parts) + 1):
        name, rest = ".".join(parts[:count]), parts[count:]
        try:
            if rest and (folder / name).is_dir() and (found := _on_disk(folder / name, rest)):
                return f"{name}/{found}"
            for file in f"{name}.py", name:
                if (folder / file).is_file():
                    return "::".join([file, *rest])
        except OSError:
            return None
    return None
