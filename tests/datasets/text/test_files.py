import bz2
import contextlib
import gzip
import io
import lzma
import warnings
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from subsetsel import read_costs, read_graph
from subsetsel.datasets import FileFormatError, text

# A ResourceWarning comes whenever garbage is collected, and may belong to any earlier test.
pytestmark = pytest.mark.filterwarnings("error", "default::ResourceWarning")
BANNER = "%%MatrixMarket matrix coordinate"
PATH = {(1, 2): 1, (2, 3): 1}
WEIGHTED = {(1, 2): 0.5, (2, 3): 0}
CITIES = {("São Paulo", "C#"): 1, ("C#", "NA"): 1}


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {"readme.html": b"x", "__MACOSX/._g": b"x", "in/g.txt": content}.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def xz(content):
    return lzma.compress(content, preset=0)


PACKERS = [bytes, lambda content: gzip.compress(content, mtime=0), bz2.compress, xz, zipped]


def edges(graph):
    matrix, nodes = graph.adjacency.tocoo(), graph.nodes.tolist()
    return {(nodes[i], nodes[j]): w for i, j, w in zip(*matrix.coords, matrix.data, strict=True)}


def both_ways(expected):
    return expected | {(head, tail): weight for (tail, head), weight in expected.items()}


@pytest.mark.parametrize(
    ("content", "expected", "n_nodes"),
    [
        (f"{BANNER} pattern symmetric\n% note\n4 4 2\n2 1\n3 2\n", PATH, 4),
        (f"\n  {BANNER} real general\n4 4 2\n1 2 5e-01\n2 3 0", WEIGHTED, 4),
        ("%MatrixMarkte matrix coordinate pattern general\n4 4 2\n1 2\n2 3\n", PATH, 4),
        ("MatrixMarket matrix coordinate pattern general\n% 4 4 2\n1 2\n2 3\n", PATH, 4),
        (f"{BANNER} pattern general\n1 2\n2 3\n", PATH, 3),
        (f"{BANNER} integer general\n1 1 5\n2 3 4\n", {(1, 1): 5, (2, 3): 4}, 3),
        (f"{BANNER} pattern general\n4 4 0\n", {}, 4),
        ("4 4 2\n1 2\n2 3\n", PATH, 4),
        ("4 4 2\n1 2 .5\n2 3 0\n", WEIGHTED, 4),
        ("% 4 4 2\n1 2\n2 3\n", PATH, 4),
        ("% sym unweighted\n% 2 4 4\n1 2\n2 3\n", PATH, 4),
        ("c note\np edge 4 2  \ne 1 2\nc more\ne 2 3\n", PATH, 4),
        ("p sp 4 2\na 1 2 0.5\na\t2\t3\t0\n", WEIGHTED, 4),
        ("4 2 \n1 2 0.5\n2 3 0\n", WEIGHTED, 4),
        ("4 2 x\n1 2 0.5\n2 3 0\n", WEIGHTED, 4),
        ("2 3 1\n1 1 7\n1 2 8\n2 2 9\n", {(1, 1): 7, (1, 2): 8, (2, 2): 9}, 2),
        ("# Nodes: 3 Edges: 4\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n3\t2\n", PATH, 3),
        ("1\t2\n\n  # note\n2   3\n2 3\n", PATH, 3),
        ("1 2 {}\n2 3 {}\n", PATH, 3),
        ("1 2 {'weight': 0.5}\n2 3 {'weight': 0}\n", WEIGHTED, 3),
        ("1 2 0,5\n2 3 0,0\n", WEIGHTED, 3),
        ("My network;;\n;;\nvon;nach;Gewicht\n1;2;0,5\n;;\n2;3;0\n", WEIGHTED, 3),
        ('sep=,\n"from","to"\n"1","2"\n"",""\n"2","3"\n', PATH, 3),
        (",source,target\n0,1,2\n1,2,3\n", PATH, 3),
        (",1,2,,\n,2,3\n", PATH, 3),
        ("Weight,Target,Source\n0.5,2,1\n0,3,2\n", WEIGHTED, 3),
        ("The edges of my graph\n1 2\n2 3\n", PATH, 3),
        ("São Paulo,C#\nC#, NA \n", CITIES, 3),
        ("Routes\ncity_a\tcity_b\nSão Paulo\tC#\nC#\tNA\n", CITIES, 3),
        ('"São Paulo" C#\nC# NA\n', CITIES, 3),
        ("a b 1\nc x 1\n", {("a", "b"): 1, ("c", "x"): 1}, 4),
        ("user,film,stars\na,p,3\na,q,4\n", {("a", "p"): 3, ("a", "q"): 4}, 3),
        ("NA 007\n007 7\n", {("NA", "007"): 1, ("007", "7"): 1}, 3),
        ("1 7\n+7 1.0\nTrue False\n", {("1", "7"): 1, ("+7", "1.0"): 1, ("True", "False"): 1}, 6),
        ("1.0,2.0\n2.0,3.0\n", PATH, 3),
        ("7 007\n", {("7", "007"): 1}, 2),
        ("source target\ntarget sink\n", {("source", "target"): 1, ("target", "sink"): 1}, 3),
        ("node1 node2\nnode3 node4\n", {("node1", "node2"): 1, ("node3", "node4"): 1}, 4),
        ("900000000000000001 2\n2 3\n", {(900000000000000001, 2): 1, (2, 3): 1}, 3),
    ],
)
def test_dialects(save, content, expected, n_nodes):
    graph = read_graph(save(content))
    assert (edges(graph), len(graph.nodes)) == (both_ways(expected), n_nodes)


