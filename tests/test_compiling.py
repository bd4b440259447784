import os

import pytest
from helpers import python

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


def test_an_edit_anywhere_in_the_package_changes_the_cache_key(tmp_path):
    code = f"""
import shutil, subsetsel
shutil.copytree(subsetsel.__path__[0], {str(tmp_path / "subsetsel")!r})"""
    python(code)
    key = "from subsetsel.compiling import _fingerprint; print(_fingerprint(()))"
    before = python(key, cwd=tmp_path)
    with (tmp_path / "subsetsel/objectives/coverage_oracles.py").open("a") as file:
        file.write("EDITED = True\n")
    assert python(key, cwd=tmp_path) != before


def test_importing_compiles_nothing():
    code = """
import numba.core.event
with numba.core.event.install_recorder("numba:compile") as compiles:
    from subsetsel import *
print(len(compiles.buffer))"""
    assert python(code) == "0"
