"""Pajek, GML, GraphML and Matrix Market files give what their formats say that they hold."""

import numpy as np
import pytest
from scipy import io, sparse

from subsetsel import read_coverage, read_graph
from subsetsel.datasets import FileFormatError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
PAJEK = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
GML = 'graph [ directed 1 node [ id 1 label "a" ] node [ id 2 label "b" ] '
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'
NODES = '<graph edgedefault="directed"><node id="a"/><node id="b"/><node id="c"/>'
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def arcs(path):
    graph = read_graph(path, directed=True)
    matrix, nodes = graph.adjacency.tocoo(), graph.nodes.tolist()
    return {f"{nodes[i]}{nodes[j]}": w for i, j, w in zip(*matrix.coords, matrix.data, strict=True)}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (PAJEK + "*Arcs\n1 2 1\n*Edges\n2 3 1\n", {"ab": 1, "bc": 1, "cb": 1}),
        (PAJEK + "*Edges\n2 3 2e-1\n*Arcs\n1 2 c Blue\n", {"ab": 1, "bc": 0.2, "cb": 0.2}),
        (PAJEK + "*Arcs\n*Edges\n1 2\n", {"ab": 1, "ba": 1}),
        (PAJEK + "*Matrix\n0 0.5 0.0\n0 0\n2.0\n0 0 0e0\n", {"ab": 0.5, "bc": 2}),
        (PAJEK + "*Arcslist\n1 2 3\n*Edgeslist\n2 3\n", {"ab": 1, "ac": 1, "bc": 1, "cb": 1}),
        ('*Network n\n*vertices 3\n3 d\'Arc\n1 "x y"\n*arcs\n1 3\n', {"x yd'Arc": 1}),
        (GML + "edge [ source 1 target 2 weight 1e-05 ] ]", {"ab": 1e-5}),
        (GML + "edge [ source 1 target 2 weight 2E3 ] ] # multigraph [", {"ab": 2000}),
        (
            'Creator "x" graph[node[id 1 label "R&amp;D\n#"]node[id 2 label "b"]'
            "edge[source 1 target 2]]",
            {"R&D\n#b": 1, "bR&D\n#": 1},
        ),
        (
            GRAPHML.format(
                '<key id="w" attr.name="weight" attr.type="double"><default>2.5</default></key>'
                f'{NODES}<edge source="a" target="b"/><edge source="b" target="c" directed="false">'
                '<data key="w">1e1</data></edge></graph>'
            ),
            {"ab": 2.5, "bc": 10, "cb": 10},
        ),
        (
            GRAPHML.format(
                f'{NODES}<node id="n"><graph edgedefault="undirected"><node id="x"/>'
                '<edge source="x" target="a"/></graph></node></graph>'
            ),
            {"xa": 1, "ax": 1},
        ),
        (BANNER + "3 3 2\n1 2 1.5D+01\n2 3 1.E-1\n", {"12": 15, "23": 0.1}),
        (BANNER + "% 3 3 3\n3 3 2\n1 2 4\n2 3 5\n", {"12": 4, "23": 5}),
        (BANNER + "% 2024 12 12\n3 3 1\n1 2 4\n", {"12": 4}),
        ("# 2024 12 12\n1 2\n2 3\n", {"12": 1, "23": 1}),
        ("% 1 1 1\n1 2\n2 3\n", {"12": 1, "23": 1}),
    ],
)
def test_arcs_and_weights(save, content, expected):
    assert arcs(save(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAJEK + "*Arcs :1 a\n1 2\n*Arcs :2 b\n2 3\n", "2 relations"),
        (PAJEK + "*Arcs\n1 2\n*Partition p\n*Vertices 3\n1\n1\n2\n", "Partition"),
        (PAJEK, "cut off"),
        (GML + "edge [ source 1 target 2 value 3 ] ]", "'value' is not used"),
        ("# 9 9 2\n1 2\n2 3\n", "may give a size of 9 nodes"),
    ],
)
def test_what_is_left_out_is_named(save, content, message):
    with pytest.warns(UserWarning, match=message):
        assert len(read_graph(save(content)).nodes) <= 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PAJEK[:-6], "ends after 2 of its 3"),
        (PAJEK[:-2], "line 4 has a quote"),
        (PAJEK + "*Matrix\n0 1 0\n0 0 1\n", "3 by 3 entries, but 6"),
        (PAJEK + "*Arcs\n1 2\n2", "line 7 has an edge with one end"),
        (PAJEK + "*Arcs\n1 4\n", "line 6 has the vertex '4'"),
        (PAJEK + "*Arcs\n1 2 1.5x\n", "'1.5x'"),
        (2 * (PAJEK + "*Arcs\n1 2\n"), "line 7 starts a second network"),
        (GML, "cut off"),
        (2 * (GML + "]\n"), "2 graphs"),
        (GML + "edge [ source 1 target 3 ] ]", "not both nodes"),
        (GML + "node [ id 2 ] ]", "two nodes with the id '2'"),
        (GRAPHML.format(NODES + "</graph><graph\n/>"), "several graphs"),
        (GRAPHML.format(NODES + "<hyperedge/></graph>"), "hyperedge"),
        (BANNER + "3 5 6\n1 1 1.0\n1 2 1.0\n2 3 1.0\n3 4 1.0\n", "promises 6 entries, but has 4"),
        (BANNER + "3 5 6\n", "promises 6 entries, but has 0"),
        (BANNER + "3 5 1\n1 1 1\n2 2 1\n", "promises 1 entries, but has 2"),
        (BANNER.replace("general", "symmetric") + "3 5 1\n2 1 1\n", "called symmetric"),
        ("% 9 9 5\n1 2\n2 3\n", "5 entries in a comment, but has 2"),
    ],
)
def test_damage_is_named(save, content, message):
    with pytest.raises(FileFormatError, match=message):
        read_coverage(save(content))


def test_a_pajek_matrix_of_two_modes(save):
    objective, _ = read_coverage(save("*Vertices 5 2\n*Matrix\n1 1 0\n0 0 0.5\n"))
    assert [objective([0]), objective([1])] == [2, 1]


@pytest.mark.parametrize("shape", [(6, 6), (4, 7), (7, 4)])
def test_what_scipy_writes_is_whole_or_refused(tmp_path, save, shape):
    table = np.random.default_rng(0).integers(0, 3, shape)
    io.mmwrite(tmp_path / "m.mtx", sparse.coo_array(table))
    objective, _ = read_coverage(tmp_path / "m.mtx", format="table")
    assert [objective([row]) for row in range(shape[0])] == (table != 0).sum(axis=1).tolist()
    lines = (tmp_path / "m.mtx").read_text().splitlines(keepends=True)
    for end in range(1, len(lines)):
        with pytest.raises(FileFormatError):
            read_coverage(save("".join(lines[:end])))


def test_real_files(data):
    assert arcs(data / "files/arcs-and-edges.net") == {"ab": 1, "bc": 1, "cb": 1}
    assert arcs(data / "files/matrix-of-reals.net") == {"ab": 0.5, "bc": 2}
    with pytest.raises(FileFormatError, match="promises 6 entries, but has 4"):
        read_coverage(data / "files/cut-off-table.mtx")
