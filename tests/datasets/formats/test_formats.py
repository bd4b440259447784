"""Each format gives what it holds, and nothing in a table is lost in silence."""

import gzip
import re
import sys
import warnings
import zipfile

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from subsetsel import read_costs, read_coverage, read_graph
from subsetsel.datasets import FileFormatError, Graph, text
from subsetsel.datasets.formats import read_file
from subsetsel.datasets.formats.edge_lists import Request
from subsetsel.datasets.formats.places import read_places

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PATH = {("a", "b"): 1, ("b", "c"): 1, ("c", "d"): 1}
NUMBERED = {(1, 2): 1, (2, 3): 1, (3, 4): 1}
COVERS = {1: {1, 2}, 2: {2, 3}}
NAMED = {"s": {"x", "y"}, "t": {"y", "z"}}


def edges(graph):
    matrix, nodes = graph.adjacency.tocoo(), graph.nodes.tolist()
    found = {(nodes[i], nodes[j]): w for i, j, w in zip(*matrix.coords, matrix.data, strict=True)}
    return {ends: weight for ends, weight in found.items() if graph.directed or ends[0] <= ends[1]}


def covers(content):
    rows = zip(content.items.tolist(), content.matrix.toarray(), strict=True)
    return {item: set(content.elements[row].tolist()) for item, row in rows}


GRAPHS = [
    (",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n", {}, PATH),
    ("who,d,c,b,a\na,,,1,\nb,,1,,1\nc,1,,1,\nd,,1,,\n", {}, PATH),
    ("a b c d\na 0 1 0 0\nb 1 0 1 0\nc 0 1 0 1\nd 0 0 1 0\n", {}, PATH),
    (",A,B,C,D\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,1\nd,0,0,1,0\n", {}, PATH),
    ("a,b,c,d\n0,1,0,0\n1,0,1,0\n0,1,0,1\n0,0,1,0\n", {}, PATH),
    (",1,2,3,4\n1,0,1,0,0\n2,1,0,1,0\n3,0,1,0,1\n4,0,0,1,0\n", {}, NUMBERED),
    ("0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n", {}, NUMBERED),
    ("0 1 0\n1 0 0\n0 0 0\n", {"format": "matrix"}, {(1, 2): 1}),
    (",a,b\na,0,2.5\nb,0,0\n", {"directed": True}, {("a", "b"): 2.5}),
    ("b a c\nc d\nd\n", {"format": "adjlist"}, PATH),
    ("id,node1,node2\n1,a,b\n2,b,c\n3,c,d\n", {}, PATH),
    ("a b {'weight': 2}\nb c {}\nc d {'weight': np.float64(1.0)}\n", {}, PATH | {("a", "b"): 2}),
    ("n,p,q\n5,b,a\n", {"columns": {"source": "q", "target": "P", "weight": 1}}, {("a", "b"): 5}),
    ("4 3\n1 2\n2 3\n3 4\n", {"format": "gset"}, NUMBERED),
    ("c---\np ds 4 3\n1 2\nc-- more\n2 3\n3 4\n", {}, NUMBERED),
    ("% asym unweighted\n1 2\n2 3\n3 4\n", {}, NUMBERED),
    ("*Vertices 4\n*Arcs\n1 2\n*Edges\n2 3\n3 4\n", {}, NUMBERED),
]
TABLES = [
    ("test,x,y,z\ns,1,1,0\nt,0,1,1\n", {}, NAMED, None),
    (",x,y,z\ns,x,X,\nt,,TRUE,yes\n", {}, NAMED, None),
    ("site,x,cost,y,z\ns,1,2.5,1,0\nt,0,4,1,1\n", {}, NAMED, [2.5, 4]),
    ("x,y,z,test\n1,1,0,s\n0,1,1,t\n", {}, NAMED, None),
    ("test,line1,line2\ns,1,1\nt,0,1\n", {}, {"s": {"line1", "line2"}, "t": {"line2"}}, None),
    ("1 1 0\n0 1 1\n", {"format": "table"}, COVERS, None),
    ("item,element\ns,x\ns,y\nt,y\nt,z\n", {}, NAMED, None),
    ("cost,element,item\n2,x,s\n2,y,s\n3,y,t\n3,z,t\n", {}, NAMED, [2, 3]),
    ("1 1\n1 2\n2 2\n2 3\n", {"format": "pairs"}, COVERS, None),
    ("% bip unweighted\n1 1\n1 2\n2 2\n2 3\n", {}, COVERS, None),
    ("% bip unweighted\n% 4 3 3\n1 1\n1 2\n2 2\n2 3\n", {}, COVERS | {3: set()}, None),
    (
        "%%MatrixMarket matrix coordinate real general\n2 3 5\n1 1 1\n1 2 7\n1 3 0\n2 2 1\n2 3 1\n",
        {},
        COVERS,
        None,
    ),
    ("c note\np hs 2 3\n1\n1 2\n2\n", {}, COVERS, None),
    ("p htd 2 3\n1 1\n2 1 2\n3 2\n", {}, COVERS, None),
    (" 3 2\n 5 7\n 1\n 1\n 2\n 1 2\n 1\n 2\n", {}, COVERS, [5, 7]),
    ("3 2\n5 2 1 2\n7 2 2 3\n", {}, COVERS, [5, 7]),
]
SAVINGS = {
    "plain": str.encode,
    "utf-16": lambda content: content.replace("\n", "\r\n").encode("utf-16"),
    "empty rows": lambda content: gzip.compress(("\n" + content.replace("\n", "\n\n")).encode()),
    "semicolons": lambda content: content.replace(",", ";").encode("utf-8-sig"),
    "tabs": lambda content: content.replace(",", "\t"),
    "title": lambda content: "Spring survey\n" * ("," in content) + content,
}


