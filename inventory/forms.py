"""Forms for a bridge and its records. The models hold the rules."""

import hashlib
from functools import wraps
from typing import Any

from django import forms

from core.forms import form_field
from inventory.models import (
    AxleSurvey,
    Bridge,
    Inspection,
    LoadRating,
    Member,
    SectionLoss,
    Site,
    Span,
    SpecialInspection,
    TrafficPeriod,
    Work,
)
from inventory.models.bridge import MAX_ATTRIBUTE


class BridgeForm(forms.ModelForm):
    sections = {
        "Identity": ["identifier", "name", "region", "kind", "service", "latitude", "longitude"],
        "Who answers for it": ["owner", "district", "county", "highway_system"],
        "Structure": [
            *["material", "year_built", "year_reconstructed", "length_m", "deck_width_m", "max_span_m"],
            *["span_count", "approach_spans", "deck_area_m2", "skew_deg", "structure_type"],
            *["over_water", "fracture_critical"],
        ],
        "Traffic": ["road_class", "daily_traffic", "truck_percent", "traffic_year", "detour_km", "site"],
        "Upkeep": ["inspection_months", "needs_underwater", "notes"],
    }

    class Meta:
        model = Bridge
        fields = ["identifier", "region", *Bridge.IMPORTED, "site", "notes"]
        formfield_callback = form_field

    # It takes a model form's arguments, and its signature says so.
    @wraps(forms.ModelForm.__init__, assigned=())  # type: ignore[misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        held = self.instance.attributes
        self._headings = {
            f"attribute_{hashlib.blake2b(h.encode(), digest_size=6).hexdigest()}": h for h in sorted(held)
        }
        for name, heading in self._headings.items():
            lines = forms.Textarea({"rows": 3}) if "\n" in held[heading] else None
            self.fields[name] = forms.CharField(
                label=heading, initial=held[heading], required=False, max_length=MAX_ATTRIBUTE, widget=lines
            )
        if held:
            self.sections = self.sections | {"Your own columns": list(self._headings)}

    def clean(self) -> dict[str, Any] | None:
        edited = {
            self._headings[name]: self.cleaned_data.get(name)
            for name in self.changed_data
            if name in self._headings and name in self.data
        }
        self.instance.attributes = {key: text for key, text in (self.instance.attributes | edited).items() if text}
        return super().clean()


class RecordForm(forms.ModelForm):
    """A record of the bridge that its instance already names."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if "withdrawn" in self.fields and not self.instance.pk:
            del self.fields["withdrawn"]
        if isinstance(member := self.fields.get("member"), forms.ModelChoiceField):
            member.queryset = Member.objects.filter(bridge_id=self.instance.bridge_id)

    def _get_validation_exclusions(self) -> set[str]:
        # Django would skip the constraints that involve the bridge, because the form does not show it.
        exclusions: set[str] = super()._get_validation_exclusions()  # type: ignore[misc]
        return exclusions - {"bridge"}


def _record_form(model: Any, fields: list[str]) -> Any:
    return forms.modelform_factory(model, RecordForm, fields=fields, formfield_callback=form_field)


SPAN_FIELDS = ["number", "length_m", "material", "rise_m", "quarter_rise_m", "ring_m", "fill_m"]
MEMBER_FIELDS = ["name", "role", "material", "count", "area_mm2"]
LOSS_FIELDS = ["date", "member", "loss_mm2", "error_mm2", "notes"]
TRAFFIC_FIELDS = ["from_year", "to_year", "trains_per_day"]
INSPECTION_FIELDS = [
    "date",
    *Inspection.RATINGS,
    "condition",
    "condition_factor",
    "joint_factor",
    "span_number",
    *Inspection.WATER_AND_POSTING,
    "notes",
    "withdrawn",
]
RATING_FIELDS = ["date", "operating_factor", "inventory_factor", "method", "at_ceiling", "notes", "withdrawn"]
SPECIAL_FIELDS = ["date", "kind", "rating", "interval_months", "notes", "withdrawn"]
WORK_FIELDS = [
    *["date", "name", "repair_to", "capacity_factor", "load_factor", "ageing_factor", "ageing_years", "renew"],
    *["scour_protection", "acts_on", "cost", "notes"],
]
SURVEY_FIELDS = ["date", "mean_kn", "cov", "axles_per_year", "notes"]

SpanForm = _record_form(Span, SPAN_FIELDS)
MemberForm = _record_form(Member, MEMBER_FIELDS)
TrafficPeriodForm = _record_form(TrafficPeriod, TRAFFIC_FIELDS)
InspectionForm = _record_form(Inspection, INSPECTION_FIELDS)
InspectionForm.sections = {
    "Condition": ["date", *Inspection.RATINGS, "condition", "notes"],
    "Water and posting": list(Inspection.WATER_AND_POSTING),
    "For a masonry arch": ["condition_factor", "joint_factor", "span_number"],
}
LoadRatingForm = _record_form(LoadRating, RATING_FIELDS)
LoadRatingForm.base_fields["operating_factor"].help_text = (
    "Live load that can be carried, over the rating vehicle. "
    "Divide an HS20 rating in US tons by 36, or the NBI's metric tonnes by 32.4."
)
SectionLossForm = _record_form(SectionLoss, LOSS_FIELDS)
SpecialInspectionForm = _record_form(SpecialInspection, SPECIAL_FIELDS)
WorkForm = _record_form(Work, WORK_FIELDS)
SurveyForm = forms.modelform_factory(AxleSurvey, fields=SURVEY_FIELDS, formfield_callback=form_field)
DatedSurveyForm = forms.modelform_factory(AxleSurvey, fields=["date", "notes"], formfield_callback=form_field)
MeasuredSurveyForm = forms.modelform_factory(
    AxleSurvey, fields=["date", "axles_per_year", "notes"], formfield_callback=form_field
)
SiteForm = forms.modelform_factory(Site, fields=["name", "notes"], formfield_callback=form_field)
