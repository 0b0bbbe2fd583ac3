"""Telling people what an import created and changed, and what its undo kept."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, pairwise
from operator import itemgetter
from typing import Any, NamedTuple

from django.apps import apps
from django.db.models import Model, Q, QuerySet

from core import history
from core._dependents import counted, listed, nouns
from core._undo import traits
from core._undo.rows import PART
from core.bulk import batches
from core.exporting import Sheet
from core.models import Change, Journal, JournalPart

UNDO_TITLE = "Undo: "
_KEPT = JournalPart.Action.KEPT
_ACTIONS = ("created", "changed", "deleted")


class Tally(NamedTuple):
    model: str
    records: str
    created: int
    changed: int
    deleted: int

    @property
    def is_listed(self) -> bool:
        """Whether the history has rows of their own for these records."""
        return apps.get_model(self.model) in history._tracked


class Kept(NamedTuple):
    """`belongs_to` names the bridge, site or network whose page shows it, such as "bridge 24-117"."""

    kind: str
    id: int | None
    belongs_to: str
    name: str
    reason: str
    url: str = ""

    @property
    def title(self) -> str:
        if self.belongs_to.startswith(f"{self.kind} "):
            return self.belongs_to if self.belongs_to.endswith(self.name) else f"{self.belongs_to} ({self.name})"
        own = self.name if self.kind in self.name.lower() else f'{self.kind} "{self.name}"'
        return own + f" of {self.belongs_to}" * bool(self.belongs_to)


def tallies(journal: Journal) -> list[Tally]:
    """The counts for each kind of record, in the order in which the apps declare them."""
    found = [
        Tally(label, nouns(model)[1], *(journal.tables[label][action] for action in _ACTIONS))
        for model in _models()
        if (label := model._meta.label_lower) in journal.tables
    ]
    return [tally for tally in found if any(tally[2:])]


def summary(journal: Journal) -> str:
    """Such as "created 12 bridges and 12 inspections, and changed 1 bridge". Empty if it did nothing."""
    rows, clauses = tallies(journal), []
    for action in _ACTIONS:
        if parts := [counted(apps.get_model(r.model), getattr(r, action)) for r in rows if getattr(r, action)]:
            clauses.append(f"{action} {listed(parts)}")
    return ", and ".join(filter(None, ["; ".join(clauses[:-1]), *clauses[-1:]]))


def changes(journal: Journal) -> QuerySet[Change]:
    """The import's own rows of the history. Other people's rows may lie between them."""
    if not (runs := journal.changes):
        return Change.objects.none()
    gaps = {key for one, other in pairwise(runs) for key in range(one[1] + 1, other[0])}
    rows = Change.objects.filter(pk__range=(runs[0][0], runs[-1][1])).order_by("pk")
    return rows.exclude(pk__among=gaps) if gaps else rows


def not_undone(rows: Iterable[Change]) -> Iterator[Change]:
    """The history as if no undone import had happened: without its changes, and without those of its undo."""
    undone = Journal.objects.exclude(undone_at=None).values_list("changes", flat=True)
    runs = sorted(run for each in undone for run in each)
    for row in rows:
        place = bisect_right(runs, row.pk, key=itemgetter(0))
        if not (place and row.pk <= runs[place - 1][1]) and not row.source.startswith(UNDO_TITLE):
            yield row


def with_owners(rows: Sequence[Change]) -> Sequence[Change]:
    """Give each change `belongs_to`, as in `Kept`."""
    owners = _owners({row.subject for row in rows})
    for row in rows:
        vars(row)["belongs_to"], vars(row)["url"] = owners.get(row.subject, ("", ""))
    return rows


def change_sheet(rows: QuerySet[Change]) -> Sheet:
    columns = ("model", "belongs_to", "record", "action", "before_json", "after_json")
    named = chain.from_iterable(map(with_owners, batches(rows.iterator(PART), PART)))
    return Sheet("changes", columns, ([getattr(change, name) for name in columns] for change in named))


def store_kept(journal: Journal, reasons: dict[type[Model], dict[int, str]], others: list[Kept]) -> int:
    """Name each kept record while it can still be found. Gives their number."""
    total = 0
    for part in batches(chain(*(_named(model, reasons.get(model, {})) for model in _models()), others), PART):
        JournalPart.add(journal, "", _KEPT, len(part), part)
        total += len(part)
    return total


class KeptList(Sequence[Kept]):
    """What an undo kept. A page reads only the parts that it shows."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    def __len__(self) -> int:
        return self._journal.outcome.get("kept", 0)

    def __iter__(self) -> Iterator[Kept]:
        return (Kept(*row) for part in self._journal.contents("", _KEPT) for row in part)

    def __getitem__(self, places: Any) -> Any:
        start, stop = places.indices(len(self))[:2] if isinstance(places, slice) else (places, places + 1)
        parts = self._journal.parts.filter(action=_KEPT).order_by("pk")[start // PART : stop // PART + 1]
        rows = [Kept(*row) for part in parts for row in part.content][start % PART :][: stop - start]
        return rows if isinstance(places, slice) else rows[0]


def _named(model: type[Model], reasons: dict[int, str]) -> Iterator[Kept]:
    for keys in batches(sorted(reasons), PART):
        entries = history._entries(model, set(keys))
        owners = _owners({entry.subject for entry in entries.values()})
        for key, entry in entries.items():
            owner, url = owners.get(entry.subject) or ("", _address(model, key))
            yield Kept(nouns(model)[0], key, owner, entry.name, reasons[key], url)


def _owners(subjects: Collection[str]) -> dict[str, tuple[str, str]]:
    """For each subject of the history, such as bridge:12, its name and its page. One that is gone has no page."""
    keys, found = defaultdict(set), dict[str, tuple[str, str]]()
    for subject in filter(None, subjects):
        noun, _, key = subject.partition(":")
        keys[noun].add(int(key))
    for model in _models():
        if wanted := keys.get(noun := model._meta.model_name or ""):
            labels = model._base_manager.filter(pk__among=wanted).order_by().values_list("pk", traits.of(model).label)
            found |= {f"{noun}:{key}": (f"{noun} {label}", _address(model, key)) for key, label in labels}
            gone = {f"{noun}:{key}" for key in wanted} - found.keys()
            last = Change.objects.filter(Q(subject__among=gone), model=model._meta.label_lower, after_json="")
            for change in last if gone else ():
                found[change.subject] = (
                    f"{noun} {(change.before or {}).get(traits.of(model).label, change.record)}",
                    "",
                )
    return found


def _address(model: Any, key: int) -> str:
    try:
        return model(pk=key).get_absolute_url()
    except AttributeError:
        return ""


def _models() -> list[type[Model]]:
    return list(apps.get_models(include_auto_created=True))
