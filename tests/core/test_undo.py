"""Undoing an import: what goes back, what is kept, and who may ask."""

import csv
import io
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from core import importing, jobs, uploads
from core._undo import service
from core.errors import Refused
from core.models import Change, Job, Journal
from core.roles import Role, ensure_user
from inventory.models import Attachment, AxleSurvey, Bridge, Inspection, Site, Span, StressRecord, Work
from lcc.seismic.models import BridgeRisk, GroundMotion, HazardCurve, HazardLink, SpectrumStudy
from networks.models import Link, Network, Pair, Placement, Plan, Treatment
from reliability.models import Alert, Assessment, FailureModel, SignOff
from reliability.services import assessing
from tests.support.data import PAPER_ARCHES, YEAR, nbi_text, rated_bridge, settle, standing
from tests.support.tables import all_tables, exports, imported, undone

pytestmark = pytest.mark.django_db
TWO = (
    "identifier,name,length_m,year_built,inspected_on,deck\nA,Mill,20,1960,2020-05-01,7\nB,Ford,30,1970,2020-06-01,6\n"
)
ROADS = "id,from,to,length_km,bridges\nL1,P,Q,1,A\nL2,Q,R,2,B\nL3,P,R,3,\n"
OTHER_ROADS = "id,from,to,length_km,bridges\nL1,P,S,5,B\nL4,S,Q,2,A\n"


def curve(name, rate):
    return f"name,Sa(1.0) (g),annual rate\n{name},0.1,{rate}\n{name},0.3,{rate / 8}\n{name},0.6,{rate / 40}\n"


def motion(peak):
    return "time (s),acceleration (g)\n" + "".join(f"{n / 100},{peak * (n % 4 - 1) / 2}\n" for n in range(20))


def template_of(importer, scale):
    """The importer's own example, with its measurements multiplied."""
    columns = {name: each if isinstance(each, list) else [each] for name, each in importer.template.items()}
    columns |= {name: list(map(float, columns[name])) for name in columns if name.startswith(("quantity", "cs"))}
    text, size = io.StringIO(), max(map(len, columns.values()))
    rows = [[cells[min(line, len(cells) - 1)] for cells in columns.values()] for line in range(size)]
    altered = [[c * scale if type(c) is float else c - (scale != 1) if c == 7 else c for c in row] for row in rows]
    csv.writer(text).writerows([list(columns), *altered])
    return text.getvalue()


def nbi(year, *numbers, **items):
    rows = (
        {"008": number, "090": f"7{year % 100:02}"} | {key[1:]: text for key, text in items.items()}
        for number in numbers
    )
    return imported(nbi_text(*rows), name=f"MD{year % 100:02}.txt")


@pytest.mark.parametrize("kind", [kind for kind, each in importing.IMPORTERS.items() if each.template])
def test_every_kind_of_import_is_undone_whole(kind):
    if kind != "bridges":
        standing(rated_bridge("B-001", when=date(2020, 1, 1), length_m=30, deck_width_m=9, year_built=1970))
    states, made = [all_tables()], []
    for scale in (1, 0.9):
        made.append(imported(template_of(importing.IMPORTERS[kind], scale), kind))
        states.append(all_tables())
    assert states[0] != states[1] != states[2]
    for job, before in zip(made[::-1], states[1::-1], strict=True):
        assert undone(job)["kept"] == 0
        assert all_tables() == before


def test_a_later_nbi_file_is_taken_back_with_its_ranks_vintages_and_marks():
    nbi(2006, "1", "2")
    before = all_tables()
    later = nbi(2016, "1", "3", _029="9000", _041="K")
    assert Bridge.objects.get(identifier="2").unlisted
    assert undone(later)["kept"] == 0
    assert all_tables() == before
    nbi(2010, "1", "2", _029="5000")  # which the undone file would have overruled
    assert Bridge.objects.get(identifier="1").daily_traffic == 5000


def test_an_earlier_file_can_be_undone_under_a_later_one():
    first = nbi(2006, "1", "2")
    nbi(2016, "1", _059="4")
    result = undone(first)
    assert list(Bridge.objects.values_list("identifier", "condition")) == [("1", "poor")]
    assert [each.date.year for each in Inspection.objects.all()] == [2016]
    assert result["kept"] == 1
    assert "bridge 1 " in result["warnings"][0]


def test_a_value_that_a_later_file_gives_again_stays():
    nbi(2006, "1")
    middle = nbi(2010, "1", _029="5000")
    nbi(2016, "1", _029="5000")
    assert "vehicles a day" in undone(middle)["warnings"][0]
    assert Bridge.objects.get().daily_traffic == 5000
    nbi(2012, "1", _029="7000")
    assert Bridge.objects.get().daily_traffic == 5000