@pytest.mark.parametrize("saved", SAVINGS)
def test_graphs(save, saved):
    for content, options, expected in GRAPHS:
        assert edges(read_graph(save(SAVINGS[saved](content)), **options)) == expected, content


@pytest.mark.parametrize("saved", SAVINGS)
def test_items_and_elements(save, saved):
    for content, options, expected, costs in TABLES:
        path = save(SAVINGS[saved](content))
        assert covers(read_file(path, Request(**options)).content) == expected, content
        objective, cost = read_coverage(path, **options)
        assert objective.labels.tolist() == list(expected)
        assert objective([0]) == 2
        assert cost is costs or cost.to_dict() == dict(zip(expected, costs, strict=True))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("test,p,q\ns,1,1\ns,0,1\nt,1,0\n", "records"),
        ("test,x,y,z\ns,1,1,0\nt,0,1", "line 3 has 3 of 4 fields"),
        ("test,p,q,r\ns,1,1,0\nt,0,?,1\n", "line 3 has '.' in what looks like a table"),
        (",a,b,c\na,0,1,0\nb,1,0,1\nk,0,1,0\n", "2 of the 3 rows"),
        ("test,x,x,z\ns,1,1,0\nt,0,1,1\n", "second column 'x'"),
        ("item,element,cost\ns,x,1\ns,y,2\n", "line 3.*different cost"),
        ("p hs 2 3\n1\n1 2\n", "cut off"),
        ("p hs 2 1\n1 3\n", "vertex 3"),
        (f"p hs {10**12} 1\n1\n", "limit"),
        (f"% bip\n% 1 1 {10**12}\n1 1\n", "limit"),
        (f"*Vertices {10**12}\n*Edges\n1 2\n", "limit"),
        ("*Vertices 3\n*Links\n1 2 3\n", "Links"),
        ('*Vertices 2\n1 "a"\n2 "a"\n*Edges\n1 2\n', "own label"),
        (" 3 2\n 5 7\n 1\n 1\n 2\n 1 2\n 1\n", "OR-Library.*cut off"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>\n<graphml>&a;</graphml>', "entities"),
        ("<graphml><graph", "GraphML.*cut off"),
        (b"PAR1\0\0", "Parquet.*cut off"),
    ],
)
def test_damage_is_named(save, content, message):
    with pytest.raises(FileFormatError, match=message):
        read_coverage(save(content))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("format", ["graphml", "gexf", "gml", "pajek"])
