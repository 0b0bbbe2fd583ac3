"""The least that any import must do, against which importing and assessing are measured."""

import csv
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path


def floor(path: Path, rows: int) -> float:
    """The seconds to parse a CSV file of so many `rows` into one SQLite table, with no check and no index."""
    with tempfile.TemporaryDirectory() as folder, closing(sqlite3.connect(Path(folder) / "floor")) as database:
        start = time.perf_counter()
        with path.open(newline="") as file, database:
            reader = csv.reader(file)
            columns = [f'"{heading}"' for heading in next(reader)]
            database.execute(f"CREATE TABLE bridges ({', '.join(columns)})")
            stored = database.executemany(f"INSERT INTO bridges VALUES ({', '.join('?' * len(columns))})", reader)
        seconds = time.perf_counter() - start
        assert stored.rowcount == rows
    return seconds
