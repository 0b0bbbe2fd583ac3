"""Forms for a condition target, and for how condition is shown."""

from typing import Any

from django import forms

from core.forms import form_field
from reliability.models import ConditionSettings, ConditionTarget
from reliability.models._shares import Grouping


class TargetForm(forms.ModelForm):
    """One list stands for `group_by` and `group`."""

    bridges = forms.ChoiceField(label="For", required=False)

    class Meta:
        model = ConditionTarget
        fields = ["condition", "percent", "measure", "bridges", "source"]

    def __init__(self, groups: dict[str, list[str]], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        fields: Any = self.fields
        words = ConditionSettings.current().words()
        fields["condition"].choices = [
            (aim.value, aim.label.replace(aim.value, words[aim.value])) for aim in ConditionTarget.Aim
        ]
        fields["bridges"].choices = [("", "The whole stock")] + [
            (Grouping(grouping).label, [(f"{grouping}:{name}", name) for name in names])
            for grouping, names in groups.items()
            if names
        ]
        if self.instance.group_by:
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


SETTINGS = ["good", "fair", "poor", "least_coverage_percent"]
SettingsForm = forms.modelform_factory(ConditionSettings, fields=SETTINGS, formfield_callback=form_field)
