"""The faults that show only when an inspection's rows are seen together, and beside those already held."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from core.bulk import batches
from core.formatting import count
from core.tables import Problems
from inventory._elements import in_force, quantities
from inventory._elements.placing import Placed
from inventory._elements.quantities import Key, Quantities
from inventory._elements.spool import Spool
from inventory.models import ElementInspection
from inventory.readers._element_rows import When, subject

BRIDGES_AT_ONCE = 500
_FILE_LAG_YEARS = 2  # a year's file holds the latest inspections, which are usually 24 months apart


class Sound(NamedTuple):
    """An inspection's good rows. `repeats` counts those that a second file gives alike."""

    when: When
    rows: list[Quantities]
    is_incomplete: bool
    repeats: int


class _Line(NamedTuple):
    origin: Placed
    line: int
    row: Quantities

    def reject(self, name: str, cause: str) -> None:
        self.origin.read.file.reject(self.line, name, f"{subject(self.origin.whose, self.row)}: {cause}")


@dataclass
class _Held:
    """One bridge's elements by day, as they will stand, and those that it has always had without their parents."""

    days: dict[date, dict[Key, Quantities]] = field(default_factory=lambda: defaultdict(dict))
    orphans: set[Key] = field(default_factory=set)

    def in_force_before(self, day: date) -> list[in_force.Found]:
        found: list[in_force.Found] = []
        for earlier in sorted(each for each, rows in self.days.items() if each < day and rows):
            found = in_force.after(found, earlier, list(self.days[earlier].values()))
        return found


def check(placed: dict[int, list[Placed]], problems: Problems) -> Spool[int, Sound]:
    """What is to be stored, by the bridge's id. Nothing is written to the database."""
    sound, incomplete, severe, cleared = Spool[int, Sound](), [], [], []
    for ids in batches(placed, BRIDGES_AT_ONCE):
        held = _held(ids)
        for pk in ids:
            for day in sorted({each.when.day for each in placed[pk]}):
                inspection = _Inspection([each for each in placed[pk] if each.when.day == day], held[pk])
                severe += inspection.severe_and_skipped
                cleared += [placed[pk][0].whose.identifier] * inspection.may_be_older()
                if rows := [each.row for each in inspection.good.values()]:
                    held[pk].days[day] |= {row.key: row for row in rows}
                    sound.add(pk, Sound(inspection.when, rows, inspection.is_incomplete, inspection.repeats))
                    incomplete += [placed[pk][0].whose.identifier] * inspection.is_incomplete
    if incomplete:
        problems.note(
            f"Stored without the rows that were skipped: {count(len(incomplete), 'element inspection')}, such as that "
            f'of "{incomplete[0]}". The health index leaves those rows out until they are corrected and imported.'
        )
    if severe:
        problems.note(
            f"Skipped, and so no concern is raised: {count(len(severe), 'row')} with a severe state on a load-bearing "
            f"element ({'; '.join(severe[:5])}). Correct these first."
        )
    if cleared:
        problems.note(
            f"For {count(len(cleared), 'bridge')}, such as {', '.join(cleared[:5])}, elements that have only a year "
            "clear a severe state that was found shortly before it. A year's file may hold an older inspection: if "
            "so, withdraw them, or correct their date."
        )
    return sound


def _held(ids: list[int]) -> dict[int, _Held]:
    held: dict[int, _Held] = defaultdict(_Held)
    records = ElementInspection.objects.filter(bridge_id__among=set(ids))
    for pk, day, withdrawn, stored in records.values_list("bridge_id", "date", "withdrawn", "elements"):
        rows = quantities.unpacked(stored)
        held[pk].orphans.update(row.key for row in rows if quantities.is_orphan(row, rows))
        if not withdrawn:
            held[pk].days[day] |= {row.key: row for row in rows}
    return held


