"""The paper's graphs, from the Network Data Repository (Rossi and Ahmed, 2015)."""

import http.client
import os
import time
import urllib.error
import urllib.request
from pathlib import Path

from subsetsel._utils.checks import check_choice, check_positive
from subsetsel._utils.files import replacing
from subsetsel.datasets.formats import read_graph
from subsetsel.datasets.graph import Graph

BASE_URL = "https://nrvis.com/download/data/ca"
MAX_BYTES = 64 << 20  # Over thirty times the largest.
PAPER_GRAPHS = {  # Nodes, and edges without loops.
    "ca-CSphd": (1882, 1740),
    "ca-GrQc": (4158, 13422),
    "ca-Erdos992": (6100, 7515),
    "ca-HepPh": (11204, 117619),
    "ca-AstroPh": (17903, 196972),
    "ca-CondMat": (21363, 91286),
}


def fetch_graph(
    name: str,
    *,
    cache: str | os.PathLike[str] | None = None,
    base_url: str = BASE_URL,
    timeout: float = 60,
) -> Graph:
    """Return one of the paper's six graphs, downloading it the first time.

    The download is tested against a local server only, not against the default address.

    Parameters
    ----------
    name : str
        ca-CSphd, ca-GrQc, ca-Erdos992, ca-HepPh, ca-AstroPh or ca-CondMat.
    cache : path, optional
        The folder that keeps ``NAME.zip``, or a ``NAME.mtx`` that you put there. By default the
        one that ``SUBSETSEL_CACHE`` names, or ``~/.cache/subsetsel``.
    base_url : str
        Where ``NAME.zip`` is.
    timeout : float, default=60
        Seconds for the whole download.
    """
    check_choice("name", name, tuple(PAPER_GRAPHS))
    timeout = check_positive("timeout", timeout)
    folder = Path(cache or os.environ.get("SUBSETSEL_CACHE") or "~/.cache/subsetsel").expanduser()
    archive, url = folder / f"{name}.zip", f"{base_url.rstrip('/')}/{name}.zip"
    for path in (archive.with_suffix(".mtx"), archive):
        if path.exists():
            try:
                return _read(path, name)
            except ValueError as error:
                raise ValueError(f"{error} Delete {path} to download it again.") from None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(archive) as draft:
            draft.write_bytes(_download(url, timeout))
            return _read(draft, name)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise OSError(
            f"Could not get {url} ({error}). Download it yourself and save it as {archive}, "
            f"or put {name}.mtx in that folder."
        ) from error


def _download(url: str, timeout: float) -> bytes:
    deadline, content = time.monotonic() + timeout, bytearray()
    try:
        response = urllib.request.urlopen(url, timeout=timeout)
    except urllib.error.HTTPError as refusal:
        refusal.close()  # It is a response too, and holds the connection.
        raise
    with response:
        while block := response.read1(1 << 16):
            content += block
            if len(content) > MAX_BYTES:
                raise ValueError(f"it is larger than {MAX_BYTES >> 20} MB")
            if time.monotonic() > deadline:
                raise TimeoutError(f"timed out after {timeout:g} s")
    return bytes(content)


def _read(path: Path, name: str) -> Graph:
    graph = read_graph(path)
    nodes, edges = PAPER_GRAPHS[name]
    if (len(graph.nodes), graph.n_edges) != (nodes, edges):
        raise ValueError(
            f"The file has {len(graph.nodes)} nodes and {graph.n_edges} edges, "
            f"but {name} has {nodes} and {edges}."
        )
    return graph
