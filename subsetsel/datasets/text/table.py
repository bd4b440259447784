"""Delimited text as a table: its comments, its separator, its first rows and its columns.

The csv module and pandas split the records. A line break within a quoted cell is kept as a carriage
return, so that everything else may take one line for one record.
"""

import contextlib
import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from statistics import multimode
from typing import Any

import numpy as np
import pandas as pd

from subsetsel.datasets.errors import FileFormatError, warn
from subsetsel.datasets.text import Unended, line_at
from subsetsel.datasets.text.cells import Complain, is_number
from subsetsel.datasets.text.limits import FREE_CELLS, MAX_LINE
from subsetsel.datasets.text.sheets import Sheet

SAMPLE = 200
MAX_COLUMNS = 5_000  # Of a list. A matrix may have more.
SPACE = " "  # Any run of spaces and tabs.
_ROW = re.compile(rb'^(?![ \t]*[#%]|"[#%] |[ \t,;"]*$).*\n', re.M)
_NO_ROW = re.compile(rb'\n(?:[ \t]*[#%]|"[#%] |[ \t,;"]+$).*', re.M)
_SIGNED = {b"+": rb'\+(?<=[\s,;"|]\+)\d', b"-": rb'-0(?<=[\s,;"|]-0)(?![.,]\d)'}
_EMPTY_END = re.compile(rb'(?<![,;\t ])(?<![,;\t]"")(?:[,;\t]""|[,;\t ])++$', re.M)
_UNPARSED = pd.errors.ParserError, pd.errors.EmptyDataError, OverflowError
_PLAIN = re.compile(rb"(?:[\d.eE+\n-]| (?!\n))*")
# Passes over comments and the cells of one line, and takes a quoted cell of several.
_BROKEN_CELL = re.compile(
    rb"""((?:[^"\n]++|\n(?:[#%] .*)?|(?<![^\n,;\t| ])"(?:[^"\n]++|"")*+"|(?<=[^\n,;\t| ])")*+)"""
    rb"""(?:("(?:[^"]++|"")*+")(?= *[\n,;\t|])|("|\Z))"""
)
_ALL_BUT_QUOTES = bytes(set(range(256)) - set(b'"\n'))
_UNCLOSED = "has a quote that it does not close. Close it, and check that the file is not cut off."
_DOUBTFUL = re.compile(rb"^[#%][^\s#%,;].*", re.M)