class _Inspection:
    """The rows that the files give for one bridge and day. Making it reports the bad ones."""

    def __init__(self, parts: list[Placed], held: _Held) -> None:
        self.when, self._held = min(part.when for part in parts), held
        self._same_day = held.days[self.when.day]
        self.good: dict[Key, _Line] = {}
        self.is_incomplete, self.repeats = False, 0
        self.severe_and_skipped: list[str] = []
        self._skipped: set[int] = set()
        for each in self._lines(parts):
            self._add(each)
        while orphans := list(self._orphans()):
            for each, cause in orphans:
                self._drop(self.good.pop(each.row.key), "parent", cause)
        is_undated = all(part.whose.when is None for part in parts)
        if is_undated or self.is_incomplete or any(part.read.has_strays for part in parts):
            self._keep_severe(is_undated)

    def _lines(self, parts: Iterable[Placed]) -> Iterator[_Line]:
        for part in parts:
            for line, row, is_bad in part.read.rows.rows(part.whose):
                self.is_incomplete |= is_bad
                if row and is_bad:
                    self._skip(_Line(part, line, row))
                elif row:
                    yield _Line(part, line, row)

    def _add(self, each: _Line) -> None:
        key = each.row.key
        if first := self.good.get(key):
            is_elsewhere = first.origin.read is not each.origin.read
            if is_elsewhere and first.row == each.row:
                self.repeats += 1
                return
            where = f"line {first.line}" + f" of {first.origin.read.file.name}" * is_elsewhere
            self._drop(each, "element", f"it is also on {where}. Add the two together, or remove one")
        elif key not in self._same_day and len(self.good.keys() | self._same_day.keys()) >= quantities.MOST_ELEMENTS:
            self._drop(each, "element", f"an inspection holds at most {quantities.MOST_ELEMENTS} elements")
        else:
            self.good[key] = each

    def _orphans(self) -> Iterator[tuple[_Line, str]]:
        present = {element for element, _ in (*self.good, *self._same_day)}
        for each in self.good.values():
            file, parent = each.origin.read.file, each.row.parent
            if parent is None or parent in present:
                continue
            if parent in self._skipped:
                yield each, f"the row of its parent, {parent}, is bad"
            elif file.allows_orphans:
                cause = f"{subject(each.origin.whose, each.row)}: the parent is not among the bridge's elements"
                file.problems.doubt(file.name, each.line, file.headings["parent"], cause, "kept as it is given")
            elif each.row.key not in self._held.orphans:
                advice = "Add it, or keep the row as it is (--unknown-parents keep)"
                yield each, f"its parent, {parent}, is not an element of this inspection. {advice}"

    def _keep_severe(self, is_undated: bool) -> None:
        """A severe state must not end because its row was skipped, or by an inspection that may be the older one."""
        for day, row in self._cleared():
            if is_undated or (row.key not in self.good and row.key not in self._same_day):
                doubt = "has no date (give --date)" if is_undated else "may lack a row that is bad"
                cause = f"its inspection {doubt}, and would clear the severe state of element {row.element} of {day}"
                while self.good:
                    self._drop(self.good.popitem()[1], "", cause)

    def may_be_older(self) -> bool:
        """Whether it has only its file's year, and clears a severe state of a day that such a file may not know of."""
        days = [found.date for found in self._cleared()] if self.when.year_only and self.good else []
        return any((day.month, day.day) != (1, 1) and self.when.day.year - day.year <= _FILE_LAG_YEARS for day in days)

    def _cleared(self) -> list[in_force.Found]:
        earlier = self._held.in_force_before(self.when.day)
        if not (severe := [found for found in earlier if in_force.is_severe(found.row)]):
            return []
        rows = self._same_day | {key: each.row for key, each in self.good.items()}
        later = in_force.after(earlier, self.when.day, list(rows.values()))
        staying = {found.row.key for found in later if in_force.is_severe(found.row)}
        return [found for found in severe if found.row.key not in staying]

    def _drop(self, each: _Line, name: str, cause: str) -> None:
        each.reject(name, cause)
        self._skip(each)

    def _skip(self, each: _Line) -> None:
        self.is_incomplete = True
        self._skipped.add(each.row.element)
        kept = self.good.get(each.row.key)
        if in_force.is_severe(each.row) and not (kept and in_force.is_severe(kept.row)):
            self.severe_and_skipped.append(f"line {each.line}, {subject(each.origin.whose, each.row)}")
