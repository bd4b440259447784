"""Excel and Parquet as comma-separated text, so that one set of rules reads every table."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from subsetsel.datasets.errors import FileFormatError, optional, parsing, warn
from subsetsel.datasets.text.archives import names_in, read_member
from subsetsel.datasets.text.cells import NESTED
from subsetsel.datasets.text.foreign import refuse_entities
from subsetsel.datasets.text.limits import MAX_LINE, Allowance, too_large, too_long

FREE_TAGS, TAGS_PER_BYTE = 100_000, 10  # As for empty cells, which take next to no room.
MAX_ROWS = 1 << 20


class Sheet(bytes):
    """Text whose separator is known to be the comma."""

    kind: str


def as_sheet(content: bytes, most: int) -> Sheet | None:
    """Return the table in a workbook or a Parquet file, in at most `most` bytes."""
    is_parquet = content.startswith(b"PAR1") and b"\0" in content
    if not is_parquet and not is_workbook(content):
        return None
    kind = "Parquet" if is_parquet else "Excel"
    with parsing(kind, "It may be cut off; download or save it again."):
        sheet = _as_text((_parquet if is_parquet else _excel)(content, most), most)
    sheet.kind = kind
    return sheet


def is_workbook(content: bytes) -> bool:
    return content.startswith(b"PK\x03\x04") and "xl/workbook.xml" in names_in(io.BytesIO(content))


def _as_text(rows: Iterable[Sequence[Any]], most: int) -> Sheet:
    stored = io.BytesIO()
    text = io.TextIOWrapper(stored, "utf-8", newline="", write_through=True)
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    for line, row in enumerate(rows, 1):
        if not row:
            stored.write(b"\n")
            continue
        cells = [_spelt(cell) for cell in row]
        if sum(map(len, cells)) > MAX_LINE:  # Cells may share one string until they are joined.
            raise too_long(line)
        writer.writerow([" ".join(cell.splitlines()) for cell in cells])
        if stored.tell() > most:
            raise too_large(most)
    return Sheet(stored.getvalue().replace(b"\0", b"") or b"\n")


def _spelt(cell: Any) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="backslashreplace")
    return "" if cell is None else str(cell)


def _check_workbook(content: bytes, most: int) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members, tags = archive.infolist(), 0
        if sum(member.file_size for member in members) > most:
            raise too_large(most)
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise FileFormatError("is packed in a way that workbooks are not. Save it again.")
            part = read_member(archive, member, most)
            refuse_entities(part)
            tags += part.count(b"<") - part.count(b"</")
            if member.filename == "xl/workbook.xml" and (
                len(re.findall(rb"[<:]sheet\s", part)) > len(members)
            ):
                raise FileFormatError("lists more sheets than it holds. Save it again.")
    if tags > (limit := FREE_TAGS + TAGS_PER_BYTE * len(content)):
        raise FileFormatError(
            f"has over {limit:,} XML elements, the limit for its size. Save it as CSV."
        )


def _excel(content: bytes, most: int) -> Iterator[Sequence[Any]]:
    _check_workbook(content, most)
    openpyxl = optional("openpyxl", "excel", "Excel")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # About styles.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    allowance = Allowance(len(content))
    widths = {sheet: _width(_rows(sheet, allowance)) for sheet in book.worksheets}
    filled = [sheet for sheet, width in widths.items() if width]
    filled.sort(key=lambda sheet: (sheet.sheet_state != "visible", widths[sheet] < 2))
    if len(filled) > 1:
        warn(
            f"The sheet {filled[0].title!r} is read, and not {[s.title for s in filled[1:]]}. "
            "To read another, move it to the front."
        )
    if filled:
        yield from _rows(filled[0], Allowance(len(content)))


def _rows(sheet: Any, allowance: Allowance) -> Iterator[Sequence[Any]]:
    """Yield the rows without the empty cells at their ends, and charge for the area they span."""
    sheet.reset_dimensions()  # Some programs declare a wrong size.
    height = width = 0
    for number, row in enumerate(sheet.values):
        if number >= MAX_ROWS:
            raise FileFormatError(f"has a row beyond Excel's limit of {MAX_ROWS:,}. Save it again.")
        if row or number % 64 == 63:
            allowance.spend(1 + len(row) // 32 if row else 64)
        if row and (n_filled := len(row) - row.count(None)):
            places = (place for place, cell in enumerate(row, 1) if cell is not None)
            end = len(row) if row[-1] is not None else max(itertools.islice(places, n_filled))
            allowance.spend((height + 1) * max(width, end) - height * width)
            height, width = height + 1, max(width, end)
            yield row[:end]
        else:
            yield ()


def _width(rows: Iterable[Sequence[Any]]) -> int:
    """Return the most cells that one row fills, counted up to 2."""
    width = 0
    for row in filter(None, rows):
        if (width := max(width, len(row) - row.count(None) - row.count(""))) > 1:
            return 2
    return width


def _parquet(content: bytes, most: int) -> Iterator[Sequence[Any]]:
    file = optional("pyarrow.parquet", "parquet", "Parquet").ParquetFile(io.BytesIO(content))
    facts, schema = file.metadata, file.schema_arrow
    groups = [facts.row_group(group) for group in range(facts.num_row_groups)]
    sizes = [
        sum(group.column(place).total_uncompressed_size for place in range(group.num_columns))
        for group in groups
    ]
    if sum(sizes) > most:
        raise too_large(most)
    Allowance(len(content)).spend(sum(group.num_rows for group in groups) * len(schema))
    names = schema.names
    nested = {f.name for f in schema if getattr(f.type, "storage_type", f.type).num_fields}
    flat = [name for name in names if name not in nested]
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(schema)), key=lambda place: names[place] not in index)
    yield ["" if names[place].startswith("__index_level_") else names[place] for place in order]
    # Repeats are stored once, but no row is larger than all that its group stores.
    batch_size = min(max(most // max([1, *sizes]), 1), 1024)
    for batch in file.iter_batches(batch_size=batch_size, columns=flat if nested else None):
        read = iter(batch.columns)
        columns = [
            [f"{NESTED} under {name!r}"] * len(batch) if name in nested else next(read).to_pylist()
            for name in names
        ]
        yield from zip(*(columns[place] for place in order), strict=True)