def test_an_edited_value_stays_and_the_others_go_back(api):
    nbi(2006, "1")
    later = nbi(2016, "1", _029="9000", _027="1999", _016="39400000", _017="076200000")
    bridge = Bridge.objects.get()
    assert (
        api.patch(f"/api/v1/bridges/{bridge.pk}/", {"daily_traffic": 77, "latitude": 39.9}, "json").status_code == 200
    )
    [warning] = undone(later)["warnings"]
    assert all(words in warning for words in ("bridge 1 ", "vehicles a day", "latitude", "longitude"))
    bridge.refresh_from_db()
    assert (bridge.daily_traffic, bridge.year_built, bridge.latitude) == (77, 1968, 39.9)
    assert bridge.longitude == pytest.approx(-76 - 20 / 60, abs=1e-5)
    nbi(2010, "1", _029="5000", _027="1950")
    assert Bridge.objects.values_list("daily_traffic", "year_built").get() == (77, 1950)


def test_an_edit_is_still_guarded_from_an_old_file_after_an_undone_import(api):
    imported(TWO)
    api.patch(f"/api/v1/bridges/{Bridge.objects.named('A').pk}/", {"name": "Corrected"}, "json")
    undone(imported("identifier,name\nA,Wrong\n"))
    imported(TWO)
    assert Bridge.objects.named("A").name == "Corrected"


def test_attributes_go_back_one_by_one(api):
    imported("identifier,name,ward,painter\nA,Mill,North,Smith\n")
    job = imported("identifier,name,ward,painter,colour\nA,Mill,South,Jones,Red\n")
    edited = {"ward": "South", "painter": "Brown", "colour": "Red", "own": "Mine"}
    api.patch(f"/api/v1/bridges/{Bridge.objects.get().pk}/", {"attributes": edited}, "json")
    assert "left: painter." in undone(job)["warnings"][0]
    held = Bridge.objects.values_list("attributes", "attribute_text").get()
    assert held == ({"ward": "North", "painter": "Brown", "own": "Mine"}, "Brown\nMine\nNorth")


def test_an_edited_inspection_is_left_whole():
    imported(TWO)
    job = imported("identifier,date,deck\nA,2020-05-01,6\nB,2020-06-01,3\n", "inspections")
    edited = Inspection.objects.get(bridge__identifier="A")
    edited.substructure = 5
    edited.save()
    assert undone(job)["warnings"] == ["Kept: Inspection of 01 May 2020 of bridge A. It has been edited since."]
    assert list(Inspection.objects.values_list("deck", "substructure", "condition")) == [
        (6, 5, "fair"),
        (6, None, "fair"),
    ]
    assert set(Bridge.objects.values_list("condition", flat=True)) == {"fair"}


ADDITIONS = {
    "inspections": lambda bridge: Inspection.objects.create(bridge=bridge, date=date(2021, 1, 1), deck=4),
    "attachments": lambda bridge: Attachment.keep(bridge.inspection_set.get(), SimpleUploadedFile("a.gif", b"GIF8")),
    "signed assessments": lambda bridge: SignOff.sign(standing(bridge).assessment, ensure_user("ann"), ""),
    "failure models": lambda b: FailureModel.objects.create(
        bridge=b, kind="arch", name="Arch", parameters=PAPER_ARCHES
    ),
    "records of work": lambda bridge: Work.objects.create(bridge=bridge, date=date(2021, 1, 1), name="Painted"),
    "spans": lambda bridge: imported("identifier,number,length_m\n1,1,12\n", "spans") and Span.objects.get(),
}


@pytest.mark.parametrize("kinds", ADDITIONS)
def test_a_created_bridge_that_has_been_built_on_is_kept_and_named(kinds):
    job = nbi(2016, "1", "2")
    added = ADDITIONS[kinds](Bridge.objects.get(identifier="1"))
    warnings = " ".join(undone(job)["warnings"])
    assert "Kept: bridge 1 " in warnings
    assert kinds in warnings
    assert list(Bridge.objects.values_list("identifier", flat=True)) == ["1"]
    assert type(added).objects.filter(pk=added.pk).exists()
    assert not assessing.stale().exists()
    connection.check_constraints()


def test_the_copies_follow_the_inspection_that_stays():
    bridge = rated_bridge("A", when=date(2019, 1, 1))
    job = imported("identifier,date,deck,posting\nA,2020-05-01,3,closed\n", "inspections")
    Bridge.objects.filter(pk=bridge.pk).update(ranks={})
    Inspection.objects.create(bridge=bridge, date=date(2021, 1, 1), deck=4, posting="closed")
    undone(job)
    held = Bridge.objects.values_list("condition", "inspected_on", "posting", "service").get()
    assert held == ("poor", date(2021, 1, 1), "closed", "closed")


