"""Machine code on disk. Whatever goes wrong here costs a compilation, and nothing else.

A file holds one kernel for one signature, behind a checksum. Its name is the *slot*, which tells
the kernel, the signature and the machine, and then the fingerprint. A slot keeps one file.
Loading a file runs its content, so none is loaded that another user could have written.
"""

import contextlib
import hashlib
import os
import pickle
import stat
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from subsetsel._jit.folders import PACKAGE, folders, is_private, prepare
from subsetsel._utils.files import replacing

UNUSED_SECONDS = 60 * 86400  # After so long, a file's kernel or its machine is taken to be gone.
LOCK_SECONDS = 300


class Cache:
    """What a numba dispatcher asks of its cache. Without a `digest` it holds nothing."""

    def __init__(self, func: Any, classes: tuple[type, ...], digest: str | None) -> None:
        self._name, self._digest = func.__name__.strip("_"), digest
        self._owners = [(thing.__module__, thing.__qualname__) for thing in (func, *classes)]
        self._folders = folders()
        self.cache_path = self._folders[-1]

    def _slot(self, signature: Any) -> str:
        machine = sys.implementation.cache_tag, cpu_target.target_context.codegen().magic_tuple()
        key = repr((self._owners, str(signature), machine))
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}"

    def _paths(self, signature: Any) -> list[Path]:
        name = f"{self._slot(signature)}-{self._digest}.nbc"
        return [folder / name for folder in self._folders if self._digest]

    def holds(self, signature: Any) -> bool:
        return any(map(_is_trusted, self._paths(signature)))

    @contextlib.contextmanager
    def claimed(self, signature: Any) -> Iterator[None]:
        """Keep other processes from compiling the same. They wait, and then load it."""
        with contextlib.ExitStack() as stack:
            if self._digest and not self.holds(signature):
                with contextlib.suppress(OSError, NotImplementedError):
                    prepare(self.cache_path)
                    lock = self.cache_path / f"{self._slot(signature)}.lock"
                    stack.enter_context(filelock.FileLock(lock, timeout=LOCK_SECONDS))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        for path in filter(_is_trusted, self._paths(signature)):
            with contextlib.suppress(Exception):
                with path.open("rb") as file:  # It may have been exchanged since.
                    content = file.read() if is_private(os.fstat(file.fileno())) else b""
                if _checksum(path, content[32:]) == content[:32]:
                    with contextlib.suppress(OSError):
                        os.utime(path)
                    context.refresh()
                    return CompileResult._rebuild(context, *pickle.loads(content[32:]))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._digest or compiled.library.has_dynamic_globals:
            return
        path = self._paths(signature)[-1]
        with contextlib.suppress(OSError, pickle.PicklingError):
            prepare(path.parent)
            _tidy(path.parent, self._slot(signature))
            content = dumps(compiled._reduce())
            with replacing(path) as draft:
                # A new file, which nobody else can have opened for writing under any umask.
                draft.unlink(missing_ok=True)
                draft.touch(0o644, exist_ok=False)
                draft.write_bytes(_checksum(path, content) + content)


def _checksum(path: Path, content: bytes) -> bytes:
    """The name counts too, so that one kernel's file cannot stand in for another's."""
    return hashlib.sha256(path.name.encode() + content).digest()


def _is_trusted(path: Path) -> bool:
    with contextlib.suppress(OSError):
        status = path.lstat()
        return stat.S_ISREG(status.st_mode) and all(map(is_private, (status, path.parent.stat())))
    return False


def _tidy(folder: Path, slot: str) -> None:
    """Remove the slot's older code, what is long unused, and the files of the first release."""
    stale = list(folder.glob(f"{slot}-*.nbc"))
    for path in (path for kind in ("*.nbc", "*.lock", ".*.draft") for path in folder.glob(kind)):
        with contextlib.suppress(OSError):
            if path.stat().st_mtime < time.time() - UNUSED_SECONDS:
                stale.append(path)
    for name in ("search", "objectives"):
        stale += [path for old in folders(PACKAGE / name) for path in old.glob("*.nb[ic]")]
    for path in stale:
        with contextlib.suppress(OSError):
            path.unlink()
