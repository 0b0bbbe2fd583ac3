"""Findings that need action whatever β says. A result carries the codes; pages show the words."""

from collections.abc import Sequence

from inventory._elements.catalogue import CATALOGUE
from inventory.codes import SCOUR_CRITICAL, Posting
from reliability.inputs import Inputs, Severe, _rated_parts
from reliability.marks import Mark
from reliability.modes import _ratings, scour

CONCERNS = {
    "failing": Mark(
        "Critical condition",
        "Its deck, superstructure, substructure or culvert is rated 2 or less. It may have to close.",
    ),
    "undermined": Mark(
        "Scour critical, undermined", "Its scour code is 2 or less: the foundations have been seen to be unstable."
    ),
    "serious": Mark("Serious condition", "Its deck, superstructure, substructure or culvert is rated 3."),
    "severe": Mark(
        "Severe element",
        "Some of a load-bearing element is in condition state 4: its strength is affected, and needs a review.",
    ),
    "scour": Mark(
        "Scour critical", "Its foundations are unstable under scour. It needs a countermeasure, or a plan of action."
    ),
    "fracture": Mark(
        "Fracture-critical and poor", "It is in poor condition, and one member's failure would bring it down."
    ),
    "posting": Mark("Posting not done", "A weight limit has been recommended, and has not been put in place."),
    "shored": Mark("Shored", "It would be posted or closed, but for temporary shoring."),
    "unposted": Mark(
        "Rated under 1, not posted",
        "Its load rating is under the legal vehicle, or is recorded as 0, and it is open to all traffic.",
    ),
}
"""The gravest first."""
_OF_POSTING = {Posting.RECOMMENDED.value: "posting", Posting.SHORED.value: "shored"}
_WHEN_CLOSED = {
    "failing": CONCERNS["failing"]._replace(
        meaning="Its deck, superstructure, substructure or culvert is rated 2 or less. It is closed, and needs repair "
        "or replacement before it reopens."
    )
}


def worded(codes: Sequence[str], severe: Sequence[Severe] = (), is_closed: bool = False) -> list[Mark]:
    """An undermined bridge is scour critical too, which is said only once. Any `severe` elements are named."""
    marks = CONCERNS | {"severe": _naming(severe)} if severe else CONCERNS
    marks = marks | _WHEN_CLOSED if is_closed else marks
    return [marks[code] for code in codes if code != "scour" or "undermined" not in codes]


def _reworded(message: str, is_closed: bool) -> str:
    """An alert's message, for a bridge that may have closed or reopened since."""
    for code, closed in _WHEN_CLOSED.items():
        was, now = (CONCERNS[code], closed) if is_closed else (closed, CONCERNS[code])
        message = message.replace(was.meaning, now.meaning)
    return message


def _naming(severe: Sequence[Severe]) -> Mark:
    names = (f"{CATALOGUE[each.element].name.lower()} ({each.element}) in {each.date[:4]}" for each in severe)
    mark = CONCERNS["severe"]
    return mark._replace(meaning=f"{mark.meaning} Found: {'; '.join(dict.fromkeys(names))}.")


def are_grave(codes: Sequence[str]) -> bool:
    """Whether they call for action at once: a critical part, undermining, serious with severe, or any three."""
    return "failing" in codes or "undermined" in codes or len(codes) >= 3 or {"serious", "severe"} <= set(codes)


def concerns_of(inputs: Inputs, conditions: dict[str, int]) -> list[str]:
    """`conditions` are the bridge's `latest_conditions`."""
    present = inputs.since_replacement() if inputs.works else inputs
    lowest, found = min(conditions.values()) if conditions else 9, []
    code, posting = _critical_code(inputs), _posting(present)
    if lowest <= 2:
        found.append("failing")
    if code and code in SCOUR_CRITICAL[:3]:
        found.append("undermined")
    if lowest == 3:
        found.append("serious")
    if inputs.severe:
        found.append("severe")
    if code:
        found.append("scour")
    if inputs.facts.fracture_critical and (lowest <= 4 or _is_classed_poor(present)):
        found.append("fracture")
    if posting in _OF_POSTING:
        found.append(_OF_POSTING[posting])
    if _ratings.is_overloaded(inputs):
        found.append("unposted")
    return found


def _critical_code(inputs: Inputs) -> str:
    for each in inputs.inspections:
        if each.scour in SCOUR_CRITICAL:
            break
    else:
        return ""
    now = scour.recorded(inputs)[-1]
    return now.code if now.code in SCOUR_CRITICAL and not now.improved_to else ""


def _posting(present: Inputs) -> str:
    """The latest status that is a concern, unless the bridge has since been closed, restricted, or strengthened."""
    for found in reversed(present.inspections):
        if found.posting:
            break
    else:
        return ""
    if found.posting not in _OF_POSTING or present.facts.service == "closed":
        return ""
    since = [work for work in present.works if work.date >= (found.date or "")]
    restricted = present.facts.service == "posted" or any(work.load_factor < 1 for work in since)
    stronger = any(work.capacity_factor > 1 for work in since) and present.ratings
    is_done = found.posting == Posting.RECOMMENDED and (
        restricted or (stronger and not _ratings.is_overloaded(present))
    )
    return "" if is_done else found.posting


def _is_classed_poor(present: Inputs) -> bool:
    """Where its latest class is poor, and no part's rating accounts for that."""
    found = next((each for each in reversed(present.inspections) if each.condition), None)
    if found is None or min(_rated_parts(found).values(), default=9) <= 4:
        return False
    return found.condition == "poor" and present.repaired_to(found.date) <= 4
