"""A folder of results that survives being killed: its settings, its lock and its runs."""

import contextlib
import csv
import io
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from subsetsel._utils.escapes import as_cell, from_cell
from subsetsel._utils.files import replacing
from subsetsel._version import __version__

FOLDER_VERSION = 1


class Folder:
    def __init__(self, path: Path, settings: dict[str, Any], columns: Sequence[str]) -> None:
        self.path, self.settings, self.columns = path, settings, list(columns)
        self._settings_file, self._runs_file = path / "settings.json", path / "runs.csv"

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Hold the folder for this process. The system frees the lock however the process ends."""
        self._check_settings()
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = filelock.FileLock(self.path / ".lock").acquire(blocking=False)
        except filelock.Timeout:
            raise ValueError(
                f"{self.path} is in use by another process. Wait for it, or choose another folder."
            ) from None
        with lock:
            self._check_settings()  # Someone may have got in since the first look.
            for draft in self.path.glob(".*.draft"):
                draft.unlink()
            if not self._settings_file.exists():
                record = {"format_version": FOLDER_VERSION, "version": __version__}
                with replacing(self._settings_file) as draft:
                    draft.write_text(json.dumps(record | {"settings": self.settings}, indent=2))
            self._drop_torn_line()
            yield

    def _check_settings(self) -> None:
        advice = "It is left as it is. Choose another folder"
        if not self._settings_file.exists():
            if self._runs_file.exists():
                raise ValueError(f"{self.path} has runs.csv, but no settings.json. {advice}.")
            return
        try:
            record = json.loads(self._settings_file.read_bytes())
            newer, stored = record["format_version"] > FOLDER_VERSION, dict(record["settings"])
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{self._settings_file} is not subsetsel's. {advice}.") from None
        if newer:
            raise ValueError(f"{self.path} has a newer format. {advice}, or upgrade subsetsel.")
        for name, value in self.settings.items():
            if stored.get(name) != value:
                raise ValueError(
                    f"{self.path} was written under other settings: {name} was "
                    f"{stored.get(name)}, not {value}. {advice}, or repeat the earlier command."
                )

    def _drop_torn_line(self) -> None:
        """A row counts once its line has ended."""
        with self._runs_file.open("ab+") as file:
            file.seek(0)
            whole = file.read().rfind(b"\n") + 1
            file.truncate(whole)
        if whole == 0:
            self._append(self.columns)

    def _append(self, fields: Sequence[Any]) -> None:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(as_cell, fields))
        with self._runs_file.open("ab") as file:
            file.write(line.getvalue().encode())

    def add(self, row: dict[str, Any]) -> None:
        self._append([row[column] for column in self.columns])

    def runs(self) -> pd.DataFrame:
        missing = {"keep_default_na": False, "na_values": [""]}
        runs = pd.read_csv(self._runs_file, dtype={"graph": str}, index_col=False, **missing)
        if list(runs) != self.columns or runs.isna().any(axis=None):
            line = runs.isna().any(axis=1).argmax() + 2 if list(runs) == self.columns else 1
            raise ValueError(
                f"{self._runs_file} is damaged at line {line}. Mend or delete that line."
            )
        return runs.assign(graph=runs["graph"].map(from_cell))
