"""A parsed document. Its fields give typed values, or errors with the file, line and key."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from harr_ros.errors import SiteError
from harr_ros.loading.formats.text import NUMBER
from harr_ros.model.limits import MAX_NAME_LENGTH
from harr_ros.model.names import is_name, quote, suggest, tidy
from harr_ros.model.units import Cell

Keys = tuple[str | int, ...]


@dataclass(frozen=True)
class Field:
    value: Any
    """None where the key is absent or empty."""
    file: str
    keys: Keys = ()
    lines: Mapping[Keys, int] = field(default_factory=dict)
    spellings: Mapping[Keys, str] = field(default_factory=dict)
    """How numbers such as `1.10` were written, in case they are names."""

    @property
    def given(self) -> bool:
        return self.value is not None

    def refuse(self, problem: str, cells: Iterable[Cell] = ()) -> SiteError:
        nearest = (self.keys[:length] for length in range(len(self.keys), 0, -1))
        line = next((f":{self.lines[keys]}" for keys in nearest if keys in self.lines), "")
        path = ".".join(key[:MAX_NAME_LENGTH] for key in self.keys if isinstance(key, str))
        return SiteError(": ".join(filter(None, (self.file + line, path, problem))), cells)

    def expected(self, what: str) -> SiteError:
        if not self.given:
            return self.refuse(f"missing; give {what}")
        return self.refuse(f"expected {what}, not {quote(self.value)}")

    def __getitem__(self, key: str) -> "Field":
        return self._child(key, self._mapping().get(key))

    def _child(self, key: str | int, value: Any) -> "Field":
        return Field(value, self.file, (*self.keys, key), self.lines, self.spellings)

    def _mapping(self) -> dict[str, Any]:
        if self.given and not isinstance(self.value, dict):
            raise self.expected("entries of the form 'key: value'")
        return self.value or {}

    def default(self, value: Any) -> "Field":
        return self if self.given else replace(self, value=value)

    def allow(self, *keys: str) -> None:
        for key, value in self._mapping().items():
            if key not in keys:
                hint = suggest(str(key), keys)
                if str(key).isdigit() and value is None:
                    hint = "write decimals with a point, not a comma"
                raise self._child(str(key), value).refuse(f"unknown key; {hint}")

    def entries(self, limit: int) -> dict[str, "Field"]:
        """Return a mapping whose keys are names of the user's choice."""
        if len(self._mapping()) > limit:
            raise self.refuse(f"more entries than the limit of {limit:,}")
        children = [self._child(str(key), value) for key, value in self._mapping().items()]
        return {replace(child, value=child.keys[-1]).name(): child for child in children}

    def elements(self, what: str, length: int | None = None) -> list["Field"]:
        if not isinstance(self.value, list | tuple) or length not in (None, len(self.value)):
            raise self.expected(what)
        return [self._child(index, value) for index, value in enumerate(self.value)]

    def name(self) -> str:
        name = tidy(str(self.value)) if isinstance(self.value, str | int | float) else ""
        if not isinstance(self.value, str) and (written := self.spellings.get(self.keys)):
            name = written if float(written) == self.value else name
        if not is_name(name):
            raise self.expected(f"a name of 1 to {MAX_NAME_LENGTH} printable characters")
        return name

    def choice(self, options: Collection[str]) -> str:
        word = str(self.value).strip().lower()
        if word not in options:
            raise self.refuse(f"unknown value {quote(self.value)}; {suggest(word, options)}")
        return word

    def flag(self) -> bool:
        word = str(self.value).strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise self.expected("true or false")
        return word in ("true", "yes", "on", "1")

    def number(self, low: float = -1e9, high: float = 1e9, unit: str = "") -> float:
        if not low <= (value := self._number()) <= high:
            raise self.expected(f"a number from {low:g} to {high:g}" + f", in {unit}" * bool(unit))
        return float(value)

    def integer(self, low: int, high: int) -> int:
        if not low <= (value := self._number()) <= high or value % 1:
            raise self.expected(f"a whole number from {low:,} to {high:,}")
        return int(value)

    def _number(self) -> float:
        """Return NaN, which lies in no range, for anything but a number."""
        if isinstance(self.value, str) and NUMBER.fullmatch(self.value.strip()):
            return float(self.value)
        is_number = isinstance(self.value, int | float) and not isinstance(self.value, bool)
        return self.value if is_number else math.nan

    def path(self, folder: Path) -> Path:
        """Return an existing file, named relative to `folder`."""
        if not isinstance(self.value, str | Path) or not str(self.value).isprintable():
            raise self.expected("a file name")
        for name in (str(self.value), str(self.value).replace("\\", "/")):
            if (folder / name).is_file():
                return folder / name
        raise self.refuse(f"no file {folder / self.value}; give a path relative to {folder}")
