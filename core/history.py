"""Who changed which record, when, and from what to what; and noticing that two people are editing one record."""

import hashlib
import json
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from django.contrib.auth.models import User
from django.db import connection
from django.db.models import BinaryField, JSONField, Model, prefetch_related_objects
from django.db.models.signals import m2m_changed, post_delete, post_save, pre_save
from django.utils import timezone

from core import _guarding
from core.bulk import database_value, insert_rows
from core.formatting import compact_json
from core.models import Change

Values = dict[str, Any]
_BULKIEST = 20_000
_BATCH = 200


@dataclass(frozen=True)
class Actor:
    """`user` gives a name when it is asked, since an API's user is known only once its view has begun.

    `seen` is when the form that is being saved was drawn.
    """

    user: Callable[[], str]
    source: str
    seen: datetime | None = None

    @property
    def _is_command(self) -> bool:
        """A command's source is its line, and its user is an account of the system, and not of the site."""
        return self.source.startswith("betaspan ")


class Conflict(Exception):
    """Someone else has changed the record since its form was drawn."""

    def __init__(self, changes: list[Change]) -> None:
        super().__init__("This record has been changed meanwhile.")
        self.changes = changes


class _Entry(NamedTuple):
    """A record as the history sees it."""

    subject: str
    name: str
    values: Values


_actor: ContextVar[Actor | None] = ContextVar("actor", default=Actor(str, "a script"))  # noqa: B039
_tracked: dict[type[Model], tuple[list[str], Callable[[Any], str]]] = {}


def track(model: type[Model], subject: Callable[[Any], str] = lambda record: "", also: Sequence[str] = ()) -> None:
    """Keep the changes to `model`'s editable fields, and to those named `also`. `subject` names their page."""
    fields = [field for field in model._meta.concrete_fields if not field.primary_key and field.name != "password"]
    names = [f.attname for f in fields if (f.editable and f.name not in ("bridge", "last_login")) or f.name in also]
    _tracked[model] = (names, subject)
    pre_save.connect(_before_save, model)
    post_save.connect(_after_save, model)
    post_delete.connect(_after_delete, model)
    for relation in model._meta.many_to_many if model is not User else ():
        m2m_changed.connect(partial(_after_linking, relation.name), relation.remote_field.through, weak=False)


@contextmanager
def acting(actor: Actor | None) -> Iterator[None]:
    """Changes within the block are `actor`'s. With None, as for example data, they are not kept.

    They are held to the actor's limit, if they have one. With None, or a command, the limit stays as it was.
    """
    token = _actor.set(actor)
    try:
        with nullcontext() if actor is None or actor._is_command else _guarding.of(actor.user):
            yield
    finally:
        _actor.reset(token)


@contextmanager
def _signed(name: str, source: str) -> Iterator[None]:
    """Name someone else in the history, while the limit of whoever is acting stays as it is."""
    token = _actor.set(Actor(lambda: name, source))
    try:
        yield
    finally:
        _actor.reset(token)


def version(record: Model) -> str:
    """Text that changes whenever the record's values do."""
    names = _tracked[type(record)][0] if type(record) in _tracked else [f.attname for f in record._meta.concrete_fields]
    values = [getattr(record, name) for name in names]
    text = json.dumps([float(value) if type(value) is int else value for value in values], sort_keys=True, default=str)
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def note(record: Model, before: Values | None, after: Values | None, **signal: Any) -> None:
    """Keep one change. `before` is None for a new record, and `after` for a deleted one."""
    subject = _tracked[type(record)][1](record) if type(record) in _tracked else ""
    note_many(type(record), [(record.pk, subject, str(record), _brief(before), _brief(after))])


def note_many(model: type[Model], changes: Sequence[tuple[int | None, str, str, Values | None, Values | None]]) -> None:
    """Keep (key, subject, the record's name, before, after) for rows written in bulk; of a change, what differs."""
    if (actor := _actor.get()) is None:
        return
    shared = (
        database_value(Change, "at", timezone.now()),
        actor.user()[:150],
        actor.source[:200],
        model._meta.label_lower,
    )
    rows = []
    for key, subject, name, before, after in changes:
        if before is not None and after is not None:
            if not (differing := [field for field in after if after[field] != before.get(field)]):
                continue
            sides = [compact_json({field: side.get(field) for field in differing}) for side in (before, after)]
        else:
            kept = compact_json(
                {field: value for field, value in (before or after or {}).items() if value not in (None, "")}
            )
            sides = ["", kept] if before is None else [kept, ""]
        rows.append((*shared, key, subject, name[:200], *sides))
    columns = ("at", "user", "source", "model", "record_id", "subject", "record", "before_json", "after_json")
    insert_rows(Change, columns, rows)


