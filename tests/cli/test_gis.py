"""`sites` on the files of a GIS, on matrices, and with capacities."""

import gzip
import json
import re
import shutil
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from subsetsel.cli import main
from subsetsel.datasets import FileFormatError, read_graph

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
DEGREE = 111.195  # Kilometres along the equator.
LINE = "name,x,y,people,beds\na,0,0,6,10\nb,10,0,6,0\nc,30,0,6,8\n"


@pytest.fixture
def sites(tmp_path, capsys, monkeypatch, as_python):
    """Return the JSON object, the report, or the error."""
    monkeypatch.chdir(tmp_path)

    def sites(content, flags="--budget 1 --json"):
        if not isinstance(content, Path):
            text = json.dumps(content) if isinstance(content, dict) else content
            (content := Path("input")).write_bytes(text.encode() if isinstance(text, str) else text)
        try:
            code = main(["sites", str(content), *flags.split()])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return err if code else json.loads(out) if "--json" in flags else out + err

    return sites


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, crs=None):
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", **named, "features": list(features)}


def square(east, half):
    return [[east + x * half, y * half] for x, y in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]


TOWNS = [feature("Point", [x, 0], id=x, name=n, pop=p) for x, n, p in ((0, "a", 5), (1, "b", 1))]


def test_geojson_of_every_shape_needs_no_extra(sites, monkeypatch):
    for module in ("geopandas", "shapely", "pyproj", "folium"):
        monkeypatch.setitem(sys.modules, module, None)
    layer = collection(
        feature("Point", [0, 0, 55], name="point", pop=100),
        feature("MultiPoint", [[1, 0], [2, 0], [4, 0]], name="points", pop=1),
        feature("Polygon", [square(10, 2), square(9.5, 1)], name="ring", pop=1),
        feature("MultiPolygon", [[square(20, 1)], [square(30, 2)]], name=None, pop=1),
        feature(None, None, name="lost", pop=7),
        crs="urn:ogc:def:crs:OGC:1.3:CRS84",
    )
    report = sites(layer, "--budget 1 --assignments who.csv")
    assert "left out: 1 (7 people, 6.4% of all); the first is row 5" in report
    degrees = (pd.read_csv("who.csv", index_col="client").distance / DEGREE).round(2)
    assert degrees.to_dict() == {"point": 0, "points": 2, "ring": 11.25, "row 4": 30}
    assert "[geo]" in sites(layer, "--budget 1 --map map.html")
    assert "[geo]" in sites(collection(*TOWNS, crs="EPSG:32631"))
    assert "[geo]" in sites(b"SQLite format 3\0".ljust(68) + b"GPKG")


def test_geojson_packed_or_by_lines_or_in_one_long_line(sites):
    long = json.dumps(collection(*TOWNS) | {"remark": "x" * 5_000_000})
    for content in ("\n".join(map(json.dumps, TOWNS)), gzip.compress(long.encode()), long):
        assert sites(content)["value"] == pytest.approx(-DEGREE, rel=1e-5)


def test_geojson_in_a_projected_system(sites):
    points = (feature("Point", [x, 8_399_738], name=str(x)) for x in (0, 2000))  # At 60 degrees.
    layer = collection(*points, crs="urn:ogc:def:crs:EPSG::3857")
    assert sites(layer)["value"] == pytest.approx(-1, rel=0.005)
    assert "as in 900m" in sites(layer, "--budget 1 --radius 900")
    del layer["crs"]
    assert "no longitude and latitude" in sites(layer)
    assert sites(layer, "--budget 1 --json --columns x=x,y=y")["value"] == -2000


def test_geojson_that_is_cut_off_anywhere(sites):
    text = json.dumps(collection(*TOWNS, feature(None, None, name="é", pop=-1.5e-9)))
    assert all("cut off" in sites(text[:end]) for end in range(1, len(text), 3))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (collection(), "no features"),
        (collection(feature(None, None)), "no place with coordinates"),
        (collection(*TOWNS, feature("LineString", [[0, 0], [1, 1]])), "number 3, that is a line"),
        (collection(feature("Point", ["1", "2"])), "no pairs of finite numbers"),
        (collection(feature("Polygon", [1, 2])), "no pairs of finite numbers"),
        (collection(*TOWNS, feature("Point", [2, 0], pop="4 or 5")), "3, that has '4 or 5'"),
        ({"type": "Topology"}, "TopoJSON"),
        ({"rows": []}, "no GeoJSON"),
    ],
)
def test_bad_geojson(sites, content, cause):
    assert cause in sites(content)


@pytest.fixture
def layer():
    geopandas = pytest.importorskip("geopandas")
    return geopandas.GeoDataFrame.from_features(TOWNS, crs=4326).to_crs(32631)


