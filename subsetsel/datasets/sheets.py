"""Excel and Parquet as comma-separated text, so that one set of rules reads every table."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from subsetsel.datasets.errors import FileFormatError, optional, warn
from subsetsel.datasets.foreign import refuse_entities


class Sheet(bytes):
    """Text whose separator is known to be the comma."""

    kind: str


def too_large(most: int) -> FileFormatError:
    return FileFormatError(
        f"unpacks to over {most >> 20} MB, the limit for its size. "
        "If it is sound, unpack it yourself first, or save it as CSV."
    )


def as_sheet(content: bytes, most: int) -> Sheet | None:
    """Return the table in a workbook or a Parquet file, in at most `most` bytes."""
    if content.startswith(b"PAR1") and b"\0" in content:
        kind, rows = "Parquet", _parquet_rows(content, most)
    elif is_workbook(content):
        kind, rows = "Excel", _excel_rows(content, most)
    else:
        return None
    try:
        sheet = Sheet(_as_text(rows, most))
    except (FileFormatError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:  # Both libraries raise errors of many kinds at damage.
        raise FileFormatError(
            f"cannot be read as {kind} ({error}). It may be cut off; download or save it again."
        ) from None
    sheet.kind = kind
    return sheet


def is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\x03\x04"):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def _as_text(rows: Iterable[Iterable[Any]], most: int) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="\n")
    for row in rows:
        writer.writerow("" if cell is None else " ".join(str(cell).splitlines()) for cell in row)
        if text.tell() > most:
            raise too_large(most)
    return text.getvalue().replace("\0", "").encode() or b"\n"


def _excel_rows(content: bytes, most: int) -> Iterator[Iterable[Any]]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > most:
            raise too_large(most)
        for member in archive.infolist():
            with archive.open(member) as part:
                refuse_entities(part.read(member.file_size))
    openpyxl = optional("openpyxl", "excel", "Excel")
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # About styles.
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs declare a wrong size.
    filled = [sheet for sheet in book.worksheets if any(map(any, sheet.values))]
    filled.sort(key=lambda sheet: (sheet.sheet_state != "visible", not _has_columns(sheet)))
    if len(filled) > 1:
        warn(
            f"The sheet {filled[0].title!r} is read, and not {[s.title for s in filled[1:]]}. "
            "To read another, move it to the front."
        )
    if filled:
        yield from filled[0].values


def _has_columns(sheet: Any) -> bool:
    return any(len(row) - row.count(None) > 1 for row in sheet.values)


def _parquet_rows(content: bytes, most: int) -> Iterator[Iterable[Any]]:
    file = optional("pyarrow.parquet", "parquet", "Parquet").ParquetFile(io.BytesIO(content))
    facts, names = file.metadata, file.schema_arrow.names
    stored = sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups))
    if max(stored, facts.num_rows * facts.num_columns) > most:
        raise too_large(most)
    index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(len(names)), key=lambda place: names[place] not in index)
    yield ["" if names[place].startswith("__index_level_") else names[place] for place in order]
    for batch in file.iter_batches(batch_size=256):  # Few, since repeats are stored only once.
        yield from zip(*(batch.column(place).to_pylist() for place in order), strict=True)
