"""Files of places as people download them: untidy, but ordinary."""

import csv
import io
import json
import re
import shlex

import pandas as pd
import pytest

from subsetsel import read_costs, read_graph
from subsetsel.cli import main
from subsetsel.datasets import FileFormatError
from subsetsel.datasets.formats.places import read_places

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
NEAR = "--budget 1 --radius 5km --method greedy"


@pytest.fixture
def sites(save, capsys, as_python):
    """Return the exit code, and all that was printed."""

    def sites(content, flags=NEAR):
        code = main(["sites", str(save(content)), *shlex.split(flags)])
        return code, "".join(capsys.readouterr())

    return sites


@pytest.fixture
def read(save):
    return lambda content, **chosen: read_places(save(content), chosen, on_earth=True)


def published(data):
    table = pd.read_csv(data / "downloads" / "places.csv", keep_default_na=False)
    assert len(table) == 27
    return [(data / "downloads" / "places" / row.file, row) for row in table.itertuples()]


@pytest.mark.compiled
def test_every_published_file_runs_with_its_counts_and_columns(data, capsys):
    for path, right in published(data):
        assert main(["sites", str(path), "--budget", "2", "--radius", "5km"]) == 0
        report = capsys.readouterr().out
        columns = f"lat={right.lat}, lon={right.lon}" + f", name={right.name}" * bool(right.name)
        assert f"Columns {columns}" in report and f"and {right.places:,} clients" in report
        left_out = re.findall(r"left out: ([\d,]+)", report)
        assert sum(int(count.replace(",", "")) for count in left_out) == right.left_out
        assert len(report.partition("\n")[0]) < 160


