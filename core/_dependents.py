"""The records that refer to a record, found from the models themselves, so that a lower app knows a higher one's."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from django.db.models import CASCADE, SET_NULL, Model, Q

from core.formatting import count


def relations(model: type[Model]) -> list[Any]:
    """Each foreign key to `model`, with those that have no reverse name and those of many-to-many rows."""
    reverse = (each for each in model._meta.get_fields(include_hidden=True) if each.auto_created and not each.concrete)
    return [each.field for each in reverse if each.one_to_one or each.one_to_many]  # type: ignore[union-attr]


# Names for people, where a model's own would not do. Apps add theirs.
NOUNS: dict[str, tuple[str, str]] = {}


def nouns(model: type[Model]) -> tuple[str, str]:
    """What one of its records is called, and several."""
    return NOUNS.get(model._meta.label_lower) or (str(model._meta.verbose_name), str(model._meta.verbose_name_plural))


def counted(model: type[Model], amount: int) -> str:
    return count(amount, *nouns(model))


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def fates(record: Model) -> dict[str, str]:
    """What would be `deleted` with a record, what would be `unlinked` from it, and what is `preventing` its deletion.

    Each is text, such as "3 inspections and 1 span".
    """
    found = defaultdict(list)
    paths: dict[tuple[str, type[Model]], Q] = defaultdict(Q)
    for key, path in _paths(type(record)):
        fate = {CASCADE: "deleted", SET_NULL: "unlinked"}.get(key.remote_field.on_delete, "preventing")
        paths[fate, key.model] |= Q(pk__in=key.model._base_manager.filter(**{path: record}).values("pk"))
    for (fate, model), chosen in paths.items():
        if model._meta.pk.is_relation:
            continue  # a copy of results, such as a bridge's standing, which nobody knows as a record
        rows = model._base_manager.filter(chosen)
        if fate == "unlinked" and ("deleted", model) in paths:
            rows = rows.exclude(paths["deleted", model])
        if amount := rows.count():
            found[fate].append(counted(model, amount))
    return {fate: listed(parts) for fate, parts in found.items()}


def _paths(model: type[Model], above: tuple[type[Model], ...] = ()) -> Iterator[tuple[Any, str]]:
    """Each foreign key that a deletion would reach, and the lookup from its model back to `model`."""
    for key in relations(model):
        yield key, key.name
        if key.remote_field.on_delete is CASCADE and key.model not in (model, *above):
            yield from ((inner, f"{path}__{key.name}") for inner, path in _paths(key.model, (model, *above)))
