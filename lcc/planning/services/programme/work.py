"""Committing to a programme's project, and recording a project or a commitment as done."""

from datetime import date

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
    """Have every programme keep this project from now on."""
    treatment = _open_treatment(project)
    if (commitment := _commitment_of(project)) is None:
        commitment = Commitment(bridge=project.bridge, treatment=treatment, year=project.year)
        _save(commitment)
    Project.objects.filter(pk=project.pk).update(committed=True)
    return commitment


@transaction.atomic
def record_done(planned: Project | Commitment, finished: date, cost: float | None = None) -> Work:
    """Record the work on its bridge, which moves the curve, and end any commitment to it."""
    projects = Project.objects.filter(bridge=planned.bridge, treatment=planned.treatment, work=None)
    if isinstance(planned, Project):
        treatment, commitment = _open_treatment(planned), _commitment_of(planned)
    elif Commitment.objects.select_for_update().filter(pk=planned.pk).first():
        treatment, commitment = planned.treatment, planned
    else:
        raise Refused("This commitment has already been recorded as done, or deleted.")
    effect = {name: getattr(treatment, name) for name in _EFFECT}
    cost = planned_cost(planned) if cost is None else cost
    work = Work(bridge=planned.bridge, date=finished, name=treatment.name, cost=cost, **effect)
    _save(work)
    if treatment.seismic_factor != 1:
        _record_retrofit(work, treatment.seismic_factor)
    # Other programmes may hold the same work in another year; it must not be recorded again from there.
    nearest: dict[int, int] = {}
    for project in sorted(projects, key=lambda each: abs(each.year - planned.year)):
        nearest.setdefault(project.programme_id, project.pk)
    Project.objects.filter(pk__in=nearest.values()).update(work=work)
    if commitment:
        commitment.delete()
    return work


def planned_cost(planned: Project | Commitment) -> float | None:
    if planned.cost is not None or planned.treatment is None:
        return planned.cost
    priced = economics(Bridge.objects.filter(pk=planned.bridge_id))[planned.bridge_id]
    return planned.treatment.cost(priced.deck_area_m2)


def _open_treatment(project: Project) -> Treatment:
    if (locked := Project.objects.select_for_update().filter(pk=project.pk).first()) is None:
        raise Refused("The programme has been worked out again, and no longer holds this project.")
    if locked.work_id:
        raise Refused("This project has already been recorded as done.")
    if project.treatment is None:
        raise Refused(f'"{project.name}" is no longer in the catalogue. Record the work on the bridge\'s page.')
    return project.treatment


def _commitment_of(project: Project) -> Commitment | None:
    """Its own, or else an overdue one, which the programme moved to its first year."""
    same = Commitment.objects.filter(bridge=project.bridge, treatment=project.treatment_id)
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