def test_the_signed_assessment_stands_again_and_the_imports_alert_goes():
    bridge = rated_bridge(factor=2.5, when=date(YEAR - 1, 1, 1))
    signed = SignOff.sign(standing(bridge).assessment, ensure_user("ann"), "").assessment
    before = exports("assessments")
    job = imported(f"identifier,date,operating_factor\nB1,{YEAR}-01-01,0.3\n", "ratings")
    assert Alert.objects.filter(kind="below").exists()
    undone(job)
    assert (standing(bridge).assessment, exports("assessments")) == (signed, before)
    assert not Alert.objects.exists()
    assert Assessment.objects.count() == 2


def test_an_assessment_of_the_undone_data_that_ends_late_is_dropped():
    bridge = rated_bridge(factor=2.5, when=date(YEAR - 1, 1, 1))
    before = standing(bridge).assessment
    with assessing.held():
        job = imported(f"identifier,date,operating_factor\nB1,{YEAR}-01-01,0.3\n", "ratings")
        store = assessing.run_chunk(Job(parameters={"recalculate": False}), [bridge.pk])
        undone(job)
    store()
    assert standing(bridge).assessment == before
    assert not Alert.objects.exists()


def test_an_alert_that_still_holds_is_not_lost():
    bridge = rated_bridge(factor=2.5, when=date(YEAR - 1, 1, 1))
    standing(bridge)
    job = imported(f"identifier,date,operating_factor\nB1,{YEAR - 1}-06-01,2.4\n", "ratings")
    bridge.loadrating_set.create(date=date(YEAR, 1, 1), operating_factor=0.3)
    settle()
    undone(job)
    assert standing(bridge).status == "below"
    assert Alert.objects.filter(kind="below", acknowledged_at=None).count() == 1


def test_a_signature_made_since_stays_current_if_the_undo_alters_no_input():
    bridge = rated_bridge()
    standing(bridge)
    job = imported("identifier,name\nB1,Renamed\n")
    bridge.loadrating_set.create(date=date(YEAR, 1, 1), operating_factor=2.0)
    signed = SignOff.sign(standing(bridge).assessment, ensure_user("ann"), "").assessment
    undone(job)
    assert standing(bridge).assessment == signed


def test_a_network_gets_back_its_links_nodes_and_placings():
    imported(TWO)
    imported(ROADS, "network")
    before = all_tables()
    job = imported(OTHER_ROADS, "network")
    assert not Link.objects.filter(name="L2").exists()
    revision = Network.objects.get().revision
    undone(job)
    assert all_tables() == before
    assert Network.objects.get().revision > revision
    assert Change.objects.filter(source__startswith="Undo", model="networks.placement").count() == 2


def test_a_created_network_with_a_saved_pair_stays_whole():
    imported(TWO)
    job = imported(ROADS, "network")
    network = Network.objects.get()
    Pair.objects.create(network=network, origin=network.nodes.first(), destination=network.nodes.last())
    before = all_tables()
    assert "stays whole" in " ".join(undone(job)["warnings"])
    assert all_tables() == before


def test_a_placing_that_was_moved_again_and_a_name_taken_since_are_kept():
    imported(TWO)
    imported(ROADS, "network")
    job = imported(OTHER_ROADS, "network")
    network, first = Network.objects.get(), Link.objects.get(name="L1")
    Link.objects.create(network=network, name="L3", start=first.start, end=first.end, length_km=99)
    Placement.objects.get(reference="A").links.set([Link.objects.get(name="L3")])
    warnings = " ".join(undone(job)["warnings"])
    assert all(words in warnings for words in ('link "L3". It was not brought back', '"A" of network file', 'node "S"'))
    assert dict(Link.objects.values_list("name", "length_km")) == {"L1": 1, "L2": 2, "L3": 99}
    assert dict(Placement.objects.values_list("reference", "links__name")) == {"A": "L3", "B": "L2"}
    connection.check_constraints()


def test_a_link_whose_old_end_has_gone_keeps_its_new_one():
    imported("id,from,to\nL1,P,Q\nL2,Q,R\n", "network")
    job = imported("id,from,to\nL1,P,S\nL2,Q,R\n", "network")
    Network.objects.get().nodes.get(name="Q").delete()
    assert "Its old values were not put back" in " ".join(undone(job)["warnings"])
    assert list(Link.objects.values_list("name", "end__name")) == [("L1", "S")]
    connection.check_constraints()