def test_what_networkx_writes(tmp_path, format, kind):
    graph = kind([("São Paulo", "b", {"weight": 2.5}), ("b", "c", {"weight": 1.0})])
    graph.add_node("alone")
    getattr(nx, f"write_{format}")(graph, tmp_path / "graph")
    read = read_graph(tmp_path / "graph", directed=True)
    assert (read.nodes.tolist(), read.directed) == (list(graph), graph.is_directed())
    assert edges(read) == {("São Paulo", "b"): 2.5, ("b", "c"): 1}


@pytest.fixture(params=["excel", "parquet"])
def store(request, tmp_path):
    def store(frame, index=False):
        path = tmp_path / ("table.xlsx" if request.param == "excel" else "table.parquet")
        getattr(frame, f"to_{request.param}")(path, index=index)
        return path

    return store


def test_excel_and_parquet(store):
    frame = pd.DataFrame({"from": ["007", "#a;b"], "to": ["7", "7"], "weight": [1.234, 2]})
    assert edges(read_graph(store(frame))) == {("007", "7"): 1.234, ("#a;b", "7"): 2}
    frame = pd.DataFrame([[True, True, False], [False, True, True]], ["s", "t"], ["x", "y", "z"])
    assert covers(read_file(store(frame, index=True), Request()).content) == NAMED
    frame = pd.DataFrame({"cost": [1.5, 2], "site": [3, 4]})
    assert read_costs(store(frame)).to_dict() == {3: 1.5, 4: 2}
    frame = pd.DataFrame({"name": ["a", "b, c"], "lat": [1.5, 2.0], "lon": [3.25, 4.0]})
    assert read_places(store(frame), {}).frame.to_dict("list") == frame.to_dict("list")


def test_sheets_obey_the_size_limit(store, monkeypatch):
    path = store(pd.DataFrame({"from": ["a" * 30_000] * 99, "to": "b"}))
    monkeypatch.setattr(text, "FREE_BYTES", 2**20)
    monkeypatch.setattr(text, "MAX_RATIO", 2)
    with pytest.raises(FileFormatError, match="unpacks to over"):
        read_graph(path)


