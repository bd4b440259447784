"""Unpacking a zip archive's member without trusting the size that it declares."""

import bz2
import copy
import io
import lzma
import zipfile
import zlib
from typing import Any

from subsetsel.datasets.text.limits import too_large


def names_in(file: Any) -> list[str]:
    """Return the names in a zip archive, or none if the file is no sound one."""
    try:
        with zipfile.ZipFile(file) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, most: int) -> bytes:
    if member.file_size > most:
        raise too_large(most)
    with _open(archive, member) as stream:
        content = stream.read(member.file_size + 1)
    if len(content) != member.file_size or zlib.crc32(content) != member.CRC:
        raise zipfile.BadZipFile(f"{member.filename} lacks its declared size or checksum")
    return content


def _open(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Any:
    """zipfile unpacks bzip2 and LZMA without a limit, so it is asked only for their raw bytes."""
    view: Any = copy.copy(member)
    view.CRC, view.file_size = None, member.file_size + 1
    if member.compress_type not in (zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA):
        return archive.open(view)
    view.compress_type, view.file_size = zipfile.ZIP_STORED, member.compress_size
    raw = archive.read(view)
    if member.compress_type == zipfile.ZIP_BZIP2:
        return bz2.open(io.BytesIO(raw))
    has_end_mark = member.flag_bits & 2
    size = b"\xff" * 8 if has_end_mark else member.file_size.to_bytes(8, "little")
    return lzma.open(io.BytesIO(raw[4:9] + size + raw[9:]), format=lzma.FORMAT_ALONE)
