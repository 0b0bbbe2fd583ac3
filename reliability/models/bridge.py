"""What an engineer sets for one bridge: its acceptance line and its failure models."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models

from core.errors import Refused
from core.schema import FieldError, dotted, parse
from inventory.models import Bridge, BridgeRecord
from reliability.models.policy import AcceptanceLine
from reliability.modes import MODES


class BridgeLine(BridgeRecord):
    """The acceptance line chosen for one bridge."""

    bridge = models.OneToOneField(Bridge, models.CASCADE, related_name="own_line")
    line = models.ForeignKey(AcceptanceLine, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return str(self.line)

    @classmethod
    def choose(cls, bridge: Bridge, line: AcceptanceLine | None) -> None:
        if line:
            cls.objects.update_or_create(bridge=bridge, defaults={"line": line})
        elif chosen := cls.objects.filter(bridge=bridge).first():
            chosen.delete()


class FailureModel(BridgeRecord):
    kind = models.CharField(max_length=30)
    name = models.CharField(max_length=100)
    parameters = models.JSONField(default=dict, blank=True)
    replaces_screening = models.BooleanField(
        default=True,
        help_text="Clear this for a mode such as scour, which adds to the load rating's β and does not supersede it.",
    )

    class Meta:
        ordering = ["bridge_id", "pk"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        MODES[self.kind].saved(self.bridge_id, self.parameters)
        super().save(*args, **kwargs)

    def clean(self) -> None:
        if self.kind not in MODES:
            raise ValidationError({"kind": f"The kinds are {', '.join(MODES)}."})
        try:
            parameters = parse(MODES[self.kind].schema, self.parameters)
            MODES[self.kind].check(parameters)
        except (Refused, FieldError) as error:
            where = f"{dotted(error.path)}: " if isinstance(error, FieldError) else ""
            raise ValidationError({"parameters": f"{where}{error}"}) from None
        self.parameters = parameters.model_dump(by_alias=True, mode="json")