def test_a_replaced_curve_comes_back_unless_another_has_been_chosen():
    for name in "AB":
        rated_bridge(name, year_built=1970, length_m=30, span_count=2, structure_type=302)
        imported(curve(f"old {name}", 0.004), "hazard", options={"bridge": name})
    risk = BridgeRisk.objects.get(bridge__identifier="A").collapse_rate
    made = [imported(curve(f"new {name}", 0.04), "hazard", options={"bridge": name}) for name in "AB"]
    HazardLink(bridge=Bridge.objects.named("B"), curve=HazardCurve.objects.get(name="old A")).save()
    assert [undone(job)["kept"] for job in made] == [0, 1]
    assert sorted(HazardLink.objects.values_list("bridge__identifier", "curve__name")) == [
        ("A", "old A"),
        ("B", "old A"),
    ]
    assert BridgeRisk.objects.get(bridge__identifier="A").collapse_rate == risk > 0


def test_spectra_of_a_record_that_is_put_back_are_never_stale():
    imported(motion(0.1), "ground-motion")
    studies = [SpectrumStudy.objects.create(name=name, result={"of": "the first"}) for name in "ab"]
    for study in studies:
        study.motions.add(GroundMotion.objects.get())
    job = imported(motion(0.3), "ground-motion")
    SpectrumStudy.objects.filter(name="b").update(result={"of": "the second"})
    undone(job)
    assert list(SpectrumStudy.objects.values_list("result", flat=True)) == [{"of": "the first"}, None]
    assert GroundMotion.objects.get().peak_g == pytest.approx(0.1)


def test_a_bridge_that_joined_a_site_since_is_reassessed_without_its_survey():
    job = imported("vehicle,axle 1 (kN),axle 2 (kN)\n1,50,90\n2,55,80\n", "axle-loads")
    bridge = rated_bridge(site=Site.objects.get())
    standing(bridge)
    revision = Bridge.objects.get().revision
    assert "site file" in undone(job)["warnings"][0]
    assert not AxleSurvey.objects.exists()
    assert Bridge.objects.get().revision > revision


def test_a_stress_record_that_a_model_names_is_kept(monkeypatch):
    job = imported(template_of(importing.IMPORTERS["stress"], 1), "stress")
    model = FailureModel(bridge=rated_bridge(), kind="members")
    monkeypatch.setattr("reliability.services.stress.models_using", lambda name: [model])
    assert "The model of B1 uses it" in undone(job)["warnings"][0]
    assert StressRecord.objects.exists()


@pytest.fixture
def new_kind(monkeypatch):
    """A function that registers an import which stores by calling the function given, and runs it."""

    def run(write):
        def store():
            write()
            return importing.Report(1)

        monkeypatch.setitem(importing.IMPORTERS, "new", importing.Importer("new", "New", "", lambda request: store))
        return imported("a,b\n1,2\n", "new")

    return run


def test_a_new_kind_needs_no_hooks(new_kind):
    imported(TWO)
    plan, treatments = Plan.objects.create(budget=1), list(Treatment.objects.all()[:3])
    plan.treatments.add(*treatments[:2])
    before = all_tables()

    def write():
        bridge = Bridge.objects.named("A")
        Span.objects.bulk_create([Span(bridge=bridge, number=n, length_m=5) for n in (1, 2)])
        Bridge.objects.filter(inspection_set__deck=7).update(owner="County")
        Treatment.objects.bulk_update([Treatment(pk=treatments[0].pk, lump_sum=5)], ["lump_sum"])
        plan.treatments.set(treatments[1:])
        Work.objects.create(bridge=bridge, date=date(2020, 1, 1), name="Gone again").delete()
        Bridge.objects.named("B").delete()

    job = new_kind(write)
    undone(job)
    results = ["reliability."]
    assert all_tables(results) == {label: rows for label, rows in before.items() if label in all_tables(results)}


def test_an_import_that_wrote_unseen_is_refused(new_kind):
    job = new_kind(lambda: connection.cursor().execute("UPDATE inventory_bridge SET name = ''"))
    with pytest.raises(Refused, match="cannot be followed"):
        undone(job)


def test_a_journal_of_columns_that_an_upgrade_has_dropped_is_refused():
    job = imported(TWO)
    journal = Journal.objects.get()
    journal.tables["inventory.bridge"]["layout"][2].append("no_longer_there")
    journal.save()
    with pytest.raises(Refused, match="an upgrade has since changed"):
        undone(job)


