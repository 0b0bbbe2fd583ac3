"""The whole stock as arrays, so that any view of it, in any colour and year, needs no pass over the database."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from django.db.models import BooleanField, ExpressionWrapper, Max, QuerySet
from django.utils import timezone

from core import _kept, results
from core._maps import geometry, keeping
from core._maps.keeping import Arrays
from core.bulk import batches
from core.models import Job
from inventory.models import Bridge, Condition
from reliability import _condition
from reliability.engine.collapse import CAUSES
from reliability.inputs import FORECAST_YEARS
from reliability.models import Assessment, Policy, Status
from reliability.services import assessing, losses, snapshot, stock
from reliability.services._condition_forecast import YEARS_AHEAD

STATUSES = (Status.BELOW.value, Status.DUE.value, Status.ABOVE.value)
GOOD, FAIR, POOR, MAYBE_POOR = range(4)
UNKNOWN = 127
"""In any column of small numbers."""
NEVER = 9999
POOR_ENOUGH = 0.25
"""The chance of being poor from which a bridge is no longer drawn as fair or good."""
_NAME, _LAYOUT = "bridges", 1
_PATCHED = 2000
_PAUSE = timedelta(minutes=5)
_FORECASTS = re.compile(r'"forecasts":\[(.*?)\]')
_reading = threading.Lock()


@dataclass(frozen=True, eq=False)
class Atlas:
    """A bridge's row in a later one of `parts` takes the place of an earlier row. `as_of` is set if it is out of date.

    `condition`, `rate` and `loss` are [years ahead, bridge]. The last two hold the power of ten, rounded down.
    """

    parts: Sequence[Arrays]
    year: int
    as_of: datetime | None = None
    matches: dict[str, Any] = field(default_factory=dict)
    """Which bridges the latest queries chose."""

    def column(self, name: str, ahead: int | None = None) -> Any:
        values = [part[name] if ahead is None else part[name][ahead] for part in self.parts]
        return values[0] if len(values) == 1 else np.concatenate([values[0][self._kept], values[1]])

    @cached_property
    def _kept(self) -> Any:
        return ~np.isin(self.parts[0]["id"], self.parts[1]["id"])

    @cached_property
    def ids(self) -> Any:
        return self.column("id")

    @cached_property
    def longitude(self) -> Any:
        return self.column("longitude")

    @cached_property
    def latitude(self) -> Any:
        return self.column("latitude")

    @cached_property
    def northing(self) -> Any:
        return geometry.northing(self.latitude)

    @cached_property
    def top_loss(self) -> int:
        """The power of ten that about the costliest hundredth of the stock reaches, so that any currency has bands."""
        powers = self.column("loss", 0)
        known = powers[(powers != UNKNOWN) & ~self.column("closed")]
        return int(np.quantile(known, 0.99, method="higher")) if len(known) else 5


def current() -> Atlas:
    """A small stock is read again after any change. A large one is its file, with the bridges changed since."""
    total, basis = Bridge.objects.count(), _basis()
    stamp = _stamp(total, basis)
    with _reading:
        if total <= snapshot.LARGE_STOCK:
            return _small(stamp)
        held = _held() or keeping.save(_NAME, _take(basis))
        return _patched(stamp, str(held["taken_at"]), total, basis)


def keep_up() -> None:
    """The chore that renews a large stock's file, once the changes are too many to add for each request."""
    if Bridge.objects.count() > snapshot.LARGE_STOCK and assessing.running() is None:
        if _held() is None:
            _kept.apart(_renew)
        as_of = current().as_of
        if as_of and timezone.now() - as_of > _PAUSE:
            _kept.apart(_renew)


def _renew() -> None:
    keeping.save(_NAME, _take(_basis()))


def _basis() -> str:
    return results.stamp(Policy.current().epoch, str(losses.pricing().consequence("")))


def _stamp(total: int, basis: str) -> str:
    """The time of the last edit can miss a long import that commits after it, but an assessment then follows."""
    finished = Job.objects.filter(kind="assess").aggregate(Max("finished_at"))
    return results.stamp(total, basis, _last_edit(), _last_assessment(), finished)


def _last_edit() -> datetime | None:
    return Bridge.objects.aggregate(at=Max("updated_at"))["at"]


def _last_assessment() -> int:
    return Assessment.objects.aggregate(last=Max("pk"))["last"] or 0


def _witness(assessment: int) -> str:
    """Tells this database from another that has been restored in its place."""
    made = Assessment.objects.filter(pk=assessment).values_list("created_at", flat=True).first()
    return results.stamp(_LAYOUT, timezone.localdate().year, made)


def _held() -> Arrays | None:
    held = keeping.load(_NAME)
    return held if held and str(held.get("witness")) == _witness(int(held["assessment"])) else None


def _take(basis: str) -> Arrays:
    last, now = _last_assessment(), timezone.now()
    # Chunks that are being assessed may yet commit under lower numbers.
    marks = {"basis": "" if assessing.running() else basis, "assessment": last, "witness": _witness(last)}
    marks |= {"taken_at": now.isoformat(), "edited_at": (_last_edit() or now).isoformat()}
    return {name: np.array(value) for name, value in marks.items()} | _read(Bridge.objects.all())


@lru_cache(1)
def _small(stamp: str) -> Atlas:
    return Atlas([_read(Bridge.objects.all())], timezone.localdate().year)