def test_different_weights_of_one_edge_are_added(save):
    with pytest.warns(UserWarning, match="2 edges"):
        graph = read_graph(save("a a 1\na b 3\nb a 4\na a 2\na b 3\nb b 5\nb b 5\n"))
    assert edges(graph) == both_ways({("a", "a"): 3, ("a", "b"): 10, ("b", "b"): 5})


@pytest.mark.parametrize("late", ["2 3 \n", "  \n2\t3\n", "  2   3\n"])
def test_spacing_may_change_far_down(save, late):
    assert edges(read_graph(save("1 2\n" * 2000 + late))) == both_ways(PATH)


def test_decimal_commas_between_spaces_separate_nothing(save):
    with pytest.warns(UserWarning, match="not used"):
        assert edges(read_graph(save("1 2 0,5 1,5\n2 3 0,0 2,5\n"))) == both_ways(WEIGHTED)


def test_direction_and_overrides(save):
    assert edges(read_graph(save("1 2 3\n2 1 4\n"), directed=True)) == {(1, 2): 3, (2, 1): 4}
    symmetric = save(f"{BANNER} pattern symmetric\n3 3 2\n2 1\n3 2\n")
    assert edges(read_graph(symmetric, directed=True)) == both_ways(PATH)
    doubtful = save("3 2 1\n1 2 1\n1 3 1\n")
    assert [read_graph(doubtful, format=name).n_edges for name in ("gset", "edgelist")] == [2, 3]
    assert read_graph(save("Kunde;Ort\na;b\n"), header=True).n_edges == 1
    assert read_graph(save("from to\na b\n"), header=False).n_edges == 2


