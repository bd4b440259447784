"""The three commands on public projects, from their source packages. It downloads them with pip.

Give names with versions, such as click==8.5.1, to run others. Needs pytest-cov.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import coverage
from common import report, timed

from subsetsel import GreedySelector, read_costs, read_coverage

PROJECTS = ["jinja2==3.1.6", "marshmallow==4.4.0"]
NEEDS = {"jinja2": ["trio"], "marshmallow": ["simplejson"]}
PIP = sys.executable, "-m", "pip", "-q"


def run(folder, *words):
    paths = *map(str, (folder / "src", folder.parent / "installed")), os.environ.get("PYTHONPATH")
    env = os.environ | {
        "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        "COVERAGE_CORE": "ctrace",
    }
    command = [sys.executable, "-m", *map(str, words)]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, check=True)


def measure(folder, package, *words):
    """Return all the package's lines and branches that ran, straight from coverage.py."""
    run(folder, "pytest", "--cov", "--cov-branch", "--cov-context=test", "--cov-report=", *words)
    data = coverage.CoverageData(folder / ".coverage")
    data.read()
    files = [file for file in data.measured_files() if package in Path(file).parts[-3:-1]]
    return [
        {(file, each) for file in files for each in get(file)} for get in (data.lines, data.arcs)
    ]


def shrink(project, home):
    name = project.partition("==")[0]
    subprocess.run(
        [*PIP, "download", "--no-deps", "--no-binary", name, "-d", home, project], check=True
    )
    with tarfile.open(next(home.glob("*.tar.gz"))) as archive:
        archive.extractall(home / "source", filter="data")
    folder = next((home / "source").iterdir()).rename(home / "project")
    wanted = ["--editable", folder, *NEEDS.get(name, ())]
    subprocess.run([*PIP, "install", "--target", home / "installed", *wanted], check=True)
    package = name.replace("-", "_")
    whole = measure(folder, package, "--junitxml=junit.xml")
    words = (
        "solve",
        ".coverage",
        "--costs",
        "junit.xml",
        "--target",
        "100%",
        "--chosen",
        "quick.txt",
    )
    done, spent = timed(lambda: run(folder, "subsetsel", *words, "--json"))
    ours, seconds = json.loads(done.stdout), read_costs(folder / "junit.xml")
    greedy = GreedySelector(target="100%").fit(read_coverage(folder / ".coverage")[0], seconds)
    quick = measure(folder, package, "@quick.txt")
    saved, rival = (1 - cost / seconds.sum() for cost in (ours["cost"], greedy.best_cost_))
    facts = (
        f"{len(ours['subset'])} of {len(seconds)} tests, found in {spent:.0f} s, gap"
        f" {ours['gap']:.1%}"
    )
    report(f"{name} ({facts}): time saved", f"{saved:.1%}", f"greedy's {rival:.1%}", saved >= rival)
    before, after = (timed(lambda w=w: run(folder, "pytest", *w))[1] for w in ((), ("@quick.txt",)))
    report("The whole run of pytest, before and after", f"{before:.1f} s, {after:.1f} s")
    lost = [f"{len(one - other)} of {len(one):,}" for one, other in zip(whole, quick, strict=True)]
    print(sorted(whole[0] - quick[0]))
    report("Lines, and branches, that the second run misses", "; ".join(lost))


if __name__ == "__main__":
    for project in sys.argv[1:] or PROJECTS:
        with tempfile.TemporaryDirectory() as home:
            shrink(project, Path(home).resolve())
