"""GeoPackage and shapefiles, through geopandas."""

import contextlib
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, optional, parsing
from subsetsel.datasets.formats.gis.features import Features
from subsetsel.datasets.text import CUT_OFF, start_of
from subsetsel.distances.layers import in_degrees, shape_points

_SHAPES = b"\0\0\x27\x0a"
_AGAIN = "It may be cut off; download or export it again."


def package_kind(path: Path) -> str | None:
    """Return what a file is called, if it is one of these."""
    start = start_of(path)
    if start.startswith(b"SQLite format 3\0") and start[68:70] == b"GP":
        return "a GeoPackage"
    is_part = path.suffix.lower() in (".dbf", ".prj", ".cpg") and path.with_suffix(".shp").exists()
    if is_part or start.startswith(_SHAPES + bytes(20)):
        return "a shapefile"
    return "a zipped shapefile" if start.startswith(b"PK") and _zipped(path) else None


def read_package(path: Path, kind: str, layer: str | None, flag: str, plane: bool) -> Features:
    """`flag` is the one that names the layer. With `plane`, the coordinates stay as they are."""
    geopandas = optional("geopandas", "geo", kind)
    if "!" in str(path := path.absolute()):
        raise FileFormatError(
            'has a "!" in its path, which pyogrio takes for an archive. Rename it.'
        )
    with parsing(kind, _AGAIN):
        if kind == "a GeoPackage":
            found = geopandas.list_layers(path).dropna(subset="geometry_type")
            table = geopandas.read_file(path, layer=_chosen(list(found.name), layer, flag))
        elif kind == "a shapefile":
            _chosen([path.stem], layer, flag)
            beside = [other.name for other in path.parent.iterdir()]
            _check_parts(path.name, beside, start_of(path), path.stat().st_size)
            table = geopandas.read_file(path)
        else:
            members = {name[:-4]: name for name in _zipped(path)}
            member = members[_chosen(list(members), layer, flag)]
            with zipfile.ZipFile(path) as archive, archive.open(member) as part:
                size = archive.getinfo(member).file_size
                _check_parts(member, archive.namelist(), part.read(28), size)
            table = geopandas.read_file(f"/vsizip/{{{path}}}/{member}")
    if not len(table):
        raise FileFormatError("has no features. Export the layer again, without a filter.")
    try:
        points = shape_points(table.geometry, lambda row: f"has a feature, number {row + 1}, that")
    except ValueError as error:
        raise FileFormatError(str(error)) from None
    cells = table.drop(columns=table.geometry.name).astype(object)
    columns = {str(name): cells[name].where(cells[name].notna(), None).tolist() for name in cells}
    crs = table.crs
    # A GeoPackage without a system has one that is called undefined.
    if plane or crs is None or crs.is_engineering or crs.name.lower().startswith("undefined"):
        return Features(points, columns, False)
    return on_earth(points, columns, crs)


def on_earth(points: np.ndarray, columns: dict[str, list[Any]], crs: Any) -> Features:
    known = ~np.isnan(points).any(axis=1)
    try:
        points[known] = in_degrees(points[known], crs)
    except ValueError as error:
        raise FileFormatError(str(error)) from None
    return Features(points, columns, True, "" if crs.is_geographic else crs.name)


def _zipped(path: Path) -> list[str]:
    with contextlib.suppress(zipfile.BadZipFile, ValueError, NotImplementedError):
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
        return [name for name in names if name.lower().endswith(".shp") and "__MACOSX" not in name]
    return []


def _chosen(layers: list[str], layer: str | None, flag: str) -> str:
    if not layers:
        raise FileFormatError("has no layer with geometries. Give points or polygons.")
    if layer in layers or (layer is None and len(layers) == 1):
        return layer or layers[0]
    lacking = "" if layer is None else f", but no {layer!r}"
    raise FileFormatError(
        f"has the layers {preview(layers, 30)}{lacking}. Choose one, as in {flag} {layers[0]}."
    )


def _check_parts(name: str, beside: list[str], start: bytes, size: int) -> None:
    """GDAL would read what there is, without names or weights, or without the last shapes."""
    if not name.lower().endswith(".shp"):
        raise FileFormatError("is a part of a shapefile. Give the one whose name ends in .shp.")
    present = {other.lower() for other in beside}
    if lacking := [end for end in ("shx", "dbf") if f"{name[:-3].lower()}{end}" not in present]:
        raise FileFormatError(
            f"lacks its {name[:-3]}{lacking[0]}. Keep all the parts of a shapefile in one folder."
        )
    if size < 2 * int.from_bytes(start[24:28], "big"):
        raise FileFormatError(CUT_OFF.format("it is shorter than its header says"))
