"""Committing to a programme's project, and recording a project or a commitment as done."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from core.errors import Refused
from inventory.models import Bridge, Work
from lcc.planning.models import Commitment, Project
from lcc.seismic.engine.retrofit import combined_factor
from lcc.seismic.models import Fragility
from networks.models import Treatment
from networks.services.costs import economics

_EFFECT = (
    "repair_to",
    "capacity_factor",
    "load_factor",
    "ageing_factor",
    "ageing_years",
    "renew",
    "scour_protection",
    "acts_on",
)


@transaction.atomic
def commit(project: Project) -> Commitment:
    """Have every programme keep this project from now on. Each treatment is a commitment; the dearest's is returned."""
    made = []
    for treatment in _open_treatments(project):
        made.append(
            _commitment_of(project, treatment)
            or Commitment(bridge=project.bridge, treatment=treatment, year=project.year)
        )
        if made[-1].pk is None:
            _save(made[-1])
    treatments = [item | {"committed": True} for item in Project.objects.get(pk=project.pk).treatments]
    Project.objects.filter(pk=project.pk).update(committed=True, treatments=treatments)
    return made[0]


@transaction.atomic
def record_done(planned: Project | Commitment, finished: date, cost: float | None = None) -> Work:
    """Record the work on its bridge, which moves the curve, and end any commitment to it.

    Each of a project's treatments gets a record, with its share of the cost. The dearest's is returned.
    """
    if isinstance(planned, Project):
        treatments, costs = _open_treatments(planned), [item["cost"] for item in _open_items(planned)]
        commitments = [_commitment_of(planned, treatment) for treatment in treatments]
    elif Commitment.objects.select_for_update().filter(pk=planned.pk).first():
        treatments, costs, commitments = [planned.treatment], [planned_cost(planned)], [planned]
    else:
        raise Refused("This commitment has already been recorded as done, or deleted.")
    if cost is not None:
        whole = sum(filter(None, costs))
        costs = [cost * (each / whole if whole else 1 / len(costs)) for each in costs]
    works = [
        _record(planned.bridge, treatment, finished, own) for treatment, own in zip(treatments, costs, strict=True)
    ]
    _mark_done(planned, {treatment.pk: work for treatment, work in zip(treatments, works, strict=True)})
    for commitment in filter(None, commitments):
        commitment.delete()
    return works[0]


def _mark_done(planned: Project | Commitment, works: dict[int, Work]) -> None:
    """A programme may hold the same work in another year, or with other work. It must not be recorded again."""
    nearest = dict[int, Project]()
    for project in sorted(
        Project.objects.filter(bridge=planned.bridge, work=None), key=lambda each: abs(each.year - planned.year)
    ):
        if any(item["treatment"] in works for item in _open_items(project)):
            nearest.setdefault(project.programme_id, project)
    for project in nearest.values():
        done = [works.get(item["treatment"]) for item in _open_items(project)]
        marked = [
            item | {"work": works[item["treatment"]].pk} if item["treatment"] in works else item
            for item in project.treatments
        ]
        Project.objects.filter(pk=project.pk).update(treatments=marked, work=done[0] if all(done) else None)


def _open_items(project: Project) -> list[dict[str, Any]]:
    """Its treatments that have no record of work, as they are stored now."""
    items = (Project.objects.filter(pk=project.pk).first() or project).items
    done = Work.objects.in_bulk([item["work"] for item in items if "work" in item])
    return [item for item in items if item.get("work") not in done]


def _record(bridge: Bridge, treatment: Treatment, finished: date, cost: float | None) -> Work:
    effect = {name: getattr(treatment, name) for name in _EFFECT}
    work = Work(bridge=bridge, date=finished, name=treatment.name, cost=cost, **effect)
    _save(work)
    if treatment.seismic_factor != 1:
        _record_retrofit(work, treatment.seismic_factor)
    return work


def planned_cost(planned: Project | Commitment) -> float | None:
    if isinstance(planned, Project) and planned.treatments:
        return sum(item["cost"] for item in _open_items(planned))
    if planned.cost is not None or planned.treatment is None:
        return planned.cost
    priced = economics(Bridge.objects.filter(pk=planned.bridge_id))[planned.bridge_id]
    return planned.treatment.cost(priced.deck_area_m2)


def _open_treatments(project: Project) -> list[Treatment]:
    if (locked := Project.objects.select_for_update().filter(pk=project.pk).first()) is None:
        raise Refused("The programme has been worked out again, and no longer holds this project.")
    if locked.work_id or not (items := _open_items(locked)):
        raise Refused("This project has already been recorded as done.")
    held = Treatment.objects.in_bulk([item["treatment"] for item in items if item["treatment"]])
    if gone := [item["name"] for item in items if item["treatment"] not in held]:
        raise Refused(f'"{gone[0]}" is no longer in the catalogue. Record the work on the bridge\'s page.')
    return [held[item["treatment"]] for item in items]


def _commitment_of(project: Project, treatment: Treatment) -> Commitment | None:
    """Its own, or else an overdue one, which the programme moved to its first year."""
    same = Commitment.objects.filter(bridge=project.bridge, treatment=treatment)
    return same.filter(year=project.year).first() or (
        same.filter(year__lt=project.year).first() if project.committed else None
    )


def _record_retrofit(work: Work, factor: float) -> None:
    """A record of work has no seismic effect of its own, so the bridge's fragility takes it."""
    fragility = Fragility.objects.filter(bridge=work.bridge).first() or Fragility(bridge=work.bridge)
    # As in `seismic.resistance`, a replacement ends a retrofit of the same year too.
    replaced = Work.objects.filter(bridge=work.bridge, renew=True, date__year__gte=fragility.retrofit_year or 1)
    earlier = 1.0 if replaced.exists() else fragility.retrofit_factor
    if (combined := combined_factor(earlier, factor)) != earlier:
        fragility.retrofit_factor, fragility.retrofit_year = combined, work.date.year
        _save(fragility)


def _save(record: Work | Commitment | Fragility) -> None:
    try:
        record.full_clean()
    except ValidationError as error:
        causes = (f"{name}: {' '.join(texts)}" for name, texts in error.message_dict.items())
        raise Refused("; ".join(causes).replace("__all__: ", "")) from None
    record.save()
