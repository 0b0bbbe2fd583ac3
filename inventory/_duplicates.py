"""Merging two records of one bridge. `Merge` works out what would happen, and `merge` carries it out."""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import Any, NamedTuple

from django.db import IntegrityError, transaction
from django.db.models import Model
from django.dispatch import Signal
from django.utils import timezone

from core import history
from core._dependents import counted, nouns, relations
from core._measures import words
from core._undo import traits
from core._undo.rows import counters
from core.errors import Refused
from core.formatting import MISSING
from core.models import Change
from inventory import _twins
from inventory._undoing import TOGETHER, rank_of
from inventory.models import Alias, Bridge, TrafficPeriod
from inventory.models.bridge import area_of, is_plain_area, searchable
from inventory.models.records import follow_posting, refresh_condition, refresh_unlisted

merged = Signal()
"""Sent with `bridge`, in the transaction in which it has taken over another's records."""
_KM_A_DEGREE, _FAR_KM = 111.2, 1.0
_UNKNOWN = (None, "", Bridge.Service.UNKNOWN)


class Difference(NamedTuple):
    """One value as each record has it, and as the merged bridge will."""

    label: str
    kept: str
    absorbed: str
    result: str


class Merge:
    """`kept` stays, with its number and its page, and takes over all that `absorbed` has. Nothing is written here."""

    def __init__(self, kept: Bridge, absorbed: Bridge) -> None:
        if kept.pk == absorbed.pk:
            raise Refused("A bridge cannot be merged with itself. Choose the other record of it.")
        if kept.is_example != absorbed.is_example:
            raise Refused("An example bridge cannot be merged with one of your own: its records are invented.")
        self.kept, self.absorbed = kept, absorbed
        self.values: dict[str, Any] = {}
        self.differences: list[Difference] = []
        self.moves: dict[Any, set[int]] = {}
        self.settlements: list[_twins.Settlement] = []
        self._choose_values()
        self._choose_attributes()
        for key in relations(Bridge):
            self._place_records(key)
        self._check_traffic()

    @property
    def moved(self) -> list[str]:
        return [counted(key.model, len(keys)) for key, keys in self.moves.items() if keys]

    @property
    def notes(self) -> list[str]:
        return [each.note for each in self.settlements]

    @property
    def doubt(self) -> str:
        """Why these may be two bridges after all."""
        one, other = self.kept, self.absorbed
        if one.latitude is None or other.latitude is None:
            return ""
        east = (one.longitude - other.longitude) * math.cos(math.radians(one.latitude))
        km = _KM_A_DEGREE * math.hypot(one.latitude - other.latitude, east)
        return f"The two lie {km:,.1f} km apart. Check that they are one bridge." if km > _FAR_KM else ""

    def _choose_values(self) -> None:
        """Each from the later record that has it, or from `kept` in a tie. What was cleared stays cleared."""
        sides = (self.kept, self.absorbed)
        ranks = {"*": max(rank_of(side.ranks, "*") for side in sides)}
        for name in Bridge.IMPORTED:
            group = next((each for each in TOGETHER[:2] if name in each), (name,))
            source = max(sides, key=lambda side: max(_rank(side, each) for each in group))
            self.values[name] = getattr(source, name)
            if (rank := _rank(source, name)) not in (-1, ranks["*"]) or name in source.ranks:
                ranks[name] = rank
        if all(is_plain_area(*(getattr(side, name) for name in Bridge.SIZE)) for side in sides):
            self.values["deck_area_m2"] = area_of(self.values["length_m"], self.values["deck_width_m"])
        if (self.values["year_reconstructed"] or 9999) < (self.values["year_built"] or 0):
            self.values["year_reconstructed"] = None
        self.values["site_id"] = self.kept.site_id or self.absorbed.site_id
        result = Bridge(**self.values)
        for name in (*Bridge.IMPORTED, "site"):
            if getattr(self.kept, name) != getattr(self.absorbed, name):
                label = str(Bridge._meta.get_field(name).verbose_name)  # type: ignore[union-attr]
                values = [getattr(each, name) for each in (*sides, result)]
                texts = [_shown(each, name) for each in (*sides, result)]
                self.differences.append(Difference(*words.of_column(label, values, texts)))
        others = {n: max(side.ranks.get(n, 0) for side in sides) for side in sides for n in side.ranks}
        self.values["ranks"] = {name: rank for name, rank in others.items() if name not in Bridge.IMPORTED} | ranks
        self.values["notes"] = "\n\n".join(dict.fromkeys(side.notes for side in sides if side.notes))

    def _choose_attributes(self) -> None:
        own, other = self.kept.attributes, self.absorbed.attributes
        is_later = rank_of(self.absorbed.ranks, "attributes") > rank_of(self.kept.ranks, "attributes")
        attributes = own | {heading: value for heading, value in other.items() if is_later or heading not in own}
        self.values |= {"attributes": attributes, "attribute_text": searchable(attributes)}
        self.differences += [
            Difference(heading, own.get(heading, MISSING), other.get(heading, MISSING), value)
            for heading, value in attributes.items()
            if own.get(heading) != other.get(heading)
        ]

    def _place_records(self, key: Any) -> None:
        """Decide which rows of one model move, and settle those that have a twin."""
        rows = key.model._base_manager.order_by("pk")
        own, others = (rows.filter(**{key.name: side}) for side in (self.kept, self.absorbed))
        if traits.of(key.model).is_result:
            # A result of which a bridge has only one is worked out again.
            self.moves[key] = set() if key.unique else set(others.values_list("pk", flat=True))
            return
        rule, held = _twins.rule_for(key), defaultdict(list)
        for record in own:
            held[rule.key(record)].append(record)
        self.moves[key] = set()
        for record in others:
            self.moves[key].add(record.pk)
            if (name := rule.key(record)) is not None and held[name]:
                first, second = sorted((held[name].pop(), record), key=rule.rank, reverse=True)
                self.settlements.append((rule.settle or _twins.join)(first, second))

    def _check_traffic(self) -> None:
        gone = {each.pk for settled in self.settlements for each in settled.goes if isinstance(each, TrafficPeriod)}
        periods = TrafficPeriod.objects.exclude(pk__in=gone)
        for one in periods.filter(bridge=self.absorbed):
            if other := periods.filter(bridge=self.kept, from_year__lt=one.to_year, to_year__gt=one.from_year).first():
                raise Refused(
                    f'"{one}" of {self.absorbed.identifier} overlaps "{other}" of {self.kept.identifier}, so that '
                    "traffic would count twice. Correct or delete one of them, and merge again. Nothing was changed."
                )


