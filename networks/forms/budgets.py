"""Forms for prices, entered actions and plans."""

from functools import wraps
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.db.models import Q
from django.utils import timezone

from core.errors import Refused
from core.formatting import money
from core.forms import form_field
from inventory._selection import choice, reading
from inventory.models import Bridge
from inventory.models.bridge import Material
from networks.forms.roads import refusal
from networks.models import Action, CostBasis, Network, Pair, Plan, Treatment
from networks.services import naming
from networks.services.sheets import TREATMENT_FIELDS
from reliability.inputs import FORECAST_YEARS

_STAND_INS = [field.name for field in CostBasis._meta.fields if field.name.startswith("assumed_")]
_PRICES = ["currency", "replacement_per_m2", "car_per_km", "heavy_per_km", "rail_per_day", "closure_days"]
_NEGLECT = ["restricted_percent", "restricted_at", "closed_at", "restrict_major_roads"]
_DETOURS = ["use_network_detours", "no_way_round_km"]
COST_FIELDS = [*_PRICES, "discount_percent", *_STAND_INS, *_NEGLECT, *_DETOURS]


class CostBasisForm(forms.ModelForm):
    sections = {
        "What a failure costs": [*_PRICES, "discount_percent"],
        "Detours on your networks": _DETOURS,
        "Restrictions and closures": _NEGLECT,
        "Assumed for a bridge whose record lacks it": _STAND_INS,
    }

    class Meta:
        model = CostBasis
        fields = COST_FIELDS

    @wraps(forms.ModelForm.__init__, assigned=())  # type: ignore[misc]
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["no_way_round_km"].required = False

    def clean_no_way_round_km(self) -> float:
        """A script that was written before this field leaves it out."""
        given = self.cleaned_data["no_way_round_km"]
        return self.instance.no_way_round_km if given is None else given


class TreatmentForm(forms.ModelForm):
    materials = forms.MultipleChoiceField(
        choices=Material.choices, required=False, label="Suits", help_text="Choose none for every material."
    )
    sections = {
        "What it is and costs": ["name", "category", "cost_per_m2", "lump_sum", "closure_days", "notes"],
        "What it does": [
            *["acts_on", "repair_to", "capacity_factor", "load_factor", "ageing_factor", "ageing_years"],
            *["seismic_factor", "scour_protection", "renew"],
        ],
        "Where it is offered": ["worst_condition", "best_condition", "road_classes"],
        "Materials": ["materials"],
    }

    class Meta:
        model = Treatment
        fields = TREATMENT_FIELDS
        formfield_callback = form_field