@pytest.mark.parametrize(
    ("content", "message", "n_edges"),
    [
        ("1 2 3\n2 1 4\n", "different weights", 1),
        ("1,2,0.5,1700000000\n2,1,0.5,1700000001\n2,3,0,1700000002\n", "not used: 4", 2),
        ("Type,Weight,Target,Source\nplain,0.5,2,1\nplain,0,3,2\n", "not used: Type", 2),
        ("from,to,note\na,b,\nb,c,new\nc,d,\n", "not used: note", 3),
        ("Le Mans Paris\nParis Lyon\nLyon Nice\n", "Line 1.*title", 2),
        ("a b\nsource target\nc d\n", "Line 1.*title", 1),
        ("5 6\n#x 6\n6 7\n", "Line 2.*comment", 2),
        ("a b {'weight': 3, 'year': 1}\nb c {}\n", "'year' is not used", 2),
        ("p edge 2 1\nn 1 5\ne 1 2\n", "Line 2.*not used", 1),
        ("% sym positive\n% 2 3 3\n1 2 1 99\n2 3 1 99\n", "after the third", 2),
        ("foo bar\n1 2\n2 3\n", "Line 1.*as a header", 2),
        ("Kunde;Ort\na;b\nb;c\nc;d\nd;a\n", "Line 1.*may be a header", 5),
    ],
)
def test_a_guess_is_never_silent(save, content, message, n_edges):
    with pytest.warns(UserWarning, match=message):
        assert read_graph(save(content)).n_edges == n_edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("source,target\n", "no rows"),
        (f"{BANNER} pattern general\n4 4 3\n1 2\n2 3\n", "promises 3 entries, but has 2.*cut off"),
        (f"{BANNER} real general\n4 4 3\n1 2 1\n", "promises 3 entries, but has 1"),
        (f"{BANNER} pattern general\n4 4 3\n", "promises 3 entries, but has 0"),
        (f"{BANNER} pattern general\n4 4 1\n1 2\n2 3\n", "promises 1 entries, but has 2"),
        (f"{BANNER} pattern general\n2 2 2\n1 2\n\n2 3\n", "line 5 has the node 3"),
        (f"{BANNER} pattern general\n3 4 1\n1 2\n", "square.*read_coverage"),
        (f"{BANNER} pattern general\n{10**12} {10**12} 1\n1 2\n", "limit"),
        ("%%MatrixMarket matrix array real general\n1 1\n5\n", "array"),
        ("p edge 4 3\ne 1 2\n", "promises 3 entries, but has 1"),
        ("4 3\n1 2 1\n2 3 1\n", "promises 3 entries, but has 2"),
        ("# Nodes: 3 Edges: 9\n1 2\n", "promises 9 entries, but has 1"),
        ("3 2 1\n1 2 1\n1 3 1\n", "line 1 may be an edge"),
        ("1 2\n2 3\n3 4\n4", "line 4 lacks a name"),
        ("a,b\nb,c\n\nc,d,e\nd,e\ne,f\n", "line 4 has 3 fields"),
        ("1 2 1\n2 3 heavy\n3 4 1\n", "line 2 has 'heavy'"),
        ('a,b\n"b,c\nc,d\nd",e\n', "line 2 has a quote"),
        ("a b\n#python b\nb c\n", "line 2 may be a comment"),
        ("town,lat,lon\na,1.5,2.5\nb,3.5,4.5\n", "'town', 'lat', 'lon'.*subsetsel sites"),
        ("x,y\n1,2\n2,4\n", "subsetsel sites"),
        ("w0,w1,w2,w3,w4\n0,2,0,5,1\n2,0,3,0,0\n0,0,1,4,0\n", "records"),
        ("0.5,2.5\n3.5,4.5\n", "measurements"),
        ("id,age,income\n1,2,500\n2,41,600\n", "records.*--columns source=id"),
        ("pupil,test1,test2\na,12,15\nb,9,11\n", "records"),
        ("name,city,job\na,x,cook\nb,y,vet\n", "columns 'name', 'city', 'job'"),
        ("town,cost\na,1\nb,2\n", "--costs"),
        ("a b c\nb d\nc d e a\n", 'format="adjlist"'),
        ("6 2\n1 2\n2 3\n", 'format="edgelist".*format="gset"'),
        ("0 1 1\n1 0 0\n1 0 0\n", 'format="matrix".*format="edgelist"'),
        ('[{"a": 1}]', "is JSON"),
        ("c x\np cnf 2 1\n1 -2 0\n", "CNF formula"),
        ("version https://git-lfs.github.com/spec/v1\nsize 1\n", "Git LFS pointer"),
        ("\n<!DOCTYPE html>\n<html>\n", "HTML page"),
        (b"\xd0\xcf\x11\xe0\0", "Office"),
        (lzma.compress(b"1 2\n" * 99)[:-9], "cut off"),
        ("one\ntwo\n", "one field"),
        (gzip.compress(b"1 2\n" * 99)[:-9], "cut off"),
        (bz2.compress(b"1 2\n" * 99)[:-9], "cut off"),
        (zipped(b"1 2\n")[:-40], "cut off"),
        (b"\xeb " + "São\nKöln b".encode(), "line 1 is not valid"),
        ("a Москва\n".encode("cp1251"), "line 1 is not valid"),
        ("é b\nb é".encode()[:-1], "cut off"),
        (b"1 2\n" * 200 + b"\0\0", "line 201 holds binary"),
        pytest.param(b"1 2\n" + b"x" * 2**21, "line 2 is over the limit", id="long line"),
    ],
)
def test_errors_name_the_cause(save, content, message):
    with pytest.raises(FileFormatError, match=message):
        read_graph(save(content))


