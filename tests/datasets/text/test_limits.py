"""Small files that would take gigabytes or minutes."""

import contextlib
import io
import struct
import warnings
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from subsetsel import read_costs, read_graph
from subsetsel.datasets import FileFormatError

SPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
PAIR = "<row><c><v>1</v></c><c><v>2</v></c></row>"
BLANKS = " " * 100_000


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(rows, string="", method=zipfile.ZIP_DEFLATED):
    openpyxl.Workbook().save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts["xl/worksheets/sheet1.xml"] = (
        f'<worksheet xmlns="{SPACE}"><sheetData>{rows}</sheetData></worksheet>'
    )
    parts["xl/sharedStrings.xml"] = f'<sst xmlns="{SPACE}"><si><t>{string}</t></si></sst>'
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        "</Types>",
        '<Override PartName="/xl/sharedStrings.xml" ContentType="application/vnd.openxmlformats-'
        'officedocument.spreadsheetml.sharedStrings+xml"/></Types>',
    )
    return zipped(parts, method)


def parquet(value, n_rows):
    column = pa.DictionaryArray.from_arrays(np.zeros(n_rows, dtype=np.int8), [value])
    table = pa.table({"from": column, "to": column})
    pq.write_table(table, buffer := io.BytesIO(), compression="zstd", store_schema=False)
    return buffer.getvalue()


def understated(method):
    """An archive whose member claims to hold eight bytes."""
    content = bytearray(zipped({"g.txt": b"1 2\n" * 100_000}, method))
    struct.pack_into("<I", content, content.rindex(b"PK\x01\x02") + 24, 8)
    return bytes(content)


OVER = {
    "row number": (lambda: workbook(PAIR + '<row r="2000000000"/>'), "beyond Excel's limit"),
    "last column": (
        lambda: workbook('<row><c><v>1</v></c><c r="XFD1"><v>2</v></c></row>' * 5000),
        "cells, the limit",
    ),
    "empty cells": (lambda: workbook(f"<row>{'<c/>' * 10**6}</row>"), "XML elements"),
    "shared string": (
        lambda: workbook("<row>" + '<c t="s"><v>0</v></c>' * 9000 + "</row>", "a" * 10**6),
        "line 1 is over the limit",
    ),
    "bzip2 workbook": (lambda: workbook(PAIR, method=zipfile.ZIP_BZIP2), "packed in a way"),
    "dictionary": (lambda: parquet("a" * 10**7, 2000), "line 2 is over the limit"),
    "constant rows": (lambda: parquet("a", 5 * 10**6), "cells, the limit"),
    "bzip2 member": (lambda: understated(zipfile.ZIP_BZIP2), "declared size"),
    "lzma member": (lambda: understated(zipfile.ZIP_LZMA), "declared size"),
    "attribute list": (lambda: '<!DOCTYPE g [<!ATTLIST a b CDATA "c">]><graphml/>', "attribute"),
    "namespace": (lambda: f'<graphml xmlns="{"a" * 10**5}"/>', "namespace"),
    "unlabelled vertices": (lambda: "*Vertices 9000000\n1 a\n*Edges\n1 2\n", "over the limit"),
    "wide header": (
        lambda: "from,to," + ",".join(f"c{i}" for i in range(4000)) + "\na,b" * 20_000,
        "over the limit",
    ),
}
LONG = {
    "blanks": f"{BLANKS}\n1 2\n2 3\n",
    "empty lines": "\n" * 100_000 + "1 2\n2 3\n",
    "blanks in a name": f"a,1{BLANKS}x\nb,c\n",
    "blanks between names": f"from to\na{BLANKS}b\nb from_\n",
    "comment marks": "%" * 100_000 + "\n1 2\n",
    "commas": "a,b" + "," * 100_000 + "\nb,c" * 5000,
    "braces": "a b" + " {'" * 100_000 + "\nb c {}\n",
    "long number": "a,b,1\n" * 20_000 + "b,c," + "x" * 100_000,
}


@pytest.mark.parametrize("name", OVER)
def test_a_file_over_a_limit_is_refused(save, name):
    make, message = OVER[name]
    with pytest.raises(FileFormatError, match=message):
        read_graph(save(make()))


@pytest.mark.parametrize("name", LONG)
@pytest.mark.parametrize("read", [read_graph, read_costs])
def test_a_long_run_gives_a_result_or_our_own_error(save, name, read):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(FileFormatError):
        read(save(LONG[name]))


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_sound_members_are_read(save, method):
    assert read_graph(save(zipped({"g.txt": "1 2\n2 3\n"}, method))).n_edges == 2


def test_empty_cells_far_from_a_table_are_harmless(save):
    rows = '<row><c><v>1</v></c><c><v>2</v></c><c r="XFD1"/></row>' * 500 + '<row r="50000"/>'
    assert read_graph(save(workbook(rows))).nodes.tolist() == [1, 2]
