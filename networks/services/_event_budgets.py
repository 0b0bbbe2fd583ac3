"""What each candidate action leaves of a bridge's Pf in each kind of year."""

from collections.abc import Collection, Sequence

import numpy as np
from django.utils import timezone

from core.bulk import batches
from networks.engine._years import Years
from networks.engine.actions import Actions
from networks.models import Action, Treatment
from networks.services._events import Events, Rates
from networks.services.candidates import Candidate
from reliability.engine.effects import Effect
from reliability.engine.probability import FloatArray
from reliability.services.forecasting import Forecaster, Future

_CHUNK = 500


def by_kind(
    events: Events, keys: list[int], pf: FloatArray, offered: Sequence[Candidate], known: Collection[int], ahead: int
) -> tuple[Years, Actions]:
    """The bridges as they stand, `ahead` years from now, and the actions with a Pf for every kind of year.

    The forecast says what a treatment leaves of each cause, for the bridges in `known`. An action that only states a
    Pf lowers every cause alike, and leaves the entered events as they are.
    """
    place = {key: index for index, key in enumerate(keys)}
    rows = np.array([place[each.key] for each in offered], np.int64)
    pf_after = np.array([each.pf_after for each in offered], np.float64)
    before, effects = np.array(events.rates)[:, :, ahead], _effects(offered)
    felt: dict[int, list[int]] = {key: [] for key in known}
    for index, each in enumerate(offered):
        if each.key in felt and effects[index] and each.pf_after != pf[rows[index]]:
            felt[each.key].append(index)
    forecast: dict[int, FloatArray] = {}

    def rates_of(future: Future) -> FloatArray:
        return np.array(Rates.of(future.outcome.collapse))[:, ahead]

    for chunk in batches(felt, _CHUNK):
        forecaster = Forecaster(chunk)
        for key, future in forecaster.present.items():
            before[:, place[key]] = rates_of(future)
        cases = [(index, key) for key in forecaster.present for index in felt[key]]
        futures = forecaster.forecast([(key, effects[index]) for index, key in cases])
        forecast |= {index: rates_of(future) for (index, _), future in zip(cases, futures, strict=True)}
    was, left = before[:, rows], np.ones((2, len(rows)))
    after = was * np.divide(pf_after, pf[rows], out=np.ones(len(rows)), where=pf[rows] > pf_after)
    for index, rates in forecast.items():
        after[:, index] = rates
        np.divide(rates, was[:, index], out=left[:, index], where=(was[:, index] > 0) & ~np.isnan(rates))
    years = events.split(pf[:, None], Rates(*before[..., None]), np.arange(len(keys)))
    treated = events.split(pf_after[:, None], Rates(*after[..., None]), rows, Rates(*left[..., None]))
    return years, Actions(rows, np.array([each.cost for each in offered], np.float64), treated.in_case(0))


def _effects(offered: Sequence[Candidate]) -> list[list[Effect]]:
    """Each one's planned work: none for an entered action that states its Pf."""
    now = timezone.localdate().year
    catalogue = {treatment.name: [treatment.effect(now)] for treatment in Treatment.objects.all()}
    entered = {
        (action.key, action.name): [action.treatment.effect(now)] if action.treatment else []
        for action in Action.objects.select_related("placement", "treatment")
    }
    return [entered.get((each.key, each.name), catalogue.get(each.name, [])) for each in offered]
