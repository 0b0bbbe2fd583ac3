"""What an engineer sets for one bridge: its acceptance line and its failure models."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.utils import timezone

from core.errors import Refused
from core.fields import not_in_future
from core.schema import FieldError, dotted, parse
from inventory.models import Bridge, BridgeRecord
from reliability._parts import cause_of
from reliability.engine.collapse import CAUSES, TRAFFIC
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
    cause = models.CharField(
        "a collapse by",
        max_length=10,
        blank=True,
        choices=[(cause, cause.capitalize()) for cause in CAUSES],
        help_text="Left empty: traffic, or scour if that is in its name. A scour model takes the place of the table's "
        "rate. Choose traffic for work on the structure to act on a formula that adds to screening.",
    )
    best_estimate = models.BooleanField(
        "its Pf is a best estimate",
        default=False,
        help_text="Then its annual Pf is the collapse rate under traffic. Otherwise it is notional, and is calibrated.",
    )
    dated = models.DateField(
        "its inputs describe the bridge on",
        null=True,
        blank=True,
        validators=[not_in_future],
        help_text="A strengthening or a restriction from before then is taken to be in them. It moves to today when "
        "they change.",
    )

    class Meta:
        ordering = ["bridge_id", "pk"]

    def __str__(self) -> str:
        return self.name

    def save(self, *args: Any, **kwargs: Any) -> None:
        MODES[self.kind].saved(self.bridge_id, self.parameters)
        held = FailureModel.objects.filter(pk=self.pk).first()
        if held and held.parameters == self.parameters:
            self.dated = self.dated or held.dated or timezone.localdate(held.updated_at)
        elif self.dated is None or (held and held.dated == self.dated):
            self.dated = timezone.localdate()
        super().save(*args, **kwargs)

    @property
    def covers_strength(self) -> bool:
        """Only such a model can take the place of screening."""
        return cause_of(self) == TRAFFIC and MODES[self.kind].covers_strength(self.parameters)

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
