"""A network and its bridges, as a request writes them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from core.schema import FieldError, NonNegative, Path, Probability, Schema
from networks.engine.graph import Link
from reliability.engine.probability import FloatArray, pf_from_beta

MAX_LINKS = 200_000
INDEPENDENT = "Bridges are taken to fail independently. A flood or an earthquake can close several together."


def _whole_number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_whole_number_as_text)]
Seconds = Annotated[float, Field(gt=0, le=300, description="The time allowed for searching, in seconds.")]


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
