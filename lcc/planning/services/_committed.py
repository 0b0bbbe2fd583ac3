"""Committed work, as steps among a bridge's next things to do."""

from collections.abc import Iterator
from datetime import date

from django.urls import reverse

from reliability.services._next_steps import Case, Need, Rank, Step


def steps(case: Case) -> Iterator[Step]:
    """Only a replacement and a countermeasure are sure to meet a need: a repair may be of another part."""
    for each in case.bridge.commitments.select_related("treatment"):
        treatment, is_late = each.treatment, each.year < case.today.year
        meets = set(Need) if treatment.renew else {Need.SCOUR} if treatment.scour_protection else set()
        yield Step(
            Rank.WORK_DUE if each.year <= case.today.year else Rank.LATER,
            f"Carry out the work committed for {each.year}: {treatment}.",
            "It is late, or has not been recorded as done." if is_late else "It counts once it is recorded as done.",
            "Record as done",
            reverse("commitment-done", args=[each.pk]),
            due=date(each.year, 12, 31),
            work=f"{treatment} in {each.year}",
            meets=frozenset(meets),
        )
