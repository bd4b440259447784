"""GeoPackage and shapefiles, through geopandas."""

import contextlib
import shlex
import zipfile
from pathlib import Path
from typing import Any

from subsetsel._utils.checks import preview
from subsetsel.datasets.errors import FileFormatError, optional, parsing
from subsetsel.datasets.formats.gis.features import NO_FEATURES, Features
from subsetsel.datasets.text import CUT_OFF, start_of
from subsetsel.datasets.text.archives import names_in
from subsetsel.distances.layers import shape_points

_SHAPES = b"\0\0\x27\x0a"


def package_kind(path: Path) -> str | None:
    """Return what a file is called, if it is one of these."""
    start = start_of(path)
    if start.startswith(b"SQLite format 3\0") and start[68:70] == b"GP":
        return "a GeoPackage"
    is_part = path.suffix.lower() in (".dbf", ".prj", ".cpg") and path.with_suffix(".shp").exists()
    if is_part or start.startswith(_SHAPES + bytes(20)):
        return "a shapefile"
    if _zipped(path, ".shp"):
        return "a zipped shapefile"
    return "a zipped GeoPackage" if _zipped(path, ".gpkg") else None


def read_package(path: Path, kind: str, layer: str | None, flag: str) -> Features:
    """`flag` is the one that names the layer."""
    geopandas = optional("geopandas", "geo", kind)
    if "!" in str(path := path.absolute()):
        raise FileFormatError(
            'has a "!" in its path, which pyogrio takes for an archive. Rename it.'
        )
    inside = f"/vsizip/{{{path}}}/"
    with parsing(kind, "It may be cut off; download or export it again."):
        if kind.endswith("GeoPackage"):
            files = [inside + name for name in _zipped(path, ".gpkg")] or [str(path)]
            layers = {
                f"{file.removeprefix(inside)}/{name}" if files[1:] else name: (file, name)
                for file in files
                for name in geopandas.list_layers(file).dropna(subset="geometry_type").name
            }
            file, name = _chosen(layers, layer, flag)
            table = geopandas.read_file(file, layer=name)
        elif kind == "a shapefile":
            file = _chosen({path.stem: str(path)}, layer, flag)
            parts = _parts(
                path.name,
                [other.name for other in path.parent.iterdir()],
                start_of(path),
                path.stat().st_size,
            )
            table = _shapefile(geopandas, file, parts)
        else:
            name = _chosen({name[:-4]: name for name in _zipped(path, ".shp")}, layer, flag)
            with zipfile.ZipFile(path) as archive, archive.open(name) as part:
                size = archive.getinfo(name).file_size
                parts = _parts(name, archive.namelist(), part.read(28), size)
            table = _shapefile(geopandas, inside + name, parts)
    if not len(table):
        raise FileFormatError(NO_FEATURES)
    try:
        points = shape_points(table.geometry, lambda row: f"has a feature, number {row + 1}, that")
    except ValueError as error:
        raise FileFormatError(str(error)) from None
    cells = table.drop(columns=table.geometry.name).astype(object)
    columns = {str(name): cells[name].where(cells[name].notna(), None).tolist() for name in cells}
    crs = table.crs
    # A GeoPackage without a system has one that is called undefined.
    unknown = crs is None or crs.is_engineering or crs.name.lower().startswith("undefined")
    return Features(points, columns, "" if unknown else crs)


def _shapefile(geopandas: Any, file: str, parts: set[str]) -> Any:
    """Without a .cpg, GDAL assumes Latin-1. But text that is valid UTF-8 is hardly ever that."""
    if "cpg" not in parts:
        with contextlib.suppress(UnicodeDecodeError):
            return geopandas.read_file(file, encoding="UTF-8")
    return geopandas.read_file(file)


def _zipped(path: Path, suffix: str) -> list[str]:
    names = names_in(path) if start_of(path).startswith(b"PK") else []
    return [name for name in names if name.lower().endswith(suffix) and "__MACOSX" not in name]


def _chosen(layers: dict[str, Any], layer: str | None, flag: str) -> Any:
    if not layers:
        raise FileFormatError("has no layer with geometries. Give points or polygons.")
    first = next(iter(layers))
    if layer in layers or (layer is None and len(layers) == 1):
        return layers[layer or first]
    lacking = "" if layer is None else f", but no {layer!r}"
    raise FileFormatError(
        f"has the layers {preview(layers, 30)}{lacking}. "
        f"Choose one, as in {flag} {shlex.quote(first)}."
    )


def _parts(name: str, beside: list[str], start: bytes, size: int) -> set[str]:
    """Return the endings of a shapefile's parts, if it is whole.

    GDAL would read what there is, without names or weights, or without the last shapes.
    """
    if not name.lower().endswith(".shp"):
        raise FileFormatError("is a part of a shapefile. Give the one whose name ends in .shp.")
    parts = {other[-3:].lower() for other in beside if other[:-3].lower() == name[:-3].lower()}
    if lacking := [end for end in ("shx", "dbf") if end not in parts]:
        raise FileFormatError(
            f"lacks its {name[:-3]}{lacking[0]}. Keep all the parts of a shapefile in one folder."
        )
    if size < 2 * int.from_bytes(start[24:28], "big"):
        raise FileFormatError(CUT_OFF.format("it is shorter than its header says"))
    return parts