def test_what_cannot_be_undone_is_refused_by_name(api):
    dry, old, done = imported(TWO, dry_run=True), imported(TWO), imported("identifier\nC\n", name="third.csv")
    Journal.objects.filter(job=old).delete()
    undone(done)
    assess = Job.objects.filter(kind="assess").first()
    causes = {dry: "a dry run", old: "an earlier version", done: "already undone", assess: "not an import"}
    for job, cause in causes.items():
        response = api.post(f"/api/v1/jobs/{job.pk}/undo/")
        assert response.status_code == 400
        assert cause in response.data["detail"]
        assert job.title in response.data["detail"]
    assert Bridge.objects.count() == 2


def test_it_takes_the_role_that_the_import_did(with_token, signed_in):
    bridges, inspections = imported(TWO), imported("identifier,date,deck\nA,2021-05-01,6\n", "inspections")
    for role, job, status in ((Role.VIEWER, inspections, 403), (Role.INSPECTOR, bridges, 403)):
        assert with_token(role).post(f"/api/v1/jobs/{job.pk}/undo/").status_code == status
        assert signed_in(role).post(f"/jobs/{job.pk}/undo/").status_code == status
        assert "Undo this import" not in signed_in(role).get(f"/jobs/{job.pk}/").text
    assert with_token(Role.INSPECTOR).post(f"/api/v1/jobs/{inspections.pk}/undo/").status_code == 202
    assert (Bridge.objects.count(), Inspection.objects.count()) == (2, 2)


def test_a_large_undo_is_queued_once_and_a_second_delivery_does_nothing(api, monkeypatch):
    monkeypatch.setattr(service, "_AT_ONCE", 1)
    job = imported(TWO)
    first, second = (api.post(f"/api/v1/jobs/{job.pk}/undo/") for _ in range(2))
    assert (first.status_code, first.data["state"], second.status_code) == (202, "queued", 400)
    assert f"already being undone, by job {first.data['id']}" in second.data["detail"]
    settle()
    imported(TWO)
    Job.objects.filter(pk=first.data["id"]).update(state="queued")
    rival = jobs.start("undo", "A rival", {"import": job.pk, "by_command": False})
    settle()
    assert Job.objects.get(pk=first.data["id"]).result["removed"] == 4
    assert "already undone" in Job.objects.get(pk=rival.pk).error
    assert Bridge.objects.count() == 2


def test_an_import_delivered_twice_stores_once():
    job = uploads.start_job(uploads.keep("bridges", [SimpleUploadedFile("f.csv", TWO.encode())], {}), None)
    settle()
    Bridge.objects.filter(identifier="A").update(name="Corrected")
    Job.objects.filter(pk=job.pk).update(state="queued")
    settle()
    assert Bridge.objects.named("A").name == "Corrected"
    assert undone(Job.objects.get(pk=job.pk))["kept"] == 1


def test_the_pages_and_the_api_list_the_changes_and_what_was_kept(web, api):
    imported(TWO)
    job = imported("identifier,name\nA,New mill\nC,Third\nD,Fourth\n")
    page, route = f"/jobs/{job.pk}/", f"/api/v1/jobs/{job.pk}/"
    assert "It created 2 bridges, and changed 1 bridge." in web.get(page).text
    assert "Mill → <b>New mill</b>" in web.get(page + "changes/").text
    rows = list(csv.reader(b"".join(web.get(page + "changes/?export=csv").streaming_content).decode().splitlines()))
    assert [(row[1], row[3]) for row in rows[1:]] == [
        ("bridge A", "changed"),
        ("bridge C", "added"),
        ("bridge D", "added"),
    ]
    change = api.get(route + "changes/").data["results"][0]
    assert (change["before"], change["after"]) == ({"name": "Mill"}, {"name": "New mill"})
    tally = {"model": "inventory.bridge", "records": "bridges", "created": 2, "changed": 1, "deleted": 0}
    assert api.get(route + "effects/").data["counts"] == [tally]

    Bridge.objects.named("C").work_set.create(date=date(2020, 1, 1), name="Painted")
    assert "Undo this import?" in web.get(page + "undo/").text
    assert "Bridge C (Third)" in web.post(page + "undo/", follow=True).text
    assert [row["belongs_to"] for row in api.get(route + "kept/").data["results"]] == ["bridge C"]
    assert "records of work" in web.get(page + "kept/").text
    assert "Bridge D" in web.get(page + "changes/").text
    assert "has been undone" in web.get(page).text
    history = Change.objects.filter(source__startswith="Undo", model="inventory.bridge", user="engineer")
    assert {(each.record, each.action) for each in history} == {("Mill", "changed"), ("Fourth", "deleted")}