def test_a_workbook_names_its_other_sheets_and_expands_no_entities(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for name in ("old", "new"):
            pd.DataFrame({"from": [1], "to": [2]}).to_excel(book, sheet_name=name, index=False)
    with pytest.warns(UserWarning, match="'old' is read, and not.*'new'"):
        assert read_graph(path).n_edges == 1
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/more.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a/>'.encode("utf-16"))
    with pytest.raises(FileFormatError, match="entities"):
        read_graph(path)


def test_a_missing_extra_is_named(save, store, monkeypatch):
    path = store(pd.DataFrame({"from": [1], "to": [2]}))
    for module in ("networkx", "openpyxl", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"extra \[(excel|parquet)\]"):
        read_graph(path)
    with pytest.raises(ImportError, match=r"networkx.*\[graphs\]"):
        read_graph(save("<gexf></gexf>"))


@pytest.mark.parametrize(
    ("content", "expected", "message"),
    [
        ("site,cost\n1,3\n2,4\nTOTAL,7\n", {1: 3, 2: 4}, "totals"),
        ("site,cost\na,3\nb,4\n,7\n", {"a": 3, "b": 4}, "totals"),
        ("site,cost\nShell,3\nTotal,4\n", {"Shell": 3, "Total": 4}, "read as a label"),
        ("note,cost,town\n,3,a\nnew,4,b\n", {"a": 3, "b": 4}, "not used: note"),
        ("region,site,weight,cost\nn,a,9,3\nn,b,9,4\n", {"a": 3, "b": 4}, "region, weight"),
    ],
)
def test_costs_tell_what_they_leave_out(save, content, expected, message):
    with pytest.warns(UserWarning, match=message):
        assert read_costs(save(content)).to_dict() == expected


def test_a_long_table_is_checked_to_its_end(save):
    rows = "test,p,q\n" + "".join(f"{row},1,0\n" for row in range(2, 302))
    with pytest.warns(UserWarning, match="totals"):
        assert read_coverage(save(rows + "Total,300,0\n"))[0].labels.tolist() == [*range(2, 302)]
    with pytest.raises(FileFormatError, match="line 302 has a number other than 0 and 1"):
        read_coverage(save(rows + "Mean,0.5,0\n"))


def test_places_leave_out_a_total_and_may_start_with_a_missing_distance(save):
    with pytest.warns(UserWarning, match="totals"):
        places = read_places(save("name,x,y,people\na,1,2,5\nb,2,1,6\nTotal,3,3,11\n"), {})
    assert places.frame["name"].tolist() == ["a", "b"]
    pairs = read_places(save("site,client,km\na,x,\na,y,2\nb,x,3\n"), {})
    assert pairs.frame["distance"].isna().tolist() == [True, False, False]


HEADS = ["id", "source", "target", "weight", "item", "element", "cost", "node1", "node2", "note"]
KINDS = [["0", "1"], ["1", "2", "3", "7"], ["0.5", "2.25", "3"], ["ann", "bo", "cy", "di", "#e"]]


@st.composite
def tables(draw):
    kinds = draw(st.lists(st.sampled_from(KINDS), min_size=2, max_size=5))
    rows = draw(st.lists(st.tuples(*map(st.sampled_from, kinds)), min_size=1, max_size=6))
    names = draw(st.permutations(HEADS))[: len(kinds)] if draw(st.booleans()) else []
    return names, rows, draw(st.sampled_from(",;\t "))


def spelt(labels):
    return [f"{label:g}" if not isinstance(label, str) else label for label in labels.tolist()]


@settings(max_examples=300)
@given(tables())
def test_every_row_and_column_is_used_or_reported(save, table):
    names, rows, separator = table
    lines = [names] * bool(names) + rows
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            reading = read_file(save("".join(separator.join(r) + "\n" for r in lines)), Request())
        except FileFormatError:
            return
    said, content = " ".join(str(warning.message) for warning in caught), reading.content
    if "column" in reading.columns:  # A matrix: each row and column has its place in the result.
        shape = (content.adjacency if isinstance(content, Graph) else content.matrix).shape
        labels = content.nodes if isinstance(content, Graph) else content.items
        labelled = tuple(spelt(labels)) in zip(*rows[-shape[0] :], strict=True)
        heads = set(spelt(content.nodes if isinstance(content, Graph) else content.elements))
        assert shape[0] == len(rows) or "Line" in said or heads >= set(rows[0][1:])
        assert shape[1] + ("cost=" in reading.columns) >= len(rows[0]) - labelled
        return
    if not reading.columns:  # The first row is a size line.
        assert len(content.nodes) == int(rows[0][0])
        return
    taken, _, unused = reading.columns.partition("; not used: ")
    used = [pair.partition("=")[2] for pair in taken.split(", ")]
    heads = names if used[0] in names else [str(place + 1) for place in range(len(rows[0]))]
    if used[0] not in heads:  # The first row is taken for a header, which the report shows.
        heads, rows = list(rows[0]), rows[1:]
    assert sorted(used + unused.split(", ") * bool(unused)) == sorted(heads)
    assert not unused or unused == "id" or f"not used: {unused}" in said
    if len(set(heads)) < len(heads):
        return
    if isinstance(content, Graph):
        found = {frozenset(map(str, ends)) for ends in edges(content)}
    else:
        found = {frozenset(map(str, (i, e))) for i, row in covers(content).items() for e in row}
    for row in rows:
        pair = frozenset(row[heads.index(name)] for name in used[:2])
        assert pair in found or str(list(row)) in said


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("row-numbers-first.csv", "ana-ben ben-cy cy-dee"),
        ("adjacency-matrix.csv", "ana-ben ben-cy cy-dee"),
        ("adjacency-matrix-bare.csv", "1-2 2-3 3-4"),
        ("ruled-comment.dimacs", "1-2 2-3"),
        ("networkx-edge-data.txt", "'kind' is not used"),
        ("adjacency-lists.txt", 'format="adjlist"'),
        ("counts-above-edges.txt", "may be an edge, or count 5 nodes and 3 edges"),
        ("konect-two-mode.txt", "2 items by 3 elements"),
        ("zero-one-table.csv", "3 items by 3 elements"),
        ("name-with-space.txt", "Line 1"),
        ("hash-label.txt", "Line 2"),
        ("places-not-edges.csv", "subsetsel sites"),
        ("json-lines.txt", "is JSON"),
        ("lfs-pointer.txt", "Git LFS"),
        ("formula.cnf", "CNF"),
    ],
)
def test_files_that_invite_a_misreading(data, name, expected):
    try:
        found = " ".join(f"{u}-{v}" for u, v in edges(read_graph(data / "files" / name)))
    except (FileFormatError, UserWarning) as error:
        assert re.search(expected, str(error))
    else:
        assert found == expected


