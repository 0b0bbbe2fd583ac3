"""What is wrong with a file, kept by line, column and cause."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from core.errors import Refused
from core.formatting import count

LISTED = 20
KEPT = 100_000


@dataclass(frozen=True)
class Problem:
    file: str
    line: int
    column: str
    cause: str

    def __str__(self) -> str:
        column = f', "{self.column}"' if self.column else ""
        return f"{self.file}, line {self.line}{column}: {self.cause}"


class BadRows(Refused):
    """An import that was refused for its rows, all of which are in `problems`."""

    def __init__(self, problems: list[Problem], rows: int) -> None:
        lines = [f"{problem}." for problem in problems[:LISTED]]
        if len(problems) > LISTED:
            lines.append(f"{count(rows, 'bad row')} in all.")
        super().__init__("\n".join(lines) + " Nothing was imported.")
        self.problems = problems


@dataclass
class Problems:
    """Bad rows, which stop an import unless they are skipped, and doubts, which become warnings."""

    bad: list[Problem] = field(default_factory=list)
    rejected: int = 0
    _last_row: tuple[str, int] | None = None
    _doubts: dict[tuple[str, str, str], tuple[Problem, int]] = field(default_factory=dict)
    _notes: list[str] = field(default_factory=list)
    _lines: dict[tuple[str | None, str], int] | None = None

    def reject(self, file: str, line: int, column: str, cause: str, *, is_another_row: bool = False) -> None:
        """Note a bad row. Faults that follow each other on one line count as one row, unless it `is_another_row`."""
        if is_another_row or (file, line) != self._last_row:
            self.rejected += 1
            self._last_row = (file, line)
        if len(self.bad) < KEPT:
            self.bad.append(Problem(file, line, column, cause))

    def doubt(self, file: str, line: int, column: str, cause: str, outcome: str = "left empty") -> None:
        """Note a doubtful value. A column's doubts with the same outcome make one warning."""
        first, seen = self._doubts.get((file, column, outcome)) or (Problem(file, line, column, cause), 0)
        self._doubts[file, column, outcome] = (first, seen + 1)

    def _locate(self, lines: Iterable[tuple[tuple[str | None, str], int]]) -> None:
        """A reader gives the lines of its bridges, by region and number. They are kept only if `_lines` is set."""
        if self._lines is not None:
            for key, line in lines:
                self._lines.setdefault(key, line)

    def note(self, text: str) -> None:
        if text not in self._notes:
            self._notes.append(text)

    def refuse_unless(self, skip_bad_rows: bool) -> None:
        """Also puts the faults in the order of their lines, which is not always that in which they were found."""
        files = {name: place for place, name in enumerate(dict.fromkeys(problem.file for problem in self.bad))}
        self.bad.sort(key=lambda problem: (files[problem.file], problem.line))
        if self.bad and not skip_bad_rows:
            raise BadRows(self.bad, self.rejected)

    def refuse_if_nothing_else(self, good: int) -> None:
        """Skipping bad rows is no help when there are no `good` ones."""
        self.refuse_unless(good > 0)

    def warnings(self) -> list[str]:
        doubts = [
            f"{first}; {outcome}" + (f", as in {count(seen - 1, 'more row')}." if seen > 1 else ".")
            for (_, _, outcome), (first, seen) in self._doubts.items()
        ]
        skipped = [f"{problem}; row skipped." for problem in self.bad[:LISTED]]
        if len(self.bad) > LISTED:
            skipped.append(f"{count(self.rejected, 'row')} skipped in all.")
        return self._notes + doubts + skipped
