"""Offering this release's example treatments to an installation that began with others."""

from typing import Any, NamedTuple

from django.db import transaction

from core.formatting import money
from core.models import Change
from networks.models import CostBasis, Treatment
from networks.services._catalogue_words import plain
from networks.services._restrictions import restricts
from networks.services.setup import _EXAMPLES
from networks.services.sheets import TREATMENT_FIELDS

_CURRENCY = "USD"


class Offer(NamedTuple):
    """The names of the examples that the catalogue lacks, and of its never-edited ones that are out of date."""

    add: list[str]
    update: list[str]
    warnings: list[str]


def offer() -> Offer:
    """An example that the user has deleted or renamed is not offered again."""
    held, currency = list(Treatment.objects.all()), CostBasis.current().currency
    known = {plain(treatment.name) for treatment in held} | _former_names()
    add = [name for name in _EXAMPLES if plain(name) not in known]
    examples = [treatment for treatment in held if treatment.is_example]
    outdated = [each for each in examples if each.name in _EXAMPLES and _figures(each) != _figures(_example(each.name))]
    if not add and not outdated:
        return Offer([], [], [])
    warnings = []
    if currency.strip().upper() != _CURRENCY:
        warnings.append(
            f"The examples are priced in {_CURRENCY}, and your currency is {currency}. No amount is converted, so "
            "price each one before you plan with it."
        )
    warnings += [
        f'The lump sum of "{each.name}" goes from {money(each.lump_sum, currency)} to {money(signs, currency)}, for '
        "signs. The rest stood for detours, which are now counted apart."
        for each in outdated
        if restricts(each) and each.lump_sum > (signs := _example(each.name).lump_sum)
    ]
    if earlier := [f'"{each.name}"' for each in examples if each.name not in _EXAMPLES]:
        warnings.append(
            f"Earlier examples stay: {', '.join(earlier)}. They act on the whole bridge in any condition, so plans may "
            "prefer them to the new ones. Edit or delete them."
        )
    return Offer(add, [each.name for each in outdated], warnings)


@transaction.atomic
def take() -> Offer:
    """Carry out the offer, and give what was done. The history keeps each change."""
    held = {treatment.name: treatment.pk for treatment in Treatment.objects.select_for_update()}
    taken = offer()
    for name in taken.add:
        _example(name).save()
    for name in taken.update:
        example = _example(name)
        example.pk = held[name]
        example.save(force_update=True)
    return taken


def _example(name: str) -> Treatment:
    return Treatment(name=name, is_example=True, **_EXAMPLES[name])


def _figures(treatment: Treatment) -> list[Any]:
    return [getattr(treatment, name) for name in TREATMENT_FIELDS]


def _former_names() -> set[str]:
    changes = Change.objects.filter(model=Treatment._meta.label_lower).exclude(before_json="")
    return {plain(name) for change in changes if (name := (change.before or {}).get("name"))}