@transaction.atomic
def merge(kept_id: int, absorbed_id: int) -> Merge:
    bridges = {each.pk: each for each in Bridge.objects.filter(pk__in=(kept_id, absorbed_id)).select_for_update()}
    if bridges.keys() != {kept_id, absorbed_id}:
        raise Refused("One of the two bridges has been deleted or merged meanwhile. Nothing was changed.")
    plan = Merge(kept := bridges[kept_id], absorbed := bridges[absorbed_id])
    for settlement in plan.settlements:
        _settle(settlement, kept, absorbed)
    for key, keys in plan.moves.items():
        key.model._base_manager.filter(pk__among=keys).update(**{key.name: kept}, **_stamps(key.model))
    _update(Bridge, [kept.pk], plan.values)
    absorbed.delete()
    Change.objects.filter(subject=f"bridge:{absorbed_id}").update(subject=f"bridge:{kept_id}")
    Alias.objects.update_or_create({"bridge": kept}, identifier=absorbed.identifier, region=absorbed.region)
    history.note(kept, {"merged_with": None}, {"merged_with": absorbed.identifier})
    refresh_condition([kept_id])
    follow_posting([kept_id])
    refresh_unlisted([kept.region])
    merged.send(sender=Bridge, bridge=kept)
    Bridge.objects.filter(pk=kept_id).touch()
    return plan


def _settle(settlement: _twins.Settlement, kept: Bridge, absorbed: Bridge) -> None:
    stays, model = settlement.stays, type(settlement.stays)
    if stays.pk is None:
        stays.bridge = kept
        stays.save_base()
    for record in settlement.goes:
        _hand_over(record, stays)
        model._base_manager.filter(pk=record.pk).delete()
    reason = (
        f"It differs from another record of its day, since {absorbed.identifier} was merged into {kept.identifier}."
    )
    _update(model, [each.pk for each in settlement.withdrawn], {"withdrawn": reason})
    _update(model, [stays.pk], settlement.values)


def _hand_over(goes: Model, stays: Model) -> None:
    """Whatever hangs on a twin, such as photographs, measurements or links, passes to the one that stays."""
    for key in relations(type(goes)):
        rows = key.model._base_manager
        if key.unique and traits.of(key.model).is_result:
            continue  # it goes with its record, and is worked out again
        for pk in list(rows.filter(**{key.name: goes}).values_list("pk", flat=True)):
            try:
                with transaction.atomic():
                    rows.filter(pk=pk).update(**{key.name: stays}, **_stamps(key.model))
            except IntegrityError:
                if not key.model._meta.auto_created:  # a link that both have is no loss
                    cause = f'The two records of "{goes}" have {nouns(key.model)[1]} that clash'
                    raise Refused(f"{cause}. Delete one of them, and merge again. Nothing was changed.") from None


def _update(model: type[Model], keys: Collection[int], values: dict[str, Any]) -> None:
    if keys and values:
        with history._noting(model, keys):
            model._base_manager.filter(pk__in=keys).update(**values, **_stamps(model))


def _stamps(model: type[Model]) -> dict[str, Any]:
    return {name: timezone.now() for name in counters(model) if name != "revision"}


def _rank(bridge: Bridge, name: str) -> int:
    """As in `provenance.merge`: an empty value has none, unless someone has cleared it."""
    value = getattr(bridge, name)
    if (name == "service" and value in _UNKNOWN) or (value in (None, "") and name not in bridge.ranks):
        return -1
    return rank_of(bridge.ranks, name)


def _shown(bridge: Bridge, name: str) -> str:
    if (value := getattr(bridge, name)) in (None, ""):
        return MISSING
    if isinstance(value, bool):
        return "yes" if value else "no"
    display = getattr(bridge, f"get_{name}_display", None)
    return display() if display else f"{value:.10g}" if isinstance(value, float) else str(value)
