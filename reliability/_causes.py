"""What could bring a bridge down, cause by cause, in words."""

from typing import NamedTuple

from inventory.codes import Scour
from reliability._parts import cause_of
from reliability.engine.collapse import CAUSES, EARTHQUAKE, FLOOD, OTHER, SCOUR, TRAFFIC
from reliability.models import Assessment
from reliability.modes import MODES

CAUSE_NAMES = dict(
    zip(CAUSES, ("Traffic", "Scour", "Other flood damage", "Earthquake", "Collision, fire and the rest"), strict=True)
)


class Cause(NamedTuple):
    name: str
    rate: float | None
    share: float | None
    basis: str


def causes(assessment: Assessment) -> list[Cause]:
    """The greatest first, and the unknown last."""
    bases, whole, rows = _bases(assessment), assessment.collapse_rate, []
    for cause, name in CAUSE_NAMES.items():
        rate = getattr(assessment, f"collapse_{cause}")
        basis = "A model of it gives no annual β." if rate is None and cause != EARTHQUAKE else bases[cause]
        rows.append(Cause(name, rate, rate / whole if whole and rate is not None else None, basis))
    return sorted(rows, key=lambda row: 1 if row.rate is None else -row.rate)


def _bases(assessment: Assessment) -> dict[str, str]:
    given, marks = assessment.inputs, assessment.mark_codes
    modes = {kind: details for kind, _, details in assessment.details.get("modes", ())}
    models = [model for model in given.models if model.kind in MODES and not model.superseded]

    def modelled(cause: str) -> str:
        return " ".join(f"The model {model.name}." for model in models if cause_of(model) == cause)

    traffic = {
        "Its load rating and condition.": "screening" in modes,
        "An estimate, as it has no load rating.": "estimated" in marks or "no-strength" in marks,
        modelled(TRAFFIC): True,
        "Its posting is taken to be partly obeyed.": "restricted" in marks,
        "Raised for its fracture-critical members.": given.facts.fracture_critical,
    }
    if water := modes.get(SCOUR):
        raised = " Raised for a poor substructure, culvert or channel." * water["poor"]
        scour, flood = f"Code {Scour(water['code']).label}.{raised}", f"The same for every bridge over water.{raised}"
    else:
        scour = flood = "It may be over water: nothing says." if "water-unknown" in marks else "It is not over water."
    has_hazard = assessment.collapse_earthquake is not None
    return {
        TRAFFIC: " ".join(text for text, applies in traffic.items() if applies and text),
        SCOUR: modelled(SCOUR) or scour,
        FLOOD: f"{flood} {modelled(FLOOD)}",
        EARTHQUAKE: "Complete damage, from its hazard curve and fragility."
        if has_hazard
        else "Not counted: it needs a hazard curve and a fragility.",
        OTHER: f"The same for every bridge. {modelled(OTHER)}",
    }
