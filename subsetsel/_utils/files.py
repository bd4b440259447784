"""Writing files so that a reader sees the old content or the new, and never a part."""

import contextlib
import os
import re
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path

_OWNER_WRITES = stat.S_IRUSR | stat.S_IWUSR


def check_writable(path: Path, in_use: Sequence[Path]) -> None:
    """Refuse an output path now, instead of after the work that it is meant to keep."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Give the name of a file to write.")
    descriptor = _descriptor(path)
    takes_several = path.is_char_device() or (descriptor is not None and not path.is_file())
    if not takes_several and any(_is_same(path, other) for other in in_use):
        raise ValueError(f"{path} is named twice, and would be overwritten. Choose another name.")
    if descriptor is None and path.exists() and (path.is_socket() or not os.access(path, os.W_OK)):
        raise ValueError(f"Cannot write {path}: it is read-only, or no file. Choose another name.")
    try:
        if descriptor is not None:
            os.write(descriptor, b"")
        elif not is_stream(path):
            _new_draft(Path(os.path.realpath(path))).unlink()
    except OSError as error:
        raise ValueError(
            f"Cannot write {path}: {error.strerror}. Choose a name in a folder that you can "
            "write to."
        ) from None


def is_stream(path: Path) -> bool:
    """Whether a path is a device, a pipe or an open file, which must never be replaced."""
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def is_terminal(path: Path) -> bool:
    return (descriptor := _descriptor(path)) is not None and os.isatty(descriptor)


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which becomes `path` if the block succeeds.

    A link stays a link, a file keeps its mode, and a stream is sent the content.
    """
    if is_stream(path):
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "draft")
            yield draft
            _send(draft, path)
        return
    path = Path(os.path.realpath(path))
    draft = _new_draft(path)
    try:
        withheld = _inherit(draft, path)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if withheld:
            draft.chmod(draft.stat().st_mode & ~withheld)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _new_draft(path: Path) -> Path:
    try:
        mode = path.stat().st_mode & 0o777 | _OWNER_WRITES
    except FileNotFoundError:
        mode = 0o666
    draft = path.with_name(f".{path.name[:50]}.{uuid.uuid4().hex[:8]}.draft")
    draft.touch(mode, exist_ok=False)
    return draft


def _inherit(draft: Path, path: Path) -> int:
    """Give a draft the owner and mode of `path`, and return the bits that it has only for now."""
    try:
        old = path.stat()
    except FileNotFoundError:
        return 0
    if hasattr(os, "chown"):
        for owner in ((-1, old.st_gid), (old.st_uid, -1)):
            with contextlib.suppress(OSError):
                os.chown(draft, *owner)
    with contextlib.suppress(OSError):  # Some file systems have no modes.
        draft.chmod(old.st_mode & 0o777 | _OWNER_WRITES)
    return _OWNER_WRITES & ~old.st_mode


def _send(draft: Path, path: Path) -> None:
    # Opening a descriptor's file anew would empty it, or write over what the shell has put there.
    descriptor = _descriptor(path)
    if descriptor == 1:
        sys.stdout.flush()
    with (
        draft.open("rb") as source,
        open(path if descriptor is None else os.dup(descriptor), "wb") as stream,
    ):
        shutil.copyfileobj(source, stream)


def _descriptor(path: Path) -> int | None:
    """Return the descriptor that a path stands for, as /dev/stdout and /dev/fd/3 do."""
    link = path
    for _ in range(40):
        spelt = f"{os.path.realpath(link.parent)}/{link.name}"
        if match := re.fullmatch(rf"/(?:dev|proc/{os.getpid()})/fd/(\d{{1,9}})", spelt):
            return int(match[1])
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    for descriptor in (1, 2):
        with contextlib.suppress(OSError):
            status = path.stat()
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _is_same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)
