"""Where machine code is kept, and whose files may be believed."""

import hashlib
import os
from pathlib import Path

import numba

from subsetsel._jit.inner import MISSING

PACKAGE = Path(__file__).parent.parent


def _subfolder(source: Path) -> str:
    """Return the name that numba gives a source folder in a shared cache."""
    return f"{source.name}_{hashlib.sha1(str(source.absolute()).encode()).hexdigest()}"


def folders(source: Path = PACKAGE) -> list[Path]:
    """Return where to look. The last takes new files."""
    from numba.misc.appdirs import AppDirs  # Without it, `writable_folder` must still answer.

    chosen = numba.config.CACHE_DIR
    own = Path(chosen, _subfolder(source)) if chosen else source / "__pycache__"
    if _is_writable(own):
        return [own]
    return [own, Path(AppDirs("numba", appauthor=False).user_cache_dir, _subfolder(source))]


def writable_folder() -> Path:
    """Return the folder that takes new files, or raise an error if nothing would be kept."""
    if numba.config.DISABLE_JIT:
        raise ValueError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
    if MISSING:
        raise ValueError(
            f"numba {numba.__version__} lacks {MISSING[0]}, so nothing compiled can be kept. "
            "Upgrade subsetsel, or install an older numba."
        )
    if not _is_writable(folder := folders()[-1]):
        raise ValueError(
            f"{folder} cannot be written to, or can be by other users too. "
            "Set NUMBA_CACHE_DIR to another folder."
        )
    return folder


def _is_writable(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    private = nearest != folder or is_private(folder.stat())
    return private and nearest.is_dir() and os.access(nearest, os.W_OK)


def is_private(status: os.stat_result) -> bool:
    """Whether only this user and the administrator can change a file or a folder."""
    if not hasattr(os, "geteuid"):  # Windows tells neither owners nor rights in this way.
        return True
    return status.st_uid in (0, os.geteuid()) and not status.st_mode & 0o022


def prepare(folder: Path) -> None:
    """Make the folder, or raise an OSError if other users could change what it holds."""
    folder.mkdir(0o755, parents=True, exist_ok=True)
    if not is_private(folder.stat()):
        raise PermissionError(f"Other users can write to {folder}.")
