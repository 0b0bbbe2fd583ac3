from datetime import date

import pytest
from django.core import mail

from core import scheduling, users
from core.models import Schedule
from core.roles import Role, ensure_user
from inventory.models import Inspection, LoadRating
from reliability.models import Alert
from reliability.modes import screening
from reliability.services import assessing
from tests.support.data import YEAR, rated_bridge, settle

pytestmark = pytest.mark.django_db
TODAY = date(YEAR, 1, 1)


def raised():
    settle()
    return list(Alert.objects.order_by("pk").values_list("kind", flat=True))


def nightly():
    scheduling.run_now(Schedule.objects.get())
    return raised()


@pytest.fixture
def reader(settings):
    settings.EMAIL_HOST = "mail.invalid"
    user = ensure_user("duty")
    user.email = "duty@example.org"
    return users.save(user, Role.VIEWER, True, ensure_user("admin"))


def test_each_turn_for_the_worse_is_raised_once_and_says_why():
    bridge, seen = rated_bridge(factor=2, service="posted"), []
    assert raised() == seen
    for factor, kind in ((1.5, "drop"), (1, "due"), (0.9, "below"), (0.89, None), (0, "unknown")):
        LoadRating.objects.create(bridge=bridge, date=TODAY, operating_factor=factor)
        seen += [kind] if kind else []
        assert raised() == seen
        assessing.start(recalculate=True)
        assert raised() == seen
    assert Alert.objects.get(kind="below").message.startswith("β went from 2.50 to 2.")
    assert f"below its line of 2.50. Why: the load rating of {TODAY}" in Alert.objects.get(kind="below").message


def test_an_overdue_inspection_is_raised_once_until_the_next_is_missed():
    bridge = rated_bridge(factor=2.5, when=date(2015, 1, 1))
    assert nightly() == nightly() == ["overdue"]
    Inspection.objects.create(bridge=bridge, date=date(2020, 1, 1), superstructure=7)
    assert nightly() == ["overdue", "overdue"]
    assert Alert.objects.first().message.startswith("An inspection was due by 2022-01-01")


def test_the_digest_holds_each_alert_once_and_reports_a_failed_run(reader, monkeypatch):
    rated_bridge("weak", 0.5, service="posted")
    assert nightly() == nightly() == ["below"]
    [sent] = mail.outbox
    assert (sent.to, sent.subject, "- weak: β is" in sent.body) == (["duty@example.org"], "Betaspan: 1 new alert", True)
    with assessing.held():
        rated_bridge("broken")
    monkeypatch.setattr(screening, "_longest_span_m", lambda given: 1 / 0)
    assert nightly() == ["below", "run_failed"]
    assert "1 bridge could not be assessed. broken:" in mail.outbox[1].body


def test_a_digest_that_cannot_be_sent_is_an_alert_and_loses_nothing(reader, monkeypatch):
    def refuse(message):
        raise ConnectionRefusedError("no answer")

    rated_bridge("weak", 0.5, service="posted")
    with monkeypatch.context() as patch:
        patch.setattr(mail.EmailMessage, "send", refuse)
        assert nightly() == ["below", "run_failed"]
    nightly()
    assert mail.outbox[0].subject == "Betaspan: 2 new alerts"


def test_acknowledging_all_leaves_those_raised_since_the_page_was_drawn(web, api):
    rated_bridge("first", 0.5, service="posted")
    settle()
    newest = web.get("/alerts/").context["newest"]
    rated_bridge("second", 0.5, service="posted")
    settle()
    web.post("/alerts/", {"all": newest})
    [left] = api.get("/api/v1/alerts/?open=true").data["results"]
    assert left["identifier"] == "second"
    assert api.post(f"/api/v1/alerts/{left['id']}/acknowledge/").data["acknowledged_by"] == "engineer"
