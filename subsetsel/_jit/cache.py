"""Machine code on disk. Whatever goes wrong here costs a compilation, and nothing else.

A file holds one kernel for one signature, behind a checksum. Its name is the *slot*, which tells
the kernel, the signature and the machine, and then the fingerprint. A slot keeps one file.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import numba
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

from subsetsel._utils.files import replacing

PACKAGE = Path(__file__).parent.parent
UNUSED_SECONDS = 60 * 86400  # After so long, a file's kernel or its machine is taken to be gone.
LOCK_SECONDS = 300


def _subfolder(source: Path) -> str:
    """Return the name that numba gives a source folder in a shared cache."""
    return f"{source.name}_{hashlib.sha1(str(source.absolute()).encode()).hexdigest()}"


def folders(source: Path = PACKAGE) -> list[Path]:
    """Return where to look. The first that can be written to takes new files."""
    chosen = numba.config.CACHE_DIR
    own = Path(chosen, _subfolder(source)) if chosen else source / "__pycache__"
    if _is_writable(own):
        return [own]
    return [own, Path(AppDirs("numba", appauthor=False).user_cache_dir, _subfolder(source))]


def writable_folder() -> Path:
    """Return the folder that takes new files, or raise an error if nothing would be kept."""
    if numba.config.DISABLE_JIT:
        raise ValueError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
    if not _is_writable(folder := folders()[-1]):
        raise ValueError(f"{folder} cannot be written to. Set NUMBA_CACHE_DIR to another folder.")
    return folder


def _is_writable(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    return nearest.is_dir() and os.access(nearest, os.W_OK)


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
        return any(map(os.path.exists, self._paths(signature)))

    @contextlib.contextmanager
    def claimed(self, signature: Any) -> Iterator[None]:
        """Keep other processes from compiling the same. They wait, and then load it."""
        with contextlib.ExitStack() as stack:
            if self._digest and not self.holds(signature):
                with contextlib.suppress(OSError, NotImplementedError):
                    self.cache_path.mkdir(parents=True, exist_ok=True)
                    lock = self.cache_path / f"{self._slot(signature)}.lock"
                    stack.enter_context(filelock.FileLock(lock, timeout=LOCK_SECONDS))
            yield

    def load_overload(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature):
            with contextlib.suppress(Exception):
                content = path.read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:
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
            _tidy(path.parent, self._slot(signature))
            content = dumps(compiled._reduce())
            with replacing(path) as draft:
                draft.write_bytes(hashlib.sha256(content).digest() + content)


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
