"""coverage.py's data file, with a context per test as pytest-cov records it."""

import re
import shutil
import tempfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from subsetsel.datasets.errors import FileFormatError, about_file, optional
from subsetsel.datasets.formats.reading import Reading, two_mode
from subsetsel.datasets.text import start_of

RUN = "Run `pytest --cov --cov-context=test`."
_PHASE = re.compile(r"(?s)(.+)\|(?:setup|run|teardown)")
_OF_TESTS = re.compile(r"(?i)(^|[/_])test(s|ing)?([/_.]|$)")


def is_coverage_data(path: str | PathLike[str]) -> bool:
    start = start_of(path)
    return start.startswith(b"SQLite format 3\0") and b"coverage_schema" in start


def coverage_data(path: str | PathLike[str]) -> Reading:
    coverage = optional("coverage", "coverage", "coverage.py's data")
    source = Path(path).expanduser()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder, about_file(path):
        try:
            # coverage.py may write to a file that it opens. In memory, its queries are quicker too.
            stored = coverage.CoverageData(shutil.copyfile(source, Path(folder, "copy")))
            stored.read()
            data = coverage.CoverageData(no_disk=True)
            try:
                data.update(stored)
                return _reading(data, source.resolve().parent)
            finally:
                getattr(data, "close", lambda force: None)(force=True)
        except coverage.CoverageException as error:
            cause = str(error).replace(str(Path(folder, "copy")), str(path)).rstrip(".")
            raise FileFormatError(f"is damaged or of another version: {cause}. {RUN}") from None


def _reading(data: Any, home: Path) -> Reading:
    tests = _tests(data.measured_contexts())
    if not tests:
        raise FileFormatError(f"does not say which test ran which line. {RUN}")
    items = sorted(set(tests.values()))
    place = {test: number for number, test in enumerate(items)}
    owners = {context: place[test] for context, test in tests.items()}
    own = _own_files(items)
    files = sorted(data.measured_files())
    kept = [file for file in files if not ("/" + file.replace("\\", "/")).endswith(own)]
    # The lines come first, since asking for one context's branches narrows all later queries.
    lines = {file: data.contexts_by_lineno(file) for file in kept}
    rows, columns, elements = list[int](), list[int](), list[str]()
    for file in kept:
        users = _branches(data, file, lines[file], owners) if data.has_arcs() else lines[file]
        name = _short(file, home)
        for where in sorted(users):
            if runs := {owners[context] for context in users[where] if context in owners}:
                rows += runs
                columns += [len(elements)] * len(runs)
                elements.append(f"{name}:{'->'.join(map(str, np.atleast_1d(where)))}")
    if not elements:
        raise FileFormatError(
            "has no line that a test ran, outside the tests' own files. Name the code under test: "
            "`pytest --cov=PACKAGE --cov-context=test`."
        )
    labels = np.array(items, dtype=object), np.array(elements, dtype=object)
    unit = "branches" if data.has_arcs() else "lines"
    left = f"; {len(files) - len(kept):,} files of tests are left out" * (len(kept) < len(files))
    described = f"{len(items):,} tests and {len(elements):,} {unit}{left}"
    content = two_mode(np.array(rows), np.array(columns), *labels)
    return Reading("coverage.py data", content, described=described)


def _tests(contexts: set[str]) -> dict[str, str]:
    """Return pytest's id for each context of a test. A static context stands in front of it."""
    statics = [f"{each}|" for each in contexts if each and not _PHASE.fullmatch(each)]
    statics = [static for static in statics if "::" not in static]
    found = {}
    for context in contexts:
        static = max((each for each in statics if context.startswith(each)), key=len, default="")
        if (match := _PHASE.fullmatch(context.removeprefix(static))) and "::" in match[1]:
            found[context] = match[1]
    return found


def _own_files(tests: list[str]) -> tuple[str, ...]:
    """Return the endings of the tests' own files. With those, a full cover would keep every test.

    A module with doctests is code under test: their names have dots, or are the module's own.
    """
    files = {"conftest.py"}
    for test in tests:
        file, _, name = test.partition("[")[0].partition("::")
        is_doctest = "." in name or name in (Path(file).stem, Path(file).parent.name)
        if _OF_TESTS.search(file) and (not is_doctest or name.startswith("test_")):
            files.add(re.sub(r"^(\.\./)+", "", file))
    return tuple(f"/{file}" for file in files)


def _branches(
    data: Any, file: str, lines: dict[int, list[str]], owners: dict[str, int]
) -> dict[Any, list[str]]:
    """Return the contexts of each step from one line to another. A negative line is a way out."""
    users: dict[Any, list[str]] = {}
    for context in set().union(*lines.values()) & owners.keys():
        data.set_query_context(context)
        for arc in data.arcs(file):
            users.setdefault(tuple(arc), []).append(context)
    return users


def _short(file: str, home: Path) -> str:
    path = Path(file)
    return (path.relative_to(home) if path.is_relative_to(home) else path).as_posix()
