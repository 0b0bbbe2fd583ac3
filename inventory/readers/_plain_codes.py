"""The columns of an authority's own table that hold codes or words. None of them can cost a bridge."""

from collections.abc import Callable
from typing import Any

from core.tables import Table
from core.tables.columns import fold
from inventory import codes

_YES_OR_NO = {"y", "yes", "true", "no", "false"}


def _scour_critical(text: str) -> str | None:
    """A column that may hold only yes or no. Its N, and its 0, cannot be taken for the scour codes."""
    if fold(text) in ("n", "no", "false", "0"):
        return None
    return codes.Scour.UNSTABLE.value if fold(text) in ("y", "yes", "true", "1") else codes.scour(text)


_READERS: dict[str, Callable[[str], Any]] = {
    **{"scour": codes.scour, "scour_critical": _scour_critical, "posting": codes.posting},
    **{"channel": codes.appraisal, "waterway": codes.appraisal},
    **{"over_water": codes.flag, "fracture_critical": codes.flag, "nhs": codes.highway_system},
    **dict.fromkeys(("road_class", "highway_system", "owner", "district", "county"), codes.label),
}


def decoder(table: Table) -> Callable[[int, dict[str, Any]], None]:
    """A function that turns a row's coded cells into our values, in place."""
    readers, source = {name: read for name, read in _READERS.items() if name in table.matches}, table.source.name
    if "scour" in readers and _YES_OR_NO & set(map(fold, table.sample([table.matches["scour"].index]))):
        readers["scour"] = _scour_critical
    for name in (name for name, read in readers.items() if read is _scour_critical):
        table.problems.note(
            f'{source}, "{table.heading(name)}": where there is no scour code, yes was read as 3, scour critical. '
            "No does not say how stable the bridge is, so its scour stays unknown."
        )
    if (area := table.matches.get("deck_area_m2")) and not area.unit:
        del table.matches["deck_area_m2"]
        table.problems.note(f'{source}, "{area.heading}": not used, as it names no unit. Add (m2) or (ft2) to it.')

    def decode(line: int, row: dict[str, Any]) -> None:
        for name, read in readers.items():
            try:
                row[name] = row[name] and read(row[name])
            except ValueError as error:
                row[name] = None
                table.problems.doubt(source, line, table.heading(name), str(error))
        row["scour"] = row.get("scour") or row.get("scour_critical")
        row["highway_system"] = row.get("highway_system") or row.get("nhs")
        # The status column may give the whole posting status, and the posting status implies the service.
        if row.get("service") in (codes.Posting.RECOMMENDED, codes.Posting.SHORED):
            row["posting"] = row.get("posting") or row["service"]
        row["service"] = codes.SERVICE_OF.get(row.get("service") or row.get("posting") or "")

    return decode
