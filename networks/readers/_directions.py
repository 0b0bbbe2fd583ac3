"""Which links are the two directions of one road, and the direction of links that state none."""

import math
from collections import defaultdict
from itertools import pairwise

from core.formatting import count
from networks.readers._conventions import OSMNX, Convention
from networks.readers.draft import Draft, DraftLink

CHOICES = ONE_WAY, TWO_WAY = "one-way", "two-way"
_TWINNED = 0.2
"""Assumed: the share of links with a reverse twin that shows a list of directions. Two-way streets have a few."""
_ALIKE = 0.05


def settle(draft: Draft) -> None:
    for file, links in draft.by_file().items():
        convention = draft.convention(file)
        _pair(links, convention)
        if convention.is_directed or convention.format == OSMNX:
            # These list each direction of a two-way road, and tag both as two-way.
            for link in [each for each in links if each.twin and each.states_direction and not each.twin.one_way]:
                link.one_way = True
        if unsaid := [link for link in links if not link.states_direction]:
            _assume(draft, file, unsaid, is_whole_file=len(unsaid) == len(links))


def _assume(draft: Draft, file: str, links: list[DraftLink], is_whole_file: bool) -> None:
    twins, customary = sum(link.twin is not None for link in links), draft.convention(file).lists_directions
    subject = f"{file}: no direction is given for {count(len(links), 'link')}"
    if chosen := draft.options.get("direction"):
        is_one_way = chosen == ONE_WAY
    elif not (is_whole_file or customary):
        return  # a column that marks only the one-way links
    elif is_one_way := twins > 0 and (customary or twins >= _TWINNED * len(links)):
        draft.problems.note(
            f"{subject}. As {twins:,} have a twin that runs the other way, each was read as one-way. "
            f"If they are not, choose the direction (--direction {TWO_WAY})."
        )
    else:
        draft.problems.note(
            f"{subject}, so each was read as two-way. If they are not, name the column that says so "
            f"(one_way=HEADING), or choose the direction (--direction {ONE_WAY})."
        )
    for link in links:
        link.one_way = is_one_way


def _pair(links: list[DraftLink], convention: Convention) -> None:
    waiting: dict[tuple[str, str], list[DraftLink]] = defaultdict(list)
    for link in links:
        others = waiting[link.end, link.start]
        # Only the latest few are tried, so that thousands of parallel links stay quick.
        recent = range(len(others) - 1, max(len(others) - 50, 0) - 1, -1)
        found = [index for index in recent if _are_one_road(link, others[index], convention)]
        if found:
            twin = others.pop(min(found, key=lambda index: (_difference(link, others[index]), index)))
            link.twin, twin.twin = twin, link
        else:
            waiting[link.start, link.end].append(link)


def _are_one_road(link: DraftLink, other: DraftLink, convention: Convention) -> bool:
    if link.ways != other.ways or link.one_way != other.one_way:
        return False
    lists_both = convention.lists_directions or (convention.is_directed and not link.one_way)
    return (lists_both and not link.ways) or _difference(link, other) <= _ALIKE


def _difference(link: DraftLink, other: DraftLink) -> float:
    """Between their lengths, as a share of the longer. It is 0 where either has none."""
    for first, second in ((link.length_km, other.length_km), (link.bare_length, other.bare_length)):
        if first and second:
            return abs(first - second) / max(first, second)
    first, second = (sum(math.dist(*ends) for ends in pairwise(each.line)) for each in (link, other))
    return abs(first - second) / max(first, second) if first and second else 0.0
