"""The records that a riveted bridge's model refers to: stress records, members and their measured losses."""

from typing import Any

from core.schema import FieldError
from inventory.models import Member, SectionLoss, StressRecord
from reliability.modes.member_parameters import RivetedBridge


def record_names(parameters: dict[str, Any]) -> list[str]:
    """The stress record of each member set, or an empty name."""
    return [(each.get("stresses") or {}).get("record") or "" for each in parameters["members"]]


def choices() -> dict[str, list[str]]:
    return {"record": list(StressRecord.objects.values_list("name", flat=True))}


def check(parameters: RivetedBridge) -> None:
    for index, name in enumerate(record_names(parameters.model_dump())):
        if name and not StressRecord.objects.filter(name=name).exists():
            raise FieldError(("members", index, "stresses", "record"), f'there is no stress record "{name}"')


def resolve(bridge_id: int, parameters: dict[str, Any]) -> dict[str, Any]:
    losses: dict[str, list[list[float]]] = {}
    for each in SectionLoss.objects.filter(bridge_id=bridge_id).select_related("member"):
        losses.setdefault(each.member.name, []).append([each.date.year, each.loss_mm2, each.error_mm2])
    records = StressRecord.objects.filter(name__in=record_names(parameters))
    return {"spectra": {record.name: record.per_train() for record in records}, "losses": losses}


def list_members(bridge_id: int, parameters: dict[str, Any]) -> None:
    """Put the model's member sets among the bridge's members, so that an inspector can record their losses."""
    held = set(Member.objects.filter(bridge_id=bridge_id).values_list("name", flat=True))
    names = [each["name"] for each in parameters["members"] if each["name"] not in held]
    Member.objects.bulk_create(Member(bridge_id=bridge_id, name=name) for name in names)
