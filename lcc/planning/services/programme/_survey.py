"""A programme's bridges as its engine sees them, and the options of each."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from django.db.models import Q, QuerySet

from inventory.models import Bridge
from lcc.planning.engine.programme import _table
from lcc.planning.engine.programme._aims import Market
from lcc.planning.engine.programme._funds import Funds
from lcc.planning.engine.programme._pricing import Bridges, Offer, Pricer
from lcc.planning.engine.strategy.costs import BoolArray, Schedule, Step, discounts
from lcc.planning.services import _neglect
from lcc.planning.services.assets import Catalogue
from lcc.planning.services.programme import _owed
from lcc.planning.services.programme._concerns import Concerns
from lcc.planning.services.requests import ProgrammeRequest
from lcc.seismic.services.retrofits import quakes
from networks.services.costs import economics
from networks.services.eligibility import Eligibility
from reliability.engine.effects import IntArray
from reliability.engine.probability import FloatArray
from reliability.evaluation import NOW
from reliability.services._sweep import UNRATED, Sweep
from reliability.services.forecasting import Forecaster

_WORN = 5


class Survey:
    """Bridges are numbered in the order of `ids`. One that its state's latest file leaves out takes no part, unless it
    has committed work. One whose safety `is_unknown`, without even an estimate, gets no new work."""

    def __init__(
        self,
        request: ProgrammeRequest,
        bridges: QuerySet[Bridge],
        catalogue: Catalogue,
        owed: _owed.Owed,
        year: int,
        progress: Callable[[float], None],
    ) -> None:
        self.request, self.catalogue, self.owed, self.year, self.years = request, catalogue, owed, year, request.years
        self.bridges = bridges.filter(Q(unlisted=False) | Q(pk__among={item.bridge_id for item in owed.items}))
        areas = dict(self.bridges.order_by("pk").values_list("pk", "deck_area_m2"))
        self.forecaster, priced = Forecaster(areas), economics(self.bridges)
        self.ids = [pk for pk in self.forecaster.inputs if pk in priced]
        self.place, self.economics = {pk: place for place, pk in enumerate(self.ids)}, [priced[pk] for pk in self.ids]
        self.outcomes = [self.forecaster.present[pk].outcome for pk in self.ids]
        self.sweep = Sweep(self.forecaster, self.ids, self.years)
        self.quakes = quakes(self.forecaster.inputs, {each.seismic_factor for each in catalogue.treatments})
        self.area = np.array([areas[pk] or 0.0 for pk in self.ids]) * self.sweep.has_condition
        self.concerns = {
            place: Concerns(self.forecaster.inputs[pk], outcome.concerns, catalogue.treatments)
            for place, (pk, outcome) in enumerate(zip(self.ids, self.outcomes, strict=True))
            if outcome.concerns and not self.sweep.is_closed[place]
        }
        self.pricer = self._pricer()
        first = np.array([self.pricer.plan(_table.Plan(each)) for each in self.committed], dtype=np.int64)
        self.is_unknown: BoolArray = np.isnan(self.pricer.price(np.arange(len(first)), first).parts.sum(axis=1))
        self.pricer.unanswered = self.is_unknown
        self._ratings = self._likely(first)
        slow = np.array([self.forecaster.is_slow(pk) for pk in self.ids], dtype=bool)
        cures = {place: each.count for place, each in self.concerns.items() if each.left()}
        self.table = _table.build(
            self.pricer,
            _table.Choices(self._offered(), self.committed, cures, slow),
            for_condition=request.aim in ("condition", "targets"),
            yearly=request.aim == "targets",
            progress=progress,
        )

    @property
    def by_area(self) -> bool:
        """Whether condition is weighed by deck area. Where no bridge has one, they are counted."""
        return bool(self.area.any())

    @property
    def weights(self) -> FloatArray:
        return self.area if self.by_area else self.sweep.has_condition.astype(float)

    def by_urgency(self, *, for_the_money: bool = False) -> list[int]:
        """The bridges with a concern: the gravest, and then by expected loss, as on the overview.

        `for_the_money` divides the loss by the cost of the cure, so that one dear bridge does not hold up a hundred.
        """
        table = self.table
        rows = np.flatnonzero(np.isin(table.bridge, list(self.concerns)))
        cures = table.best(rows, table.bridge, table.concern_years, table.cost)
        costs = dict(zip(table.bridge[cures].tolist(), table.cost[cures].tolist(), strict=True))

        def rank(place: int) -> tuple[bool, float]:
            loss = (self.outcomes[place].collapse_rate or 0) * self.economics[place].consequence
            return not self.concerns[place].is_grave, -loss / (costs[place] or 1.0 if for_the_money else 1.0)

        return sorted(self.concerns, key=rank)

    @cached_property
    def payers(self) -> IntArray:
        return _owed.payers(self.request, self.bridges, self.ids, [each.category for each in self.catalogue.treatments])

    def market(self, change: Callable[[Funds], Funds] = lambda funds: funds) -> Market:
        funds = change(_owed.funds_of(self.request, self.year, self.payers, self.owed.whole.payers))
        urgent = self.by_urgency(for_the_money=True) if self.request.safety_first else []
        first = [place for place in urgent if self.concerns[place].left()]
        return Market(self.pricer, self.table, funds, self.payers, self.owed.payments(funds), self.weights, first)

    @cached_property
    def committed(self) -> list[Schedule]:
        steps = defaultdict(list)
        for item in self.owed.items:
            steps[item.bridge_id].append(Step(item.year, item.offer))
        return [tuple(sorted(steps.get(pk, ()))) for pk in self.ids]

    def _pricer(self) -> Pricer:
        catalogue, rate = self.catalogue, self.catalogue.discount_percent / 100
        offers = [
            Offer(
                each.pk,
                each.name,
                each.category,
                each.effect(0),
                each.lump_sum,
                each.cost_per_m2,
                each.closure_days,
                catalogue.life_years(each),
            )
            for each in catalogue.treatments
        ]
        committed_cost, quake_loss = np.zeros(len(self.ids)), defaultdict[Any, Any](lambda: np.zeros(len(self.ids)))
        for item in self.owed.items:
            committed_cost[self.place[item.bridge_id]] += item.cost * discounts(rate, self.years)[item.year]
        for pk in self.quakes.keys() & self.place.keys():
            for state, loss in self.quakes[pk].losses(self.economics[self.place[pk]]).items():
                quake_loss[state][self.place[pk]] = loss
        given = [self.forecaster.inputs[pk] for pk in self.ids]

        def column(name: str) -> FloatArray:
            return np.array([getattr(each, name) for each in self.economics], dtype=float)

        facts = Bridges(
            *(column("deck_area_m2"), column("consequence"), column("replacement_cost")),
            np.array(list(map(_neglect.closure_per_day, given, self.economics)), dtype=float),
            *(column("restriction_cost_per_day"), self.sweep.is_closed, self.sweep.has_condition),
            *(np.array(list(map(_neglect.lifted_by, given)), dtype=float), committed_cost, quake_loss),
        )
        return Pricer(offers, facts, self.sweep, self.year, self.years, rate, catalogue.thresholds)

    def _likely(self, plans: IntArray) -> dict[str, IntArray]:
        """Each part's median rating [bridge, year] going into the year, with committed work alone."""
        ahead, names = self.sweep.likely(self.pricer.forecast_numbers(plans))
        now = self.sweep.likely(self.pricer.forecast_numbers(0 * plans))[0] if plans.any() else ahead
        return dict(zip(names, np.concatenate([now[..., :1], ahead[..., :-1]], axis=2).transpose(1, 0, 2), strict=True))

    def lowest(self, parts: tuple[str, ...] = ()) -> IntArray:
        """[bridge, year], of these parts or of all."""
        return np.min([self._ratings[part] for part in parts or self._ratings], axis=0)

    def rating(self, place: int, year: int, part: str = "") -> int:
        """Of one part, or of the lowest."""
        return min(int(self._ratings[each][place, year]) for each in ([part] if part else self._ratings))

    def _offered(self) -> BoolArray:
        catalogue, treatments = self.catalogue, self.catalogue.treatments

        @cache
        def allowed(rule: Eligibility, has_seismic_data: bool, is_estimate: bool) -> list[bool]:
            return [
                not (rule.obstacle(each) or catalogue.obstacle(each, rule.material, has_seismic_data, is_estimate))
                for each in treatments
            ]

        rules = (
            (
                Eligibility.of(self.forecaster, pk, treatments, priced.may_restrict),
                pk in self.quakes,
                bool(outcome.estimate),
            )
            for pk, priced, outcome in zip(self.ids, self.economics, self.outcomes, strict=True)
        )
        at_all = np.array([allowed(*each) for each in rules], dtype=bool).reshape(len(self.ids), len(treatments))
        offered = np.repeat((at_all & ~self.is_unknown[:, None])[..., None], self.years, axis=2)
        for offer, treatment in enumerate(treatments):
            rating = self.lowest(treatment.parts)
            offered[:, offer] &= treatment.takes(rating) | (rating == UNRATED) | self.sweep.is_closed[:, None]
        restrictions = [each.restricts for each in self.pricer.offers]
        offered[:, restrictions] &= ~self._carries_legal_loads()[:, None]
        for pk, offer in self.owed.struck:
            if pk in self.place:
                offered[self.place[pk], offer] = False
        for item in self.owed.items:
            self._keep_clear_of(item, offered[self.place[item.bridge_id]])
        return offered

    def _carries_legal_loads(self) -> BoolArray:
        """[bridge, year]: its rating passes, no inspector has asked for a limit, and it is likely to be sound still."""
        passes = [
            bool(given.ratings and given.ratings[-1].operating_factor >= 1 and not given.models)
            and "posting" not in outcome.concerns
            for given, outcome in zip(map(self.forecaster.inputs.__getitem__, self.ids), self.outcomes, strict=True)
        ]
        lowest = self.lowest()
        return np.array(passes, dtype=bool)[:, None] & (lowest > _WORN) & (lowest != UNRATED)

    def _keep_clear_of(self, item: _owed.Item, offered: BoolArray) -> None:
        """New work repeats no once-only kind, and does not come before a pinned project or a committed replacement."""
        owed = self.pricer.offers[item.offer]
        offered[:, : (item.year + 1) * (item.is_pinned or owed.effect.renew)] = False
        for offer, each in enumerate(self.pricer.offers):
            if each.effect.once_only & owed.effect.once_only:
                offered[offer] = False
            if each.effect.renew or not each.slots.isdisjoint(owed.slots):
                offered[offer, : item.year + 1] = False

    def margins(self, aim: str) -> FloatArray:
        """[bridge, year], for worst first: under 0 where the bridge is below its line, or for a condition aim, poor."""
        if aim not in ("line", "cost"):
            return self.lowest().astype(float) - 4.5
        below = self.table.below[self.table.base, None] >> np.arange(self.years) & 1 > 0
        margins = np.ones(below.shape)
        for place in np.flatnonzero(below.any(axis=1)).tolist():
            outcome = self.outcomes[place]
            own = [check.curve.beta[NOW:] - check.target for check in outcome.checks]
            if outcome.estimate:
                own.append(outcome.estimate["middle"] - outcome.details["estimate"]["target_beta"])
            margins[place] = np.where(below[place], np.min(own, axis=0)[: self.years].clip(max=-1e-9), 1)
        return margins
