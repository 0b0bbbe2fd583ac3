"""Steps that follow from what has been found: a closure, concerns, a β under its line, and poor condition."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import Any

from reliability.concerns import worded
from reliability.engine.effects import PARTS
from reliability.models import Assessment
from reliability.services._next_steps.step import RATE, Case, Need, Rank, Step

_SCOUR_CHECK = "Scour"
_POOR = 4


def closure(case: Case) -> Iterator[Step]:
    if not case.is_closed:
        return
    why = "It is closed, and needs an inspection and a load rating before it reopens."
    if case.standing and (found := case.standing.concern_list):
        why += f" Still recorded: {'; '.join(each.label.lower() for each in found)}."
    elif case.bridge.condition != "poor":
        why += " No concern or poor condition on record explains the closure."
        yield Step(Rank.CLOSED, "Find out why it is closed, and whether it is to reopen.", why, **case.link("inspect"))
        return
    what = "Decide whether to repair, replace or remove it."
    yield Step(Rank.CLOSED, what, why, need=Need.STRUCTURE, **case.link("plan"))


def concerns(case: Case) -> Iterator[Step]:
    """The first says how old the findings are, where an inspection is overdue: they may have been dealt with."""
    last, due = case.bridge.inspected_on, case.standing.inspection_due if case.standing else None
    for n, step in enumerate(_concerns(case)):
        if n == 0 and last and due and due < case.today:
            yield replace(step, why=f"{step.why} No inspection is on record since {last:%B %Y}.")
        else:
            yield step


def _concerns(case: Case) -> Iterator[Step]:
    """No commitment settles a step that must be taken at once, so those have no `need`."""
    if case.is_closed or not case.standing or not (codes := set(case.concerns)):
        return
    assessment = case.standing.assessment
    parts, service = _poor_parts(assessment), case.link("service")
    grave = {"failing": parts, "undermined": "Its foundations have been seen to be unstable under scour."}
    if why := " ".join(words for code, words in grave.items() if code in codes):
        why += " Nothing says that it has been closed." * (case.bridge.service == "unknown")
        yield Step(Rank.AT_ONCE, "Decide whether it can stay open.", why, **service)
    if "posting" in codes:
        why = "One has been recommended, and it is still recorded as open to all traffic."
        yield Step(Rank.AT_ONCE, "Put its weight limit in place.", why, **service)
    elif "unposted" in codes:
        yield _unposted(case)
    if "severe" in codes:
        severe = worded(["severe"], assessment.inputs.severe)[0].meaning
        yield Step(Rank.CONCERN, "Review the strength of its severe elements.", severe, **case.link("rate"))
    repairs = {
        "failing": parts,
        "serious": parts,
        "fracture": "It is in poor condition, and has fracture-critical members.",
        "shored": "It is open only because it is shored.",
    }
    if why := " ".join(words for code, words in repairs.items() if code in codes):
        if case.is_unrated:
            yield Step(Rank.CONCERN, RATE, f"{why} Nothing on record says what it can carry.", **case.link("rate"))
        yield Step(Rank.CONCERN, "Plan its repair or replacement.", why, need=Need.STRUCTURE, **case.link("plan"))
    if "scour" in codes:
        what = "Protect its foundations against scour."
        why = "It is scour critical. Until it is protected, it needs a plan of action for floods."
        yield Step(Rank.CONCERN, what, why, need=Need.SCOUR, **case.link("plan"))


def _unposted(case: Case) -> Step:
    assert case.standing
    ratings = case.standing.assessment.inputs.ratings
    if not (factor := ratings[-1].operating_factor if ratings else 0):
        why = "Its rating is recorded as 0, which means unrated or able to carry nothing, and it is not posted."
        return Step(Rank.AT_ONCE, "Rate it, and restrict or close it if need be.", why, **case.link("rate"))
    shown = factor if factor >= 1 else min(factor, 0.99)  # so that 0.997 does not read as 1.00
    why = f"Its operating rating factor is {shown:.2f}, and it is open to all traffic."
    return Step(Rank.AT_ONCE, "Check it for legal loads, and post it if need be.", why, **case.link("service"))


def _poor_parts(assessment: Assessment) -> str:
    rated = assessment.inputs.latest_conditions()
    poor = sorted((part for part in PARTS if rated.get(part, 9) <= _POOR), key=rated.__getitem__)
    if not poor:
        return ""
    rest = "".join(f"{' and' if part == poor[-1] else ','} its {part} {rated[part]}" for part in poor[1:])
    return f"Its {poor[0]} was last rated {rated[poor[0]]} out of 9{rest}."


def lines(case: Case) -> Iterator[Step]:
    """For scour, and for the most pressing of the structure's checks, if it is below its line or soon will be."""
    if case.is_closed or not case.standing or case.standing.target_beta is None:
        return
    standing = case.standing
    checks = standing.assessment.details.get("checks") or [("", "", None, None, standing.year_due)]
    pressing = [(name, due) for name, *_, due in checks if due and due <= case.today.year + case.horizon_years]
    if structure := next((check for check in pressing if check[0] != _SCOUR_CHECK), None):
        is_forecast = structure == pressing[0] and standing.found_below is False
        yield from _structure(case, structure[1], is_forecast)
    if _SCOUR_CHECK in dict(pressing) and "scour" not in case.concerns:
        why = "Against scour, it is below its line."
        if "scour-unevaluated" in case.marks:
            why += " That is for a bridge whose foundations are not known to be stable."
            yield Step(Rank.BELOW, "Evaluate its foundations for scour.", why, **case.link("inspect"))
        else:
            yield Step(Rank.BELOW, "Protect its foundations against scour.", why, need=Need.SCOUR, **case.link("plan"))


