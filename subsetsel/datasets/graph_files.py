"""Reading graphs from files."""

import zipfile
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from subsetsel.datasets.graph import Graph, from_edges


def read_graph(path: str | PathLike[str]) -> Graph:
    """Read an undirected graph from a Matrix Market file or an edge list."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            name = max(archive.namelist(), key=lambda name: name.endswith(".mtx"))
            lines = archive.read(name).decode().splitlines()
    else:
        lines = Path(path).read_text().splitlines()
    rows = [line.split() for line in lines if line.strip() and line[0] not in "%#"]
    if not rows or min(map(len, rows)) < 2:
        raise ValueError(f"{path} is not a graph. Give two nodes on each line.")
    ends = np.array([row[:2] for row in rows])
    if lines[0].lstrip("%").startswith("MatrixMarket"):
        if len(rows) - 1 != int(rows[0][2]):
            raise ValueError(f"{path} promises {rows[0][2]} entries, but has {len(rows) - 1}.")
        tails, heads = ends[1:].astype(np.int64).T - 1
        return from_edges(tails, heads, np.arange(1, int(rows[0][0]) + 1))
    numeric = np.char.isdigit(ends).all()
    codes, nodes = pd.factorize(ends.ravel().astype(np.int64 if numeric else object), sort=numeric)
    return from_edges(codes[::2], codes[1::2], nodes)
