"""The study of Neumann and Witt (2023) once more, beside its published tables."""

import tempfile
from pathlib import Path

import pandas as pd
from common import data, report, timed

from subsetsel import cli

with tempfile.TemporaryDirectory() as folder:
    words = ["reproduce", "--out", folder, "--data", str(data("graphs"))]
    code, seconds = timed(lambda: cli.main(words))
    assert code == 0
    report(f"{len(pd.read_csv(Path(folder, 'runs.csv'))):,} runs", f"{seconds / 60:.0f} min")
    for number in 1, 2:
        table = pd.read_csv(Path(folder, f"table{number}.csv"))
        agree = table.filter(like="agrees")
        count = f"{agree.to_numpy().sum()} of {agree.size}"
        report(f"Means that agree with Table {number}", count, "all", agree.all(axis=None))
        for name in "gsemo", "sw":
            for _, row in table[~table[f"{name}_agrees"]].iterrows():
                cell = (
                    f"{name}, {row.graph}, {row.costs}, B = {row.budget}, {row.evaluations:,} steps"
                )
                report(
                    cell, f"{row[f'{name}_mean']:.0f}", f"{row[f'{name}_paper_mean']:.0f}", False
                )
