"""Files that are plainly something else."""

import re

from subsetsel.datasets.errors import FileFormatError

_AS_CSV = "Save its table as CSV."
BINARY = {
    b"%PDF-": f"a PDF document. {_AS_CSV}",
    b"\x89PNG": "a picture. Give a table or a graph.",
    b"\xff\xd8\xff": "a picture. Give a table or a graph.",
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file. Save it as .xlsx or CSV.",
    rb"(?s)SQLite format 3\0.{52}GP": "a GeoPackage. `subsetsel sites` reads it plain or zipped.",
    b"SQLite format 3\0": f"an SQLite database. {_AS_CSV}",
    b"\x93NUMPY": "a NumPy array. Load it with numpy.load.",
    rb"\x28\xb5\x2f\xfd": "packed with Zstandard. Unpack it first.",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first.",
}
TEXT = {
    rb"version https://git-lfs\.": "a Git LFS pointer, not the data. Fetch that with git lfs pull.",
    rb"(?is:(?:<[?!][^>]*>\s*)*<(?:!doctype html|html|head|body|table)[\s>])": (
        "an HTML page, not the data. Download the raw file."
    ),
    rb'(?s:\{.{0,2000}?"type"\s*:\s*"(?:Feature(?:Collection)?|(?:Multi)?(?:Point|Polygon))")': (
        "GeoJSON, which holds places. Choose among them with `subsetsel sites`."
    ),
    rb'(?:\[\s*)*\{\s*"[^"\n]*"\s*:|\[\s*\[|\[\s*(?:"[^"\n]*"|[\d.]+)\s*,': (
        "JSON. Load it with pandas.read_json, and save the table as CSV."
    ),
    rb"(?i:(?:c.*\n\s*)*+p[ \t]+w?cnf[ \t]+\d)": (
        "a CNF formula, which is for a SAT solver. Give a table or a graph."
    ),
    rb"(?:strict\s+)?(?:di)?graph\b[^\n{]*\{\s": "a Graphviz drawing. Save it as an edge list.",
}


def refuse_foreign(content: bytes, kinds: dict[bytes, str]) -> None:
    for pattern, kind in kinds.items():
        if re.match(pattern, content[: 1 << 16].lstrip()):
            raise FileFormatError(f"is {kind}")


def refuse_entities(xml: bytes) -> None:
    """Refuse the ways to repeat a long string by reference, which no exporter uses."""
    xml = xml.replace(b"\0", b"")
    if b"<!ENTITY" in xml or b"<!ATTLIST" in xml:
        raise FileFormatError(
            "declares XML entities or attribute lists, which are not expanded. Export it without."
        )
    if re.search(rb"""\sxmlns[^\s=]*+\s*+=\s*+(?:"[^"]{500}|'[^']{500})""", xml):
        raise FileFormatError("has an XML namespace over the limit of 500 bytes. Export it again.")