def test_a_real_cost_file(data):
    with pytest.warns(UserWarning, match="totals|not used: note") as caught:
        costs = read_costs(data / "files" / "costs-other-order.csv")
    assert costs.to_dict() == {"ana": 3, "ben": 2, "cy": 4} and len(caught) == 2


@pytest.mark.parametrize(
    "content",
    [
        "town,population\nBonn,330000\nKiel,250000\nUlm,126000\n",
        "city,product,sales\nBonn,tea,3\nBonn,jam,5\nKiel,tea,2\nUlm,oil,9\n",
        "year,month,sales\n2020,1,44\n2020,2,51\n2020,3,39\n2021,1,60\n2021,2,62\n",
        "age,children\n31,1\n45,2\n28,0\n52,3\n31,0\n",
        "test,line\nt1,10\nt1,11\nt2,11\n",
    ],
)
def test_two_kinds_of_thing_are_not_covered_as_one_graph(save, content):
    warnings.filterwarnings("ignore", "Line 1.*is read as a header")
    item, element = content.splitlines()[0].split(",")[:2]
    with pytest.raises(FileFormatError, match=f"records.*item={item},element={element}"):
        read_coverage(save(content))
    objective, _ = read_coverage(save(content), columns={"item": item, "element": element})
    assert objective.n_items == len({line.split(",")[0] for line in content.splitlines()[1:]})


def test_pairs_that_may_be_of_two_kinds_get_a_warning_and_stay_a_graph(save):
    for content, warning, nodes in [
        ("t1,a\nt1,b\nt2,b\nt3,c\nt3,a\n", "No name stands in both", 6),
        ("user,film,stars\n1,2,4\n1,3,5\n2,3,3\n4,2,1\n", "under user.*under film", 4),
    ]:
        with pytest.warns(UserWarning, match=warning):
            assert read_coverage(save(content))[0].n_items == nodes
        assert len(read_graph(save(content)).nodes) == nodes
    assert read_coverage(save("hub a\nhub b\nhub c\nhub d\n"))[0]([0]) == 5


def test_pajek_with_two_modes(save):
    start = '*Vertices 5 2\n1 "s"\n2 "t"\n3 "x"\n4 "y"\n5 "z"\n'
    reading = read_file(save(start + "*Edges\n1 3\n4 1\n2 4 2\n2 5\n2 3 0\n"), Request())
    assert covers(reading.content) == NAMED
    for rest, cause in [("*Edges\n1 2\n", "join the two modes"), ("*Matrix\n1 1 0\n", "Matrix")]:
        with pytest.raises(FileFormatError, match=cause):
            read_coverage(save(start + rest))
