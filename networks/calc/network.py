"""A network and its bridges, as a request writes them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from core.schema import FieldError, NonNegative, Path, Probability, Schema
from networks.engine._years import Years
from networks.engine.graph import Link
from reliability.engine.probability import FloatArray, pf_from_beta

MAX_LINKS = 200_000
INDEPENDENT = "Bridges are taken to fail independently. A flood or an earthquake can close several together."
_BY_EVENT = "At most one event comes in a year. Within each kind of year, bridges are taken to fail independently."
_MAX_EVENTS = 100


def _whole_number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_whole_number_as_text)]
Seconds = Annotated[float, Field(gt=0, le=300, description="The time allowed for the whole request, in seconds.")]


class LinkInput(Schema):
    id: Name | None = None
    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    bridges: list[Name] = []
    one_way: bool = False
    length_km: NonNegative | None = None


class BridgeInput(Schema):
    """An annual `pf` or `beta`. A `pf` of null marks a bridge with no assessment."""

    pf: Probability | None = None
    beta: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    consequence: NonNegative | None = None

    @model_validator(mode="after")
    def _is_given_one_way(self) -> Self:
        if self.pf is not None and self.beta is not None:
            raise FieldError("pf", "give either pf or beta, and not both")
        if self.beta is None and "pf" not in self.model_fields_set:
            raise FieldError("pf", "is required; write null for a bridge with no assessment")
        return self

    @property
    def probability(self) -> float | None:
        return self.pf if self.beta is None else float(pf_from_beta(self.beta))


class _EventInput(Schema):
    """It fails each bridge in `pf` independently, on top of that bridge's own Pf."""

    name: Name | None = Field(None, description="By default its place: event 1, event 2 and so on.")
    annual_probability: Probability
    pf: dict[str, Probability]


_Events = Annotated[list[_EventInput], Field(max_length=_MAX_EVENTS, description="At most one comes in a year.")]


def _event_names(events: Sequence[_EventInput]) -> list[str]:
    return [event.name or f"event {number}" for number, event in enumerate(events, 1)]


def _check_events(events: Sequence[_EventInput], bridges: Mapping[str, BridgeInput]) -> None:
    names = _event_names(events)
    for index, event in enumerate(events):
        if unknown := [name for name in event.pf if name not in bridges]:
            raise FieldError(("events", index, "pf"), f'there is no bridge "{unknown[0]}" in bridges')
        if names[index] in names[:index]:
            raise FieldError(("events", index, "name"), f'"{names[index]}" is given twice')
    if (total := math.fsum(event.annual_probability for event in events)) > 1 + 1e-12:
        each = ", ".join(f"{name}: {event.annual_probability:g}" for name, event in zip(names, events, strict=True))
        raise FieldError("events", f"their annual_probability adds up to {total:.12g}, which is more than 1 ({each})")


def _years(events: Sequence[_EventInput], bridges: Iterable[str], own: FloatArray) -> Years:
    """`own` has a column for each case."""
    names = list(bridges)
    chances = [np.array([event.pf.get(name, 0.0) for name in names]).reshape(-1, 1) for event in events]
    return Years(own, [event.annual_probability for event in events], chances)


def check_bridges(links: Sequence[LinkInput], bridges: Mapping[str, BridgeInput]) -> None:
    for index, link in enumerate(links):
        for name in link.bridges:
            if name not in bridges:
                raise FieldError(("links", index, "bridges"), f'there is no bridge "{name}" in bridges')


def check_ends(nodes: Mapping[str, int], origin: str, destination: str, path: Path = ()) -> None:
    for field, name in (("origin", origin), ("destination", destination)):
        if name not in nodes:
            raise FieldError((*path, field), f'no link has a node "{name}"')
    if origin == destination:
        raise FieldError((*path, "destination"), f'is the same as the origin, "{origin}"')


def numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: index for index, name in enumerate(dict.fromkeys(names))}


def nodes_of(links: Sequence[LinkInput]) -> dict[str, int]:
    return numbered(name for link in links for name in (link.start, link.end))


def as_links(links: Sequence[LinkInput], bridges: Iterable[str]) -> list[Link]:
    """Unless every link has a length, each counts as 1."""
    nodes, places = nodes_of(links), numbered(bridges)
    measured = all(link.length_km is not None for link in links)
    return [
        Link(
            nodes[link.start],
            nodes[link.end],
            tuple(dict.fromkeys(places[name] for name in link.bridges)),
            link.one_way,
            (link.length_km or 0.0) if measured else 1.0,
        )
        for link in links
    ]


def probabilities(bridges: Mapping[str, BridgeInput], unassessed: float) -> FloatArray:
    return np.array([unassessed if (pf := each.probability) is None else pf for each in bridges.values()], np.float64)
