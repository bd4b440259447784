"""What a test run leaves behind: coverage.py's data file, and JUnit XML."""

from os import PathLike
from pathlib import Path

from subsetsel.datasets.errors import FileFormatError
from subsetsel.datasets.text import MAX_BYTES


def within_limit(path: str | PathLike[str]) -> Path:
    if (source := Path(path).expanduser()).stat().st_size > MAX_BYTES:
        raise FileFormatError(
            f"{path} is over the limit of {MAX_BYTES >> 30} GB. Run a part of the suite at a time."
        )
    return source


def without_group(name: str) -> str:
    """Drop the "@group" that xdist puts after a test's name and parameters. pytest rejects it."""
    start, bracket, end = name.rpartition("]")
    return start + bracket + end.partition("@")[0]
