"""What the command line prints and writes about a fitted selector."""

import csv
import json
import sys
from pathlib import Path
from typing import Any

from subsetsel._utils.files import replacing
from subsetsel.selectors.summary import finite

CSV_VERSION = 1


def say(message: str) -> None:
    print("subsetsel:", " ".join(message.splitlines()), file=sys.stderr)


def write_front(front: Any, path: Path) -> None:
    """Write a row per point. Its labels are one JSON list, which a spreadsheet leaves as text."""
    with replacing(path) as draft, draft.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["cost", "value", "upper_bound", "size", "subset", "format_version"])
        for point in front:
            labels = json.dumps(point.labels.tolist(), ensure_ascii=False)
            numbers = point.cost, point.value, finite(point.upper_bound), len(point.subset)
            writer.writerow([*numbers, labels, CSV_VERSION])
