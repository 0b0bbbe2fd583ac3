"""How a finding shows on its bridge's own pages, and follows a merge. A scenario's findings are only an exercise."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.urls import reverse

from core.roles import Role
from inventory import _twins
from inventory.models import Bridge, Work
from lcc.seismic.models import Earthquake, Finding
from lcc.seismic.models._earthquakes import Damage
from reliability.services._next_steps import Case, Need, Rank, Step

_TO_REPAIR = Damage.values.index(Damage.MODERATE)
_GRAVE = Damage.values.index(Damage.EXTENSIVE)


def real(bridge: Bridge) -> QuerySet[Finding]:
    found = Finding.objects.filter(bridge=bridge).exclude(earthquake__nature=Earthquake.Nature.SCENARIO)
    return found.select_related("earthquake").defer("earthquake__result").order_by("-inspected_on", "-pk")


def outstanding(bridge: Bridge) -> list[Finding]:
    """A closure holds until the finding says otherwise, and damage until a repair is recorded. Replacing ends both."""
    serious = [each for each in real(bridge) if each.is_closed or each.state >= _TO_REPAIR]
    repairs = Work.objects.filter(bridge=bridge).exclude(repair_to=None, renew=False)
    works = list(repairs.values_list("date", "renew")) if serious else []
    return [
        each
        for each in serious
        if not any(day >= each.inspected_on and (is_new or not each.is_closed) for day, is_new in works)
    ]


def notice(request: HttpRequest, bridge: Bridge) -> dict[str, Any] | None:
    return {"findings": found} if (found := outstanding(bridge)) else None


def steps(case: Case) -> Iterator[Step]:
    """The inventory's own record of service is left to a person, because imports write it too."""
    for finding in outstanding(case.bridge):
        why = f"Found on {finding.inspected_on:%d %B %Y}, after {finding.earthquake}: {finding.summary.lower()}."
        if finding.is_closed and not case.is_closed:
            unaware = f"{why} Its verdict, routes and plans still take it as open."
            yield Step(Rank.AT_ONCE, "Record that it is closed.", unaware, **case.link("service"))
        elif finding.traffic == Finding.Traffic.OPEN and finding.state >= _GRAVE and not case.is_closed:
            yield Step(Rank.AT_ONCE, "Decide whether it can stay open.", why, **case.link("service"))
        if finding.state >= _TO_REPAIR:
            what = "Plan its replacement." if finding.damage == Damage.COMPLETE else "Plan its earthquake repairs."
            yield Step(Rank.CONCERN, what, why, need=Need.STRUCTURE, **case.link("plan"))
        else:
            url = reverse("earthquake-finding", args=[finding.earthquake_id, finding.bridge_id])
            yield Step(Rank.CONCERN, "Decide whether it can reopen.", why, "Update the finding", url, Role.INSPECTOR)


def _worse(first: Finding, second: Finding) -> _twins.Settlement:
    closed = {"traffic": second.traffic, "reopens_on": second.reopens_on} if second.is_closed > first.is_closed else {}
    notes = "\n".join(dict.fromkeys(filter(None, (first.notes, second.notes))))
    note = f"Findings after {first.earthquake}: the worse damage stays, and any closure. The history keeps the other."
    return _twins.Settlement(first, note, closed | {"notes": notes}, [second])


TWINS = _twins.Rule(lambda finding: finding.earthquake_id, lambda finding: (finding.state, finding.is_closed), _worse)
