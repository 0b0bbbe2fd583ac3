"""One node for each name, however the files spell it."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from core.formatting import count
from networks.readers.draft import Draft, Point

_SAME_PLACE = 1e-5
"""Positions that differ by less than this share of their size are one place, rounded differently."""


def key(name: str) -> str:
    """A name without letter case, spacing or Unicode form. Accents count, as does a space between two digits."""
    if name.isascii() and name.isalnum():
        return name.lower()
    text = unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", name).casefold())
    text = " ".join("".join(each for each in text if unicodedata.category(each) != "Cf").split())
    text = re.sub(r"(?<!\d) | (?!\d)", "", text)
    return text[:-2] if re.fullmatch(r"\d+\.0", text) else text


def merge(draft: Draft, held: Iterable[str]) -> None:
    """Give each node one spelling: that of the network's `held` nodes, or else the first in the files."""
    spellings = defaultdict(list)
    for name in dict.fromkeys([*(name for link in draft.links for name in (link.start, link.end)), *draft.nodes]):
        spellings[key(name)].append(name)
    stored: dict[str, str] = {}
    for name in held:
        stored.setdefault(key(name), name)
    joined = {key(link.start) for link in draft.links if link.start != link.end and key(link.start) == key(link.end)}
    renamed, merged, apart = dict[str, str](), [], []
    for folded, names in spellings.items():
        if len(names) > 1 and (folded in joined or _lie_apart([draft.nodes.get(name) for name in names])):
            apart.append(names)
        elif len(alike := list(dict.fromkeys([stored.get(folded, names[0]), *names]))) > 1:
            merged.append(alike)
            renamed |= dict.fromkeys(names, alike[0])
    for link in draft.links:
        link.start, link.end = renamed.get(link.start, link.start), renamed.get(link.end, link.end)
    linked = {name for link in draft.links for name in (link.start, link.end)}
    given, draft.nodes = draft.nodes, {}
    for spelt, point in given.items():
        if (name := renamed.get(spelt, spelt)) in linked or spelt not in draft.junctions or not linked:
            draft.nodes[name] = draft.nodes.get(name) or point
    if unused := sum(renamed.get(name, name) not in draft.nodes for name in draft.junctions):
        draft.problems.note(f"Passed over {count(unused, 'point')} for nodes that no link names.")
    if merged:
        draft.problems.note(f"Names that differ only in case, spacing or form are one node: {_listed(merged)}.")
    if apart:
        draft.problems.note(
            f"Alike in name, but kept apart because they lie apart or a link joins them: {_listed(apart)}."
        )


def _lie_apart(points: list[Point | None]) -> bool:
    known = [point for point in points if point]
    return any(math.dist(known[0], point) > _SAME_PLACE * math.hypot(*point) for point in known[1:])


def _listed(groups: list[list[str]]) -> str:
    listed = "; ".join(" and ".join(f'"{name}"' for name in names[:3]) for names in groups[:5])
    return listed + (f"; and {len(groups) - 5:,} more" if len(groups) > 5 else "")
