"""coverage.py's data file, with a context per test as pytest-cov records it."""

import ast
import os
import re
import shutil
import tempfile
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, about_file, optional, warn
from subsetsel.datasets.formats.reading import Reading, two_mode
from subsetsel.datasets.formats.suites import within_limit, without_group
from subsetsel.datasets.text import start_of

RUN = "Run `pytest --cov --cov-context=test`."
MAX_SOURCE = 4 << 20  # Bytes of a Python file that is worth parsing.
MAX_WORKERS = 100  # More tests than this on one line cannot be one for each xdist worker.
FIRST_ONLY = (
    "From Python 3.14, coverage.py credits a line only to the first test that ran it in each "
    "process. Set the environment variable COVERAGE_CORE=ctrace, and run the tests again."
)
_PHASE = re.compile(r"(?s)((?>.+?::))(.+)\|(?:setup|run|teardown)")
_FUNCTION = re.compile(r"[^:]*\.(test\w*|runTest)")
_OF_TESTS = re.compile(r"(?i)(^|[/_])(test(s|ing)?|specs?|checks?)([/_.]|$)")


def is_coverage_data(path: str | PathLike[str]) -> bool:
    start = start_of(path)
    return start.startswith(b"SQLite format 3\0") and b"coverage_schema" in start


def coverage_data(path: str | PathLike[str]) -> Reading:
    coverage = optional("coverage", "coverage", "coverage.py's data")
    source = within_limit(path)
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
    files = sorted(data.measured_files())
    kept = _under_test(files, items, home)
    # The lines come first, since asking for one context's branches narrows all later queries.
    lines = {file: data.contexts_by_lineno(file) for file in kept}
    rows, columns, elements = list[int](), list[int](), list[str]()
    unowned: list[str] = []
    for file in kept:
        users = _branches(data, file, lines[file], owners) if data.has_arcs() else lines[file]
        name = _short(file, home)
        if alone := {line for line, ran in lines[file].items() if owners.keys().isdisjoint(ran)}:
            # Every module runs its top level at import, which is not worth a warning.
            bodies = _functions(file)
            inner = alone if bodies is None else alone & set().union(*bodies.values())
            unowned += [f"{name}:{line}" for line in sorted(inner)]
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
    _check_overlap(np.bincount(columns), len(items))
    if unowned:
        warn(
            f"{len(unowned):,} lines ran under no test, at import or in a subprocess: "
            f"{preview(unowned, 3)}. They count for nothing, so a test that reaches them through a "
            "subprocess may be dropped. Keep such tests with --include."
        )
    labels = np.array(items, dtype=object), np.array(elements, dtype=object)
    unit = "branches" if data.has_arcs() else "lines"
    left = f"; {len(files) - len(kept):,} files of tests are left out" * (len(kept) < len(files))
    described = f"{len(items):,} tests and {len(elements):,} {unit}{left}"
    content = two_mode(np.array(rows), np.array(columns), *labels)
    return Reading("coverage.py data", content, described=described)


def _check_overlap(tests_per_line: np.ndarray, n_tests: int) -> None:
    """The file does not name the core that measured it, but sysmon leaves its mark.

    Even there a few lines have two tests, such as one with a lambda. Each xdist worker adds one.
    """
    if n_tests > 1 and tests_per_line.mean() < 1.02 and os.environ.get("COVERAGE_CORE") != "ctrace":
        raise FileFormatError(
            f"has next to no line that two tests ran. {FIRST_ONLY} If the tests ran with it and "
            "just share no lines, set it for this command too."
        )
    if (most := tests_per_line.max()) < np.clip(n_tests / 3, 2, MAX_WORKERS):
        warn(
            f"No line has more than {most} of the {n_tests:,} tests. If COVERAGE_CORE was not set, "
            f"the answer and its proof may be wrong. {FIRST_ONLY}"
        )


def _tests(contexts: set[str]) -> dict[str, str]:
    """Return pytest's id for each context of a test. A static context stands in front of it."""
    statics = {context.partition("|")[0] for context in contexts if "|" in context}
    if any(map(_FUNCTION.fullmatch, contexts - statics)):
        raise FileFormatError(
            "names functions, which pytest cannot run as ids. Remove `dynamic_context = "
            f"test_function` from coverage.py's settings, and measure again. {RUN}"
        )
    return {
        context: match[1].rpartition("|")[2] + without_group(match[2])
        for context in contexts
        if (match := _PHASE.fullmatch(context))
    }


def _under_test(files: list[str], tests: list[str], home: Path) -> list[str]:
    """Return the files but for the tests' own. With those, a full cover would keep every test.

    A module with doctests is code under test: their names have dots, or are the module's own.
    """
    own: dict[str, set[str]] = {"conftest.py": set()}
    for test in tests:
        file, _, name = test.partition("[")[0].partition("::")
        is_doctest = "." in name or name in (Path(file).stem, Path(file).parent.name)
        if _OF_TESTS.search(file) and (not is_doctest or name.startswith("test_")):
            own.setdefault(file, set()).add(name.rpartition("::")[2])
    # A test that its own file does not define is inherited or imported from another.
    inherited = set[str]()
    for file, names in own.items():
        if (defined := _functions(home / file)) is not None:
            inherited |= names - defined.keys()
    endings = tuple("/" + re.sub(r"^(\.\./)+", "", file) for file in own)
    return [
        file
        for file in files
        if not ("/" + file.replace("\\", "/")).endswith(endings)
        and inherited.isdisjoint(_functions(file) or ())
    ]


def _functions(file: str | Path) -> dict[str, set[int]] | None:
    """Return the lines within a file's functions by name, or None if the source is not at hand."""
    try:
        if not Path(file).is_file() or Path(file).stat().st_size > MAX_SOURCE:
            return None
        tree = ast.parse(Path(file).read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return None
    bodies: dict[str, set[int]] = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
            first = max(node.body[0].lineno, node.lineno + 1)
            bodies.setdefault(node.name, set()).update(range(first, (node.end_lineno or 0) + 1))
    return bodies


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
