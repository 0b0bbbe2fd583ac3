"""Why a bridge is on its road, and why that should be checked, in words."""

from networks.engine._candidates import Candidate, Surroundings
from networks.engine._placing import Placing
from networks.engine._road_names import Likeness, likeness
from networks.engine._streets import turn

_BOUND = {0.0: "northbound", 90.0: "eastbound", 180.0: "southbound", 270.0: "westbound"}
_POINTS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")
_SMALL_M = 20.0
_LONG_M = 100.0


def road(around: Surroundings, option: Candidate) -> str:
    streets, link = around.streets, option.spot.link
    name = streets.road(link) or f"an unnamed {'ramp' if streets.is_ramp(link) else 'way'}"
    return f"{name} heading {_point(option.spot.heading)}" if streets.one_way[link] else name


def evidence(around: Surroundings, placing: Placing, option: Candidate) -> str:
    facts = [f"{option.spot.away_m:.0f} m away"]
    if option.is_crossed:
        facts.append("the bridge crosses it")
    elif option.likeness != Likeness.UNKNOWN:
        words = {
            Likeness.SAME: "the name fits",
            Likeness.PARTLY: "the name partly fits",
            Likeness.OTHER: "another name",
        }
        facts.append(words[option.likeness])
        names = around.streets.names[option.spot.link]
        if option.likeness > max(likeness(placing.says.road, names[:1]), Likeness.UNKNOWN):
            facts[-1] += f" ({next(name for name in names if likeness(placing.says.road, [name]) == option.likeness)})"
    if option.run is not None:
        facts.append(f"tagged as a bridge for {around.runs[option.run].length_m:.0f} m")
    elif around.runs:
        facts.append("not tagged as a bridge here")
    if option.direction:
        facts.append("the direction fits" if option.direction > 0 else "it runs the other way")
    if (
        placing.says.is_ramp
        and around.streets.classes[option.spot.link]
        and not around.streets.is_ramp(option.spot.link)
    ):
        facts.append("not a ramp")
    if option.is_past_end:
        facts.append("it ends before the bridge")
    return "; ".join(facts)


def doubt(around: Surroundings, placing: Placing, chosen: Candidate, within_m: float) -> str:
    """Empty where the evidence agrees."""
    streets, bridge, says = around.streets, placing.bridge, placing.says
    link, away, name, length = chosen.spot.link, chosen.spot.away_m, road(around, chosen), bridge.length_m or 0
    is_named, is_tagged = chosen.likeness > Likeness.UNKNOWN, chosen.run is not None
    if says.bearing is not None and streets.one_way[link] and chosen.direction <= 0:
        general = streets.general_heading(link)
        heading = chosen.spot.heading if general is None else general
        if turn(heading, says.bearing) > 90:
            return f"It is named {_BOUND[says.bearing]}, but lies on the carriageway that leads {_point(heading)}."
    if rival := placing.rival:
        other = road(around, rival)
        other = f"another part of {other}" if other == name else other
        return f"It is {away:.0f} m from {name}; but {other}, {rival.spot.away_m:.0f} m away, fits nearly as well."
    if chosen.likeness == Likeness.OTHER:
        return f'It carries "{says.text}", but the tagged bridge here is on {name}.'
    if says.is_stated and streets.classes[link] and says.is_ramp != streets.is_ramp(link):
        return f'It carries "{says.text}", but {name} is {"not " * says.is_ramp}a ramp.'
    if away > (within_m if is_named and is_tagged else within_m / 2) and not (
        is_named and away < length / 2 and chosen.length_fit > 0.5
    ):
        return f"It is {away:.0f} m from {name}."
    if (
        chosen.run is not None
        and chosen.length_fit < -0.5
        and (not is_named or length > around.runs[chosen.run].length_m)
    ):
        return (
            f"It is {length:.0f} m long, but {name} is tagged as a bridge for {around.runs[chosen.run].length_m:.0f} m."
        )
    if not is_tagged and around.runs and not bridge.is_culvert and length > (_LONG_M if is_named else _SMALL_M):
        return f"It is {length:.0f} m long, but {name} is not tagged as a bridge here."
    return ""


def why_not(around: Surroundings, placing: Placing, within_m: float) -> str:
    """For a bridge on no link. Empty where it plainly carries something that the network does not have."""
    if placing.says.other_traffic and not placing.bridge.is_rail:
        return ""
    for option in placing.options:
        away, is_ramp = option.spot.away_m, around.streets.is_ramp(option.spot.link)
        if option.is_past_end and option.likeness > Likeness.UNKNOWN and not is_ramp:
            return ""
        if option.likeness > Likeness.UNKNOWN:
            may_be = placing.says.is_ramp == is_ramp or away <= within_m
        elif option.likeness == Likeness.UNKNOWN:
            may_be = away <= within_m
        else:
            may_be = away <= within_m / 3 and not option.is_wrong_kind
        if may_be and not option.is_crossed:
            return f"Not placed: the likeliest road is {road(around, option)} ({evidence(around, placing, option)})."
    return ""


def _point(heading: float) -> str:
    return _POINTS[round(heading / 45) % 8]
