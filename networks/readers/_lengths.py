"""The unit of lengths that name none: as the user says, as the positions show, or as the format has it."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from statistics import median, quantiles

from core.formatting import count, number
from core.units import LENGTH_KM
from networks.engine.geometry import length_km
from networks.readers._conventions import GMNS, OSMNX, TNTP, Convention
from networks.readers.draft import Draft, DraftLink, Point

_WORDS = {"m": "metres", "ft": "feet", "km": "kilometres", "mi": "miles"}
UNITS = tuple(_WORDS)
_SAMPLE = 2000
_LONGEST_KM = 100_000
# The figures below are assumed. A detour is a link's stated length over the distance between its ends.
_DETOURS = (0.75, 2.5)
_LONG = 500
"""No network's typical link is this many kilometres or miles."""
_LONG_IN_A_MODEL = 50
"""Nor this many, in the street-level formats of traffic models."""
_PROJECTED = 10_000
"""Coordinates this large are in metres or feet. Smaller ones may be a sketch."""
_UTM_EASTINGS = (100_000, 900_000)
_CORRECT = "If that is wrong, give the unit of lengths (--length-unit)."


def symbol(unit: str) -> str:
    """m, ft, km or mi for any spelling of them, and else nothing."""
    spelt = unit.strip().lower().replace("kilometre", "km").replace("kilometer", "km").replace("kms", "km")
    return next((each for each in _WORDS if LENGTH_KM[each] == LENGTH_KM.get(spelt)), "")


def fit_degrees(draft: Draft) -> bool | None:
    """Whether the links' lengths show that the positions are degrees. None where there are no lengths to tell by."""
    known = _ratios(draft, draft.links, lambda link: link.length_km, length_km)
    bare = _ratios(draft, draft.links, lambda link: link.bare_length, length_km)
    if known:
        return _fits(median(known))
    return _fits(median(bare) * LENGTH_KM[_likeliest(median(bare))]) if bare else None


def settle(draft: Draft) -> None:
    for file, links in draft.by_file().items():
        _check_known(draft, file, links)
        if bare := [link for link in links if link.bare_length is not None]:
            _settle_bare(draft, file, bare)
    for link in draft.links:
        if link.length_km is not None and link.length_km > _LONGEST_KM:
            draft.doubt(link.place, "length", f"a length of {link.length_km:,.0f} km is too great; left empty")
            link.length_km = None
    straight = sum(link.length_km is None and not link.line and bool(_line(link, draft.nodes)) for link in draft.links)
    if straight and draft.geographic:
        draft.problems.note(f"For want of a length, the straight distance was used for {count(straight, 'link')}.")


def _check_known(draft: Draft, file: str, links: list[DraftLink]) -> None:
    ratios = _ratios(draft, links, lambda link: link.length_km, length_km) if draft.geographic else []
    if not ratios or _fits(median(ratios)):
        return
    outcome = "Check the unit in the lengths' heading, and the coordinate system."
    if draft.convention(file).is_measured:
        outcome = "The lines were measured instead."
        for link in links:
            link.length_km = None
    draft.problems.note(f"{file}: {_misfit(median(ratios))} {outcome}")


def _settle_bare(draft: Draft, file: str, links: list[DraftLink]) -> None:
    convention, chosen = draft.convention(file), draft.options.get("length_unit", "")
    ratios = _ratios(draft, links, lambda link: link.bare_length, length_km) if draft.geographic else []
    ratio = median(ratios) if ratios else None
    subject = f'{file}: "{convention.length_heading}" names no unit'
    if convention.is_measured and ratio and not chosen:
        if abs(ratio * LENGTH_KM[_likeliest(ratio)] - 1) > 0.02:
            draft.problems.note(
                f"{subject} and differs from the lines, which were measured instead. "
                "To use it, give the unit of lengths (--length-unit)."
            )
        return
    unit, reason = (chosen, "") if chosen else _unit(draft, convention, links, ratio)
    for link in links:
        link.length_km = float(f"{(link.bare_length or 0.0) * LENGTH_KM[unit]:.12g}")
    total = f"That makes {number(round(sum(link.length_km or 0.0 for link in links), 2))} km in all."
    if reason:
        draft.problems.note(f"{subject}, and was read as {_WORDS[unit]}, {reason}. {total} {_CORRECT}")
    if ratio and not _fits(ratio * LENGTH_KM[unit]):
        better = _likeliest(ratio)
        advice = f"They would fit as {_WORDS[better]} (--length-unit {better})."
        advice = advice if _fits(ratio * LENGTH_KM[better]) else "Check them, and the coordinate system."
        draft.problems.note(f"{file}: {_misfit(ratio * LENGTH_KM[unit])} {advice}")


