"""Rerun the benchmarks, all or by name, and print their tables as docs/benchmarks.md has them."""

import argparse
import re
import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
MANUAL = HERE.parents[1] / "docs" / "benchmarks.md"
HEADER = "| Measure | Result | Target |\n|---|---|---|\n"
# Each table's scripts, with their arguments.
TABLES = {
    "first-fit": ["first_fit.py", "value_over_time.py defaults few"],
    "held-out": ["held_out.py"],
    "raw-tables": ["tables.py"],
    "features": ["features.py", "logistic.py"],
    "rows": ["rows.py"],
    "sites": ["medians.py", "centres.py"],
    "capacity": ["capacity.py"],
    "coverage": ["hybrid.py paper skewed budgeted", "quotas.py", "greedy_peers.py"],
    "highs": ["hybrid.py highs"],
    "covers": ["cover.py"],
    "test-suites": ["suites.py"],
    "slow-functions": ["black_box.py"],
    "uncertain-costs": ["chance.py"],
    "objectives": ["summaries.py", "objectives.py"],
    "paper": ["core.py"],
    "study": ["study.py"],
    "scale": ["scale.py"],
    "files": ["reading.py"],
}


def rows_of(command):
    words = [sys.executable, *command.split()]
    with subprocess.Popen(words, cwd=HERE, stdout=subprocess.PIPE, text=True) as script:
        for line in script.stdout:
            print(line, end="", file=sys.stderr)
            if line.startswith("| "):
                yield line
    if script.returncode:
        raise subprocess.CalledProcessError(script.returncode, command)


def write(name, table, manual=MANUAL):
    place = rf"(?m)^(<!-- {name} -->\n)(\|.*\n)*"
    text, count = re.subn(place, lambda match: match[1] + table, manual.read_text("utf-8"))
    if count != 1:
        sys.exit(f"{manual} needs one line <!-- {name} --> above its table.")
    manual.write_text(text, "utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(TABLES))
    parser.add_argument("--write", action="store_true", help="put the tables into the manual")
    arguments, failures = parser.parse_args(), []
    if unknown := set(arguments.names) - set(TABLES):
        parser.error(f"there is no {', '.join(unknown)}. Choose from {', '.join(TABLES)}.")
    for name in arguments.names or TABLES:
        try:
            table = HEADER + "".join(row for command in TABLES[name] for row in rows_of(command))
        except subprocess.CalledProcessError as error:
            failures.append(f"{name}: {error}")
            continue
        print(f"<!-- {name} -->\n{table}", flush=True)
        if arguments.write:
            write(name, table)
    sys.exit("\n".join(failures) or None)


if __name__ == "__main__":
    main()