@pytest.mark.parametrize(
    ("separator", "encoding"), [(";", "cp1252"), ("\t", "utf-16"), (",", "utf-8-sig")]
)
def test_published_files_as_spreadsheets_save_them(data, read, separator, encoding):
    for path, right in published(data):
        text = path.read_bytes().decode("utf-8-sig", "ignore")
        own = "\t" if "\t" in text[:20] else ","
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=own))
        if separator == ";":
            rows = [[re.sub(r"^( ?-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]
        csv.writer(saved := io.StringIO(), delimiter=separator).writerows(rows)
        places = read(saved.getvalue().encode(encoding, "replace"))
        assert len(places.frame) == right.places and places.frame.index.is_unique
        assert places.taken["name"] == (right.name or places.taken["name"]), right.file


def test_a_record_may_span_lines_and_lack_its_last_cells(read):
    text = 'name,note,lat,lon,more\n"a\nb","x, y\n# z\n\n""q""",1,2,\nc,5" pipe,3,4\n#1 d,,5,6,e\n'
    with pytest.warns(UserWarning, match="a comment only if"):
        assert read(text).frame.lat.to_dict() == {"a b": 1, "c": 3, "#1 d": 5}


def test_other_readers_take_records_too(save):
    with pytest.warns(UserWarning, match="not used: note"):
        assert read_costs(save('item,cost,note\na,1,"x\ny"\nb,2,\n')).to_dict() == {"a": 1, "b": 2}
        assert read_graph(save("from,to,note\né,è,".encode() + b"\xff\n")).n_edges == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('name,lat,lon,pop\n"a\nb",1,2,3\n"c\nd",1,2,3 or 4\ne,1,2,5\n', "line 4 has '3 or 4'"),
        ('name,lat,lon\n"a\nb",1,2\nc,1,2\nd,e,1,2\nf,1,2\n', "line 5 has 4 fields"),
        ('name,kind,lat,lon\na,x,1,2\nb,",3,4\nc,",5,6\n', "line 3 has a quote"),
        ('name,lat,lon,note\na,1,2,x\nb,3,4,"cut\nhere', "line 3 has a quote.*cut off"),
        ("name,lat,lon,note\na,1,2,x\nb,3,4", "line 3 stops within a row.*cut off"),
        ("name,lat,lon,note\na,1,2,x\nb", "cut off"),
        ('name,lat,lon,pop\na,1,2,"1,250"\nb,3,4,7\n', "ambiguous"),
    ],
)
def test_doubt_that_could_change_the_answer_is_refused(read, text, cause):
    with pytest.raises(FileFormatError, match=cause):
        read(text)


@pytest.mark.parametrize("junk", [b"\xff", b"\x81", "Москва".encode("cp1251")])
def test_a_bad_byte_stops_nothing(read, junk):
    text = "name,note,lat,lon\nKöln,%s,1,2\nSão Tomé,,3,4\nÅre %s,,5,6\n".encode() % (junk, junk)
    labels = read(text).frame.index
    assert len(labels) == 3 and "\uffff" not in labels[2]
    assert len(junk) > 1 or list(labels[:2]) == ["Köln", "São Tomé"]


@pytest.mark.parametrize(
    ("header", "row", "taken"),
    [
        ("Long_Name,country_long,Lat_dd,Long_dd", "a{0},Chile,1.{0},2", "Lat_dd Long_dd Long_Name"),
        ("id,name,lat,lon", "{0},p{0},1,2", "lat lon name"),
        ("city,library,lat,lon", "Ely,{1},1,2", "lat lon library"),
        ("name,store_no,lat,lon", "Cafe,1{0},1,2", "lat lon store_no"),
        ("url,Anlage,decimalLatitude,decimalLongitude", "a/{0},{1},1,2", "decimalLatitude"),
        ("id,lat,lon,lat_error,Latitude", "{0},1.5,2,0.{0},1.5", "lat lon id"),
        ("name,zone,length,lat,lon", "{1},z,3,1.{0},2.{0}", "lat lon name"),
        ("name,demand,lat,lon,", "{1},high,1,2,remark", "lat lon name"),
        ("name,lat,lon", "{1},151.{0},-33", "lon lat name"),
        ("name,X,Y", "{1},151.{0},-33", "Y X name"),
    ],
)
def test_columns_are_chosen_by_header_and_values(read, header, row, taken):
    rows = (row.format(number, word) for number, word in enumerate(["ash", "elm", "oak"], 1))
    places = read("\n".join([header, *rows, ""]))
    assert " ".join(places.taken.values()).startswith(taken) and "weight" not in places.taken


def test_semicolons_in_the_cells_of_short_rows_separate_nothing(read):
    places = read('"site\nname",tags,lat,lon,note\na,x;y,1,2\nb,x;z,3,4\n')
    assert places.taken["name"] == "site name" and places.frame.lat.tolist() == [1, 3]


def test_a_table_of_distances_may_have_coordinates(read):
    assert "distance" in read("site,client,km,lat,lon\ns,a,1,1,2\ns,b,2,3,4\n").taken


def test_decimal_points_in_the_coordinates_settle_a_comma(read):
    assert read('lat,lon,pop\n1.5,2,"1,250"\n3,4,7\n').frame.weight.tolist() == [1250, 7]


def test_every_place_gets_a_label_of_its_own(read):
    text = "name,lat,lon\na,1,2\na,1,2\n,3,4\nrow 3,5,6\na (row 1),7,8\nb,9,9\n"
    places = read(text)
    assert places.frame.index.is_unique and places.frame.lat.tolist() == [1, 1, 3, 5, 7, 9]
    assert places.frame.index[[1, 5]].tolist() == ["a (row 2)", "b"]


def test_rows_that_lie_nowhere_are_told_of(sites):
    rows = ["a,1,2,40", "b,,,10", "c,NaN,2,10", "d,N/A,N/A,5", "e,0,0,15", "f,95,2,20", "g,3,4,"]
    code, report = sites("\n".join(["name,lat,lon,pop", *rows, "h,5,6,-99", ""]))
    assert code == 0 and "4 clients with 55 people" in report
    assert "without coordinates are left out: 3 (25 people, 25.0% of all)" in report
    assert "outside the globe are left out: 1 (20 people" in report
    assert re.search("0, 0 are kept.*: 1 ", report) and "count as 0: 2 " in report


def test_x_and_y_are_degrees_where_the_radius_has_a_unit(sites):
    text = "name,X,Y\np,20.5,0\nq,20.54,0\nr,21.5,0\n"  # 0.04 degrees are 4.4 km.
    assert json.loads(sites(text, f"{NEAR} --json")[1].partition("\n")[0])["value"] == 2
    assert "bare number" in sites(text, f"{NEAR} --columns x=X,y=Y")[1]


@pytest.mark.parametrize(
    "text",
    [
        "name,start lat,start lon,end lat,end lon\na,1,2,3,4\nb,5,6,7,8\n",
        'lat,lon,"pop, total",pop_note\n1,2,30,x\n3,4,50,x\n',
        "lat,lon,pop_note,pop_max\n1,2,x,3\n3,4,x,4\n",
        ",lat,lon\n7,1,2\n3,3,4\n",
        "name,lat,lon,pop,pop\na,1,2,3,4\nb,5,6,7,8\n",
    ],
)
def test_an_advised_flag_works(sites, text):
    advised = re.findall(r"--columns [\w=,]+", sites(text)[1])
    assert advised and all(sites(text, f"{NEAR} {flag}")[0] == 0 for flag in advised)