def _unit(draft: Draft, convention: Convention, links: list[DraftLink], ratio: float | None) -> tuple[str, str]:
    """A unit, and the reason to give for it. There is none where both the format and the positions say so."""
    stated = convention.stated_unit or ("m" if convention.format == OSMNX else "")
    shown = _by_projected(draft, convention, links) if ratio is None else None
    if ratio and _fits(ratio * LENGTH_KM[unit := _likeliest(ratio)]):
        if stated and (unit == stated or 1 <= ratio * LENGTH_KM[stated] < 1.5):
            return stated, ""
        shown = unit, "which fits the distances between the nodes"
    typical = median(link.bare_length or 0.0 for link in links)
    unit, reason = shown or _by_size(convention, typical)
    if convention.stated_unit not in ("", unit):
        reason += f", although the configuration says {_WORDS[convention.stated_unit]}"
    return unit, reason


def _by_size(convention: Convention, typical: float) -> tuple[str, str]:
    if convention.format == OSMNX:
        return "m", "as OSMnx writes it"
    is_customary = convention.is_customary or convention.format == TNTP
    short, long = ("ft", "mi") if is_customary else ("m", "km")
    if stated := convention.stated_unit:
        if stated in ("m", "ft") or typical <= _LONG_IN_A_MODEL:
            return stated, "as the configuration says"
    elif convention.format in (GMNS, TNTP):
        if typical <= _LONG_IN_A_MODEL:
            return long, "which is a guess from the size of its values"
    elif convention.length_unit == "m" or typical <= _LONG:
        return convention.length_unit, "which is assumed for this kind of file"
    return short, "which is a guess from the size of its values"


def _by_projected(draft: Draft, convention: Convention, links: list[DraftLink]) -> tuple[str, str] | None:
    """From positions in metres or feet, without knowing which. The ratio tells, unless both are in the same unit."""
    points = [point for point in draft.nodes.values() if point]
    ratios = _ratios(draft, links, lambda link: link.bare_length, _plane_length)
    if not ratios or draft.geographic or max(max(map(abs, point)) for point in points) < _PROJECTED:
        return None
    low, _, high = quantiles(ratios, method="inclusive") if len(ratios) > 1 else ratios * 3
    detours = {
        (unit, grid): median(ratios) * LENGTH_KM[unit] / LENGTH_KM[grid] for unit in _WORDS for grid in ("m", "ft")
    }
    unit, grid = min(detours, key=lambda units: _oddness(detours[units]))
    if high > 2 * low or not _fits(detours[unit, grid]):
        return None
    if unit != grid:
        return unit, f"which fits the distances between the nodes if their positions are in {_WORDS[grid]}"
    if convention.stated_unit in ("m", "ft"):
        return convention.stated_unit, "as the configuration says"
    # State plane grids, the only common ones in feet, have positive eastings that mostly lie outside those of UTM.
    eastings = [x for x, _ in points]
    could_be_utm = _UTM_EASTINGS[0] < min(eastings) and max(eastings) < _UTM_EASTINGS[1]
    same = "It is in the unit of the positions, which could be metres or feet (--crs would tell)"
    if convention.is_customary and min(eastings) > 0 and not could_be_utm:
        return "ft", f"which is a guess. {same}, and the files point to US units"
    return "m", f"which is a guess. {same}"


def _ratios(
    draft: Draft,
    links: Sequence[DraftLink],
    stated: Callable[[DraftLink], float | None],
    measure: Callable[[list[Point]], float],
) -> list[float]:
    """Stated over measured length, for a sample of the links that have both."""
    drawn = [(length, line) for link in links if (length := stated(link)) and (line := _line(link, draft.nodes))]
    sample = drawn[:: len(drawn) // _SAMPLE + 1]
    return [length / distance for length, line in sample if (distance := measure(line)) > 0]


def _line(link: DraftLink, nodes: Mapping[str, Point | None]) -> list[Point]:
    start, end = nodes.get(link.start), nodes.get(link.end)
    return link.line or ([start, end] if start and end else [])


def _plane_length(line: list[Point]) -> float:
    return sum(math.dist(*ends) for ends in pairwise(line))


def _likeliest(ratio: float) -> str:
    return min(_WORDS, key=lambda unit: _oddness(ratio * LENGTH_KM[unit]))


def _oddness(detour: float) -> float:
    """A road may wind, but only rounding makes it shorter than the straight line."""
    return math.log(detour) if detour >= 1 else -3 * math.log(max(detour, 1e-300))


def _fits(detour: float) -> bool:
    return _DETOURS[0] <= detour <= _DETOURS[1]


def _misfit(detour: float) -> str:
    return f"a typical link's length is {number(float(f'{detour:.2g}'))} times the distance between its ends."
