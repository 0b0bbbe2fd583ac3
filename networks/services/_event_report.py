"""What a result says of its events: each one's part in the probability, and the assumptions behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from core.exporting import Sheet
from core.formatting import count, number
from networks.engine._years import Years
from networks.models import Network
from networks.services._events import Events, Kind
from networks.services.loading import Roads
from reliability.engine.probability import FloatArray

ASSUMPTION = "At most one event comes in a year. Within each kind of year, bridges are taken to fail independently."
_FIGURES = ("annual_probability", "given_lower", "given_upper", "pf_lower", "pf_upper", "share")
_NAMED = 6


def terms(kinds: Sequence[Kind], weights: FloatArray, lower: FloatArray, upper: FloatArray) -> dict[str, Any]:
    """`lower` and `upper` bound each kind's term in the sum, by kind and case. The levels of shaking are one kind."""

    def added(places: list[int]) -> dict[str, Any]:
        bounds = {"pf_lower": lower[places].sum(axis=0).tolist(), "pf_upper": upper[places].sum(axis=0).tolist()}
        return {"annual_probability": float(weights[places].sum())} | bounds

    groups: dict[tuple[str, str], list[int]] = {}
    for place, kind in enumerate(kinds):
        groups.setdefault(kind[:2], []).append(place)
    return {
        "kinds": [{"kind": group, "name": name} | added(places) for (group, name), places in groups.items()],
        "levels": [{"return_period": k.return_period} | added([at]) for at, k in enumerate(kinds) if k.return_period],
    }


def in_case(stored: dict[str, Any] | None, at: int) -> dict[str, Any] | None:
    """One year of a result's `events`. `pf_` bounds a term of the sum, and `given_` the probability in such a year."""
    if not stored:
        return None
    lowest, highest = (sum(kind[name][at] for kind in stored["kinds"]) for name in ("pf_lower", "pf_upper"))

    def one(kind: dict[str, Any]) -> dict[str, Any]:
        low, high, weight = kind["pf_lower"][at], kind["pf_upper"][at], kind["annual_probability"] or 1.0
        return kind | {
            "given_lower": min(low / weight, 1.0),
            "given_upper": min(high / weight, 1.0),
            "pf_lower": low,
            "pf_upper": high,
            "share": (low + high) / (lowest + highest) if highest else None,
            "share_lower": low and low / (low + max(highest - high, 0.0)),
            "share_upper": high and high / (high + max(lowest - low, 0.0)),
        }

    return stored | {name: [one(kind) for kind in stored[name]] for name in ("kinds", "levels")}


def explained(events: Events, network: Network, roads: Roads, relevant: Sequence[int], years: Years) -> dict[str, Any]:
    """A result's `events`, as yet without its `terms`: why floods or earthquakes are not counted, and the notes."""
    settings, notes, reasons = events.settings, [], {}

    def among(marked: Any) -> str:
        names = [roads.bridges[index].reference for index in relevant if marked[index]]
        more = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        return f"{count(len(names), 'bridge')} ({', '.join(names[:_NAMED])}{more})" if names else ""

    for name, is_on, counts, lack in (
        ("Floods", settings.floods, events.has_flood, "a rate of collapse by scour or flood"),
        ("Earthquakes", settings.earthquakes, events.levels, "a hazard curve and a fragility"),
    ):
        if not is_on:
            reasons[name] = "They are switched off for this network."
        elif network.is_notional:
            reasons[name] = "The network uses the notional Pf of β, which has no causes. Choose collapse rates."
        elif not counts:
            reasons[name] = f"No bridge between these places has {lack}."
    if events.has_flood:
        notes.append(
            f"Assumed: {100 * settings.flood_share:.3g}% of each bridge's rate of collapse by scour and flood comes in "
            f"one regional flood, of 1 in {number(settings.flood_years)} years."
        )
        if full := among((years.chances[0] >= 1).any(axis=1)):
            notes.append(f"That flood is certain to close {full}. The rest of that rate is spread over all years.")
    if events.levels:
        notes.append(
            "In an earthquake, all sites are taken to reach the same return period together. Over a wide region "
            "that overstates how many bridges close at once."
        )
    is_split, is_stated = events.has_flood or events.levels, np.array([b.source == "stated" for b in roads.bridges])
    if events.levels and (unshaken := among(events.unshaken & ~is_stated)):
        notes.append(
            f"Earthquakes are unknown for {unshaken}. They close none of these here, so their share is too low."
        )
    if is_split and (borrowed := among(events.borrowed)):
        notes.append(f"Assumed: floods and earthquakes act on {borrowed} as on the network's assessed bridges.")
    if is_split and (stated := among(is_stated)):
        notes.append(f"A stated Pf has no causes, so it is the same in a flood or an earthquake: {stated}.")
    if is_split:
        notes.append("Floods and earthquakes leave each bridge's own annual rate as it is.")
    if events.entered:
        notes.append("An entered event comes on top of each bridge's own rate.")
    not_counted = [{"name": name, "reason": reason} for name, reason in reasons.items()]
    return {"kinds": [], "levels": [], "not_counted": not_counted, "notes": notes}


def sheets(result: dict[str, Any]) -> list[Sheet]:
    """A pair's shares in every year, and what they rest on. Empty where it has no events."""
    if not (stored := result.get("events")):
        return []
    rows = [
        (result["first_year"] + at, kind["name"], *map(kind.get, _FIGURES))
        for at in range(len(result["disconnection"]["pf_upper"]))
        for kind in (in_case(stored, at) or stored)["kinds"]
    ]
    return [Sheet("events", ("year", "kind_of_year", *_FIGURES), rows), _notes(stored)]


def plan_sheets(result: dict[str, Any]) -> list[Sheet]:
    if not (stored := result.get("events")):
        return []
    rows = [(kind["name"], kind["annual_probability"], *kind["pf_upper"]) for kind in stored["kinds"]]
    return [Sheet("events", ("kind_of_year", "annual_probability", "pf_before", "pf_after"), rows), _notes(stored)]


def _notes(stored: dict[str, Any]) -> Sheet:
    left_out = [f"{each['name']} are not counted. {each['reason']}" for each in stored["not_counted"]]
    return Sheet("event notes", ("note",), [(text,) for text in (*left_out, *stored["notes"])])
