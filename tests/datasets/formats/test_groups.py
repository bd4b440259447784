import numpy as np
import pytest

from subsetsel.datasets import FileFormatError
from subsetsel.datasets.formats.table_files import read_groups

TOWNS = {"São Paulo": "South East", "007": "NA", "7": "South East"}
NUMBERS = {1: 10, 2: 10, 3: 20}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("São Paulo,South East\n007,NA\n7,South East\n", TOWNS),
        ("Our towns\n\ntown;district\n7;South East\n007;NA\nSão Paulo;South East\n", TOWNS),
        ("Group\ttown\tsize\nNA\t007\t1\nSouth East\t7\t2\nSouth East\tSão Paulo\t3\n", TOWNS),
        ("node floor\n1 10\n2 10\n# A comment\n3 20\n3 20\n", NUMBERS),
        ("9,30\n3,20\n2,10\n1,10\nother,30\n", NUMBERS),
        ("".join(f"{n},{NUMBERS.get(n, 0)}\n" for n in range(30, 0, -1)), NUMBERS),
        ("Site 1,2\nSite 2,3\n", {"Site 1": 2, "Site 2": 3}),
        ("1,a\n2,b\nx,b\n", {"1": "a", "2": "b"}),
    ],
)
def test_each_item_gets_its_group(tmp_path, text, expected, encoding):
    (tmp_path / "groups.csv").write_text(text, encoding=encoding)
    assert read_groups(tmp_path / "groups.csv", np.array(list(expected))).to_dict() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,x\nb,y\na,y\n", "line 3 gives 'a' a second, different group"),
        ("a,x\nc,y\n", "no group to 1 of the 2 items, such as 'b'"),
        ("a,x\nc,x\nb,\n", "line 3"),
        ("a,x,1\nb,y,2\n", "line 1 has 3 fields"),
        ("a\nb\n", "line 1 has 1 fields"),
        ("x,a\ny,b\n", "no row that starts with an item's label"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "groups.csv").write_text(text)
    with pytest.raises(FileFormatError, match=message):
        read_groups(tmp_path / "groups.csv", np.array(["a", "b"]))