def _structure(case: Case, due: int, is_forecast: bool) -> Iterator[Step]:
    assert case.standing
    plan: dict[str, Any] = case.link("plan") | {"need": Need.STRUCTURE}
    if due > case.today.year:
        why = f"With nothing done, it falls below its acceptance line in {due}."
        yield Step(Rank.WORK_TO_PLAN, f"Plan work before {due}.", why, due=date(due - 1, 12, 31), **plan)
    elif is_forecast:
        why = f"It is forecast to have fallen below its acceptance line in {due}."
        yield Step(Rank.WORK_TO_PLAN, "Plan work, if an inspection confirms its decline.", why, **plan)
    elif "restricted" in case.marks and not any(work.load_factor < 1 for work in case.standing.assessment.inputs.works):
        why = "It is below its line for full traffic. It is restricted, but β allows for that only once it is recorded."
        yield Step(Rank.BELOW, "Check that its weight limit is enough.", why, **case.link("restrict"))
        why = "Without its restriction, it is below its line."
        yield Step(Rank.WORK_TO_PLAN, "Plan work to lift the restriction.", why, **plan)
    elif case.standing.level == "screening":
        why = "Screening, from its load rating and condition alone, puts it below its acceptance line."
        yield Step(Rank.BELOW, "Review its rating; then restrict, strengthen or replace it.", why, **plan)
    else:
        yield Step(Rank.BELOW, "Restrict, strengthen or replace it.", "It is below its acceptance line.", **plan)


def condition(case: Case) -> Iterator[Step]:
    """Poor, but not so poor as to be a concern. β may know nothing of it, as with a deck."""
    if case.is_closed or not case.standing or {"failing", "serious", "fracture", "shored"} & set(case.concerns):
        return
    inputs = case.standing.assessment.inputs
    why = _poor_parts(case.standing.assessment)
    if not why and case.bridge.condition == "poor" and not inputs.latest_conditions() and not inputs.works:
        why = "It was last found to be in the worst of the three classes of condition."
    if why:
        yield Step(Rank.WORK_TO_PLAN, "Plan its repair.", why, need=Need.STRUCTURE, **case.link("plan"))
