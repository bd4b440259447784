"""From a file, however it is packed and encoded, to UTF-8 with one kind of line end."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

from subsetsel.datasets.errors import FileFormatError, about_file
from subsetsel.datasets.text.archives import read_member
from subsetsel.datasets.text.cells import DAMAGED
from subsetsel.datasets.text.foreign import BINARY, TEXT, refuse_foreign
from subsetsel.datasets.text.limits import MAX_LINE, too_large, too_long
from subsetsel.datasets.text.sheets import as_sheet, is_workbook

MAX_BYTES = 4 << 30
# Real edge lists unpack to under 20 times their size. Small files may unpack to FREE_BYTES.
MAX_RATIO, FREE_BYTES = 200, 64 << 20
BLOCK = 1 << 18
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
PACKERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip,
    rb"BZh[1-9](1AY&SY|\x17rE)": bz2,
    rb"\xfd7zXZ\0": lzma,
}
_JSON = re.compile(rb'[\xef\xbb\xbf\xfe\xff\0\s\x1e]*\{[\0\s]*"')  # In any encoding.
CUT_OFF = "is cut off: {}. Download or save it again."


FilePath = str | PathLike[str]


class Json(bytes):
    """Text that opens as a JSON object. Its lines may be of any length."""


class Unended(bytes):
    """Text whose last line had no end in the file, so that it may be cut off."""


@contextlib.contextmanager
def opened(path: FilePath, *, json: bool = False) -> Iterator[bytes]:
    """Yield a file's text. The message of an error within the block continues the file's name."""
    with about_file(path):
        yield _read(Path(path).expanduser(), json)


def start_of(path: FilePath) -> bytes:
    """Return a file's first bytes, or none of a pipe, which can be read only once."""
    if not (path := Path(path).expanduser()).is_file():
        return b""
    with path.open("rb") as file:
        return file.read(1 << 16)


def _read(path: Path, json: bool) -> bytes:
    with path.open("rb") as file:
        if path.stat().st_size > MAX_BYTES:
            raise FileFormatError(f"is over the limit of {MAX_BYTES >> 30} GB. Load it yourself.")
        content = file.read() if path.is_file() else _read_within(file, MAX_BYTES)
    most = min(max(MAX_RATIO * len(content), FREE_BYTES), MAX_BYTES)
    for _ in range(2):  # A zip archive may hold a compressed file.
        content = _unpacked(content, most)
    refuse_foreign(content, BINARY)
    text = as_sheet(content, most) or _as_utf8(content).rstrip(b"\x1a")
    if json and re.match(rb'[\s\x1e]*\{\s*("[^"\n]*"\s*:|("[^"\n]*"?\s*)?\Z)', text):
        return Json(text)
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    refuse_foreign(text, TEXT)
    start = 0
    while len(text) - start > MAX_LINE:
        if (end := text.rfind(b"\n", start, start + MAX_LINE + 1)) < 0:
            raise too_long(line_at(text, start))
        start = end + 1
    return text if text.endswith(b"\n") else Unended(text + b"\n")


def line_at(text: bytes, position: int) -> int:
    """A table keeps the line breaks within its cells as carriage returns."""
    return text.count(b"\n", 0, position) + text.count(b"\r", 0, position) + 1


def _unpacked(content: bytes, most: int) -> bytes:
    try:
        for mark, packer in PACKERS.items():
            if re.match(mark, content):
                return _read_within(packer.open(io.BytesIO(content)), most)
        if content.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(content):
            if b"PK\x05\x06" not in content[-70_000:]:
                raise EOFError
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                member = archive.getinfo(_data_member(archive.namelist()))
                return read_member(archive, member, most)
    except (FileFormatError, MemoryError):
        raise
    except EOFError:
        raise FileFormatError(CUT_OFF.format("its compressed data ends early")) from None
    except Exception as error:  # Each packer has errors of its own.
        raise FileFormatError(f"cannot be unpacked ({error}). Download or pack it again.") from None
    return content


def _read_within(stream: Any, most: int) -> bytes:
    blocks, unbroken = [], 0
    while block := stream.read(BLOCK):
        blocks.append(block)
        unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
        # Even at four bytes to a character. GeoJSON is often a single line.
        if unbroken > 4 * MAX_LINE and not _JSON.match(blocks[0]):
            refuse_foreign(blocks[0], TEXT)
            raise too_long(sum(part.count(b"\n") for part in blocks) + 1)
        if len(blocks) * BLOCK > most + BLOCK:
            raise too_large(most)
    return b"".join(blocks)


def _data_member(names: list[str]) -> str:
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise FileFormatError("is a document, but no .xlsx workbook. Save it as one, or as CSV.")
    extras = re.compile(r"(^|/)(\.|__MACOSX|readme|licen[cs]e)|\.(html?|md|pdf)$|/$", re.I)
    files = [name for name in names if not extras.search(name)]
    graphs = [name for name in files if PurePosixPath(name).suffix in (".mtx", ".edges")]
    if len(candidates := graphs or files) != 1:
        raise FileFormatError(
            f"holds {len(candidates)} data files {candidates[:5]}. Unpack the one that you want."
        )
    return candidates[0]


def _as_utf8(content: bytes) -> bytes:
    encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:400]:
        even, odd = (content[first:400:2].count(0) for first in (0, 1))
        if max(even, odd) > len(content[:400]) / 8:
            encoding = "utf-16-le" if odd > even else "utf-16-be"
    if encoding or not content.isascii():
        try:
            content = _decoded(content, encoding).replace("\ufeff", "").encode()
        except UnicodeDecodeError as error:
            if error.end == len(error.object) and re.search("end of data|truncated", error.reason):
                raise FileFormatError(CUT_OFF.format("it ends within a character")) from None
            raise FileFormatError(
                f"line {line_at(error.object, error.start)} is not valid {encoding or 'text'}. "
                "Save the file as UTF-8."
            ) from None
    if b"\0" in content:
        line = line_at(content, content.index(0))
        raise FileFormatError(f"line {line} holds binary data. Give a text file.")
    return content


def _decoded(content: bytes, encoding: str | None) -> str:
    """Mark what cannot be read as DAMAGED, which matters only where a name holds it."""
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        high = len(content) - len(content.decode("ascii", "ignore"))
        mostly_sound = 2 * (len(content) - len(content.decode("utf-8", "ignore").encode())) <= high
        if encoding or (mostly_sound and error.end == len(content)):
            raise
    text = content.decode("utf-8" if mostly_sound else "cp1252", "replace")
    # Whole words of high bytes are another alphabet.
    return re.sub("\ufffd" if mostly_sound else r"\ufffd|[^\0-\x7f]{4,}", DAMAGED, text)