def create_many(records: Sequence[Model]) -> None:
    """`bulk_create`, for records of one tracked model."""
    if records:
        type(records[0])._base_manager.bulk_create(records, _BATCH)
        _note_saved(records, {})


def update_many(records: Sequence[Model], fields: Sequence[str]) -> None:
    """`bulk_update`, for records of one tracked model."""
    if records:
        rows, keys = type(records[0])._base_manager, [record.pk for record in records]
        before = {row["pk"]: row for row in rows.filter(pk__among=keys).values("pk", *_tracked[type(records[0])][0])}
        rows.bulk_update(records, fields, _BATCH)
        _note_saved(records, before)


def _entries(model: type[Model], keys: Collection[int]) -> dict[int, _Entry]:
    """The records as they now stand, in a fixed number of queries. An untracked model's have no values."""
    names, subject = _tracked.get(model, ([], lambda record: ""))
    if not (records := list(model._base_manager.filter(pk__among=keys).order_by("pk"))):
        return {}
    _ = str(records[0]), subject(records[0])  # which shows the related records that the others' names will need
    prefetch_related_objects(records, *records[0]._state.fields_cache)
    bulky = [name for name in names if isinstance(model._meta.get_field(name), JSONField | BinaryField)]
    entries = {}
    for record in records:
        values = {name: vars(record)[name] for name in names}
        values |= _brief({name: values[name] for name in bulky if values[name]}) or {}
        entries[record.pk] = _Entry(subject(record), str(record), values)
    return entries


@contextmanager
def _noting(model: type[Model], keys: Collection[int]) -> Iterator[None]:
    """Keep whatever the block does to these records without saving them: adding, changing or deleting."""
    if model not in _tracked:
        yield
        return
    before = _entries(model, keys)
    yield
    after = _entries(model, keys)
    changes = [
        (pk, entry.subject, entry.name, *(side[pk].values if pk in side else None for side in (before, after)))
        for pk, entry in (before | after).items()
    ]
    note_many(model, changes)  # type: ignore[arg-type]


def _note_saved(records: Sequence[Model], before: dict[int, Values]) -> None:
    subject = _tracked[type(records[0])][1]
    note_many(type(records[0]), [(r.pk, subject(r), str(r), before.get(r.pk), _values(r)) for r in records])


def _brief(values: Values | None) -> Values | None:
    """A bulky value, such as a whole ground motion, is kept as its digest."""

    def brief(value: Any) -> Any:
        raw = bytes(value) if isinstance(value, bytes | memoryview) else compact_json(value).encode()
        bulky = isinstance(value, bytes | memoryview) or len(raw) > _BULKIEST
        return f"({len(raw):,} bytes, {hashlib.blake2b(raw, digest_size=4).hexdigest()})" if bulky else value

    return values and {name: brief(value) for name, value in values.items()}


def _values(record: Model) -> Values:
    fields: Any = record._meta
    return {name: fields.get_field(name).to_python(getattr(record, name)) for name in _tracked[type(record)][0]}


def _before_save(sender: type[Model], instance: Any, **signal: Any) -> None:
    rows = sender._base_manager.filter(pk=instance.pk).order_by("pk")
    rows = rows.select_for_update() if connection.in_atomic_block else rows
    instance._history_before = rows.values(*_tracked[sender][0]).first() if instance.pk else None
    actor = _actor.get()
    if actor and actor.seen and instance._history_before and not getattr(instance, "_history_checked", False):
        instance._history_checked = True
        own = {"model": sender._meta.label_lower, "record_id": instance.pk, "subject": _tracked[sender][1](instance)}
        since = Change.objects.filter(**own, at__gt=actor.seen)
        if changes := list(since):
            raise Conflict(changes)


def _after_save(instance: Any, **signal: Any) -> None:
    instance._history_checked, after = True, _values(instance)
    vars(instance).update(after)  # a date may have been given as text, which the record's name could not format
    note(instance, instance._history_before, after)


def _after_delete(instance: Model, **signal: Any) -> None:
    note(instance, _values(instance), None)


def _after_linking(
    name: str, instance: Model, action: str, reverse: bool, pk_set: set[int] | None, **signal: Any
) -> None:
    if pk_set and not reverse and action in ("post_add", "post_remove"):
        sides = ({name: None}, {name: sorted(pk_set)})
        note(instance, *(sides if action == "post_add" else sides[::-1]))
