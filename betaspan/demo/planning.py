"""A programme for the example steel bridges, a committed project, and one bridge's strategies."""

from django.utils import timezone

from betaspan.demo.stock import REGION
from inventory.models import Bridge
from lcc.planning.models import Commitment, Programme
from lcc.planning.services import strategies
from lcc.planning.services.programme import calculating
from lcc.planning.services.requests import ComparisonRequest, ProgrammeRequest, Scope
from networks.models import Treatment

_BUDGET = 300_000


def load() -> None:
    """Commit the strengthening of the weakest steel bridge that is small enough for the budget."""
    treatment = Treatment.objects.filter(is_example=True, category=Treatment.Category.STRENGTHENING).first()
    small = Bridge.objects.filter(is_example=True, material="steel", length_m__lt=25, loadrating_set__isnull=False)
    if treatment and (bridge := small.order_by("loadrating_set__operating_factor").first()):
        year, notes = timezone.localdate().year + 1, "An example of a contract that has been let."
        Commitment.objects.create(bridge=bridge, treatment=treatment, year=year, cost=280_000, notes=notes)


def follow_up() -> None:
    due = Bridge.objects.filter(is_example=True, standing__status="due", standing__level="screening")
    if bridge := due.order_by("-standing__year_due", "pk").first():
        strategies.start(bridge, ComparisonRequest(years=40))
    # No steel bridge has a detailed model, which would take seconds to try.
    scope = Scope(region=REGION, material="steel")
    asked = ProgrammeRequest(name="The example steel bridges", yearly_budget=_BUDGET, scope=scope, search_seconds=3)
    calculating.start(Programme(is_example=True), asked)


def remove() -> None:
    Programme.objects.filter(is_example=True).delete()
    Commitment.objects.filter(bridge__is_example=True).delete()
