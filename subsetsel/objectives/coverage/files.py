"""From a file to a coverage objective."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd

from subsetsel.datasets.formats import read_file
from subsetsel.datasets.formats.edge_lists import Request
from subsetsel.datasets.formats.reading import Reading
from subsetsel.datasets.graph import Graph
from subsetsel.objectives.coverage.objective import Coverage


def read_coverage(
    path: str | PathLike[str],
    *,
    format: str | None = None,
    header: bool | None = None,
    columns: Mapping[str, str | int] | None = None,
    weights: Any = None,
) -> tuple[Coverage, pd.Series | None]:
    """Read a graph, or items and the elements that they cover, as an objective.

    In a graph, a node covers itself and its neighbours. In coverage.py's data file, a test covers
    the lines or branches that it ran; that needs the ``coverage`` extra. The manual's page on file
    formats has the rules and the limits.

    Parameters
    ----------
    path : str or path
    format : str, optional
        One of :func:`read_graph`, or "pairs", "table", "hgr" or "orlib". By default it is told
        from the content.
    header : bool, optional
        Whether a table has a header row. By default it is told from the content.
    columns : dict, optional
        The columns for "item", "element" and perhaps "cost", or for "source" and "target", each
        by its header or by its number from 1.
    weights : array-like or Series of shape (n_elements,), optional
        The worth of covering each element. By default 1.

    Returns
    -------
    objective : Coverage
    cost : Series or None
        The items' costs, if the file has them. Both are ready for ``fit(objective, cost)``.

    Raises
    ------
    subsetsel.datasets.FileFormatError
        A ``ValueError`` that names the cause and the line.
    """
    return coverage_of(read_file(path, Request(format, False, header, columns)), weights)


def coverage_of(reading: Reading, weights: Any) -> tuple[Coverage, pd.Series | None]:
    if isinstance(reading.content, Graph):
        return Coverage.from_graph(reading.content, weights=weights), None
    matrix, items, elements, costs = reading.content
    cost = None if costs is None else pd.Series(costs, index=items)
    return Coverage._of(matrix, weights, items, elements), cost
