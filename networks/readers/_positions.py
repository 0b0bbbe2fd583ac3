"""Positions: turning them into degrees, telling whether they are degrees, and joining drawn lines to their nodes."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from core.errors import Refused
from core.formatting import count
from core.tables.crs import to_degrees
from networks.readers import _lengths
from networks.readers._conventions import GMNS, OSMNX
from networks.readers.draft import Draft, DraftLink, Point

_DATUM_SHIFT = 5.0
"""Degrees. A conversion that moves a point further has taken its degrees for metres or feet."""


def in_range(points: Iterable[Point]) -> bool:
    return all(abs(x) <= 180 and abs(y) <= 90 for x, y in points)


def convert(draft: Draft, file: str, own_crs: str, lines: Sequence[list[Point]]) -> bool:
    """Turn `lines` into degrees in place, from the user's coordinate system or the file's own. False with neither."""
    points, chosen = [point for line in lines for point in line], draft.options.get("crs", "").strip()
    if not points or not (crs := chosen or own_crs):
        return False
    try:
        function = to_degrees(crs)
    except Refused:
        if chosen:
            raise
        draft.problems.note(f'{file}: its coordinate system "{crs[:60]}" is not known. Name it (--crs EPSG:N).')
        return False
    # One more point, which is not in degrees, has the function convert those that could be.
    found = list(zip(*(side.tolist() for side in function(*zip(*points, (1e6, 1e6), strict=True))), strict=True))[:-1]
    if in_range(points) and not math.dist(points[0], found[0]) < _DATUM_SHIFT:
        draft.problems.note(f"{file}: the positions look like degrees, and were read as such, not as {crs[:60]}.")
        return True
    lost = [point for point, (x, _) in zip(points, found, strict=True) if math.isnan(x)]
    fault = lost and f"{file}: positions such as {lost[0][0]:.10g}, {lost[0][1]:.10g} do not fit {crs[:60]}"
    if 2 * len(lost) > len(points):
        if chosen:
            raise Refused(f"{fault}. Name the coordinate system that they are in (--crs). Nothing was imported.")
        draft.problems.note(f"{fault}.")
        return False
    if lost:
        draft.problems.note(f"{fault}; {count(len(lost), 'point')} left out.")
    rest = iter(found)
    for line in lines:
        kept = [(round(x, 7) + 0.0, round(y, 7) + 0.0) for x, y in islice(rest, len(line)) if not math.isnan(x)]
        line[:] = kept if len(kept) >= min(len(line), 2) else []
    return True


def convert_nodes(draft: Draft, file: str, own_crs: str, nodes: Sequence[list[Point]], named_degrees: bool) -> None:
    """As `convert`, for lists that hold a node's position or nothing. Longitudes and latitudes are left alone."""
    points = [point for node in nodes for point in node]
    if points and ((named_degrees and in_range(points)) or convert(draft, file, own_crs, nodes)):
        draft.geographic = True


def settle(draft: Draft) -> None:
    _join_lines(draft)
    points = [point for point in draft.nodes.values() if point]
    if not points:
        return
    if not in_range(points):
        draft.geographic = False
    elif not draft.geographic and _are_degrees(draft, points):
        draft.geographic = True
        draft.problems.note("The positions name no coordinate system, and were read as longitudes and latitudes.")
    if not draft.geographic:
        draft.problems.note(
            "The positions are not known to be longitudes and latitudes, so they serve only for drawing. To measure "
            "links and place bridges by them, name their coordinate system (--crs EPSG:N; degrees are EPSG:4326)."
        )
    ends = dict.fromkeys(name for link in draft.links for name in (link.start, link.end))
    if lost := [name for name in ends if not draft.nodes.get(name)]:
        listed = ", ".join(lost[:10]) + ", …" * (len(lost) > 10)
        draft.problems.note(f"The files give no position for {count(len(lost), 'node')} ({listed}).")


def _are_degrees(draft: Draft, points: list[Point]) -> bool:
    if (fits := _lengths.fit_degrees(draft)) is not None:
        return fits
    is_usual = any(convention.format in (GMNS, OSMNX) for convention in draft.conventions.values())
    return is_usual and any(round(x, 1) != x for x, _ in points)


def _join_lines(draft: Draft) -> None:
    """Make each line run from its link's start, and give its ends' positions to nodes that have none."""
    drawn, known = [link for link in draft.links if link.line], dict(draft.nodes)
    votes = Counter(
        (name, point) for link in drawn for name in (link.start, link.end) for point in (link.line[0], link.line[-1])
    )
    for link in drawn:
        start, end = known.get(link.start), known.get(link.end)
        ahead, back = _gap(link.line[0], link.line[-1], start, end), _gap(link.line[-1], link.line[0], start, end)
        if back < ahead if start or end else _votes(link, votes, -1, 0) > _votes(link, votes, 0, -1):
            link.line = link.line[::-1]
        extent = sum(math.dist(*ends) for ends in pairwise(link.line))
        if min(ahead, back) > 10 * (extent + (math.dist(start, end) if start and end else 0)) + 1e-3:
            draft.doubt(link.place, "line", "the line lies far from the link's nodes (see --crs); left out")
            link.line = []
        else:
            for name, point in ((link.start, link.line[0]), (link.end, link.line[-1])):
                draft.nodes[name] = draft.nodes.get(name) or point


def _gap(first: Point, last: Point, start: Point | None, end: Point | None) -> float:
    return (math.dist(first, start) if start else 0.0) + (math.dist(last, end) if end else 0.0)


def _votes(link: DraftLink, votes: Counter[tuple[str, Point]], first: int, last: int) -> int:
    """How many lines agree that the link's start and end lie at those ends of its line."""
    return votes[link.start, link.line[first]] + votes[link.end, link.line[last]]