def test_a_geopackage_and_its_layers(sites, layer):
    layer.to_file(path := Path("plan.gpkg"), layer="towns")
    assert sites(path)["value"] == pytest.approx(-DEGREE, rel=1e-5)
    layer[1:].to_crs(3857).assign(beds=9).to_file(path, layer="plots")
    assert "--layer" in sites(path) and "'plots'" in sites(path, "--budget 1 --layer other")
    answer = sites(path, "--budget 1 --json --layer towns --site-layer plots --capacity beds")
    assert (answer["subset"], answer["capacities"]) == (["b"], [9])
    assert answer["value"] == pytest.approx(-5 * DEGREE, rel=1e-5)
    assert "cut off" in sites(path.read_bytes()[:5000])


def test_a_shapefile_whole_zipped_and_damaged(sites, layer):
    Path("parts").mkdir()
    layer.to_file(path := Path("parts/towns.shp"))
    for file in (path, Path(shutil.make_archive("towns", "zip", ".", "parts"))):
        assert sites(file)["value"] == pytest.approx(-DEGREE, rel=1e-5)
    assert sites("name,lat,lon\np,0,2\n", f"--budget 1 --json --candidates {path}")["subset"] == [
        "b"
    ]
    for part in (path.with_suffix(".dbf"), path):
        whole = part.read_bytes()
        part.write_bytes(whole[:-30])
        assert "cut off" in sites(path)
        part.write_bytes(whole)
    assert "ends in .shp" in sites(path.with_suffix(".dbf"))
    path.with_suffix(".prj").unlink()
    assert "no coordinate system" in sites(path, "--budget 1")
    path.with_suffix(".dbf").unlink()
    assert "lacks its towns.dbf" in sites(path)


def test_a_plane_takes_candidates_into_the_system_of_the_clients(sites, layer):
    layer.to_file(path := Path("towns.gpkg"))
    flags = "--budget 1 --columns x=x,y=y --candidates"
    layer[1:].to_crs(3857).to_file("plots.gpkg")
    Path("plots.json").write_text(json.dumps(collection(TOWNS[1])))
    for plots in ("plots.gpkg", "plots.json"):
        value = sites(path, f"{flags} {plots} --json")["value"]
        assert value == pytest.approx(-5000 * DEGREE, rel=0.005)  # 5 people go 1 degree, in metres.
        assert "to WGS 84 / UTM zone 31N" in sites(path, f"{flags} {plots}")
    table = "name,x,y\np,166021,0\n"  # Where the town a lies in that zone.
    assert "in one system" in sites(table, f"{flags} plots.json")
    assert "taken to hold for both" in sites(table, f"{flags} {path}")


@pytest.mark.parametrize("axes", ["lat=x,lon=y", "lat=2,lon=3"])
def test_the_axes_of_a_table_are_not_those_of_a_layer(sites, axes):
    plots = [feature("Point", spot, name=name) for name, spot in (("a", [10, 50]), ("b", [50, 10]))]
    Path("plots.json").write_text(json.dumps(collection(*plots)))
    flags = f"--budget 1 --json --candidates plots.json --columns {axes}"
    answer = sites("name,x,y\np,50,10\n", flags)
    assert (answer["subset"], answer["value"]) == (["a"], pytest.approx(0, abs=1e-6))


def test_a_target_on_a_projected_layer_needs_its_unit(sites):
    points = (feature("Point", [x, 0], name=str(x)) for x in (0, 6000))
    layer = collection(*points, crs="EPSG:3857")  # One site gives a mean of 3 km, and two of 0.
    assert "as in 2000m" in sites(layer, "--target 2000")
    assert "as in 2000000m" in sites(layer, "--budget 1 --radius 2000000")
    for flags, cost in [("2000m", 2), ("4km", 1), ("4km --worst", 2), ("2000 --columns x=x", 2)]:
        assert sites(layer, f"--json --target {flags}")["cost"] == cost
    assert "takes no unit" in sites(layer, "--target 2km --radius 1km")


@pytest.mark.parametrize(("people", "area"), [("350", "7"), ("2.375", "7,5")])
def test_a_layer_doubts_thousands_as_a_table_does(sites, people, area):
    table = f'name,lat,lon,pop,area\na,0,0,1.250,"{area}"\nb,0,1,{people},7\n'
    layer = collection(
        feature("Point", [0, 0], pop="1.250", area=area), feature("Point", [1, 0], pop=people)
    )
    assert "Write 1250" in sites(table) and "Write 1250" in sites(layer)


