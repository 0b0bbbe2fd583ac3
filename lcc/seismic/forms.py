"""Forms for hazard curves, fragility, ground motions and studies. The models and the schemas hold the rules."""

from typing import Annotated, Any, Literal, Self

from django import forms
from django.db.models import Q
from pydantic import Field, ValidationError, model_validator

from core import _measures
from core.errors import Refused
from core.forms import form_field
from core.schema import FieldError, NonNegative, Schema, faults
from inventory.forms import RecordForm
from inventory.models import Bridge
from lcc.seismic.calc.hazard import PGA, Hazard, Level
from lcc.seismic.models import Fragility, GroundMotion, HazardCurve, PierStudy, SpectrumStudy

MAX_TYPED_LEVELS = 200
_CURVES_OFFERED = 200


class CurveForm(forms.ModelForm):
    class Meta:
        model = HazardCurve
        fields = ["name", "measure", "latitude", "longitude", "source"]


class CurvePoint(Schema):
    level_g: Level = Field(title="Level (g)")
    value: NonNegative = Field(title="Rate or probability")


class CurvePoints(Schema):
    values: Literal["rate", "probability"] = Field(
        "rate",
        title="The values are",
        json_schema_extra={"labels": {"rate": "Annual rates", "probability": "Probabilities, 0 to 1"}},
    )
    years: float | None = Field(None, title="Probabilities are for (years)")
    points: Annotated[list[CurvePoint], Field(min_length=2, max_length=MAX_TYPED_LEVELS)] = Field(
        title="Levels, rising, and how often each is exceeded", description="For a level in gal, divide by 980.665."
    )

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        try:
            self.curve()
        except ValidationError as error:
            (name, *index), cause = faults(error)[0]
            place = ("points", *index, "level_g" if name == "levels_g" else "value")
            raise FieldError("years" if name == "years" else place, cause) from None
        return self

    def curve(self) -> tuple[list[float], list[float]]:
        given: dict[str, Any] = {"levels_g": [point.level_g for point in self.points], "years": self.years}
        given["annual_rates" if self.values == "rate" else "probabilities"] = [point.value for point in self.points]
        return Hazard.model_validate(given).curve()


class BridgeChoiceForm(forms.Form):
    bridge = forms.CharField(label="Another bridge's identifier", max_length=100)

    def clean_bridge(self) -> Bridge:
        try:
            return Bridge.objects.named(self.cleaned_data["bridge"])
        except Refused as error:
            raise forms.ValidationError(f"{str(error)[0].upper()}{str(error)[1:]}.") from None


class FragilityForm(RecordForm):
    sections = {
        "From a Hazus class": ["hazus_class"],
        "Or your own medians: the shaking at which each state has an even chance": [*Fragility.MEDIANS, "measure"],
        "Scatter, and each state's loss as a share of the replacement cost": [*Fragility.LOSSES, "dispersion"],
        "A retrofit that has been done": ["retrofit_factor", "retrofit_year", "notes"],
    }

    class Meta:
        model = Fragility
        fields = Fragility.ENTERED
        formfield_callback = form_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        classes: Any = self.fields["hazus_class"]
        classes.choices = [(number, _measures.told(name)) for number, name in classes.choices]


class MotionForm(forms.ModelForm):
    class Meta:
        model = GroundMotion
        fields = ["name", "description"]


class SpectrumForm(forms.ModelForm):
    motions = forms.ModelMultipleChoiceField(
        GroundMotion.objects.only("name"),
        label="Ground motions",
        help_text="Choose records of one kind of earthquake and soil.",
        widget=forms.CheckboxSelectMultiple,
        template_name="lcc/seismic/ticks.html",
    )

    class Meta:
        model = SpectrumStudy
        fields = ["name", "level_gal", "damping", "degree", "motions"]
        help_texts = {"level_gal": "Furuta and Koyama take 400 gal and 800 gal."}


class PierForm(forms.ModelForm):
    sections = {"The study": ["name", "currency", "notes"], "Where the earthquakes come from": list(PierStudy.SOURCES)}

    class Meta:
        model = PierStudy
        fields = ["name", "currency", *PierStudy.SOURCES, "notes"]
        formfield_callback = form_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """Of a large grid of curves only the first are offered: a curve's own page starts a study at any other."""
        super().__init__(*args, **kwargs)
        fields: Any = self.fields
        chosen = str(self["hazard"].value() or "")
        first = HazardCurve.objects.filter(measure=PGA).values("pk")[:_CURVES_OFFERED]
        offered = Q(pk__in=first) | Q(pk=int(chosen) if chosen.isdecimal() and len(chosen) < 18 else None)
        fields["hazard"].queryset = HazardCurve.objects.filter(offered).defer("levels_g", "annual_rates")
        fields["hazard"].empty_label = "None: I enter the chances"
        fields["hazard"].label_from_instance = lambda curve: f"{curve} {curve.place}".strip()
        for name in PierStudy.SOURCES[1:]:
            fields[name].queryset = SpectrumStudy.objects.defer("result")
            fields[name].empty_label = "None: I enter the strength"
