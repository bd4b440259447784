"""Delimited text as a table: its comments, its separator, its first rows and its columns."""

import contextlib
import csv
import io
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.text import line_at
from subsetsel.datasets.text.cells import Complain, is_number
from subsetsel.datasets.text.limits import FREE_CELLS
from subsetsel.datasets.text.sheets import Sheet

SAMPLE = 200
MAX_COLUMNS = 5_000  # Of a list. A matrix may have more.
SPACE = " "  # Any run of spaces and tabs.
_ROW = re.compile(rb'^(?![ \t]*[#%]|"[#%] |[ \t,;"]*$).*\n', re.M)
_COMMENT = re.compile(rb'^(?:[ \t]*[#%]|"[#%] ).*', re.M)
_UNPARSED = pd.errors.ParserError, pd.errors.EmptyDataError, OverflowError
_PLAIN = re.compile(rb"(?:[\d.eE+\n-]| (?!\n))*")
_DOUBTFUL = re.compile(rb"^[#%][^\s#%,;].*", re.M)


class Row(NamedTuple):
    start: int  # Where its line begins in the text.
    end: int
    cells: list[str]  # Without the empty ones at the end.


class Table:
    """`rows` are the first lines that are neither empty nor comments."""

    def __init__(self, text: bytes, n_labels: int) -> None:
        declared = re.match(rb'"?sep=([,;\t|])"?[,; \t]*\n', text)
        self.text = text = b"\n" + text[declared.end() :] if declared else text
        found = list(itertools.islice(_ROW.finditer(text), SAMPLE))
        lines = [match[0].decode().rstrip("\n") for match in found]
        # Titles and headers come first, so the later lines tell what a row is like.
        late = min(5, len(lines) // 2)
        self.separator = declared[1].decode() if declared else _separator(lines[late:], n_labels)
        self.is_sheet = isinstance(text, Sheet)
        if self.is_sheet:
            self.separator = ","
        elif not declared and _has_empty_tabbed_cells(lines):
            self.separator = "\t"
        cells = [split(line, self.separator) for line in lines]
        # Some sheets start in the second column.
        self.indent = min(
            (next((i for i, c in enumerate(row) if c), 0) for row in cells), default=0
        )
        self.rows = [
            Row(*m.span(), row[self.indent :]) for m, row in zip(found, cells, strict=True)
        ]
        widths = Counter(len(row.cells) for row in self.rows[late:])
        self.width = max(widths, key=lambda width: (widths[width], width), default=0)
        self._parsed: dict[tuple[int, ...], list[np.ndarray]] = {}
        self.preamble = text[: found[0].start() if found else len(text)].decode()

    def error(self, position: int, message: str) -> FileFormatError:
        return FileFormatError(f"line {line_at(self.text, position)} {message}")

    def row_error(self, first: int, index: int, message: str) -> FileFormatError:
        """Return an error about row `index` of what `columns(first)` returned."""
        rows = _ROW.finditer(self.text, self.rows[first].start)
        match = next(itertools.islice(rows, index, None), None)
        return self.error(match.start() if match else len(self.text) - 1, message)

    def warn(self, row: Row, message: str) -> None:
        warn(f"Line {line_at(self.text, row.start)}, {row.cells}, {message}")

    def complaints(self, first: int) -> Complain:
        return lambda index, message: self.row_error(first, index, message)

    def count_rows(self) -> int:
        return sum(1 for _ in _ROW.finditer(self.text))

    def first_cells(self) -> str:
        return " ".join(self.rows[0].cells) if self.rows else ""

    def lines(self, first: int = 0) -> Iterator[str]:
        """Yield every line from `rows[first]` on that is neither empty nor a comment."""
        for match in _ROW.finditer(self.text, self.rows[first].start) if self.rows else ():
            yield match[0].decode().rstrip("\n")

    def cells(self, first: int) -> list[list[str]]:
        return [split(line, self.separator)[self.indent :] for line in self.lines(first)]

    def first_short_row(self, first: int, width: int) -> FileFormatError | None:
        """Return an error about the first row that lacks cells, where empty ones would count."""
        for index, line in enumerate(() if self.is_sheet else self.lines(first)):
            spaced = self.separator == SPACE
            count = len(split(line, SPACE)) if spaced else line.count(self.separator) + 1
            if count < width:
                message = f"has {count} of {width} fields. Check that the file is not cut off."
                return self.row_error(first, index, message)
        return None

    def doubtful_comments(self, any_width: bool = False) -> Iterator[Row]:
        """Yield the comments that could be rows whose first name starts with # or %."""
        last = max(self.text.rfind(b"#"), self.text.rfind(b"%"))
        end = self.text.find(b"\n", last) if last >= 0 else 0
        for match in _DOUBTFUL.finditer(self.text, 0, end):
            cells = split(match[0].decode(), self.separator)
            if len(cells) == self.width or (any_width and match.start() > self.rows[0].start):
                yield Row(*match.span(), cells)

    def check_comments(
        self,
        whole: bool = False,
        is_header: Callable[[list[str]], bool] = lambda cells: False,
        any_width: bool = False,
    ) -> None:
        """Refuse a comment that may be a row. Among `whole` numbers it gets only a warning."""
        for row in self.doubtful_comments(any_width):
            name = row.cells[0]
            if is_header([name[1:], *row.cells[1:]]) or (whole and not is_number(row.cells[1])):
                continue
            remedy = f"Put quotes around a name, or a space after the {name[0]} of a comment."
            if whole:
                self.warn(row, f"is read as a comment, but may be a row. {remedy}")
                return
            raise self.error(
                row.start, f"may be a comment or a row that starts with the name {name!r}. {remedy}"
            )

    def columns(self, first: int, labels: list[int]) -> list[np.ndarray]:
        """Return the cells from `rows[first]` on, as numbers where they plainly are, else as text.

        The columns at the positions `labels` are integers only if no spelling is lost by that.
        """
        if (key := (first, *labels)) not in self._parsed:
            self._parsed[key] = self._columns(first, labels)
        return self._parsed[key]

    def _columns(self, first: int, labels: list[int]) -> list[np.ndarray]:
        if first >= len(self.rows):
            return [np.zeros(0, dtype=np.int64)] * 2
        if len(self.rows[first].cells) > self.width:
            raise self._ragged(first)
        start = self.rows[first].start
        self._check_size(start)
        if (
            not labels
            and self.separator == SPACE
            and not self.indent
            and all(self.text.find(mark, start) < 0 for mark in b'#%",;')
        ):
            # Plain numbers need neither cleaning nor a copy.
            frame = self._parse(self.text, first, {}, start)
            return [frame[column].to_numpy() for column in frame]
        body = self._body(first)
        if self.separator != SPACE and (lacking := self.width - len(self.rows[first].cells)):
            # pandas takes the width from the first row, whose last cells may be empty.
            body = body.replace(b"\n", self.separator.encode() * lacking + b"\n", 1)
        as_text: dict[int, type] = dict.fromkeys([label + self.indent for label in labels], object)
        spelt = bool(labels) and _has_odd_integers(body)
        frame = self._parse(body, first, as_text if spelt else {})
        kinds = {key: frame[key].dtype for key in as_text if key in frame}
        if not spelt and any(
            kind != np.int64 and not _is_text(frame[key]) for key, kind in kinds.items()
        ):
            frame = self._parse(body, first, as_text)
        return [frame[column].to_numpy() for column in frame.columns[self.indent :]]

    def _check_size(self, start: int) -> None:
        """Every row is filled up to the table's width, however few cells it stores."""
        width, most = self.indent + self.width, FREE_CELLS + 4 * len(self.text)
        if width > MAX_COLUMNS:
            raise self.error(
                start, f"has {width} fields, over the limit of {MAX_COLUMNS:,}. Give fewer columns."
            )
        may_be_over = width > 4 and width * self.text.count(b"\n", start) > most
        if may_be_over and width * self.count_rows() > most:
            raise FileFormatError(
                f"has rows of {width} mostly missing cells, which is over the limit. "
                "Remove the columns that are not needed."
            )

    def _body(self, first: int) -> bytes:
        body = self.text[self.rows[first].start :]
        if b"#" in body or b"%" in body:
            body = _COMMENT.sub(b"", body)
        ends = [end for end in (b'""', b",", b";", b"\t") if end[:1] in body]
        if self.separator != SPACE and b" " in body:
            ends.append(b" ")
        for _ in range(10):  # Empty cells at the ends of rows, and so rows of empty cells.
            size = len(body)
            for end in ends:
                cell = end if end != b'""' else self.separator.encode() + end
                body = body.replace(cell + b"\n", b"\n")
            if len(body) == size:
                break
        else:  # Slower, but one pass for any number of them.
            empty = re.escape(self.separator.encode()) + rb'""|[,;\t ]'
            body = re.sub(rb"(?:%b)++(\n)?" % empty, lambda run: run[1] or run[0], body)
        return body.replace(b'\n""\n', b"\n\n") if b'"' in body else body

    def _parse(
        self, body: bytes, first: int, kinds: dict[int, type], start: int = 0
    ) -> pd.DataFrame:
        def parse(separator: str) -> pd.DataFrame:
            stream = io.BytesIO(body)
            stream.seek(start)
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.read_csv(
                    stream,
                    sep=separator,
                    header=None,
                    dtype=kinds,
                    na_filter=False,
                    skipinitialspace=self.separator != "\t",
                )

        spaced = self.separator == SPACE
        if spaced and not kinds and _PLAIN.fullmatch(body[start : start + 4096]):
            # Splitting at spaces alone is quicker, and right wherever it gives only numbers.
            with contextlib.suppress(*_UNPARSED):
                frame = parse(SPACE)
                if all(kind.kind in "if" for kind in frame.dtypes):
                    return frame
        try:
            frame = parse(r"\s+" if spaced else self.separator)
        except _UNPARSED:
            raise self._ragged(first) from None
        if body.find(b'"', start) >= 0 and len(frame) != sum(1 for _ in _ROW.finditer(body)):
            raise self._ragged(first)  # A stray quote has swallowed lines.
        return frame

    def _ragged(self, first: int) -> FileFormatError:
        for index, line in enumerate(self.lines(first)):
            if line.count('"') % 2:
                return self.row_error(first, index, "has a quote that it does not close. Close it.")
            if (count := len(split(line, self.separator)) - self.indent) != self.width:
                return self.row_error(
                    first,
                    index,
                    f"has {count} fields, but most rows have {self.width}. Complete the row, put "
                    'quotes around names that hold the separator, or start a comment with "# ".',
                )
        return FileFormatError("is not a table. Give rows of equally many fields.")


def split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == SPACE else line
    try:
        cells = [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error:  # A field beyond the csv module's own limit.
        cells = line.split(None if separator == SPACE else separator)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def separator_of_lists(lines: list[str]) -> str:
    """Return the separator of rows that differ in length, and may be single names."""
    return next((mark for mark in "\t;," if any(mark in line for line in lines)), SPACE)


def _has_empty_tabbed_cells(lines: list[str]) -> bool:
    """Whether tabs give equally many cells, of which some rows leave other ones empty."""
    shapes = {tuple(map(bool, line.split("\t"))) for line in lines if "\t" in line}
    tabbed = sum("\t" in line for line in lines)
    lengths = set(map(len, shapes))
    return len(shapes) > 1 == len(lengths) and min(lengths) > 2 and 2 * tabbed > len(lines)


def _separator(lines: list[str], n_labels: int) -> str:
    words = [split(line, SPACE) for line in lines]
    widths = {len(row) for row in words}
    if n_labels > 1 and all(re.fullmatch(r"[\d\s.eE+-]*", line) for line in lines):
        return SPACE
    # A comma between digits is a decimal one, if spaces alone already give whole rows.
    if len(widths) == 1 and min(widths) > n_labels:
        first = 0 if n_labels == 1 else n_labels
        if not any(re.search("[,;]", cell) for row in words for cell in row[:n_labels]) and all(
            is_number(cell) for row in words for cell in row[first:]
        ):
            tabbed = {len(split(line, "\t")) for line in lines}
            named = not all(is_number(cell) for row in words for cell in row)
            return "\t" if named and len(tabbed) == 1 and min(tabbed) > 1 else SPACE
    unquoted = [re.sub(r'(?<![^\s,;])"[^",;\t]+[,;][^"]*"', "name", line) for line in lines]
    for separator in "\t;,":
        counts = [len(split(line, separator)) for line in unquoted]
        if 2 * sum(count > 1 for count in counts) >= len(lines):
            mixed = separator == "\t" and len(set(counts)) > 1 and len(widths) == 1
            return SPACE if mixed else separator
    return SPACE


def _is_text(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) == "string"


def _has_odd_integers(body: bytes) -> bool:
    """Whether a field may be spelt like 007, +7 or -0, which is lost in a number."""
    if re.match(rb"[+-]|0\d", body):
        return True
    if (b"+" in body or b"-" in body) and re.search(rb"[\s,;\"|](\+\d|-0(?![.,]\d))", body):
        return True
    codes = np.frombuffer(body, dtype=np.uint8)
    for start in range(0, len(codes), 1 << 18):
        block = codes[start : start + (1 << 18) + 2]
        before, after = block[:-2], block[2:]
        odd = (block[1:-1] == ord("0")) & (
            (before < ord("+")) | (before == ord(",")) | (before > ord("9"))
        )
        if (odd & (after >= ord("0")) & (after <= ord("9"))).any():
            return True
    return False
