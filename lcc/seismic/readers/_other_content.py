"""Files that a download holds beside the wanted ones. They are named, and refused if they are all there is."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from core.errors import Refused
from core.formatting import count
from core.tables import Problems, Source
from lcc.seismic.readers.cells import Unreadable

_PAPERWORK = re.compile(r".*\.(log|ini|rst|md|html?|xml|kml|geojson|png|jpe?g|gif|svg|e?ps|hdf5|h5|bin|npz|mseed|sac)")
_LISTED = 6


class OtherContent(Unreadable):
    """A sound file or channel that holds something else. `what` says what, and `advice` how to get the right thing."""

    def __init__(self, what: str, advice: str, line: int = 1, cause: str = "") -> None:
        super().__init__(line, "", cause or f"the file holds {what}")
        self.what, self.advice = what, advice


def not_acceleration(what: str, line: int, instead: str = "the file of acceleration") -> OtherContent:
    return OtherContent(what, f"Import {instead} that comes with it", line, f"this is {what}, not an acceleration")


def refuse_paperwork(source: Source) -> None:
    if _PAPERWORK.fullmatch(PurePosixPath(source.name).name.casefold()):
        raise OtherContent("a kind of file that is not read", "Import the tables or records as text")


@dataclass
class PassedOver:
    problems: Problems
    _files: list[tuple[str, OtherContent]] = field(default_factory=list)

    def add(self, source: Source, content: OtherContent) -> None:
        self._files.append((source.name, content))

    def finish(self, *, anything_read: bool) -> None:
        if self._files and not anything_read and not self.problems.bad:
            # Advice that names an option is the likeliest to help.
            ordered = sorted(self._files, key=lambda file: "--" not in file[1].advice)
            lines = [f"{name}, line {each.line}: {each.cause}. {each.advice}." for name, each in ordered[:20]]
            raise Refused("\n".join(lines) + " Nothing was imported.")
        kinds = defaultdict(list)
        for name, content in self._files:
            kinds[content.what].append(name)
        for what, names in list(kinds.items())[:20]:
            more = f" and {count(len(names) - _LISTED, 'more file')}" if names[_LISTED:] else ""
            self.problems.note(f"Passed over ({what}): {', '.join(names[:_LISTED])}{more}.")
        if others := sum(map(len, list(kinds.values())[20:])):
            self.problems.note(f"{count(others, 'more file')} were passed over likewise.")
