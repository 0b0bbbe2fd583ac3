"""The orders of the bridge list, and the first bridges in each without sorting a whole large stock."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import Case, F, IntegerField, Max, OrderBy, Q, QuerySet, Value, When
from django.db.models.functions import NullIf

from core import _kept, results
from inventory.models import Bridge, Condition
from reliability.models import Assessment, Standing, Urgency
from reliability.services import losses
from reliability.services._recall import Recall

PRIORITY, LOSS = "_priority", "expected_loss"
_URGENCY = "standing__urgency"
_CLOSED = -1
SHORTLIST = 12_000
_FEW_CHANGED = 2000


def in_order(bridges: QuerySet[Bridge], keys: Sequence[str], pricing: Any = None) -> QuerySet[Bridge]:
    """Each key is a path, or else a derived value whose name starts with an underscore. A minus sign reverses it."""
    if keys and keys[-1].lstrip("-") == PRIORITY:
        keys = [*keys, keys[-1].replace(PRIORITY, LOSS)]
    names = [key.lstrip("-") for key in keys]
    derived = {name: _derived(name) for name in names if name.startswith("_")}
    if LOSS in names:
        derived[LOSS] = (pricing or losses.pricing()).of_bridge()
    order = [F(key[1:]).desc(nulls_last=True) if key[0] == "-" else F(key).asc(nulls_last=True) for key in keys]
    return bridges.alias(**derived).order_by(*order, "pk")


def keys_of(bridges: QuerySet[Bridge]) -> list[str]:
    """What `in_order` was given; nothing if the bridges are in another order."""
    order: list[Any] = [each for each in bridges.query.order_by[:-1] if isinstance(each, OrderBy)]
    return [f"{'-' * each.descending}{each.expression.name}" for each in order]


def _derived(name: str) -> Any:
    """An empty word is no value, and closed bridges come after the least urgent."""
    if name == PRIORITY:
        return Case(When(service="closed", then=_CLOSED), default=F(_URGENCY), output_field=IntegerField())
    if name == "_condition":
        return Case(*(When(Q(condition=word), then=place) for place, word in enumerate(reversed(Condition.values))))
    return NullIf(name[1:], Value(""))


def first(bridges: QuerySet[Bridge], number: int, recall: Recall) -> list[int]:
    """The ids of the first of very many bridges."""
    keys = keys_of(bridges)
    names = [key.lstrip("-") for key in keys]
    if names == [LOSS]:
        return _by_loss(bridges, keys[0], number, recall)
    if names in ([PRIORITY, LOSS], [_URGENCY, LOSS]):
        return _by_steps(bridges, keys, number, recall)
    return _by_value(bridges, keys[0], number) if len(keys) == 1 else _ids(bridges, number)


def _ids(bridges: QuerySet[Bridge], number: int) -> list[int]:
    return list(bridges.values_list("pk", flat=True)[:number])


def _by_value(bridges: QuerySet[Bridge], key: str, number: int) -> list[int]:
    """An index cannot give "empty values last" across a join, so those are fetched apart."""
    name = key.lstrip("-")
    tie = "standing__bridge_id" if name.startswith("standing__") else "pk"
    is_indexed = name.rpartition("__")[2] in _indexed(Standing if tie != "pk" else Bridge)
    # Along an index the ties go its way. In a sort, the rows that are read first must win, or each replaces the last.
    order = (key, f"-{tie}" if key[0] == "-" and is_indexed else tie)
    known = bridges.filter(**{f"{name}__isnull": False})
    if isinstance(bridges.query.annotations.get(name), NullIf):  # the column itself is read in half the time
        known, order = bridges.exclude(**{name[1:]: ""}), (key.replace("_", "", 1), tie)
    found = _ids(known.order_by(*order), number)
    if missing := number - len(found):
        found += _ids(bridges.filter(**{f"{name}__isnull": True}).order_by("pk"), missing)
    return found


def _indexed(model: Any) -> set[str]:
    return {"identifier", *(index.fields[0] for index in model._meta.indexes if index.condition is None)}


def _by_steps(bridges: QuerySet[Bridge], keys: list[str], number: int, recall: Recall) -> list[int]:
    """One step of urgency at a time, since the first few are small."""
    name = keys[0].lstrip("-")
    steps = sorted([*Urgency.values, *[_CLOSED] * (name == PRIORITY)], reverse=keys[0][0] == "-")
    found: list[int] = []
    for step in (*steps, None):
        if not (missing := number - len(found)):
            break
        # As a sum it has no index, which would otherwise be preferred to a shortlist's ids.
        rows = bridges.alias(step=F(name) + 0).filter(step=step).order_by(*bridges.query.order_by[1:])
        if step is None or step == _CLOSED:
            found += _ids(rows if step is None else rows.filter(service="closed"), missing)
        elif Standing.objects.filter(urgency=step)[SHORTLIST:].exists():
            found += _by_loss(rows, keys[1], missing, recall, step)
        else:
            found += _ids(rows.filter(**{_URGENCY: step}), missing)
    return found


def _by_loss(bridges: QuerySet[Bridge], key: str, number: int, recall: Recall, step: int | None = None) -> list[int]:
    """A loss is never stored, so each process remembers which bridges came first.

    Every unchanged bridge that is not among them follows every unchanged one that is. So once those, and all that have
    changed, are sorted afresh, the order is exact as far as the last unchanged one.
    """
    ids, changed = _shortlist(key, step, recall)
    for size in sorted({min(len(ids), each) for each in (2 * number, 12 * number, SHORTLIST)}):
        found = _ids(bridges.filter(pk__among=changed.union(ids[:size])), number + len(changed))
        if max((place for place, pk in enumerate(found, 1) if pk not in changed), default=0) >= number:
            return found[:number]
    return _ids(bridges if step is None else bridges.filter(**{_URGENCY: step}), number)


def _shortlist(key: str, step: int | None, recall: Recall) -> tuple[list[int], set[int]]:
    """The first bridges in order, and those that have changed since they were."""

    def work_out() -> tuple[int, list[int]]:
        last = Assessment.objects.aggregate(last=Max("pk"))["last"] or 0
        stock = Bridge.objects.all() if step is None else Bridge.objects.filter(**{_URGENCY: step})
        return last, _ids(in_order(stock, [key], recall.pricing), SHORTLIST)

    name, prices = ("shortlist", key, step), results.stamp(str(recall.pricing.consequence("")))
    held = _kept.find(name)
    is_usable = held and held.state.startswith(prices) and held.age < _kept.LIFE
    if held and is_usable and (changed := _changed(held.made_at, held.value[0])) is not None:
        return held.value[1], changed
    if held and recall.memory.settles_for(held):
        _kept.renew(name, prices + recall.basis, work_out)
    else:
        held = _kept.make(name, prices + recall.basis, work_out)
    return held.value[1], set()


def _changed(since: datetime, last_assessment: int) -> set[int] | None:
    """None if they are too many to sort for each page."""
    edited = Bridge.objects.filter(updated_at__gte=since).order_by().values_list("pk", flat=True)
    assessed = Assessment.objects.filter(pk__gt=last_assessment).values_list("bridge_id", flat=True)
    found = [*edited[:_FEW_CHANGED], *assessed[:_FEW_CHANGED]]
    return set(found) if len(found) < _FEW_CHANGED else None


def prepare(recall: Recall) -> None:
    """Have the usual shortlists ready."""
    for step in (Urgency.CONCERN.value, None):
        _shortlist(f"-{LOSS}", step, recall)