class ActionForm(forms.ModelForm):
    reference = forms.CharField(label="Bridge", max_length=240, help_text="Its identifier.")
    network = forms.ModelChoiceField(
        Network.objects.all(),
        required=False,
        help_text="Only for a network's own bridge, which is not in the inventory.",
    )
    field_order = ["reference", "name", "cost", "treatment", "pf_after"]

    class Meta:
        model = Action
        fields = ["name", "cost", "treatment", "pf_after"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if (action := self.instance).bridge:
            self.initial["reference"] = naming.references_of([action.bridge_id])[action.bridge_id][0]
        elif action.placement:
            self.initial.update(reference=action.placement.reference, network=action.placement.network_id)

    def clean(self) -> dict[str, Any]:
        data, action = self.cleaned_data, self.instance
        if self.errors:
            return data
        try:
            if data["network"]:
                found = naming.placement_named(data["network"], data["reference"])
                action.bridge, action.placement = (found.bridge, None) if found.bridge_id else (None, found)
            else:
                action.bridge, action.placement = Bridge.objects.named(data["reference"]), None
        except Refused as error:
            raise ValidationError({"reference": refusal(error)}) from None
        twins = Action.objects.filter(bridge=action.bridge, placement=action.placement, name=data["name"])
        if twins.exclude(pk=action.pk).exists():
            self.add_error("name", "This bridge already has an action of this name.")
        if action.placement and data["treatment"]:
            self.add_error("treatment", "A bridge outside the inventory has no model to treat. Give the Pf afterwards.")
        return data


_MOST_RULES, _MOST_FAULTS = 10_000, 100


class RulesField(forms.CharField):
    """Actions as a list from the API, and from a page as lines of BRIDGE = ACTION."""

    widget = forms.Textarea({"rows": 2})

    def to_python(self, value: Any) -> Any:
        if len(value if isinstance(value, list) else (value or "").strip().splitlines()) > _MOST_RULES:
            raise ValidationError(f"This has more than the limit of {_MOST_RULES:,} actions.")
        if isinstance(value, list):
            return [{"bridge": rule["bridge"], "action": rule.get("action", "")} for rule in value]
        lines = (line.replace("\0", "").partition("=") for line in (value or "").splitlines() if line.strip())
        return [{"bridge": bridge.strip(), "action": action.strip()} for bridge, _, action in lines]

    def prepare_value(self, value: Any) -> Any:
        if isinstance(value, list):
            return "\n".join(" = ".join(filter(None, (rule["bridge"], rule.get("action")))) for rule in value)
        return value


class PlanForm(forms.ModelForm):
    committed = RulesField(required=False, help_text="Already decided. One on each line, as BRIDGE = ACTION.")
    excluded = RulesField(required=False, help_text="Likewise. A bridge alone rules out all work on it.")
    sections = {
        "The question": ["budget", "objective", "selection", "network", "pair", "year", "name", "time_limit_s"],
        "What may be done": ["use_catalogue", "treatments", "committed", "excluded"],
    }

    class Meta:
        model = Plan
        fields = [
            *["name", "objective", "budget", "network", "pair", "year", "time_limit_s", "selection"],
            *["use_catalogue", "treatments", "committed", "excluded"],
        ]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._currency, self._user = CostBasis.current().currency, None
        self._was_named_for_it = bool(self.instance.pk) and self.instance.name == self._usual_name(self.instance)
        self.fields["budget"].label = f"Budget ({self._currency})"
        pairs: Any = self.fields["pair"]
        pairs.queryset = Pair.objects.select_related("network", "origin", "destination").defer("result")
        pairs.empty_label = "All pairs"
        self.fields["network"].empty_label = "No network"  # type: ignore[attr-defined]
        self.fields["treatments"].widget.attrs["size"] = 7
        self.fields["time_limit_s"].help_text = "For the search, which begins once every bridge has been weighed."
        pairs.label_from_instance = lambda pair: f"{pair} ({pair.network})"

    def offer_selections(self, request: Any) -> None:
        start, offered = choice.for_plan(request, self.instance.selection if self.instance.pk else None)
        self._user, field = request.user, self.fields["selection"]
        self.initial["selection"] = "" if self.initial.get("network") or self.initial.get("pair") else start
        field.widget, field.label = forms.Select(choices=offered), "Bridges"
        field.help_text = "For a plan with no network. Make other selections under My bridges."

    def clean_selection(self) -> str:
        try:
            query = reading.settled(self.cleaned_data["selection"], self._user)
        except reading.Unreadable as error:
            raise ValidationError(error.cause if error.parameter == "selection" else str(error)) from None
        if query and not Bridge.objects.filter(reading.kept(query).q()).exists():
            raise ValidationError("No bridge matches.")
        return query

    def clean_year(self) -> int | None:
        year, now = self.cleaned_data["year"], timezone.localdate().year
        if year is not None and not now <= year <= now + FORECAST_YEARS:
            raise ValidationError(f"This must be from {now} to {now + FORECAST_YEARS}.")
        return year

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if self.errors:
            return data
        if (pair := data["pair"]) and data["network"] not in (None, pair.network):
            raise ValidationError({"pair": f"This pair is on {pair.network}."})
        network = data["network"] = pair.network if pair else data["network"]
        if network and data["selection"]:
            self.add_error("selection", "A network's plan takes all of its bridges. Choose the whole stock here.")
        if data["objective"] == Plan.Objective.RISK and pair:
            self.add_error("pair", "The expected loss takes no pair. Leave this empty, or change what to reduce.")
        elif data["objective"] == Plan.Objective.DISCONNECTION and not (network and network.pairs.exists()):
            self.add_error("network", "Choose a network that has a saved pair of origin and destination.")
        committed, excluded = (self._checked(name, network) for name in ("committed", "excluded"))
        taken, barred = dict[int, str](), {rule[:2] for rule in excluded}
        for key, action, bridge in committed:
            if len(self.errors.get("committed", ())) >= _MOST_FAULTS:
                break
            if taken.setdefault(key, action) != action:
                self.add_error("committed", f'Bridge "{bridge}" can have one action at most.')
            if barred & {(key, action), (key, "")}:
                self.add_error("committed", f'"{action}" on bridge "{bridge}" is also excluded.')
        return data

    def save(self, commit: bool = True) -> Plan:
        plan = self.instance
        if not plan.name or (self._was_named_for_it and "name" not in self.changed_data):
            plan.name = self._usual_name(plan)
        # The stored result answers the question as it was, so it goes.
        plan.result, plan.calculated_at = {}, None
        super().save()
        plan.items.all().delete()
        return plan

    def _usual_name(self, plan: Plan) -> str:
        subject = plan.pair or plan.network or reading.kept(plan.selection).label or "the whole stock"
        return f"{money(plan.budget, self._currency)} for {subject}"[:250]

    def _checked(self, field: str, network: Network | None) -> list[tuple[int, str, str]]:
        """Each rule's bridge key, action and reference. One that names nothing known is reported and left out."""
        found = []
        for bridge, action in dict.fromkeys((rule["bridge"], rule["action"]) for rule in self.cleaned_data[field]):
            if len(self.errors.get(field, ())) >= _MOST_FAULTS:
                break
            try:
                key = naming.key_named(network, bridge)
                own = Action.objects.filter(Q(bridge=key) | Q(placement=-key) | Q(placement__bridge=key), name=action)
                if not action and field == "committed":
                    raise Refused(f'say which action is committed, as in "{bridge} = ACTION"')
                if action and not (own.exists() or Treatment.objects.filter(name=action).exists()):
                    raise Refused(f'there is no action "{action}" for bridge "{bridge}"')
                found.append((key, action, bridge))
            except Refused as error:
                self.add_error(field, refusal(error))
        return found
