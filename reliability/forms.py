"""Forms for acceptance lines, the policy and a failure model's name."""

from typing import Any

from django import forms

from core.forms import form_field
from reliability import lines
from reliability.engine.probability import beta_from_pf
from reliability.models import AcceptanceLine, FailureModel, Policy, SignOff

_CIRIA = ("social_factor", "people")


class LineForm(forms.ModelForm):
    """A line is given as β, as Pf, or by CIRIA's formula."""

    pf = forms.FloatField(label="or Pf", required=False, min_value=1e-30, max_value=0.5)
    social_factor = forms.FloatField(
        label="Social criterion factor μ", required=False, min_value=1e-6, initial=lines.CIRIA_BRIDGES
    )
    people = forms.FloatField(label="People at risk, n", required=False, min_value=1)
    sections = {
        "The line": ["name", "source", "kind", "years", "beta", "pf"],
        "Or by CIRIA's formula, Pf = 10⁻⁴ μ T / n, cumulative over the years above": list(_CIRIA),
        "Notes": ["notes"],
    }

    class Meta:
        model = AcceptanceLine
        fields = ["name", "source", "kind", "years", "beta", "notes"]
        formfield_callback = form_field

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["beta"].required = False

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors:
            return data
        if [data["beta"], data["pf"], data["people"]].count(None) != 2:
            self.add_error("beta", "Give exactly one of β, Pf, or the people at risk.")
        elif data["people"]:
            pf = lines.ciria_pf(data["social_factor"] or lines.CIRIA_BRIDGES, data["years"], data["people"])
            data.update(beta=float(beta_from_pf(min(pf, 0.99))), kind=AcceptanceLine.Kind.CUMULATIVE)
        elif data["pf"]:
            data["beta"] = float(beta_from_pf(data["pf"]))
        super().clean()
        return data


class BridgeLineForm(forms.Form):
    line = forms.ModelChoiceField(
        AcceptanceLine.objects.all(), required=False, label="Acceptance line", empty_label="The default"
    )


class PolicyForm(forms.ModelForm):
    class Meta:
        model = Policy
        fields = ["default_line", "horizon_years", "inspection_months", "sharp_drop"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["default_line"].empty_label = "The line usual for each method"  # type: ignore[attr-defined]


class ModelNameForm(forms.Form):
    name = FailureModel._meta.get_field("name").formfield()
    replaces_screening = FailureModel._meta.get_field("replaces_screening").formfield()
    cause = FailureModel._meta.get_field("cause").formfield()
    best_estimate = FailureModel._meta.get_field("best_estimate").formfield()
    dated = form_field(FailureModel._meta.get_field("dated"))


CollapseRecordForm = forms.modelform_factory(
    Policy, fields=["collapses_seen", "collapse_years"], formfield_callback=form_field
)
SignOffForm = forms.modelform_factory(SignOff, fields=["comment"], formfield_callback=form_field)
