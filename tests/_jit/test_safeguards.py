"""The cache among other users and processes, and a numba whose inner names have changed."""

import gc
import os
import pickle
import threading

import filelock
import numba
import numba.core.event
import pytest
from helpers import python
from numba.core.compiler_lock import global_compiler_lock

from subsetsel._jit import kernel

pytestmark = pytest.mark.compiled
posix = pytest.mark.skipif(not hasattr(os, "geteuid"), reason="needs owners and modes")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    return tmp_path / "cache"


def triple(x):
    return 3 * x


def compiles():
    """Call the kernel as a new process would, and return whether it had to be compiled."""
    gc.collect()
    with numba.core.event.install_recorder("numba:compile") as events:
        assert kernel(triple)(2) == 6
    return bool(events.buffer)


def give_away(path):
    if os.geteuid():
        pytest.skip("only root can give a file away")
    os.chown(path, 54321, -1)


def link(path):
    path.symlink_to(path.rename(path.with_name("elsewhere")))


@posix
@pytest.mark.parametrize(
    "expose",
    [
        lambda file: file.chmod(0o664),
        lambda file: file.chmod(0o646),
        lambda file: file.parent.chmod(0o1777),
        give_away,
        lambda file: give_away(file.parent),
        link,
    ],
    ids=["group", "anyone", "open-folder", "their-file", "their-folder", "link"],
)
def test_what_another_user_could_have_written_is_not_unpickled(cache, monkeypatch, expose):
    assert compiles()
    (file,) = cache.rglob("*.nbc")
    content, loaded, loads = file.read_bytes()[32:], [], pickle.loads
    expose(file)
    with monkeypatch.context() as watched:
        watched.setattr(pickle, "loads", lambda data: loaded.append(data) or loads(data))
        assert compiles()
    assert content not in loaded
    assert not compiles()


@posix
def test_the_cache_works_under_an_open_umask(cache):
    before = os.umask(0)
    try:
        assert compiles() and not compiles()
    finally:
        os.umask(before)
    assert list(cache.rglob("*.nbc"))


def test_waiting_for_another_process_leaves_numba_free(cache, monkeypatch):
    held, acquire = [], filelock.FileLock.acquire

    def watched(self, *args, **options):
        held.append(global_compiler_lock.is_locked())
        return acquire(self, *args, **options)

    monkeypatch.setattr(filelock.FileLock, "acquire", watched)
    assert compiles()
    next(cache.rglob("*.nbc")).unlink()
    with global_compiler_lock:
        assert compiles()
    assert held == [False]


def test_threads_that_need_one_kernel_all_get_it(cache):
    shared, results = kernel(triple), []
    threads = [threading.Thread(target=lambda: results.append(shared(2))) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
    assert results == [6, 6, 6]


WITHOUT = """
import warnings, numba, numba.core.codegen, numba.misc.appdirs, numpy as np
{removal}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    {work}
print(result, sum("lacks" in str(warning.message) for warning in caught))
"""
SMALL = (
    "from subsetsel._jit import kernel, move; row = np.arange(4); "
    "kernel(lambda row: move(row, 0, 1, 3))(row); result = kernel(lambda row: row[3] + 3)(row)"
)
SEARCH = (
    "from subsetsel import Coverage, GSEMOSelector; "
    "result = GSEMOSelector(2, max_evaluations=500, random_state=0)"
    ".fit(Coverage(np.repeat(np.eye(4), [1, 2, 3, 4], axis=1))).best_value_"
)


@pytest.mark.parametrize(
    ("removal", "work", "printed"),
    [
        ("del numba.misc.appdirs.AppDirs", SEARCH, "7.0 1"),
        ("del numba.core.compiler.CompileResult._rebuild", SMALL, "5 1"),
        ("", SMALL, "5 0"),
    ],
    ids=["search", "method", "complete"],
)
@pytest.mark.slow
def test_a_missing_inner_name_costs_the_cache_and_one_warning(tmp_path, removal, work, printed):
    settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "SUBSETSEL_TIER": "compiled"}
    code = WITHOUT.format(removal=removal, work=work)
    assert python(code, env=settings, timeout=300) == printed
    assert bool(list(tmp_path.rglob("*.nbc"))) == (not removal)
