"""The values that exist, with their counts, for the page on which a selection is made."""

from collections import Counter
from dataclasses import dataclass

from django.db.models import Count

from inventory._selection.memory import Memory
from inventory._selection.selection import Selection, in_order
from inventory._selection.terms import ATTRIBUTE, FIELDS, LOCAL, Division, Term, joined, natural, parted
from inventory.models import Bridge

LISTED = 600


@dataclass(frozen=True)
class Option:
    parameter: str
    value: str
    label: str
    bridges: int
    is_chosen: bool


@dataclass(frozen=True)
class Offer:
    """`left_out` counts the values that are too many to list."""

    division: Division
    options: list[Option]
    left_out: int


def counts(memory: Memory, division: Division, among: Selection) -> dict[str, int]:
    def work_out() -> dict[str, int]:
        cells = {f"cell_{place}": column for place, column in enumerate(division.columns())}
        rows = Bridge.objects.filter(among.q()).order_by().annotate(**cells).values_list(*cells).annotate(Count("pk"))
        return {division.value_from(row[:-1]): row[-1] for row in rows}

    return memory.get(("values", division, among), work_out)


def headings(memory: Memory) -> list[str]:
    """Of the attributes, where any bridge has a value."""

    def work_out() -> list[str]:
        having = Bridge.objects.exclude(attribute_text="").order_by().values_list("attributes", flat=True)
        return sorted({name for each in having.iterator(5000) for name, value in each.items() if value}, key=natural)

    return memory.get("headings", work_out)


def dividing(memory: Memory, among: Selection | None = None) -> list[Division]:
    """The fields in which bridges differ. Each search ends at the first bridge that does."""

    def work_out() -> list[Division]:
        bridges = Bridge.objects.filter((among or Selection()).q()).order_by()
        first = next(iter(bridges.values(*FIELDS)[:1]), None)
        return [Division(name) for name in FIELDS if first and bridges.exclude(**{name: first[name]}).exists()]

    return memory.get(("dividing", among or None), work_out)


def mixed_regions(memory: Memory, selection: Selection) -> bool:
    """Whether it takes a district's or a county's code in more than one region."""
    for term in selection.terms:
        if term.division.key in LOCAL:
            pairs = filter(None, map(parted, counts(memory, Division(f"region_{term.division.key}"), selection)))
            if max(Counter(code for _, code in pairs if code).values(), default=0) > 1:
                return True
    return False


def offers(memory: Memory, selection: Selection, added: list[str]) -> list[Offer]:
    """Each value's count is among the bridges that the other terms leave. `added` are the attributes to show."""
    fields = dividing(memory)
    if Division("region") in fields:
        selection = _by_region(memory, selection)
        fields = [Division(f"region_{each.key}") if each.key in LOCAL else each for each in fields]
    chosen = {term.division: term.values for term in selection.terms}
    found = []
    for division in dict.fromkeys([*fields, *chosen, *(Division(ATTRIBUTE + heading) for heading in added)]):
        others = Selection(tuple(term for term in selection.terms if term.division != division))
        ticked, numbers = chosen.get(division, ()), counts(memory, division, others)
        listed = {*ticked, *sorted(numbers, key=lambda value: -numbers[value])[:LISTED]}
        names = division.names_of(listed)
        options = [
            Option(
                *Term(division, (value,)).parameters()[0],
                names[value],
                numbers.get(value, 0),
                value in ticked,
            )
            for value in sorted(listed, key=lambda value: (not value, natural(value)))
        ]
        found.append(Offer(division, options, len(numbers.keys() - listed)))
    return found


def _by_region(memory: Memory, selection: Selection) -> Selection:
    """The same bridges, with each district and county named with its region, so that a tick never means two places."""
    regions = Selection(tuple(term for term in selection.terms if term.division.key == "region"))

    def placed(term: Term) -> Term:
        if term.division.key not in LOCAL:
            return term
        key = f"region_{term.division.key}"
        pairs = filter(None, map(parted, counts(memory, Division(key), regions)))
        values = [joined(region, code) for region, code in pairs if code in term.values]
        return Term.of(key, values) if values else term

    return Selection(in_order(map(placed, selection.terms))).spelt_out()


def simplest(selection: Selection) -> Selection:
    """Districts and counties of one region, as that region and their plain codes."""
    terms = []
    for term in selection.own:
        pairs = list(filter(None, map(parted, term.values))) if term.division.is_regional else []
        if len({region for region, _ in pairs}) == 1:
            terms += [Term.of("region", [pairs[0][0]]), Term.of(term.division.field, (code for _, code in pairs))]
        else:
            terms.append(term)
    simple = Selection(in_order(terms)).spelt_out()
    return selection if simple.fault or selection.saved_id or not terms else simple