def test_a_null_leaves_the_other_ids_whole(sites, layer):
    ids = layer.assign(code=pd.array([102, None], dtype="Int64"))
    ids.to_file("ids.gpkg")
    ids.to_file("ids.shp")
    for content in (Path("ids.gpkg"), Path("ids.shp"), ids.to_crs(4326).to_json()):
        assert sites(content, "--budget 1 --json --columns name=code")["subset"] == ["102"]


@pytest.mark.parametrize(("encoding", "name"), [("utf-8", "Łódź 東京"), ("ISO-8859-1", "Zürich")])
def test_a_shapefile_that_does_not_name_its_encoding(sites, layer, encoding, name):
    Path("parts").mkdir()
    layer.assign(name=[name, "b"]).to_file(path := Path("parts/towns.shp"), encoding=encoding)
    path.with_suffix(".cpg").unlink(missing_ok=True)
    for file in (path, Path(shutil.make_archive("towns", "zip", "parts"))):
        assert sites(file)["subset"] == [name]


def test_a_zipped_geopackage(sites, layer):
    layer.to_file("plan.gpkg", layer="towns")
    with zipfile.ZipFile(path := Path("plan.zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write("plan.gpkg", "data/plan.gpkg")
        archive.writestr("about.txt", "Two towns.")
    assert sites(path)["value"] == pytest.approx(-DEGREE, rel=1e-5)
    with zipfile.ZipFile(path, "a") as archive:
        archive.write("plan.gpkg", "old.gpkg")
    assert "--layer data/plan.gpkg/towns" in sites(path)
    assert sites(path, "--budget 1 --json --layer data/plan.gpkg/towns")["subset"] == ["a"]
    assert "plain or zipped" in sites(gzip.compress(Path("plan.gpkg").read_bytes()))


def within_collections(shapes, depth):
    opening = '{"type": "GeometryCollection", "geometries": ['
    text = (
        opening * depth + json.dumps([shape["geometry"] for shape in shapes])[1:-1] + "]}" * depth
    )
    return f'{{"type": "Feature", "properties": {{"pop": 1}}, "geometry": {text}}}'


def test_the_lines_that_clipping_leaves_are_ignored(sites):
    line, field = feature("LineString", [[7, 7], [9, 9]]), feature("Polygon", [square(2, 1)])
    for shape in (field, feature("Point", [2, 0])):
        text = json.dumps(TOWNS[0]) + within_collections([line, shape], 2)
        assert sites(text)["value"] == pytest.approx(-2 * DEGREE, rel=1e-5)
    assert "is a line" in sites(within_collections([line], 1))


@pytest.mark.parametrize("depth", [40, 400, 1200, 100_000])
def test_deep_collections_are_refused(sites, depth):
    assert "nested too deeply" in sites(within_collections(TOWNS, depth))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_packed_geojson_whose_type_comes_last(sites, encoding):
    layer = {"features": TOWNS, "remark": "x" * 5_000_000, "type": "FeatureCollection"}
    packed = gzip.compress(json.dumps(layer).encode(encoding), 1)
    assert sites(packed)["value"] == pytest.approx(-DEGREE, rel=1e-5)


@pytest.mark.parametrize("flags", ["--budget 2", "--budget 2 --worst", "--target 0km"])
def test_a_site_at_every_place_leaves_no_negative_zero(sites, flags):
    report = sites(collection(*TOWNS), flags)
    assert " 0 km" in report and not re.search(r"-0\b", report)
    assert not re.search(r"-0\.0\b", json.dumps(sites(collection(*TOWNS), f"{flags} --json")))


def test_a_misspelt_row_of_a_matrix_is_named(sites):
    rows = ",Ash,Elm,Oak\nAsh,0,1,9\nElm,1,0,2\nOka,9,2,0\n"
    doubt = "a row for 'Oka', but no such column, and no row for 'Oak'"
    assert doubt in (error := sites(rows)) and "--columns site=1" in error
    assert sites(rows, "--budget 1 --json --columns site=1")["value"] == -3
    assert f"the matrix has {doubt}" in sites("from" + rows, "--budget 1")
    assert doubt in sites("from,Ash,Elm,Oak\nAsh,0,,\nElm,1,0,\nOka,9,2,0\n")
    with pytest.raises(FileFormatError, match="'Oka'"):
        read_graph("input", format="matrix")
    Path("input").write_text(",a,b,c,Oak\na,0,1,1,0\nb,1,0,0,0\nc,1,0,0,1\nOka,0,0,1,0\n")
    with pytest.raises(FileFormatError, match="'Oka'"):
        read_graph("input")


def test_assignments_as_geojson(sites):
    flags = "--budget 1 --radius 1km --capacity 3 --assignments who.geojson"
    sites(collection(feature("Point", [3, 4], name="=a\n</b>", pop=5)), flags)
    features = json.loads(Path("who.geojson").read_text("utf-8"))["features"]
    assert all(each["geometry"]["coordinates"] == [3, 4] for each in features)
    rows = [
        [each["properties"][key] for key in ("site", "weight", "site_lat")] for each in features
    ]
    assert rows == [["=a\n</b>", 3, 4], [None, 2, None]]
    assert "flat plane" in sites(LINE, flags.replace("km", ""))


@pytest.mark.parametrize(
    ("text", "flags", "best", "value"),
    [
        (",p,q,r\np,0,1,9\nq,1,0,2\nr,9,2,0\n", "", "q", -3),
        ("km,p,q,r\np,,,\nq,1,,\nr,9,2,\n", "", "q", -3),
        ("km,p,q,r\np,0,1,9\nq,,0,2\nr,,,0\n", "--radius 2000m", "q", 3),
        ("town,r,q,p,people\np,9,1,0,50\nq,2,0,1,1\nr,0,2,9,1\n", "", "p", -10),
        (",1,2,3\n1,0,1,9\n2,1,0,2\n3,9,2,0\n", "", 2, -3),
        ("from,p,q\np,0,1\nq,5,0\n", "", "p", -1),
        ("to,p,q\np,0,1\nq,5,0\n", "", "q", -1),
        ("origin,u,v,w\np,1,2,3\nq,1,1,\npopulation,1,1,10\n", "", "p", -33),
        ("id,u,v,w\np,1,2,3\nq,9,1,1\n", "--columns client=1", "v", -3),
        ("from,p,q,beds\np,0,1,1\nq,5,0,2\n", "--capacity beds", "q", -5),
    ],
)
def test_a_matrix_of_distances(sites, text, flags, best, value):
    answer = sites(text, f"--budget 1 --json {flags}")
    assert (answer["subset"], answer["value"]) == ([best], value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("site,ost,nord\np,1,2\nq,9,1\n", "--columns client=1"),
        (",p,q,r\np,0,1,9\nq,1,0,2\n", "cut off"),
        (",p,q,r\np,0,1,9\nq,1,0,2\nr,9", "cut off"),
        (",p,q,r\np,0,1,9\nq,0,0,2\nr,0,0,0\n", "zeros on one side"),
        (",p,q,r\np,0,1,9\nq,1,0,far\nr,9,2,0\n", "line 3 has 'far'"),
    ],
)
def test_a_doubtful_matrix(sites, text, cause):
    assert cause in sites(text)


def test_the_shared_files(sites, data):
    answer = sites(data / "files" / "minutes-matrix.csv", "--budget 2 --json")
    assert (answer["subset"], answer["mean_distance"]) == (["east", "ford"], 2.5)
    report = sites(data / "sites" / "world-cities.geojson", "--budget 1 --method greedy")
    assert "243 sites" in report and "--columns weight=pop_max" in report


def test_capacities_from_a_number_or_a_column(sites):
    answer = sites(LINE, "--budget 2 --capacity beds --json")
    assert (answer["subset"], answer["value"]) == (["a", "c"], -80)
    assert (answer["loads"], answer["capacities"], answer["unserved"]) == ([10, 8], [10, 8], [])
    report = sites(LINE, "--budget 1 --radius 1 --capacity 4 --include a")
    assert "a: 4 of 4" in report and "14 people stay unserved; b: 6; c: 6; a: 2" in report
    pairs = "site,client,km,beds\ns,u,1,1\ns,v,1,1\nt,u,2,5\nt,v,2,5\n"
    assert sites(pairs, "--budget 1 --capacity beds --json")["subset"] == ["t"]
    assert "different values" in sites(pairs + "t,w,2,6\n", "--budget 1 --capacity beds")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--capacity rooms", "'beds'"),
        ("--capacity -1", "above 0"),
        ("--capacity 25,000", "Write 25000"),
        ("--capacity 9 --worst", "--worst takes no"),
        ("--capacity 9 --whole", "whole"),
    ],
)
def test_bad_capacities(sites, flags, cause):
    assert cause in (error := sites(LINE, f"--budget 2 {flags}")) and "error" in error


def test_whole_clients_get_their_own_value_and_proof(sites):
    flags = "--radius 50 --capacity 9 --whole"
    answer = sites(LINE, f"--budget 2 {flags} --json")
    assert (answer["value"], answer["split_value"], answer["loads"]) == (12, 18, [6, 6])
    assert answer["gap"] == pytest.approx(1 / 3)
    report = sites(LINE, f"--budget 2 {flags}")
    assert "12 people" in report and "within 33.34% of optimal" in report
    for target in ("100%", "18"):
        assert "miss the target" in sites(LINE, f"--target {target} {flags}")
    assert "cost is optimal" in sites(LINE, f"--target 60% {flags}")
