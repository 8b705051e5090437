"""Keeps each finished run in the output folder, so that a sweep can resume."""

import json
from contextlib import suppress
from pathlib import Path

from harr_ros.analysis.sweep.runs import Result
from harr_ros.errors import InputError


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = folder / "journal.jsonl"
        if not self._path.exists() and folder.exists() and any(folder.iterdir()):
            raise InputError(
                f"{folder}: holds files that no sweep wrote; name a new or empty folder with --out"
            )
        folder.mkdir(parents=True, exist_ok=True)
        self._path.touch()
        self.results: dict[str, Result] = {}
        """The result of each finished run, by its key."""
        for line in self._path.read_bytes().splitlines():
            # A line that a crash cut short costs only its own run.
            with suppress(ValueError, KeyError, TypeError):
                record = json.loads(line)
                self.results[record["run"]] = dict(record["result"])

    def add(self, key: str, result: Result) -> None:
        self.results[key] = result
        with self._path.open("a", encoding="utf-8") as file:
            file.write("\n" + json.dumps({"run": key, "result": result}))
