"""What could be done to each bridge, what it would cost, and the Pf that it would leave."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from django.utils import timezone

from core._moved import keep_old_names
from core.bulk import batches
from networks.models import Action, Treatment
from networks.services._restrictions import Restrictions, restricts
from networks.services.costs import Economics
from networks.services.eligibility import Eligibility
from reliability.engine.effects import Effect
from reliability.services.forecasting import Forecaster, Future

_CHUNK = 500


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
    """`pf` holds each inventory bridge that has an annual Pf, in the year that is judged, if nothing is done.

    `estimated` holds the open ones that have no load rating, and `unlisted` those that the latest file leaves out.
    """

    pf: dict[int, float] = field(default_factory=dict)
    actions: list[Candidate] = field(default_factory=list)
    estimated: set[int] = field(default_factory=set)
    unlisted: set[int] = field(default_factory=set)
    scour_unknown: int = 0


def gather(
    economics: Mapping[int, Economics],
    own_keys: Sequence[int],
    treatments: Sequence[Treatment],
    year: int,
    progress: Callable[[int, int, str], None],
    notional: bool = False,
    restrictions: Restrictions | None = None,
) -> Candidates:
    """The catalogue's and the entered actions for the bridges of `economics`, and those entered for `own_keys`.

    Each Pf is the chance of collapse in the year, or with `notional`, that of the bridge's β. Given
    `restrictions`, those of the catalogue that fail its test are left out.
    """
    now, found, entered = timezone.localdate().year, Candidates(), defaultdict(list)
    catalogue, ahead = list(Treatment.objects.all()), year - now
    for action in Action.objects.select_related("placement", "treatment"):
        entered[action.key].append(action)
    for key in own_keys:
        found.actions += [Candidate(key, action.name, action.cost, action.pf_after) for action in entered[key]]
    for done, chunk in enumerate(batches(economics, _CHUNK)):
        progress(done * _CHUNK, len(economics), "Working out what each treatment would do")
        forecaster, offers = Forecaster(chunk), []
        allowed = {pk: _allowed(forecaster, pk, economics[pk], treatments, catalogue) for pk in forecaster.inputs}
        unpaid = _unpaid(restrictions, forecaster, allowed, now, ahead) if restrictions else set()
        for pk, own in allowed.items():
            kept = [treatment for treatment in own if (pk, treatment.name) not in unpaid]
            offers += _offers(pk, economics[pk], kept, entered.get(pk, []), now)
        idle = {effect for effect in {effect for _, effect in offers} if effect and not _shows_by(effect, year)}
        cases = list(dict.fromkeys((each.key, effect) for each, effect in offers if effect and effect not in idle))
        futures = forecaster.forecast([(pk, [effect]) for pk, effect in cases])
        after = {case: _pf(future, ahead, notional) for case, future in zip(cases, futures, strict=True)}
        before = {pk: _pf(future, ahead, notional) for pk, future in forecaster.present.items()}
        found.pf.update({pk: pf for pk, pf in before.items() if pf is not None})
        marks = {pk: each.outcome.marks for pk, each in forecaster.present.items() if pk in found.pf}
        marks = {pk: held for pk, held in marks.items() if "closed" not in held}
        found.estimated |= {pk for pk in marks if forecaster.present[pk].outcome.estimate}
        found.unlisted |= {pk for pk in marks if "unlisted" in marks[pk]}
        found.scour_unknown += sum("water-unknown" in held for held in marks.values())
        found.actions += [
            each._replace(pf_after=after.get((each.key, effect), before[each.key])) if effect else each
            for each, effect in offers
        ]
    return found


def _allowed(
    forecaster: Forecaster, pk: int, priced: Economics, treatments: Sequence[Treatment], catalogue: list[Treatment]
) -> list[Treatment]:
    rule = Eligibility.of(forecaster, pk, catalogue, priced.may_restrict)
    ratings = outlook.likely(0) if (outlook := forecaster.present[pk].condition) else None
    return [treatment for treatment in treatments if not rule.obstacle(treatment, ratings)]


def _unpaid(
    test: Restrictions, forecaster: Forecaster, allowed: Mapping[int, list[Treatment]], now: int, ahead: int
) -> set[tuple[int, str]]:
    """The restrictions that fail the test, by bridge and name. Real detours are set against no notional Pf."""
    asked = [(pk, treatment) for pk, own in allowed.items() for treatment in own if restricts(treatment)]
    present = {pk: forecaster.present[pk] for pk, _ in asked}
    before = {pk: None if each.outcome.estimate else _pf(each, ahead, False) for pk, each in present.items()}
    # Most would not pay even if they ended all of the risk, and need no forecast.
    hopeful = [(pk, treatment) for pk, treatment in asked if test.allows(pk, treatment.name, before[pk])]
    futures = forecaster.forecast([(pk, [treatment.effect(now)]) for pk, treatment in hopeful])
    unpaid = {(pk, treatment.name) for pk, treatment in asked}
    for (pk, treatment), future in zip(hopeful, futures, strict=True):
        was, left = before[pk], _pf(future, ahead, False)
        if test.allows(pk, treatment.name, None if was is None or left is None else was - left):
            unpaid.remove((pk, treatment.name))
    return unpaid


def _offers(
    pk: int, priced: Economics, treatments: Sequence[Treatment], entered: list[Action], now: int
) -> list[tuple[Candidate, Effect | None]]:
    offers: list[tuple[Candidate, Effect | None]] = []
    for action in entered:
        offer = Candidate(pk, action.name, action.cost, action.pf_after, True)
        if like := action.treatment:
            offer = offer._replace(renews=like.renew, seismic_factor=like.seismic_factor)
        offers.append((offer, like.effect(now) if like else None))
    for treatment in treatments:
        replaced = any(action.treatment_id == treatment.pk or action.name == treatment.name for action in entered)
        if not replaced:
            cost = treatment.cost(priced.deck_area_m2) or 0.0
            offer = Candidate(pk, treatment.name, cost, None, treatment.renew, bool(treatment.cost_per_m2))
            offers.append((offer._replace(seismic_factor=treatment.seismic_factor), treatment.effect(now)))
    return offers


def _shows_by(effect: Effect, year: int) -> bool:
    """Slower decline makes no difference in the year of the work."""
    felt = effect if year > effect.year else replace(effect, ageing_factor=1.0, ageing_years=0)
    return bool(felt.kinds)


def _pf(future: Future, years_ahead: int, notional: bool) -> float | None:
    return None if (pf := future.annual_pf if notional else future.collapse_pf()) is None else float(pf[years_ahead])


keep_old_names(__name__)
