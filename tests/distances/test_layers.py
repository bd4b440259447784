"""`from_points` on layers of geometries, against geodesics from pyproj."""

import pickle

import numpy as np
import pandas as pd
import pytest

from subsetsel import Coverage, PCenter, PMedian
from subsetsel.distances.shapes import point_of

geopandas = pytest.importorskip("geopandas")
shapely = pytest.importorskip("shapely")
pyproj = pytest.importorskip("pyproj")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def layer(east, north, crs=4326):
    points = geopandas.points_from_xy(east, north)
    return geopandas.GeoDataFrame(
        {"people": 1.0}, list("abc")[: len(east)], geometry=points, crs=crs
    )


TOWNS = layer([-74.0, -73.8, -73.9], [40.7, 40.8, 40.6])
METRES = pyproj.Geod(ellps="WGS84").inv(-74.0, 40.7, -73.8, 40.8)[2]


def way(objective):
    return objective.assign([0]).distance["b"]


@pytest.mark.parametrize("kind", [PMedian, PCenter])
@pytest.mark.parametrize(("crs", "unit"), [(4326, 1000), (4269, 1000), (32618, 1), (3857, 1)])
def test_distances_are_true_in_the_unit_of_the_system(kind, crs, unit):
    towns = TOWNS.to_crs(crs)
    assert way(kind.from_points(towns, towns.geometry)) * unit == pytest.approx(METRES, rel=0.003)
    in_km = kind.from_points(towns, towns, metric="earth_km")
    assert way(pickle.loads(pickle.dumps(in_km))) == pytest.approx(METRES / 1000, rel=0.003)


def test_a_radius_in_web_mercator_is_in_true_metres():
    towns = TOWNS.to_crs(3857)[:2]
    reached = [Coverage.from_points(towns, towns, METRES * f)([0]) for f in (0.99, 1.01)]
    assert reached == [1, 2]


def test_feet_and_mixed_units_are_said():
    feet = TOWNS.to_crs(2263)
    with pytest.warns(UserWarning, match="foot"):
        assert way(PMedian.from_points(feet, feet)) * 0.3048 == pytest.approx(METRES, rel=0.003)
    with pytest.warns(UserWarning, match="kilometres"):
        assert way(PMedian.from_points(TOWNS, feet)) == pytest.approx(METRES / 1000, rel=0.003)
    both_metres = PMedian.from_points(TOWNS.to_crs(3857), TOWNS.to_crs(32618))
    assert way(both_metres) == pytest.approx(METRES, rel=0.003)


def test_a_layer_beside_a_table_of_degrees():
    table = pd.DataFrame({"lat": TOWNS.geometry.y, "lon": TOWNS.geometry.x})
    assert way(PMedian.from_points(table, TOWNS)) == pytest.approx(METRES / 1000, rel=0.003)


def test_no_system_is_a_plane():
    plane, doubtful = layer([0, 3], [0, 4], None), layer([0.5, 3.5], [0, 4], None)
    assert way(PMedian.from_points(plane, plane)) == 5
    with pytest.warns(UserWarning, match="look like degrees"):
        assert way(PMedian.from_points(doubtful, doubtful)) == 5


@pytest.mark.parametrize(
    ("sites", "clients", "metric", "cause"),
    [
        (layer([0], [0], None), TOWNS, "euclidean", "sites has no coordinate system"),
        (np.zeros((1, 2)), TOWNS, "euclidean", "sites has no geometry"),
        (layer([5e5], [4e6]), TOWNS, "euclidean", "not on earth"),
        (TOWNS, TOWNS, "manhattan", "flat plane"),
        (TOWNS.to_crs(3857), layer([0, 120], [60, -30]).to_crs(3857), "euclidean", "earth_km"),
        (TOWNS, TOWNS.set_geometry([None, shapely.Point(), shapely.Point(0, 0)], crs=4326),
         "euclidean", "empty geometry for 'a', 'b'"),
        (TOWNS, TOWNS.to_crs(32618).buffer(1).boundary, "euclidean", "is a line"),
    ],
)  # fmt: skip
def test_what_cannot_be_measured_is_refused(sites, clients, metric, cause):
    with pytest.raises(ValueError, match=cause):
        PMedian.from_points(sites, clients, metric=metric)


def test_a_polygon_stands_for_a_point_inside_it():
    rng = np.random.default_rng(0)
    for _ in range(200):  # Cells of a grid make holes, bays, several parts and level edges.
        cells = np.argwhere(rng.random((5, 5)) < 0.6)
        shape = shapely.union_all([shapely.box(x, y, x + 1, y + 1) for x, y in cells])
        assert shape.contains(shapely.Point(point_of(shape.__geo_interface__, degrees=False)))
    assert point_of(shapely.box(0, 0, 4, 2).__geo_interface__, degrees=False) == (2, 1)
    across = shapely.Polygon([(179, 0), (-177, 0), (-177, 2), (179, 2)])
    assert point_of(across.__geo_interface__, degrees=True) == (-179, 1)
