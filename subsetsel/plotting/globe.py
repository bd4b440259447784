"""Lines and circles on the earth, as paths on a flat map that is cut open at one longitude."""

import functools
import json
from importlib import resources

import numpy as np

EARTH_KM = 6371.0088
STEP = 1.0  # Degrees between the corners of a curved line.


def western_edge(east: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> float:
    """Return where to cut the map, given the longitudes of the places and of the lines' ends.

    That is the date line, unless the places are a region around it or a line crosses it.
    """
    ordered = np.unique(wrapped(east, -180))
    gaps = np.diff(ordered, append=ordered[0] + 360)
    starts, ends = np.sort(wrapped(np.array([starts, ends]), -180), axis=0)
    around = ends - starts > 180
    signs, size = np.where(around, -1, 1), len(ordered)
    opened, closed = (np.bincount(ordered.searchsorted(x), signs, size) for x in (starts, ends))
    free = gaps * (around.sum() + np.cumsum(opened - closed) == 0)
    if not free.any() or free.argmax() == size - 1 or (free[-1] and free.max() < 90):
        return -180.0
    edge = float(ordered[free.argmax()] + free.max() / 2)
    return edge - 360 if edge > 90 else edge


def wrapped(east: np.ndarray, west: float) -> np.ndarray:
    return np.where((east >= west) & (east <= west + 360), east, (east - west) % 360 + west)


def arcs(starts: np.ndarray, ends: np.ndarray, west: float) -> list[list[np.ndarray]]:
    """Return the shortest way between each pair of points, in two pieces if it leaves the map."""
    ways = [[way] for way in np.stack([starts, ends], axis=1)]
    for row in np.flatnonzero(abs(starts - ends).max(axis=1, initial=0) > 2 * STEP):
        one, other = _vector(starts[row]), _vector(ends[row])
        angle = np.arccos(np.clip(one @ other, -1, 1))
        if np.sin(angle) > 1e-9:
            shares = np.linspace(0, angle, 2 + int(np.degrees(angle) / STEP))[1:-1, None]
            between = _degrees(np.sin(angle - shares) * one + np.sin(shares) * other)
            ways[row] = _cut(np.vstack([starts[row], between, ends[row]]), west)
    return ways


def circle(centre: np.ndarray, kilometres: float, west: float) -> list[np.ndarray]:
    """Return the pieces of the line that is so far from the centre."""
    if (angle := kilometres / EARTH_KM) >= np.pi:
        return []
    up, east = _vector(centre), _vector(np.array([centre[0] + 90, 0]))
    turns = np.linspace(0, 2 * np.pi, 121 if angle > 0.02 else 49)[:, None]
    around = np.cos(turns) * east + np.sin(turns) * np.cross(up, east)
    return _cut(_degrees(np.cos(angle) * up + np.sin(angle) * around), west)


@functools.cache
def land() -> list[list[list[float]]]:
    """Return coarse polygons of the continents. A ring lists east, north, east and so on."""
    text = resources.files(__package__).joinpath("land.json").read_text("utf-8")
    return json.loads(text)["polygons"]


def _vector(point: np.ndarray) -> np.ndarray:
    east, north = np.radians(point)
    return np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _degrees(vectors: np.ndarray) -> np.ndarray:
    x, y, z = vectors.T
    return np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).T


def _cut(path: np.ndarray, west: float) -> list[np.ndarray]:
    """Break a path where it leaves one edge of the map and comes back at the other."""
    path = np.column_stack([wrapped(path[:, 0], west), path[:, 1]])
    pieces = np.split(path, np.flatnonzero(abs(np.diff(path[:, 0])) > 180) + 1)
    for at in range(1, len(pieces)):
        (x0, y0), (x1, y1) = pieces[at - 1][-1], pieces[at][0]
        leaves, enters = (west + 360, west) if x0 > x1 else (west, west + 360)
        north = y0 + (y1 - y0) * abs(leaves - x0) / (abs(leaves - x0) + abs(x1 - enters) or 1)
        pieces[at - 1] = np.vstack([pieces[at - 1], [leaves, north]])
        pieces[at] = np.vstack([[enters, north], pieces[at]])
    return pieces
