import os
from pathlib import Path

import hypothesis
import numba
import pytest
from helpers import by_single_moves

from subsetsel._jit import tiers

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=15 if numba.config.DISABLE_JIT else 60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"
# The tests' problems are small, and would otherwise leave the machine code untested.
os.environ.setdefault("SUBSETSEL_TIER", "compiled")


def pytest_collection_modifyitems(items):
    """The longest tests go first, or one worker would end the run alone."""
    items.sort(key=lambda item: item.path.name != "test_exact.py")


def pytest_runtest_setup(item):
    if item.get_closest_marker("compiled") and numba.config.DISABLE_JIT:
        pytest.skip("needs the JIT")


@pytest.fixture(scope="session")
def data():
    folder = os.environ.get("SUBSETSEL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SUBSETSEL_DATA does not name the folder of real data")
    return Path(folder)


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold the time of day, and parallel workers must agree on each test's name."""
    return argname if isinstance(val, bytes) else None


@pytest.fixture
def as_python():
    """Spare a small test the compiling of oracles that no other test needs."""
    with tiers.forced("python"):
        yield


@pytest.fixture
def no_batches():
    with by_single_moves():
        yield


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Write text or bytes to a file whose name says nothing of its format."""
    path = tmp_path_factory.mktemp("files") / "input"

    def save(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