@pytest.mark.parametrize("pack", PACKERS[1:])
def test_the_unpacked_size_is_limited(save, pack, monkeypatch):
    monkeypatch.setattr(text, "FREE_BYTES", 2**20)
    with pytest.raises(FileFormatError, match="unpacks to over"):
        read_graph(save(pack(b"1 2\n" * 2**20)))


NAMES = ["NA", "007", "7", "C#", "São Paulo", "null", "1e3", "a,b", "d'Arc", "900000000000000001"]


@st.composite
def files(draw):
    """A graph as some dialect's bytes, and its edges."""
    dialect = draw(st.sampled_from(["mtx", "bare mtx", "dimacs", "gset", "numbers", "names"]))
    nodes = st.sampled_from(NAMES) if dialect == "names" else st.integers(1, 9)
    pairs = draw(st.lists(st.tuples(nodes, nodes), min_size=2, max_size=9, unique_by=frozenset))
    weighted = dialect == "gset" or draw(st.booleans())
    expected = {
        pair: draw(st.sampled_from([0.25, -1.5, 30.5])) if weighted else 1 for pair in pairs
    }
    separator = draw(st.sampled_from(" \t,;" if dialect in ("numbers", "names") else " \t"))
    top = {
        "mtx": f"{BANNER} {'real' if weighted else 'pattern'} general\n9 9 {len(pairs)}",
        "bare mtx": f"9 9 {len(pairs)}",
        "dimacs": f"c note\np edge 9 {len(pairs)}",
        "gset": f"9 {len(pairs)}",
    }.get(dialect) or draw(
        st.sampled_from(["", "# note", separator.join(["from", "to", "w"][: 2 + weighted])])
    )
    if dialect == "names":
        expected["anchor", "anchor"] = 1  # So that the labels are text, whichever were drawn.
    lines = [top]
    for pair, weight in expected.items():
        cells = [f'"{cell}"' if {separator, ","} & {*str(cell)} else str(cell) for cell in pair]
        lines.append(
            separator.join(["e"] * (dialect == "dimacs") + cells + [str(weight)] * weighted)
        )
    ending = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    content = "\n".join(lines).replace("\n", ending).encode(encoding)
    return draw(st.sampled_from(PACKERS))(content), expected


@settings(max_examples=400)
@given(files())
def test_round_trip(save, file):
    content, expected = file
    try:
        graph = read_graph(save(content))
    except FileFormatError as error:
        assert "may be an edge, or count" in str(error)
        graph = read_graph(save(content), format="edgelist")
    assert edges(graph) == both_ways(expected)


