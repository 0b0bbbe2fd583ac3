"""What could be done to each bridge, what it would cost, and the Pf that it would leave."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from django.utils import timezone

from core.bulk import batches
from networks.models import Action, Treatment
from networks.services.costs import Economics
from reliability.engine.effects import Effect
from reliability.engine.probability import pf_from_beta
from reliability.evaluation import NOW, Outcome, evaluate
from reliability.inputs import Inputs
from reliability.services.loading import load

_CHUNK = 500

Retrofit = Callable[[Outcome, bool, float, int], float | None]
"""From an outcome, whether the bridge is replaced, a seismic factor and the years ahead: any new annual β."""
RETROFITS: list[Callable[[dict[int, Inputs], Collection[float]], dict[int, Retrofit]]] = []
"""No `Effect` expresses a seismic retrofit, so the app that knows of earthquakes adds how to find one's result."""


class Candidate(NamedTuple):
    """`key` is the bridge's, as in `Placement.key`. `pf_after` is None where the bridge has no Pf to change."""

    key: int
    name: str
    cost: float
    pf_after: float | None
    renews: bool = False
    priced_by_area: bool = False
    seismic_factor: float = 1.0


@dataclass
class Candidates:
    """`pf` holds each inventory bridge that has an annual Pf, in the year that is judged, if nothing is done."""

    pf: dict[int, float] = field(default_factory=dict)
    actions: list[Candidate] = field(default_factory=list)


def gather(
    economics: Mapping[int, Economics],
    own_keys: Sequence[int],
    treatments: Sequence[Treatment],
    year: int,
    progress: Callable[[int, int, str], None],
) -> Candidates:
    """The catalogue's and the entered actions for the bridges of `economics`, and those entered for `own_keys`."""
    now, found, entered = timezone.localdate().year, Candidates(), defaultdict(list)
    for action in Action.objects.select_related("placement", "treatment"):
        entered[action.key].append(action)
    for key in own_keys:
        found.actions += [Candidate(key, action.name, action.cost, action.pf_after) for action in entered[key]]
    for done, chunk in enumerate(batches(economics, _CHUNK)):
        progress(done * _CHUNK, len(economics), "Working out what each treatment would do")
        loaded = load(chunk)
        offers = [
            offer
            for pk, inputs in loaded.inputs.items()
            for offer in _offers(
                pk, inputs.facts.material, economics[pk], still_open(inputs, treatments), entered.get(pk, []), now
            )
        ]
        cases = [*((pk, None) for pk in loaded.inputs), *((each.key, effect) for each, effect in offers if effect)]
        idle = {effect for effect in {effect for _, effect in cases} if effect and not _shows_by(effect, year)}
        cases = list(dict.fromkeys(case for case in cases if case[1] not in idle))
        planned = [[effect] if effect else [] for _, effect in cases]
        outcomes = evaluate([loaded.inputs[pk] for pk, _ in cases], loaded.assumptions, planned)
        by_case = dict(zip(cases, outcomes, strict=True))
        pf = {case: _annual_pf(outcome, year - now) for case, outcome in by_case.items()}
        found.pf.update({pk: value for pk in loaded.inputs if (value := pf[pk, None]) is not None})
        factors = {each.seismic_factor for each, _ in offers} - {1.0}
        retrofits = {pk: own for find in RETROFITS if factors for pk, own in find(loaded.inputs, factors).items()}
        for each, effect in offers:
            case = (each.key, effect if (each.key, effect) in pf else None)
            after = pf[case] if effect else each.pf_after
            if after is not None and each.seismic_factor != 1 and each.key in retrofits:
                beta = retrofits[each.key](by_case[case], each.renews, each.seismic_factor, year - now)
                after = after if beta is None else float(pf_from_beta(beta))
            found.actions.append(each._replace(pf_after=after))
    return found


def still_open(given: Inputs, treatments: Sequence[Treatment]) -> list[Treatment]:
    """Leaves out a strengthening, or a restriction, of a structure that has had one: they do not multiply."""
    works = given.since_replacement().works
    strengthened, restricted = (
        any(work.capacity_factor > 1 for work in works),
        any(work.load_factor < 1 for work in works),
    )
    return [
        each
        for each in treatments
        if each.renew or not ((strengthened and each.capacity_factor > 1) or (restricted and each.load_factor < 1))
    ]


def _offers(
    pk: int, material: str, priced: Economics, treatments: Sequence[Treatment], entered: list[Action], now: int
) -> list[tuple[Candidate, Effect | None]]:
    offers: list[tuple[Candidate, Effect | None]] = []
    for action in entered:
        offer = Candidate(pk, action.name, action.cost, action.pf_after, True)
        if like := action.treatment:
            offer = offer._replace(renews=like.renew, seismic_factor=like.seismic_factor)
        offers.append((offer, like.effect(now) if like else None))
    for treatment in treatments:
        replaced = any(action.treatment_id == treatment.pk or action.name == treatment.name for action in entered)
        if treatment.suits(material) and not replaced:
            cost = treatment.cost(priced.deck_area_m2) or 0.0
            offer = Candidate(pk, treatment.name, cost, None, treatment.renew, bool(treatment.cost_per_m2))
            offers.append((offer._replace(seismic_factor=treatment.seismic_factor), treatment.effect(now)))
    return offers


def _shows_by(effect: Effect, year: int) -> bool:
    """Slower decline makes no difference in the year of the work."""
    felt = effect if year > effect.year else replace(effect, ageing_factor=1.0, ageing_years=0)
    return felt != Effect(effect.year)


def _annual_pf(outcome: Outcome, years_ahead: int) -> float | None:
    if not outcome.series or "per-axle" in outcome.marks:
        return None
    return float(pf_from_beta(outcome.annual[NOW + years_ahead]))