class Table:
    """`rows` hold the cells of the first lines that are neither empty nor comments.

    The empty cells at the end of a row are left out. `starts` says where each begins in the text.
    """

    def __init__(self, text: bytes, n_labels: int) -> None:
        self.is_sheet, self.is_unended = isinstance(text, Sheet), isinstance(text, Unended)
        if b'"' in text and b'"' in text.translate(None, _ALL_BUT_QUOTES).replace(b'""', b""):
            text = _BROKEN_CELL.sub(
                lambda m: m[1] + (m[2].replace(b"\n", b"\r") if m[2] else m[3]), text
            )
        declared = re.match(rb'"?sep=([,;\t|])"?[,; \t]*\n', text)
        self.text = text = b"\n" + text[declared.end() :] if declared else text
        self.starts = [match.start() for match in islice(_ROW.finditer(text), SAMPLE)]
        lines = [*islice(self.lines(), SAMPLE)]
        # Titles and headers come first, so the later lines tell what a row is like.
        late = min(5, len(lines) // 2)
        self.separator = declared[1].decode() if declared else _separator(lines, late, n_labels)
        if self.is_sheet:
            self.separator = ","
        cells = [split(line, self.separator) for line in lines]
        # Some sheets start in the second column.
        self.indent = min(
            (next((i for i, c in enumerate(row) if c), 0) for row in cells), default=0
        )
        self.rows = [row[self.indent :] for row in cells]
        self.width = max(multimode(map(len, self.rows[late:])), default=0)
        self._parsed: dict[tuple[int, ...], list[np.ndarray]] = {}
        self.preamble = text[: min(self.starts, default=len(text))].decode()

    def error(self, position: int, message: str) -> FileFormatError:
        return FileFormatError(f"line {line_at(self.text, position)} {message}")

    def row_error(self, index: int, message: str) -> FileFormatError:
        """Return an error about a row, which may lie beyond those in `rows`."""
        match = next(islice(_ROW.finditer(self.text), index, None), None)
        return self.error(match.start() if match else len(self.text) - 1, message)

    def warn(self, index: int, message: str) -> None:
        warn(f"Line {line_at(self.text, self.starts[index])}, {self.rows[index]}, {message}")

    def complaints(self, first: int) -> Complain:
        """Return what makes errors about the rows of `columns(first)`."""
        return lambda index, message: self.row_error(first + index, message)

    def count_rows(self) -> int:
        return sum(1 for _ in _ROW.finditer(self.text))

    def lines(self, first: int = 0) -> Iterator[str]:
        """Yield every line from `rows[first]` on that is neither empty nor a comment."""
        return (match[0][:-1].decode() for match in islice(_ROW.finditer(self.text), first, None))

    def refuse_short_rows(self, first: int, width: int) -> None:
        """For a table in which an empty cell says something."""
        for index, line in enumerate(() if self.is_sheet else self.lines(first), first):
            if (count := len(fields(line, self.separator))) < width:
                message = f"has {count} of {width} fields. Check that the file is not cut off."
                raise self.row_error(index, message)

    def check_end(self, first: int) -> None:
        """Refuse a file that stops within a row: without a line end, and short of fields."""
        above, last = self.text[-2 * MAX_LINE :].decode(errors="ignore").split("\n")[-3:-1]
        others = [*islice(self.lines(first - 1), SAMPLE)][:-1]
        count, *counts = (len(fields(line, self.separator)) for line in (last, above, *others))
        if self.is_unended and count < min(counts) and not last.startswith("#"):
            raise self.error(
                self.text.rfind(b"\n", 0, -1) + 1,
                "stops within a row, so the file is cut off. Download it again, or end the line.",
            )

    def doubtful_comments(self, any_width: bool = False) -> Iterator[tuple[int, list[str]]]:
        """Yield the position and cells of comments that could be rows named with # or %."""
        last = max(self.text.rfind(b"#"), self.text.rfind(b"%"))
        end = self.text.find(b"\n", last) if last >= 0 else 0
        for match in _DOUBTFUL.finditer(self.text, 0, end):
            cells = split(match[0].decode(), self.separator)
            if len(cells) == self.width or (any_width and match.start() > self.starts[0]):
                yield match.start(), cells

    def check_comments(
        self,
        whole: bool = False,
        is_header: Callable[[list[str]], object] = lambda cells: False,
        any_width: bool = False,
    ) -> None:
        """Refuse a comment that may be a row. Among `whole` numbers it gets only a warning."""
        for start, cells in self.doubtful_comments(any_width):
            name = cells[0]
            if is_header([name[1:], *cells[1:]]) or (whole and not is_number(cells[1])):
                continue
            remedy = f"Put quotes around a name, or a space after the {name[0]} of a comment."
            if whole:
                line = line_at(self.text, start)
                warn(f"Line {line}, {cells}, is read as a comment, but may be a row. {remedy}")
                return
            raise self.error(
                start, f"may be a comment or a row that starts with the name {name!r}. {remedy}"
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
        if len(self.rows[first]) > self.width:
            raise self._ragged(first)
        body, start = self.text, self.starts[first]
        self._check_size(start)
        self._check_broken_cells(start)
        # Plain numbers need neither cleaning nor a copy.
        if labels or any(body.find(mark, start) >= 0 for mark in b'#%",;'):
            body, start = self._cleaned(b"\n" + body[start:]), 0
        as_text = dict.fromkeys([label + self.indent for label in labels], object)
        spelt = bool(labels) and _has_odd_integers(body)
        frame = self._parse(body, first, as_text if spelt else {}, start)
        kinds = {pd.api.types.infer_dtype(frame[key]) for key in as_text if key in frame}
        if not spelt and kinds - {"integer", "string"}:
            frame = self._parse(body, first, as_text, start)
        return [frame[column].to_numpy() for column in frame.columns[self.indent :]]

    def _cleaned(self, body: bytes) -> bytes:
        """Remove comments, empty rows, and empty cells beyond the table's width."""
        if self.separator == SPACE and not any(mark in body for mark in b'#%",;'):
            return body
        codes, own = np.frombuffer(body, dtype=np.uint8), self.separator.encode()
        breaks = np.flatnonzero(codes[1:] == ord("\n"))
        starts, ends = codes[breaks[:-1] + 2].tobytes(), codes[breaks].tobytes()
        if b"#" in body or b"%" in body or any(mark in starts for mark in b',;"\t'):
            body = _NO_ROW.sub(b"", body)
        found = {mark for mark in b',;\t"' if mark in ends}
        others = bytes(set(range(256)) - {*own, 10})
        if found - {*own, *b'"'} or (
            found and own * (self.indent + self.width) in body.translate(None, others)
        ):
            body = _EMPTY_END.sub(b"", body)
        return body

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

    def _check_broken_cells(self, start: int) -> None:
        """Two stray quotes, such as ditto marks, make one cell of lines that are whole rows."""
        while (start := self.text.find(b"\r", start)) >= 0:
            begin, start = self.text.rfind(b"\n", 0, start) + 1, self.text.index(b"\n", start)
            lines = self.text[begin:start].decode().split("\r")
            shapes = {tuple(map(is_number, line.split(self.separator))) for line in lines}
            if len(shapes) == 1 and len(shapes.pop()) >= self.width:
                raise self.error(begin, _UNCLOSED)

    def _parse(self, body: bytes, first: int, kinds: dict[int, Any], start: int) -> pd.DataFrame:
        def parse(separator: str) -> pd.DataFrame:
            stream = io.BytesIO(body)
            stream.seek(start)
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                return pd.read_csv(
                    stream,
                    sep=separator,
                    header=None,
                    names=range(self.indent + self.width),  # Missing cells are empty.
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
        for index, line in enumerate(self.lines(first), first):
            if line.count('"') % 2:
                return self.row_error(index, _UNCLOSED)
            count = len(split(line, self.separator)) - self.indent
            if count > self.width:
                return self.row_error(
                    index,
                    f"has {count} fields, but most rows have {self.width}. Put "
                    'quotes around names that hold the separator, or start a comment with "# ".',
                )
        return FileFormatError("is not a table. Give rows of equally many fields.")


def numbered_names(names: list[str], width: int) -> list[str]:
    """Return what the columns are called: by their header, or else by their number from 1."""
    return ["".join(names[place : place + 1]) or str(place + 1) for place in range(width)]


def fields(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == SPACE else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # A field beyond the csv module's own limit, or a break outside quotes.
        return re.sub('"[^"]*"', "text", line).split(None if separator == SPACE else separator)


def split(line: str, separator: str) -> list[str]:
    """Return a record's cells, without the empty ones at its end."""
    cells = [cell.strip().replace("\r", " ") for cell in fields(line, separator)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(sample: list[str], late: int, n_labels: int) -> str:
    def is_sure(separator: str) -> bool:
        """Whether it splits every line, mostly into three or more of the first line's fields."""
        first, *counts = (len(fields(line, separator)) for line in sample or [""])
        return 2 * sum(2 < n <= first for n in counts) > len(counts) and min(counts) > 1

    if any("" in line.split("\t") for line in sample) and is_sure("\t"):  # Spaces lose such cells.
        return "\t"
    lines = sample[late:]
    words = [split(line, SPACE) for line in lines]
    widths = {len(row) for row in words}
    if n_labels > 1 and all(re.fullmatch(r"[\d\s.eE+-]*", line) for line in lines):
        return SPACE
    # A comma between digits is a decimal one, if spaces alone already give whole rows.
    if len(widths) == 1 and min(widths) > n_labels:
        labels = [cell for row in words for cell in row[:n_labels]]
        named = not all(map(is_number, labels))
        amounts = all(is_number(cell) for row in words for cell in row[n_labels:])
        if amounts and not re.search("[,;]", "".join(labels)) and not (named and n_labels == 1):
            tabbed = {len(split(line, "\t")) for line in lines}
            return "\t" if named and len(tabbed) == 1 and min(tabbed) > 1 else SPACE
    for separator in filter(is_sure, "\t;,|"):
        return separator
    unquoted = [re.sub(r'(?<![^\s,;])"[^",;\t]+[,;][^"]*"', "name", line) for line in lines]
    for separator in "\t;,":
        counts = [len(split(line, separator)) for line in unquoted]
        if 2 * sum(count > 1 for count in counts) >= len(lines):
            mixed = separator == "\t" and len(set(counts)) > 1 and len(widths) == 1
            return SPACE if mixed else separator
    return SPACE


def _has_odd_integers(body: bytes) -> bool:
    """Whether a field after the first byte may be spelt like 007, +7 or -0, unlike its number."""
    if any(sign in body and re.search(pattern, body) for sign, pattern in _SIGNED.items()):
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
