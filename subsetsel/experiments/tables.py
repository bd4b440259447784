"""The paper's Tables 1 and 2 from our runs, beside the published figures."""

from importlib import resources
from pathlib import Path

import numpy as np
import pandas as pd

from subsetsel._utils.escapes import as_cell
from subsetsel._utils.files import replacing
from subsetsel.experiments.statistics import compare, summarize

ROW = ["graph", "budget", "rule", "evaluations", "costs"]
PREFIXES = {"gsemo": "gsemo", "sw-gsemo": "sw"}
PUBLISHED_RUNS = 30
LEGEND = (
    "Each `paper` column is from Neumann and Witt (2023). A cell marked `!` differs from it by "
    "more than 0.5 plus four combined standard errors."
)


def published() -> pd.DataFrame:
    with resources.files(__package__).joinpath("published.csv").open() as file:
        return pd.read_csv(file, comment="#").set_index([key for key in ROW if key != "rule"])


def agreement(
    mean: pd.Series, std: pd.Series, runs: pd.Series, their_mean: pd.Series, their_std: pd.Series
) -> pd.Series:
    """Whether two means agree within rounding and sampling error; NA where none is published."""
    error = np.sqrt(std.fillna(their_std) ** 2 / runs + their_std**2 / PUBLISHED_RUNS).fillna(0)
    return ((mean - their_mean).abs() <= 0.5 + 4 * error).astype("boolean").mask(their_mean.isna())


def make_tables(runs: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    summary = summarize(runs, by=ROW).set_index(ROW)
    index = summary.index[summary.selector == "gsemo"]
    paper = published().reindex(index.droplevel("rule")).set_axis(index)
    values, sizes = pd.DataFrame(index=index), pd.DataFrame(index=index)
    for name, prefix in PREFIXES.items():
        ours = summary[summary.selector == name].reindex(index)
        mean, std, size = (paper[f"{prefix}_{part}"] for part in ("mean", "std", "population"))
        values[f"{prefix}_mean"], values[f"{prefix}_std"] = ours["mean"], ours["std"]
        values[f"{prefix}_paper_mean"], values[f"{prefix}_paper_std"] = mean, std
        values[f"{prefix}_agrees"] = agreement(ours["mean"], ours["std"], ours.runs, mean, std)
        sizes[f"{prefix}_mean"], sizes[f"{prefix}_paper_mean"] = ours.front_size, size
        # Table 2 has no deviations, so ours stands in for both.
        spread = ours.front_size_std
        sizes[f"{prefix}_agrees"] = agreement(ours.front_size, spread, ours.runs, size, spread)
    values["p_value"] = compare(runs, *PREFIXES, by=ROW).set_index(ROW).p_value
    values["paper_p_value"] = paper.p_value
    for name in ("greedy", "hybrid"):
        means = summary[summary.selector == name]["mean"].droplevel("evaluations")
        if len(means):
            values[f"{name}_mean"] = means.reindex(index.droplevel("evaluations")).to_numpy()
    return values.reset_index(), sizes.reset_index()


def as_markdown(table: pd.DataFrame) -> str:
    cells = table.drop(columns=[f"{prefix}_agrees" for prefix in PREFIXES.values()])
    for column in cells.columns[len(ROW) :]:
        digits = 3 if column.endswith("p_value") else 0 if column.endswith("paper_mean") else 1
        cells[column] = ["" if np.isnan(x) else f"{x:.{digits}f}" for x in cells[column]]
    for prefix in PREFIXES.values():
        cells[f"{prefix}_mean"] += np.where(table[f"{prefix}_agrees"].fillna(True), "", " !")
    rows = [cells.columns.str.replace("_", " "), ["---"] * cells.shape[1], *cells.to_numpy()]
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in rows)


def write_tables(runs: pd.DataFrame, folder: Path) -> str:
    """Write both tables as CSV and Markdown, and return how well they agree."""
    lines = []
    titles = ("Table 1: nodes covered", "Table 2: population sizes")
    for number, (title, table) in enumerate(zip(titles, make_tables(runs), strict=True), 1):
        with replacing(folder / f"table{number}.csv") as draft:
            table.assign(graph=table["graph"].map(as_cell)).to_csv(draft, index=False)
        with replacing(folder / f"table{number}.md") as draft:
            draft.write_text(f"# {title}\n\n{LEGEND}\n\n{as_markdown(table)}", encoding="utf-8")
        agrees = pd.concat([table[f"{prefix}_agrees"] for prefix in PREFIXES.values()]).dropna()
        lines.append(f"{title}: {agrees.sum()} of {len(agrees)} published means agree.")
    return "\n".join(lines)
