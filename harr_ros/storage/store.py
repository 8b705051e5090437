"""One node's state: an SQLite file of named JSON records, changed a transaction at a time."""

import fcntl
import shutil
import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar
from zlib import crc32

from harr_ros.errors import InputError
from harr_ros.storage.codec import decode, encode

SCHEMA_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"HARR", "big")
_AFRESH = "name an empty state folder to start afresh"

_Value = TypeVar("_Value")


class Store:
    """Nothing is written until the first `save`, so refused state stays exactly as it was."""

    def __init__(self, folder: Path, node: str, site: str) -> None:
        self.path = folder / f"{node.replace('/', '.')}.sqlite3"
        self._site = site
        self._with_first_save: dict[str, object] = {}
        """Records that a subclass wants written in the same transaction as the first changes."""
        self._connection: sqlite3.Connection | None = None
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = self.path.with_suffix(".lock").open("a")
        try:
            self._take_lock()
            self._found = self._read() if self.path.exists() else {}
            self._check_site(self.take(str, "site") or site)
        except InputError:
            self.close()
            raise

    def take(self, kind: type[_Value], key: str) -> _Value | None:
        """Hand over a record that was there on opening."""
        text = self._found.pop(key, None)
        try:
            return None if text is None else decode(kind, text)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise self._damaged(f"its record {key} cannot be read") from None

    def take_all(self, kind: type[_Value], prefix: str) -> dict[str, _Value]:
        """Hand over the records with a prefix, in the order in which they were first saved."""
        keys = [key for key in self._found if key.startswith(prefix)]
        records = ((key.removeprefix(prefix), self.take(kind, key)) for key in keys)
        return {name: record for name, record in records if record is not None}

    def save(self, changes: Mapping[str, object]) -> None:
        """Make all the changes durable, or none. None deletes a record."""
        if not changes:
            return
        try:
            self._connection = self._connection or self._connect()
            with self._connection:
                _write(self._connection, {**self._with_first_save, **changes})
            self._with_first_save = {}
        except (sqlite3.Error, OSError) as error:
            raise InputError(
                f"{self.path}: cannot be written ({error}), so the site stops. All that was "
                "acknowledged is kept: make room on the disk, and start again with the same state"
            ) from None

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._lock.close()

    def _check_site(self, stored: str, hint: str = "") -> None:
        if stored != self._site:
            raise InputError(
                f"{self.path}: is the state of another scenario or other settings: it has "
                f"[{stored}], this run has [{self._site}]. {hint}Go back to those, or {_AFRESH}"
            )

    def _take_lock(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{self.path}: is in use by a running node; stop that, or name another state folder"
            ) from None

    def _read(self) -> dict[str, str]:
        # SQLite folds its log into the file even when only reading, so it gets a copy.
        with TemporaryDirectory() as scratch:
            for file in filter(Path.exists, (self.path, Path(f"{self.path}-wal"))):
                shutil.copyfile(file, Path(scratch, file.name))
            try:
                with closing(sqlite3.connect(Path(scratch, self.path.name))) as copy:
                    return self._checked_records(copy)
            except (sqlite3.Error, UnicodeError) as error:
                raise self._damaged(str(error)) from None

    def _checked_records(self, connection: sqlite3.Connection) -> dict[str, str]:
        application, version, verdict = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "integrity_check")
        )
        if application != _APPLICATION_ID:
            raise self._damaged("it is not a harr_ros state file")
        if version > SCHEMA_VERSION:
            raise InputError(
                f"{self.path}: has schema version {version}, and this release reads up to "
                f"{SCHEMA_VERSION}; upgrade harr_ros"
            )
        if verdict != "ok":
            raise self._damaged("it fails SQLite's integrity check")
        rows = connection.execute("SELECT key, value, crc FROM records ORDER BY rowid").fetchall()
        if any(crc != _checksum(key, text) for key, text, crc in rows):
            raise self._damaged("a record fails its checksum")
        return {key: text for key, text, _ in rows}

    def _damaged(self, reason: str) -> InputError:
        return InputError(
            f"{self.path}: is damaged ({reason}); restore the folder from a copy, or {_AFRESH}"
        )

    def _connect(self) -> sqlite3.Connection:
        if not self.path.exists():
            self._create()
        connection = sqlite3.connect(self.path, check_same_thread=False)
        # Exclusive locking needs no shared-memory file, which a full disk would turn into a crash.
        for pragma in ("locking_mode=EXCLUSIVE", "journal_mode=WAL", "synchronous=FULL"):
            connection.execute(f"PRAGMA {pragma}")
        # An earlier release cannot read what is written from here on, and must say so.
        connection.execute(f"PRAGMA user_version={SCHEMA_VERSION}")
        return connection

    def _create(self) -> None:
        """Put the file in place whole, so that a half-made one can never be met."""
        draft = self.path.with_suffix(".new")
        for leftover in (draft, Path(f"{draft}-journal"), Path(f"{self.path}-wal")):
            leftover.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as connection, connection:
            connection.execute(f"PRAGMA application_id={_APPLICATION_ID}")
            connection.execute(f"PRAGMA user_version={SCHEMA_VERSION}")
            connection.execute("CREATE TABLE records (key TEXT PRIMARY KEY, value TEXT, crc INT)")
            _write(connection, {"site": self._site})
        draft.replace(self.path)


def _write(connection: sqlite3.Connection, changes: Mapping[str, object]) -> None:
    for key, value in changes.items():
        if value is None:
            connection.execute("DELETE FROM records WHERE key = ?", (key,))
        else:
            text = encode(value)
            connection.execute(
                "INSERT INTO records VALUES (?, ?, ?) "
                "ON CONFLICT (key) DO UPDATE SET value = excluded.value, crc = excluded.crc",
                (key, text, _checksum(key, text)),
            )


def _checksum(key: str, text: str) -> int:
    return crc32(f"{key}={text}".encode())
