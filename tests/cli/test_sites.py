import json

import pandas as pd
import pytest

from subsetsel import cli

PLACES = "town,Population,lon,lat,note\nA,100,10,50,x\nB,10,10.01,50,y\nC,50,11,50,z\n"


def run(tmp_path, capsys, text, *flags, encoding="utf-8"):
    (path := tmp_path / "in.csv").write_text(text, encoding=encoding)
    code = cli.main(["sites", str(path), *map(str, flags)])
    out, err = capsys.readouterr()
    return (json.loads(out) if "--json" in flags else out) if code == 0 else err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_places_as_people_save_them(tmp_path, capsys, encoding, separator):
    text = PLACES.replace(",", separator).replace(".", "," if separator == ";" else ".")
    text = "Bevölkerung 2020\n\n" + text.replace("town", "TOWN") + separator * 4 + "\n"
    flags = "--budget", 1, "--radius", "800m", "--json"
    assert run(tmp_path, capsys, text, *flags, encoding=encoding)["value"] == 110


def test_the_report_and_the_files(tmp_path, capsys):
    files = "--assignments", tmp_path / "who.csv", "--map", tmp_path / "map.png"
    report = run(tmp_path, capsys, PLACES, "--budget", 2, *files)
    assert "weight=Population; not used: note" in report and "mean distance of 0.044" in report
    assert pd.read_csv(files[1]).site.tolist() == ["A", "A", "C"] and files[3].stat().st_size > 5000
    assert "110 people (68.8%) within 1.609 km" in run(
        tmp_path, capsys, PLACES, "--budget", 1, "--radius", "1mi", *files
    )
    assert run(tmp_path, capsys, PLACES, "--target", 1, "--json")["subset"] == ["A", "C"]


def test_candidates(tmp_path, capsys):
    (other := tmp_path / "other.csv").write_text("name,latitude,longitude\nP,50,10.5\nQ,55,10\n")
    assert run(tmp_path, capsys, PLACES, "--budget", 1, "--candidates", other, "--json")[
        "subset"
    ] == ["P"]


def test_a_table_of_distances(tmp_path, capsys):
    text = "a,b,road_km\ns,x,1\ns,y,\nt,x,3\nt,y,5\n"
    assert "--columns site=" in run(tmp_path, capsys, text, "--budget", 1)
    flags = "--budget", 1, "--columns", "site=a,client=b"
    assert run(tmp_path, capsys, text, *flags, "--json")["mean_distance"] == 4
    assert run(tmp_path, capsys, text, *flags, "--radius", "2000m", "--json")["subset"] == ["s"]
    assert "bare number" in run(
        tmp_path, capsys, text.replace("road_km", "distance"), *flags, "--radius", "2km"
    )


def test_two_columns_of_people_are_an_error(tmp_path, capsys):
    text = "town,pop,demand,lon,lat\nA,100,1,10,50\nB,10,20,11,50\n"
    assert "could be the weight" in run(tmp_path, capsys, text, "--budget", 1)


def test_san_francisco(data, capsys):
    def answer(*flags):
        path = data / "sites" / "san-francisco-distances.csv"
        assert cli.main(["sites", str(path), "--json", *flags]) == 0
        return json.loads(capsys.readouterr().out)

    assert answer("--budget", "4", "--radius", "5000")["value"] == 875_247
    assert round(answer("--budget", "4")["mean_distance"], 3) == 2982.127
    assert answer("--target", "100%", "--radius", "5000")["cost"] == 8


def test_a_mean_distance_out_of_reach_is_told_as_one(tmp_path, capsys):
    text = "site,client,minutes\nA,x,5\nC,y,9\nC,z,4\n"
    assert "only to 6." in run(tmp_path, capsys, text, "--target", 2)


def test_the_worst_distance(tmp_path, capsys):
    path = tmp_path / "line.csv"
    path.write_text("name,x,y,population\na,0,0,1000\nb,100,0,1\nc,500,0,1\nd,1000,0,1\n")

    def answer(*flags):
        assert cli.main(["sites", str(path), "--json", *flags]) == 0
        found = json.loads(capsys.readouterr().out)
        return found["subset"], found["worst_distance"], found["gap"]

    assert answer("--budget", "1") == (["a"], 1000, 0)
    assert answer("--budget", "1", "--worst") == (["c"], 500, 0)
    assert len(answer("--target", "100", "--worst")[0]) == 3
    assert cli.main(["sites", str(path), "--budget", "1", "--worst", "--radius", "5"]) != 0
