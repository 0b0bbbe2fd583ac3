"""How the inventory's records are put back when an import is undone."""

from collections.abc import Collection
from typing import Any

from django.db.models import QuerySet

from core._undo import traits
from core._undo.traits import Undone, Values
from core.bulk import batches
from inventory import merging
from inventory.models import AxleSurvey, Bridge, ElementInspection, Inspection, LoadRating, SpecialInspection
from inventory.models.bridge import searchable
from inventory.models.records import follow_posting, refresh_condition, refresh_unlisted

# Values that are right only beside each other.
TOGETHER = (
    ("identifier", "region"),
    ("latitude", "longitude"),
    ("year_built", "year_reconstructed"),
    Bridge.SIZE,
)
_COPIES = (*Bridge.LATEST, *Bridge.DUE, "unlisted")
_HIDDEN = ("ranks", "attribute_text")


def register() -> None:
    traits.describe(Bridge, copies=_COPIES, hidden=_HIDDEN, label="identifier", settle=_settle)
    traits.describe(Inspection, LoadRating, SpecialInspection, ElementInspection, hidden=("vintage",))
    traits.describe(AxleSurvey, bears_on=_served)
    traits.follow(_refresh_copies, order=10)


def _served(survey_ids: Collection[int]) -> QuerySet[Bridge]:
    return Bridge.objects.filter(site__surveys__id__among=survey_ids)


def _settle(before: Values, after: Values, now: Values) -> tuple[Values, list[str]]:
    """Each value goes back, unless it has been changed since, or a later file has given it again."""
    old_ranks, new_ranks, ranks = (now | before)["ranks"], (now | after)["ranks"], now["ranks"]
    given = [name for name in before if name not in (*_COPIES, *_HIDDEN)]
    restated = {name for name in (*Bridge.IMPORTED, *ranks) if rank_of(ranks, name) != rank_of(new_ranks, name)}
    later = {name for name in given if now[name] != after[name]}
    later |= {name for name in restated if name in ranks or now.get(name) not in (None, "")}
    later |= {name for group in TOGETHER if later.intersection(group) for name in group}
    values = {name: old for name, old in before.items() if name not in later}
    stay = [name for name in given if name in later]
    for name in [name for name in stay if isinstance(now[name], dict)]:
        values[name], clashes = _settle_entries(before[name], after[name], now[name])
        stay = [each for each in stay if each != name] + clashes
    if "attributes" in values:
        values["attribute_text"] = searchable(values["attributes"])
    if "ranks" in before:
        values["ranks"] = (
            old_ranks if ranks == new_ranks and not later else _ranks(old_ranks, ranks, later, now | values)
        )
    return values, stay


def _settle_entries(before: Values, after: Values, now: Values) -> tuple[Values, list[str]]:
    """The same for a value that holds several, each by its heading."""
    given = [key for key in before | after if before.get(key) != after.get(key)]
    clashes = [key for key in given if now.get(key) != after.get(key)]
    undone = {key: before.get(key) for key in given if key not in clashes}
    return {key: value for key, value in (now | undone).items() if key in before or key not in undone}, clashes


def rank_of(ranks: dict[str, int], name: str) -> int:
    return ranks.get(name, ranks.get("*", 0))


def _ranks(old: dict[str, int], now: dict[str, int], later: Collection[str], values: dict[str, Any]) -> dict[str, int]:
    """Each value's rank is that of the record it now comes from. An empty one has none, unless it was cleared."""
    base = rank_of(now if "*" in later else old, "*")
    ranks = {"*": base}
    for name in dict.fromkeys([*Bridge.IMPORTED, *old, *now]):
        source = now if name in later else old
        is_empty = values.get(name) in (None, "")
        if name != "*" and (name in source or (not is_empty and rank_of(source, name) != base)):
            ranks[name] = rank_of(source, name)
    return ranks


def _refresh_copies(undone: Undone) -> None:
    regions = set[str]()
    for ids in batches(sorted(undone.affected[Bridge]), merging.BATCH):
        bridges = Bridge.objects.filter(pk__among=set(ids)).order_by()
        postings = set(bridges.values_list("pk", "posting"))
        refresh_condition(set(ids))
        follow_posting({pk for pk, _ in set(bridges.values_list("pk", "posting")) - postings})
        regions.update(bridges.values_list("region", flat=True).distinct())
    if Inspection._meta.label_lower in undone.journal.tables:
        refresh_unlisted(
            regions.union(Bridge.objects.filter(unlisted=True).order_by().values_list("region", flat=True))
        )
