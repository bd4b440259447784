"""How the readers refuse a file, and how they tell of what they leave out.

One rule holds for all of them: refuse only when the doubt could change the answer and the data
cannot settle it. Otherwise take the sensible reading, and say so in one short note.
"""

import contextlib
import sys
import warnings
from collections.abc import Iterator
from importlib import import_module
from types import FrameType
from typing import Any


class FileFormatError(ValueError):
    """A file's content cannot be read. The message names the cause, and the line if it has one."""


def warn(message: str) -> None:
    """Warn at the line that called the library."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("subsetsel."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


@contextlib.contextmanager
def parsing(kind: str, advice: str) -> Iterator[None]:
    """Other libraries' parsers raise errors of many kinds at damage. Turn them into ours."""
    try:
        yield
    except (FileFormatError, ImportError, MemoryError, Warning):
        raise
    except Exception as error:
        raise FileFormatError(f"cannot be read as {kind} ({error}). {advice}") from None


@contextlib.contextmanager
def about_file(path: object) -> Iterator[None]:
    """The message of an error within the block continues the file's name."""
    try:
        yield
    except FileFormatError as error:
        joint = ", " if str(error).startswith("line ") else " "
        raise FileFormatError(f"{path}{joint}{error}") from None


def optional(module: str, extra: str, kind: str) -> Any:
    """Import what only one kind of file needs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f"Reading {kind} needs {module.partition('.')[0]}. "
            f"Install it, or subsetsel with the extra [{extra}]."
        ) from error
