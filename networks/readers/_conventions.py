"""What a file's format says about the things that its links leave unsaid."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

OSMNX, GMNS, TNTP = "OSMnx", "GMNS", "TNTP"


@dataclass
class Convention:
    format: str = ""
    mapping: Mapping[str, str] | None = None
    """Field to attribute, where that differs from the user's mapping."""
    length_heading: str = ""
    length_unit: str = "km"
    """The unit of a length that names none, unless something shows another."""
    stated_unit: str = ""
    """The unit that a GMNS configuration gives for lengths."""
    is_customary: bool = False
    """Whether the file shows signs of feet and miles."""
    is_measured: bool = False
    """Whether its links are drawn lines, whose lengths are better measured than guessed."""
    is_directed: bool = False
    """Whether it declares a directed graph."""
    lists_directions: bool = False
    """Whether its kind of file usually has a link for each direction."""

    def recognise(self, folded_names: Collection[str]) -> None:
        """Tell the format from the names of the links' columns or attributes."""
        if "fromnodeid" in folded_names:
            self.format = self.format or GMNS
        elif "osmid" in folded_names or all(name in folded_names for name in ("u", "v", "key")):
            self.format, self.length_unit = OSMNX, "m"
        self.lists_directions |= self.format == GMNS or "initnode" in folded_names
