"""Writing files so that a reader sees the old content or the new, and never a part."""

import contextlib
import os
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path


def check_writable(path: Path, in_use: Sequence[Path]) -> None:
    """Refuse an output path now, instead of after the work that it is meant to keep."""
    if path.resolve() in [other.resolve() for other in in_use]:
        raise ValueError(f"{path} is named twice, and would be overwritten. Choose another name.")
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"Cannot write {path}: {path.parent} is no folder that you can write to.")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` if the block succeeds."""
    path = path.resolve()
    if path.exists() and not path.is_file():  # A device or a pipe must not be replaced.
        yield path
        return
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.draft")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
