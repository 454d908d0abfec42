"""The history file: one SQLite row per run."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ppgrig.errors import BenchFault, InputError
from ppgrig.figures import FIGURES

if TYPE_CHECKING:  # so that ppgrig history starts without NumPy
    from ppgrig.results import RunResult

DEFAULT_PATH = Path(".ppgrig", "history.sqlite")
KEY_COLUMNS = ("scenario", "firmware", "fixture", "engine", "feed", "readback")

_APPLICATION_ID = 0x50504752  # "PPGR", so that another program's database is never written to
_BUSY_TIMEOUT_S = 60.0

# Step n takes a file from version n to n + 1. A released step never changes; a new one is appended.
MIGRATIONS: Sequence[Sequence[str]] = (
    (
        """CREATE TABLE series (
            id INTEGER PRIMARY KEY,
            scenario TEXT NOT NULL, firmware TEXT NOT NULL, fixture TEXT NOT NULL,
            engine TEXT NOT NULL, feed TEXT NOT NULL, readback TEXT NOT NULL,
            UNIQUE (scenario, firmware, fixture, engine, feed, readback))""",
        """CREATE TABLE runs (
            id INTEGER PRIMARY KEY,
            series_id INTEGER NOT NULL REFERENCES series,
            started TEXT NOT NULL, label TEXT NOT NULL,
            image_sha256 TEXT NOT NULL, scenario_hash TEXT NOT NULL, settings_hash TEXT NOT NULL,
            outcome TEXT NOT NULL, cause TEXT, retries INTEGER NOT NULL,
            resources_source TEXT, latency_source TEXT, power_source TEXT,
            figures TEXT NOT NULL, message TEXT,
            UNIQUE (series_id, started))""",
    ),
)


@contextmanager
def open_history(path: Path, create: bool = False) -> Iterator[sqlite3.Connection]:
    """A connection to an up-to-date history, with SQLite's errors turned into the rig's."""
    if not create and not path.is_file():
        raise InputError(f"There is no history at {path}. Do a 'ppgrig run' first, or give --history FILE.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S, isolation_level=None)) as connection:
            migrate(connection, path, MIGRATIONS)
            yield connection
    except (sqlite3.OperationalError, OSError) as error:
        raise BenchFault(
            f"Cannot use the history {path}: {error}. "
            "Check its rights and the free space, or give --history FILE."
        ) from error
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is not a ppgrig history: {error}. Give another --history FILE.") from error


def migrate(connection: sqlite3.Connection, path: Path, migrations: Sequence[Sequence[str]]) -> None:
    if _version(connection, path, len(migrations)) == len(migrations):
        return
    with _transaction(connection):
        # Asked again under the lock: another writer may have got here first.
        for step in migrations[_version(connection, path, len(migrations)) :]:
            for statement in step:
                connection.execute(statement)
        connection.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {len(migrations)}")


def record_runs(connection: sqlite3.Connection, runs: Iterable[RunResult]) -> None:
    """Adds runs. One that is there already, as after a resumed night, is not added twice."""
    with _transaction(connection):
        for run in runs:
            connection.execute("INSERT OR IGNORE INTO series VALUES (NULL, ?, ?, ?, ?, ?, ?)", run.key)
            ((series_id, _),) = find_series(connection, dict(zip(KEY_COLUMNS, run.key, strict=True)))
            made = run.provenance
            figures = {name: value for name in FIGURES if (value := run.figure(name)) is not None}
            connection.execute(
                "INSERT OR IGNORE INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (
                    *(series_id, made.started, made.label),
                    *(made.image_sha256, made.scenario_hash, made.settings_hash),
                    *(run.outcome, run.problem and run.problem.cause, len(run.retries)),
                    *(run.resources.source, run.latency.source, run.power.source),
                    json.dumps(figures, separators=(",", ":")),
                    run.problem.message if run.problem else next(reversed(run.retries), None),
                ),
            )


def find_series(
    connection: sqlite3.Connection, wanted: Mapping[str, str]
) -> list[tuple[int, tuple[str, ...]]]:
    """The IDs and keys of the series whose key columns have the wanted values."""
    columns = [column for column in KEY_COLUMNS if column in wanted]
    condition = " AND ".join(f"{column} = ?" for column in columns) or "1"
    rows = connection.execute(
        f"SELECT * FROM series WHERE {condition} ORDER BY firmware, fixture, scenario",
        [wanted[column] for column in columns],
    )
    return [(row[0], row[1 : 1 + len(KEY_COLUMNS)]) for row in rows]


def _version(connection: sqlite3.Connection, path: Path, newest: int) -> int:
    # One statement, so that all three come from the same moment.
    application_id, version, tables = connection.execute(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if application_id != _APPLICATION_ID and (tables or version):
        raise InputError(f"{path} is another program's database. Give another --history FILE.")
    if version > newest:
        raise InputError(f"{path} has history version {version}, and this ppgrig knows {newest}. Upgrade it.")
    return int(version)


@contextmanager
def _transaction(connection: sqlite3.Connection) -> Iterator[None]:
    # IMMEDIATE takes the write lock at once; taking it halfway fails without waiting.
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield
