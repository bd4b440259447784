"""GeoJSON as in RFC 7946, and with the `crs` member of its forerunner of 2008."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.formats.gis.features import NO_FEATURES, Features, about
from subsetsel.datasets.text import CUT_OFF
from subsetsel.distances.layers import DEGREES
from subsetsel.distances.shapes import point_of

# Degrees on WGS 84, NAD83 and ETRS89, which agree within metres. GeoJSON has east first in all.
_DEGREES = re.compile(r".*CRS:?8[34]h?|.*EPSG\W.*\b(4326|4979|4269|4258)|WGS ?84", re.I)
_BETWEEN = re.compile(r"[\s\x1e]*")


def read_geojson(text: bytes, plane: bool) -> Features:
    """With `plane`, the coordinates stay as they are."""
    documents = list(_documents(text.decode()))
    features = [feature for document in documents for feature in _features(document)]
    if not features:
        raise FileFormatError(NO_FEATURES)
    owners = [*documents, *features, *(feature.get("geometry") for feature in features)]
    systems = {_system(own["crs"]) for own in owners if isinstance(own, dict) and own.get("crs")}
    if len(systems) > 1:
        raise FileFormatError("names several coordinate systems. Export it in WGS 84.")
    system = systems.pop() if systems else DEGREES
    degrees = system is DEGREES and not plane
    points = np.full((len(features), 2), np.nan)
    for row, feature in enumerate(features):
        try:
            points[row] = point_of(feature.get("geometry"), degrees=degrees) or np.nan
        except ValueError as error:
            raise about(row, str(error)) from None
    tables = [feature.get("properties") or {} for feature in features]
    names = dict.fromkeys(name for table in tables for name in table)
    if len(names) * len(tables) > 1_000_000 + 10 * len(text):
        raise FileFormatError("has features with ever other properties. Keep those that you need.")
    columns = {name: [table.get(name) for table in tables] for name in names}
    if all("id" in feature for feature in features) and "id" not in map(str.lower, names):
        columns["feature id"] = [feature["id"] for feature in features]
    if plane and system is DEGREES and (abs(points) > [360, 90]).any():
        return Features(points, columns, "")
    return Features(points, columns, system)


def _documents(text: str) -> Iterator[Any]:
    """Yield the one JSON value, or those of a file with a feature per line."""
    decoder, position = json.JSONDecoder(), 0
    while (position := _BETWEEN.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, position = decoder.raw_decode(text, position)
        except json.JSONDecodeError as error:
            unclosed = error.msg.startswith("Unterminated")
            if unclosed or re.fullmatch(r"[\w.+\\-]*\s*", text[error.pos :]):
                raise FileFormatError(CUT_OFF.format("its JSON ends early")) from None
            raise FileFormatError(
                f"line {error.lineno} is not valid JSON at character {error.colno} ({error.msg}). "
                "Export the layer again."
            ) from None
        except (RecursionError, ValueError):
            raise FileFormatError(
                "is JSON that is nested too deeply, or has a number of thousands of digits. "
                "Export the layer again, with plain points or polygons."
            ) from None
        yield document


def _features(document: Any) -> list[dict[str, Any]]:
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        raise FileFormatError("is TopoJSON. Export the layer as GeoJSON.")
    if kind not in ("Feature", "FeatureCollection"):
        raise FileFormatError(
            "is JSON, but no GeoJSON FeatureCollection. Export the layer as one, or load it with "
            "pandas.read_json and save the table as CSV."
        )
    features = [document] if kind == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise FileFormatError("has no list of features. Export the layer again.")
    for row, feature in enumerate(features):
        sound = isinstance(feature, dict) and feature.get("type") == "Feature"
        if not (sound and isinstance(feature.get("properties") or {}, dict)):
            raise about(row, "is no Feature with properties. Export the layer again.")
    return features


def _system(crs: Any) -> str:
    facts = crs.get("properties") if isinstance(crs, dict) else {"name": crs}
    if isinstance(facts, dict) and isinstance(name := facts.get("name"), str):
        return DEGREES if _DEGREES.fullmatch(name[:200]) else name[:200]
    if isinstance(facts, dict) and isinstance(facts.get("code"), int | str):
        return _system(f"EPSG:{facts['code']}")
    raise FileFormatError("has a crs member that names no system. Export the layer in WGS 84.")
