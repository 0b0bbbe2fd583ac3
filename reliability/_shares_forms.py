"""Forms for choosing a group, for a condition target, and for how condition is shown."""

from typing import Any

from django import forms
from django.db.models import BLANK_CHOICE_DASH

from core.forms import form_field
from reliability.models import ConditionSettings, ConditionTarget
from reliability.models._shares import Grouping, Measure


class ChoiceForm(forms.Form):
    """Which bridges the page shows, and how. A grouping is offered only if it divides the stock, or is in use."""

    def __init__(self, groups: dict[str, list[str]], data: Any, *, offers_groups: bool = True) -> None:
        super().__init__(data)
        asked = {*data, data.get("by")}
        self.groupings = [name for name in Grouping.values if len(groups[name]) > (name == "region") or name in asked]
        self.groupings *= offers_groups
        for name in self.groupings:
            label = Grouping(name).label
            self.fields[name] = forms.ChoiceField(
                label=label,
                choices=[("", "All"), *((each, each) for each in groups[name])],
                required=False,
                error_messages={"invalid_choice": f'No bridge has the {label.lower()} "%(value)s".'},
            )
        measures = [(Measure.AREA.value, Measure.AREA.label), (Measure.COUNT.value, "Bridges")]
        self.fields["measure"] = forms.ChoiceField(label="Share of", choices=measures, required=False)
        self.fields["by"] = forms.ChoiceField(choices=Grouping.choices, required=False, widget=forms.HiddenInput)

    @property
    def filters(self) -> dict[str, str]:
        return {name: self.cleaned_data[name] for name in self.groupings if self.cleaned_data[name]}


class TargetForm(forms.ModelForm):
    """One list stands for `group_by` and `group`."""

    bridges = forms.ChoiceField(label="For", required=False)

    class Meta:
        model = ConditionTarget
        fields = ["condition", "percent", "measure", "bridges", "source"]

    def __init__(self, groups: dict[str, list[str]], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: Any = self.fields
        words = ConditionSettings.current().phrases()
        fields["condition"].choices = [
            (aim.value, aim.label.replace(aim.value, words[aim.value])) for aim in ConditionTarget.Aim
        ]
        fields["bridges"].choices = [("", "The whole stock")] + [
            (Grouping(grouping).label, [(f"{grouping}:{name}", name) for name in names])
            for grouping, names in groups.items()
            if names
        ]
        if self.instance.group_by and self.instance.group:
            self.initial["bridges"] = chosen = f"{self.instance.group_by}:{self.instance.group}"
            if not fields["bridges"].valid_value(chosen):  # or the list would open on the whole stock, unnoticed
                fields["bridges"].choices = [*fields["bridges"].choices, (chosen, self.instance.group)]

    def clean(self) -> dict[str, Any]:
        data, target = self.cleaned_data, self.instance
        if self.errors:
            return data
        target.group_by, _, target.group = data["bridges"].partition(":")
        alike = {name: data[name] for name in ("condition", "percent", "measure")}
        others = ConditionTarget.objects.exclude(pk=target.pk).filter(group_by=target.group_by, group=target.group)
        if others.filter(**alike).exists():
            raise forms.ValidationError("This target has already been set.")
        return data

    def add_error(self, field: str | None, error: Any) -> None:
        if hasattr(error, "error_dict") and "group" in error.error_dict:
            error.error_dict["bridges"] = error.error_dict.pop("group")
        super().add_error(field, error)


def offer_owners_words(field: Any) -> None:
    """Make a lower app's list of good, fair and poor show the words of the moment."""
    field.choices = lambda: [*BLANK_CHOICE_DASH, *ConditionSettings.current().choices()]


SETTINGS = ["good", "fair", "poor", "least_coverage_percent"]
SettingsForm = forms.modelform_factory(ConditionSettings, fields=SETTINGS, formfield_callback=form_field)
