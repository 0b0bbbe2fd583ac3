"""Taking back what was concluded from an import, when the import is undone."""

from collections.abc import Collection
from datetime import datetime

from django.db.models import Max, OuterRef, QuerySet, Subquery

from core._dependents import NOUNS
from core._undo import traits
from core._undo.traits import Undone
from core.bulk import batches, insert_rows
from inventory import merging
from inventory.models import Bridge, StressRecord
from reliability import inputs
from reliability.models import Alert, Assessment, ConditionSnapshot, Snapshot, Standing
from reliability.services import _results, alerts, assessing, inspections, stress
from reliability.services._alerting import summaries
from reliability.services.loading import load

_STANDING = ("bridge_id", "assessment_id", "revision", "epoch", "margin", "urgency", "inspection_due", "due_by_beta")


def register() -> None:
    traits.describe(Alert, Assessment, Standing, is_result=True)
    traits.describe(StressRecord, in_use=_in_use, bears_on=_users)
    traits.follow(_go_back, order=20)
    NOUNS["reliability.signoff"] = ("signed assessment", "signed assessments")
    NOUNS["reliability.bridgeline"] = ("choice of acceptance line", "choices of acceptance line")


def _in_use(record_ids: Collection[int]) -> dict[int, str]:
    names = StressRecord.objects.filter(pk__among=record_ids).values_list("pk", "name")
    return {
        pk: f"The model of {users[0].bridge} uses it." for pk, name in names if (users := stress.models_using(name))
    }


def _users(record_ids: Collection[int]) -> QuerySet[Bridge]:
    names = StressRecord.objects.filter(pk__among=record_ids).values_list("name", flat=True)
    return Bridge.objects.filter(pk__among={model.bridge_id for name in names for model in stress.models_using(name)})


def _go_back(undone: Undone) -> None:
    """Each bridge stands again on its last assessment from before the import, and loses the open alerts raised since.

    It is stale, so the next job either confirms that assessment, with its signature, or makes a new one and raises
    whichever of the alerts still hold. Those that have cleared since are open again, until that job has looked at them.
    """
    since = undone.journal.made_at
    Snapshot.objects.all().delete()
    ConditionSnapshot.objects.all().delete()
    for batch in batches(sorted(undone.affected[Bridge]), assessing.CHUNK):
        later = Standing.objects.filter(bridge_id__among=set(batch), assessment__created_at__gte=since)
        ids = set(later.values_list("bridge_id", flat=True))
        ids -= _unaltered(ids, since)
        Alert.objects.filter(bridge_id__among=ids, created_at__gte=since, acknowledged_at=None).delete()
        Alert.objects.filter(bridge_id__among=ids, cleared_at__gte=since).update(cleared_at=None)
        Standing.objects.filter(bridge_id__among=ids).delete()
        earlier = Assessment.objects.filter(bridge_id__among=ids, created_at__lt=since).order_by()
        last = {pk for _, pk in earlier.values_list("bridge_id").annotate(Max("pk"))}
        rows = [_standing(each) for each in Assessment.objects.filter(pk__among=last).defer("curves", "forecasts")]
        insert_rows(Standing, (*_STANDING, *alerts.Verdict._fields), rows)
        _outrun_calculations(set(batch))
    summaries.reopen()


def _outrun_calculations(bridge_ids: set[int]) -> None:
    """A job may be assessing the import's data at this moment. A standing of a later revision makes it drop them."""
    revision = Bridge.objects.filter(pk=OuterRef("pk")).values("revision")
    Standing.objects.filter(bridge_id__among=bridge_ids).update(revision=Subquery(revision))
    merging.mark_changed(bridge_ids)


def _unaltered(bridge_ids: set[int], since: datetime) -> set[int]:
    """Of the bridges that someone has signed or acknowledged since, those whose assessment the undo does not touch."""
    standings = Standing.objects.filter(bridge_id__among=bridge_ids)
    attended = {
        *standings.filter(assessment__sign_off__isnull=False).values_list("bridge_id", flat=True),
        *Alert.objects.filter(bridge_id__among=bridge_ids, acknowledged_at__gte=since).values_list(
            "bridge_id", flat=True
        ),
    }
    if not attended:
        return set()
    prints = {(pk, inputs.fingerprint(inputs.dump(each))) for pk, each in load(sorted(attended)).inputs.items()}
    return {pk for pk, _ in prints.intersection(standings.values_list("bridge_id", "fingerprint"))}


def _standing(assessment: Assessment) -> tuple[object, ...]:
    """A row of `Standing`, with no epoch, so that it is stale."""
    verdict = alerts.Verdict(*(getattr(assessment, name) for name in alerts.Verdict._fields))
    margin = None
    if verdict.beta is not None and verdict.target_beta is not None:
        checks = [(beta, target) for _, _, beta, target, _ in assessment.details.get("checks", ()) if beta is not None]
        margin = min(beta - target for beta, target in checks or [(verdict.beta, verdict.target_beta)])
    due = inspections.next_due(assessment.inputs, verdict.year_due)
    return assessment.bridge_id, assessment.pk, 0, "", margin, _results.urgency(verdict), *due, *verdict
