"""The first look at an upload. A small file can unpack or spread to anything, so the server does not open it itself."""

from typing import Any

from core import uploads
from core._apart.site import PREVIEWS
from core.models import Upload
from core.tables import Column
from core.tables.records import Glimpse

_SMALL_BYTES, _FEW_CELLS = 1 << 16, 2000
_CONTAINERS = (b"PK", b"\xd0\xcf", b"SQLite", b"\0", b"\x1f\x8b", b"BZh", b"\xfd7z")
_ROWS, _CELL_CHARACTERS = 20, 1000


def glimpse(upload: Upload) -> Glimpse | None:
    """As `uploads.glimpse`, but with only what a page shows."""
    if _is_harmless(upload):
        return uploads.glimpse(upload)
    if (shown := PREVIEWS.run_with_records(_shown, upload)) is None:
        return None
    seen = Glimpse.__new__(Glimpse)
    vars(seen).update(shown)
    return seen


def first_rows(upload: Upload, count: int) -> list[list[str]]:
    if _is_harmless(upload):
        return uploads.first_rows(upload, count)
    return PREVIEWS.run_with_records(uploads.first_rows, upload, count)


def _shown(upload: Upload) -> dict[str, Any] | None:
    if (seen := uploads.glimpse(upload)) is None:
        return None
    return {name: value for name, value in vars(seen).items() if name != "table"} | {
        "columns": [Column(column.name, required=column.required, key=column.key) for column in seen.columns],
        "rows": [[cell[:_CELL_CHARACTERS] for cell in cells] for cells in seen.rows[:_ROWS]],
    }


def _is_harmless(upload: Upload) -> bool:
    """A little plain text is read sooner than a child starts."""
    room, cells = _SMALL_BYTES, 0
    for path, _ in upload.files():
        try:
            with path.open("rb") as stream:
                start = stream.read(room + 1)
        except OSError:
            return False
        room, cells = room - len(start), cells + sum(map(start.count, b",;\t|:"))
        if room < 0 or cells > _FEW_CELLS or start.startswith(_CONTAINERS):
            return False
    return True
