import errno
import gc
import os
import shutil
import sys
import time
import types
from pathlib import Path

import numba
import numba.core.event
import pytest
from helpers import python
from numba.core.caching import _CacheLocator

import subsetsel
from subsetsel._jit import kernel

pytestmark = pytest.mark.compiled

OBJECTIVE = """
from typing import NamedTuple
import numpy as np
from subsetsel import Objective, compiled_oracle
import rates

@compiled_oracle
class Counter(NamedTuple):
    sizes: np.ndarray
    def add(self, state, item): self.sizes[state] += 1
    def remove(self, state, item): self.sizes[state] -= 1
    def value(self, state): return rates.scaled(self.sizes[state]) * {factor}
    def copy(self, source, target): self.sizes[target] = np.array([self.sizes[source]])[0]

class Size(Objective):
    def evaluate(self, subset): return rates.RATE * len(subset) * {factor}
    def oracle(self, chosen, max_size): return Counter(np.zeros(len(chosen)))
"""
RATES = "import numba\nRATE = {rate}\n@numba.njit\ndef scaled(x): return RATE * x\n"
FIT = """
import numba.core.event, mine, subsetsel
with numba.core.event.install_recorder("numba:compile") as compiles:
    selector = subsetsel.GSEMOSelector(2, random_state=0).fit(mine.Size(4))
print(selector.best_value_, bool(compiles.buffer))
"""


@pytest.mark.slow
def test_the_cache_is_used_and_never_runs_an_edited_oracle_stale(tmp_path):
    def fit(factor, rate):
        (tmp_path / "mine.py").write_text(OBJECTIVE.format(factor=factor))
        (tmp_path / "rates.py").write_text(RATES.format(rate=rate))
        cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        return python(FIT, cwd=tmp_path, env=os.environ | cache)

    assert fit(1, 1) == "2.0 True"
    assert fit(1, 1) == "2.0 False"
    assert fit(3, 1) == "6.0 True"
    assert fit(3, 5) == "30.0 True"


def test_an_edit_in_the_package_recompiles_only_what_can_reach_it(tmp_path):
    package = tmp_path / "subsetsel"
    shutil.copytree(subsetsel.__path__[0], package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "first.py").write_text("from subsetsel import second\ndef f(): return second.g()")
    code = """
from subsetsel._jit.fingerprint import fingerprint
from subsetsel.first import f
print(fingerprint(f, ()))"""

    def key(rate, unused):
        source = f"RATE, UNUSED = {rate}, {unused}\ndef g(): return RATE"
        (package / "second.py").write_text(source)
        return python(code, cwd=tmp_path, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})

    assert key(1, 1) == key(1, 2) != key(2, 1)


@pytest.mark.slow
def test_every_process_gives_a_built_in_oracle_the_same_fingerprint():
    code = """
import numpy as np
from subsetsel._jit.fingerprint import fingerprint
from subsetsel.cli.compile import OBJECTIVES
from subsetsel.model.oracle import bit_rows
from subsetsel.search.hybrid.metropolis import anneal
for instances in OBJECTIVES.values():
    for objective in instances(np.random.default_rng(0).random((9, 9))):
        print(fingerprint(anneal.py_func, (type(objective.oracle(bit_rows(1, 9), 3)),)))"""
    # Under these seeds a set of two words comes in both orders.
    seeds = [{"PYTHONHASHSEED": seed, "SUBSETSEL_TIER": "python"} for seed in "123"]
    (printed,) = {python(code, env=os.environ | seed) for seed in seeds}
    assert "None" not in printed


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache. Its folder is returned."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def double(x):
    return 2 * x


def call(func):
    """Call `func` on 3 as a new process would. Return the result, and whether it was compiled."""
    gc.collect()  # numba would find parts of an earlier compilation in memory.
    with numba.core.event.install_recorder("numba:compile") as compiles:
        return kernel(func)(3), bool(compiles.buffer)


@pytest.fixture
def load(monkeypatch):
    """Make a module of some source, and return its `entry`. To load code, numba imports it."""

    def load(source):
        module = types.ModuleType("mine")
        monkeypatch.setitem(sys.modules, "mine", module)
        exec(source, vars(module))
        return module.entry

    return load


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:20],
        lambda content: content[: len(content) // 2],
        lambda content: content[:200] + bytes(100) + content[300:],
    ],
    ids=["empty", "cut-early", "cut-midway", "zeroed"],
)
def test_a_damaged_cache_file_costs_one_compilation(cache, damage):
    assert call(double) == (6, True)
    (file,) = cache.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert call(double) == (6, True)
    assert call(double) == (6, False)


