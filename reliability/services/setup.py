"""The rows that every installation starts with."""

from typing import Any

from django.db import connections

from reliability import lines
from reliability.assumptions import Assumptions
from reliability.models import AcceptanceLine, AssumptionSet, Policy


def seed(using: str = "default", **signal: Any) -> None:
    """Add whichever built-in lines are missing, and the policy. Lines that the user has edited stay as they are."""
    if Policy._meta.db_table not in connections[using].introspection.table_names():
        return
    fresh = [
        AcceptanceLine(key=key, source=source, notes=notes, **line._asdict())
        for key, source, line, notes in lines.built_in()
    ]
    held = set(AcceptanceLine.objects.using(using).values_list("key", flat=True))
    AcceptanceLine.objects.using(using).bulk_create(line for line in fresh if line.key not in held)
    if not Policy.objects.using(using).exists():
        assumptions = AssumptionSet.objects.using(using).create(values=Assumptions().model_dump())
        Policy.objects.using(using).bulk_create([Policy(assumptions=assumptions)])
