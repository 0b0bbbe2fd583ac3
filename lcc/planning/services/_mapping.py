"""Commitments and programmes, for the map."""

from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np

from lcc.planning.models import Commitment, Programme, Project
from reliability._map.work import Planned


class Planner:
    def programmes(self) -> list[tuple[int, str]]:
        return list(Programme.objects.filter(result__isnull=False).values_list("pk", "name"))

    def planned(self, programme: int | None) -> Planned:
        rows = _array(Commitment.objects.values_list("bridge_id", "year"), 2)
        committed = np.ones(len(rows), bool)
        if programme:
            made = Programme.objects.filter(pk=programme).values_list("calculated_at", flat=True).first()
            projects = _projects(programme, made).copy()
            done = Project.objects.filter(work__gt=0).order_by().values_list("pk", flat=True)
            projects[np.isin(projects[:, 0], list(done)), 2] = 0
            rows, committed = np.concatenate([rows, projects[:, 1:]]), np.pad(committed, (0, len(projects)))
        return Planned(rows[:, 0], rows[:, 1], committed)

    def described(self, bridge: int, programme: int | None) -> list[str]:
        commitments = Commitment.objects.filter(bridge=bridge).select_related("treatment")
        found = [(each.year, f"{each.treatment} (committed)") for each in commitments]
        for project in Project.objects.filter(bridge=bridge, programme=programme) if programme else ():
            left = [
                item["name"] for item in project.items if (project.year, f"{item['name']} (committed)") not in found
            ]
            found += [(project.year, name + " (done)" * bool(project.work_id)) for name in left]
        return [f"{year}: {name}" for year, name in sorted(found)]


@lru_cache(4)
def _projects(programme: int, calculated_at: datetime | None) -> Any:
    return _array(Project.objects.filter(programme=programme).values_list("pk", "bridge_id", "year"), 3)


def _array(rows: Any, width: int) -> Any:
    return np.array(list(rows.order_by()), np.int64).reshape(-1, width)
