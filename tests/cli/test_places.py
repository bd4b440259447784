"""What `sites` makes of places and tables of distances as people write them."""

import itertools
import json

import pytest

from subsetsel.cli import main

pytestmark = pytest.mark.filterwarnings("default::UserWarning")
POSTS = 0, 3, 4, 40  # Along one road. The second and the last leave ways of 3 + 0 + 1 + 0.
REACH = "site,client,km,people\np,u,1,30\nq,v,2,20\nq,w,70,50\n"


@pytest.fixture
def sites(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def sites(text, flags, *more):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        try:
            code = main(["sites", "in.csv", *flags.split(), *more])
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in flags and not code else out, err

    return sites


@pytest.mark.parametrize("names", ["PQRS", "1234", "123S"])
@pytest.mark.parametrize("pairs", [itertools.permutations, itertools.combinations])
@pytest.mark.parametrize("blank_diagonal", [False, True])
def test_a_place_is_at_no_distance_from_itself(sites, names, pairs, blank_diagonal):
    rows = [f"{names[a]},{names[b]},{abs(POSTS[a] - POSTS[b])}\n" for a, b in pairs(range(4), 2)]
    text = "origin,destination,km\n" + "".join(
        rows + [f"{n},{n},\n" for n in names if blank_diagonal]
    )
    answer, err = sites(text, "--budget 2 --json")
    assert sorted(map(str, answer["subset"])) == [names[1], names[3]]
    assert answer["mean_distance"] == 1 and "0 from itself" in err
    assert "0 from itself" in sites(text, "--budget 2")[0]
    assert sites(text, "--budget 1 --radius 3 --json")[0]["value"] == 3


def test_a_place_reaches_its_own_people(sites):
    text = "from,to,km,people\nP,Q,9,5\nQ,P,9,70\n"
    answer = sites(text, "--budget 1 --radius 1 --json")[0]
    assert (answer["subset"], answer["value"]) == (["P"], 70)


def test_sites_and_clients_that_are_numbered_apart_stay_apart(sites):
    text = "site,client,km\n1,2,4\n1,3,4\n2,1,7\n"
    answer, err = sites(text, "--budget 2 --json")
    assert answer["mean_distance"] == 5 and "two places" in err
    assert sites("site,client,km\n1,1,2\n1,2,4\n2,1,7\n", "--budget 2 --json")[0]["value"] == -6


def test_x_and_y_that_look_like_degrees(sites):
    text = "name,X,Y\np,20.5,0\nq,21.5,0\n"
    assert "--columns lat=Y,lon=X" in sites(text, "--budget 1")[1]
    answer, err = sites(text, "--budget 1 --json --columns lon=X,lat=Y")
    assert answer["value"] == pytest.approx(-40_030 / 360, rel=1e-4) and not err
    assert not sites(text, "--budget 1 --columns x=X,y=Y")[1]
    assert not sites("name,x,y\np,2000.5,0\nq,2100.5,0\n", "--budget 1")[1]


@pytest.mark.parametrize(
    ("header", "names", "best"),
    [
        ("shopno", (9, 1, 2), 1),
        ("Ort", "uvw", "v"),
        ("", "uvw", "v"),
        ("plz", ("01", "05", "02"), "05"),
    ],
)
def test_names_under_an_unusual_header(sites, header, names, best):
    text = f"{header},lat,lon\n" + "".join(f"{n},4{i},3\n" for i, n in enumerate(names))
    assert sites(text, "--budget 1 --json")[0]["subset"] == [best]


def test_a_row_number_is_called_one(sites):
    text = "height,lat,lon\n2,40,3\n3,41,3\n1,42,3\n"
    out = sites(text, "--budget 1")[0]
    assert "Subset  row 2\n" in out and "--columns name=height" in out
    answer, err = sites(text, "--budget 1 --json")
    assert answer["subset"] == [2] and "by their row" in err


@pytest.mark.parametrize(("county", "label"), [("Kent", "Ash (Kent)"), ("Avon", "Ash (row 2)")])
def test_towns_of_one_name_are_told_apart(sites, county, label):
    text = f"town,county,pop,lat,lon\nAsh,Avon,6,30,1\nAsh,{county},5,51,1\nElm,Kent,4,51.01,1\n"
    answer = sites(text, "--budget 1 --radius 2km --exclude Elm --json")[0]
    assert (answer["subset"], answer["value"]) == ([label], 9)
    assert sites(text, "--budget 1 --json --include", label)[0]["subset"] == [label]


def test_a_share_says_what_it_is_of(sites):
    out = sites(REACH, "--radius 5 --target 60%")[0]
    assert "30 people (30.0%)" in out and "60% is a share of the 50 people whom any site" in out
    assert "of the 20 people" in sites(REACH, "--radius 5 --target 60% --exclude p --json")[1]
    assert "share" not in sites(REACH, "--radius 99 --target 60%")[0]


@pytest.mark.parametrize("roles", ["site=a,site=b", "site=a --columns site=b", "site=a,client=a"])
def test_a_role_or_a_column_given_twice_is_refused(sites, roles):
    out, err = sites("a,b,km\np,u,1\n", f"--budget 1 --columns {roles}")
    assert not out and "given twice" in err


def test_several_columns_flags_add_up(sites):
    flags = "--budget 1 --json --columns site=a --columns client=b"
    assert sites("a,b,km\np,u,1\n", flags)[0]["subset"] == ["p"]