@lru_cache(1)
def _patched(stamp: str, taken_at: str, total: int, basis: str) -> Atlas:
    held, year = _held() or keeping.save(_NAME, _take(basis)), timezone.localdate().year
    edited = Bridge.objects.filter(updated_at__gt=str(held["edited_at"])).order_by().values_list("pk", flat=True)
    assessed = Assessment.objects.filter(pk__gt=int(held["assessment"])).order_by().values_list("bridge_id", flat=True)
    changed = {*edited[: _PATCHED + 1], *assessed[: _PATCHED + 1]}
    is_few = max(len(changed), assessed[: _PATCHED + 1].count()) <= _PATCHED
    parts = [held, _read(Bridge.objects.filter(pk__among=changed))] if changed and is_few else [held]
    atlas = Atlas(parts, year)
    is_current = is_few and str(held["basis"]) == basis and len(atlas.ids) == total
    return atlas if is_current else Atlas(parts, year, datetime.fromisoformat(str(held["taken_at"])))


def _read(bridges: QuerySet[Bridge]) -> Arrays:
    year, states = timezone.localdate().year, {"": 0}
    own = ("pk", "longitude", "latitude", "service", "condition", losses.pricing().consequence(""))
    verdict = ("status", "year_due", "concerns", "chance_below", "condition_state", "collapse_rate")
    no_scour = ExpressionWrapper(stock.scour_is_unknown("standing__"), BooleanField())
    made = ("assessment__year", "assessment__details_json", "assessment__forecasts")
    standing = (f"standing__{name}" for name in (*verdict, *made, *(f"collapse_{cause}" for cause in CAUSES)))
    rows = bridges.order_by().values_list(*own, no_scour, *standing).iterator(5000)
    chunks = [_chunk(batch, year, states) for batch in batches(rows, 5000)] or [_chunk([], year, states)]
    arrays = {name: np.concatenate([chunk[name] for chunk in chunks], axis=-1) for name in chunks[0]}
    arrays["condition"] = _classes(list(states)[1:], year)[:, arrays.pop("state")]
    arrays["condition"][0] = arrays.pop("inspected")
    return arrays


def _chunk(rows: list[Any], year: int, states: dict[str, int]) -> Arrays:
    columns = list(zip(*rows, strict=True)) or [()] * 16
    ids, east, north, service, condition, cost, no_scour, status, due, concerns, estimate, state, rate = columns[:13]
    rates = np.tile(np.array(rate, float), (YEARS_AHEAD + 1, 1))
    for place, row in enumerate(rows):
        if row[15] and row[12] is not None:
            rates[:, place] = _rates(year - row[13], row[14], row[15], row[16:])

    def numbered(values: Sequence[str], names: Sequence[str]) -> Any:
        numbers = {name: number for number, name in enumerate(names)}
        return np.array([numbers.get(value, UNKNOWN) for value in values], np.int8)

    return {
        "id": np.array(ids, np.int64),
        "longitude": np.array(east, float),
        "latitude": np.array(north, float),
        "closed": np.array([each == Bridge.Service.CLOSED for each in service], bool),
        "inspected": numbered(condition, Condition.values),
        "status": numbered(status, STATUSES),
        "due": np.array([each or NEVER for each in due], np.int16),
        "concern": np.array([bool(each) for each in concerns], bool),
        "scour_unknown": np.array([each is not False for each in no_scour], bool),
        "assessed": np.array([each is not None for each in status], bool),
        "estimated": np.array([each is not None for each in estimate], bool),
        "state": np.array([states.setdefault(each or "", len(states)) for each in state], np.int64),
        "rate": _powers(rates),
        "loss": _powers(rates * np.array(cost, float)),
    }


def _rates(age: int, details: str, forecasts: bytes, now: Sequence[float | None]) -> Any:
    """The sum of `Assessment.collapse` from this year on, without the time that its instance and its JSON take."""
    names = _FORECASTS.findall(details)[-1]
    changing, steady = _causes(names)
    curves = np.frombuffer(forecasts, "<f4").reshape(-1, FORECAST_YEARS + 1)
    total = sum(now[place] or 0.0 for place in steady)
    start = min(max(age, 0), FORECAST_YEARS - YEARS_AHEAD)
    for place in changing:
        total = total + curves[place, start : start + YEARS_AHEAD + 1]
    return total


@lru_cache(64)
def _causes(forecasts: str) -> tuple[list[int], list[int]]:
    names = [name.strip('"') for name in forecasts.split(",")]
    changing = [place for place, name in enumerate(names) if name in CAUSES]
    return changing, [place for place, cause in enumerate(CAUSES) if cause not in names]


def _powers(values: Any) -> Any:
    return np.nan_to_num(np.floor(np.log10(np.maximum(values, 1e-30)) + 1e-7), nan=UNKNOWN).astype(np.int8)


def _classes(keys: list[str], year: int) -> Any:
    """[years ahead, state], after a first state that is unknown: the median class, unless it may well be poor."""
    assumptions, found = Policy.current().assumptions.parsed(), [np.full((YEARS_AHEAD + 1, 1), UNKNOWN)]
    for batch in batches(keys, 20_000):
        states = [_condition.State.of_key(key) for key in batch]
        good, _, poor = _condition.class_chances(states, assumptions, year, year + YEARS_AHEAD)[0].T
        found.append(np.select([poor >= 0.5, poor >= POOR_ENOUGH, good > 0.5], [POOR, MAYBE_POOR, GOOD], FAIR))
    return np.concatenate(found, axis=1).astype(np.int8)