@pytest.mark.parametrize("step", ["mkdir", "open", "write", "fsync"])
def test_a_full_disk_costs_only_a_compilation(cache, monkeypatch, step):
    def refuse(*args, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    def write_a_part(path, content):
        with path.open("wb") as file:
            file.write(content[:100])
        refuse()

    with monkeypatch.context() as full:
        if step != "fsync":
            full.setattr(Path, "write_bytes", write_a_part)
        if step != "write":
            full.setattr(os, step, refuse)
        assert call(double) == (6, True)
    assert not [*cache.rglob("*.nbc"), *cache.rglob("*.draft")]
    assert call(double) == (6, True)
    assert call(double) == (6, False)


@pytest.mark.parametrize("decorator", ["vectorize", "vectorize(['int64(int64)'])", "njit"])
def test_an_edit_to_a_ufunc_that_a_kernel_calls_is_compiled_afresh(cache, load, decorator):
    def run(factor):
        source = f"""
import numba
@numba.{decorator}
def scaled(x): return {factor} * x
def entry(x): return scaled(x)"""
        return call(load(source))

    assert run(2) == (6, True)
    assert run(2) == (6, False)
    assert run(5) == (15, True)


FORK = """
import os, signal, threading, time
from numba.extending import overload
from subsetsel._jit import kernel

compiling = threading.Event()
def slow(x): ...
@overload(slow)
def _(x):
    compiling.set()
    time.sleep(0.3)
    return lambda x: x + 1

same, other = kernel(lambda x: slow(x)), kernel(lambda x: 2 * x)
thread = threading.Thread(target=same, args=(3,))
thread.start()
assert compiling.wait(60)
if (child := os.fork()) == 0:
    signal.alarm(60)
    results = [same(3)]
    fresh = threading.Thread(target=lambda: results.append(other(3)))
    fresh.start()
    fresh.join()
    os._exit(results != [4, 6])
thread.join()
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), other(3))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_that_is_forked_during_a_compilation_can_compile(cache):
    assert python(FORK, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}, timeout=180) == "0 6"


def test_an_edited_kernel_replaces_its_file_and_no_other(cache, load):
    call(double)
    for factor in (2, 3, 4):
        entry = load(f"def entry(x): return {factor} * x")
        assert call(entry) == (3 * factor, True)
    assert len(list(cache.rglob("*.nbc"))) == 2
    assert call(double) == (6, False)


def test_files_that_are_long_unused_are_removed(cache, load):
    call(double)
    (used,) = cache.rglob("*.nbc")
    unused = [used.with_name(name) for name in ("gone-0-0.nbc", "gone-0.lock", ".gone.0.draft")]
    foreign = used.with_name("module.cpython-311.pyc")
    for path in (used, foreign, *unused):
        path.touch()
        os.utime(path, (time.time() - 61 * 86400,) * 2)
    assert call(double) == (6, False)
    call(load("def entry(x): return x"))
    assert used.exists() and foreign.exists()
    assert not any(path.exists() for path in unused)


def test_files_of_the_first_release_are_removed_and_those_of_other_packages_stay(cache, tmp_path):
    def plant(source):
        """Put files where numba's own cache keeps those of a source file."""
        name = _CacheLocator.get_suitable_cache_subpath(str(source))
        (cache / name).mkdir(parents=True)
        files = [cache / name / f"old.kernel_0123-7.py311.{end}" for end in ("nbi", "1.nbc")]
        for file in files:
            file.touch()
        return files

    package = Path(subsetsel.__path__[0])
    old = plant(package / "search" / "old.py") + plant(package / "objectives" / "old.py")
    foreign = plant(tmp_path / "search" / "old.py")
    call(double)
    assert not any(file.exists() for file in old)
    assert all(file.exists() for file in foreign)


def test_importing_compiles_nothing():
    code = """
import numba.core.event
with numba.core.event.install_recorder("numba:compile") as compiles:
    from subsetsel import *
print(len(compiles.buffer))"""
    assert python(code) == "0"
