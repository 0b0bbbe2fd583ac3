"""An assessment that the first release made and signed in 2026, frozen with the records that it came from."""

import json
from datetime import date
from pathlib import Path
from typing import NamedTuple

import pytest
from django.core.management import call_command
from django.utils import timezone

from reliability import inputs
from reliability.models import Assessment, Policy
from reliability.services import assessing
from reliability.services.loading import load
from tests.support.data import settle

FROZEN = Path(__file__).with_name("signed_assessment_format_1.json")
STORED = next(
    row["fields"] for row in json.loads(FROZEN.read_text("utf-8")) if row["model"] == "reliability.assessment"
)


@pytest.fixture
def signed(db, monkeypatch):
    monkeypatch.setattr(timezone, "localdate", lambda *moment: date(2026, 12, 23))
    with assessing.held():
        call_command("loaddata", FROZEN, verbosity=0)
    assert Policy.current().assumptions_id == 1
    return Assessment.objects.get()


def test_it_opens_whole_and_stays_as_it_was_signed(signed, web, api):
    assessing.start(recalculate=True)
    settle()
    shown = api.get(f"/api/v1/assessments/{signed.pk}/").data
    assert (shown["beta"], shown["year_due"], shown["sign_off"]["comment"]) == (3.8991, 2049, "Checked.")
    assert shown["curve"]["beta"][shown["curve"]["years"].index(2026)] == 3.8991
    assert (shown["inputs"]["works"][0]["name"], shown["fingerprint"]) == ("Weight limit", STORED["fingerprint"])
    for page in ("", "report/"):
        text = web.get(f"/assessments/{signed.pk}/{page}").text
        assert "Signed off by engineer" in text
        assert "Falls below its acceptance line in 2049" in text


def test_its_inputs_are_written_as_they_were(signed, monkeypatch):
    """The second method adds the modes that apply by themselves, and dates a model where there has been work."""
    monkeypatch.setattr(inputs, "METHOD_VERSION", signed.method_version)
    assert inputs.dump(signed.inputs) == signed.inputs_json
    now = load([signed.bridge_id]).inputs[signed.bridge_id]
    as_then = now._replace(automatic=(), models=(now.models[0]._replace(dated=None),))
    assert inputs.fingerprint(inputs.dump(as_then)) == signed.fingerprint


@pytest.mark.parametrize("record", [inputs.Inputs, inputs.Facts, inputs.Inspection, inputs.Model])
def test_a_new_field_changes_nothing_until_it_leaves_its_default(record, monkeypatch):
    given = inputs.restore(STORED["inputs_json"])
    grown = NamedTuple("Grown", [*record.__annotations__.items(), ("added", int)])
    grown._field_defaults = record._field_defaults | {"added": 0}
    monkeypatch.setitem(inputs._FORMAT_1, grown, inputs._FORMAT_1[record])

    def dumped(added):
        changed = {
            inputs.Inputs: lambda: grown(*given, added),
            inputs.Facts: lambda: given._replace(facts=grown(*given.facts, added)),
            inputs.Inspection: lambda: given._replace(inspections=(grown(*given.inspections[0], added),)),
            inputs.Model: lambda: given._replace(models=(grown(*given.models[0], added),)),
        }
        return inputs.dump(changed[record]())

    assert dumped(0) == STORED["inputs_json"] != dumped(1)
