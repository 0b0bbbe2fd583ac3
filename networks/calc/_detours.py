"""`betaspan calc detours`: how far it is round each bridge, and how many nodes its closure cuts off."""

import time
from collections import defaultdict
from functools import cache
from typing import Any, Self

from pydantic import Field, model_validator

from core.formatting import count
from core.schema import FieldError, Schema
from networks.calc import network
from networks.calc.network import LinkInput, Seconds
from networks.engine import _clock
from networks.engine._closures.ends import BetweenEnds
from networks.engine._closures.streets import Streets


class DetoursRequest(Schema):
    links: list[LinkInput] = Field(min_length=1, max_length=network.MAX_LINKS)
    bridges: dict[str, Any] | None = Field(None, description="Not needed. If given, it must name them all.")
    time_limit_s: Seconds = 120

    @model_validator(mode="after")
    def _can_be_measured(self) -> Self:
        for index, link in enumerate(self.links):
            if link.length_km is None:
                raise FieldError(("links", index, "length_km"), "is required, since a detour is a sum of lengths")
        if self.bridges:
            network.check_bridges(self.links, self.bridges)
        return self


def calculate(request: DetoursRequest) -> dict[str, Any]:
    deadline = time.monotonic() + _clock.left(request.time_limit_s)
    links, nodes = request.links, network.nodes_of(request.links)
    ends = [nodes[link.start] for link in links], [nodes[link.end] for link in links]
    streets = Streets(*ends, [link.one_way for link in links], [link.length_km or 0.0 for link in links], len(nodes))
    crossings = defaultdict(set)
    for index, link in enumerate(links):
        for name in link.bridges:
            crossings[name].add(index)
    close, found = cache(BetweenEnds(streets).close), {}
    for name, crossed in crossings.items():
        if time.monotonic() > deadline:
            break
        detour = close(frozenset(crossed))
        found[name] = {"detour_km": detour.added, "nodes_cut_off": detour.nodes_cut_off}
    unfinished, warnings = [name for name in crossings if name not in found], []
    if unfinished:
        warnings.append(f"The time ran out before {count(len(unfinished), 'bridge')}; give a longer time_limit_s.")
    if not crossings:
        warnings.append("No link has a bridge.")
    return {"bridges": found, "unfinished": unfinished, "warnings": warnings}