@settings(max_examples=600)
@given(
    files(),
    st.integers(0, 10**4),
    st.integers(0, 9),
    st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b" 0", b"9" * 30]),
)
def test_damage_gives_a_result_or_our_own_error(save, file, where, removed, inserted):
    where %= len(file[0])
    path = save(file[0][:where] + inserted + file[0][where + removed :])
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        with contextlib.suppress(FileFormatError):
            graph = read_graph(path)
            assert graph.adjacency.shape == (len(graph.nodes),) * 2
        with contextlib.suppress(FileFormatError):
            assert (read_costs(path) >= 0).all()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("1 0.5\n2 3\n", {1: 0.5, 2: 3}),
        ("1 0,5\n2 3,25\n", {1: 0.5, 2: 3.25}),
        ("node,cost\nNA,1\n007,2\n7,3\n", {"NA": 1, "007": 2, "7": 3}),
        (
            "Preise 2024;\n\nOrt;Preis\nSão Paulo;1.234,5\nC#;0,1 €\n",
            {"São Paulo": 1234.5, "C#": 0.1},
        ),
        ('a,"1,234.5"\nb,$2\na,"1,234.5"\n', {"a": 1234.5, "b": 2}),
        ("Store 1,5\nStore 2,6\n", {"Store 1": 5, "Store 2": 6}),
        ("Cost,Town\n1.5,a\n2,b\n", {"a": 1.5, "b": 2}),
        ("1.5,a\n2,b\n", {"a": 1.5, "b": 2}),
        (",town,Price (EUR)\n0,a,1.5\n1,b,2\n", {"a": 1.5, "b": 2}),
        ("a;1,250\n", {"a": 1.25}),
        (",0\na,1.5\n", {"a": 1.5}),
    ],
)
def test_costs(save, content, expected):
    assert read_costs(save(content.encode("cp1252"))).to_dict() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a\t1,250\nb\t2\n", "line 1 has '1,250', which is ambiguous"),
        ("a;1,5\nb;2.5\n", "line 2 has '2.5'"),
        ("a,1,5\nb,2,5\n", "line 1 has 3 fields"),
        ("a,1\nb,2\nc,\nd,4\n", "line 3 has nothing"),
        ("town,rent\na,#DIV/0!\nb,2\nc,3\n", "line 2 has '#DIV/0!'"),
        ("a,NaN\nb,2\n", "line 1 has 'NaN'"),
        ("a,1\nb,-2\n", "line 2 has a negative"),
        ("a,1\nb,2\na,3\n", "line 3 gives 'a' a second"),
    ],
)
def test_bad_costs(save, content, message):
    with pytest.raises(FileFormatError, match=message):
        read_costs(save(content))


@pytest.mark.parametrize(
    ("name", "n_nodes", "n_edges"),
    [
        ("graphs/as-found/ca-GrQc.txt.gz", 5242, 14484),
        ("graphs/as-found/ca-GrQc.suitesparse.mtx", 5242, 14484),
        ("graphs/as-found/ca-CSphd.no-banner.mtx", 1882, 1740),
        ("graphs/as-found/ca-Erdos992.commented-size.mtx", 6100, 7515),
        ("graphs/frb30-15-1.mis", 450, 17827),
        ("cover/pace-087.gr.xz", 232411, 298870),
        ("cover/pace-068.gr.xz", 261201, 320793),
        ("cut/G14.txt", 800, 4694),
    ],
)
def test_real_files(data, name, n_nodes, n_edges):
    graph = read_graph(data / name)
    assert (len(graph.nodes), graph.n_edges) == (n_nodes, n_edges)
    if "GrQc" in name:
        assert np.bincount(connected_components(graph.adjacency)[1]).max() == 4158


def test_the_real_truncated_file(data):
    with pytest.raises(FileFormatError, match="cut off"):
        read_graph(data / "graphs/as-found/ca-GrQc.truncated.txt.gz")
