import pytest

from core.roles import Role
from inventory.models import Bridge
from tests.support.data import YEAR

RECORDS = {
    "inspections": ({"date": "2020-05-01", "deck": "4"}, {"date": f"{YEAR + 1}-01-01"}, "in the future"),
    "ratings": (
        {"date": "2020-05-01", "operating_factor": "1.2", "method": "test"},
        {"operating_factor": "-1"},
        "greater than or equal to 0",
    ),
    "spans": ({"number": "1", "length_m": "12"}, {}, "already has a span with this number"),
    "members": ({"name": "Main girder"}, {}, "already has a member with this name"),
    "traffic": ({"from_year": "1900", "to_year": "1950", "trains_per_day": "20"}, {"from_year": "1940"}, "overlaps"),
    "works": (
        {"date": "2020-05-01", "name": "Paint", "capacity_factor": 1, "load_factor": 1}
        | {"ageing_factor": 0.5, "ageing_years": 10},
        {"ageing_years": 0},
        "for how many years the decline",
    ),
}


@pytest.fixture
def bridge(web):
    response = web.post("/bridges/add/", {"identifier": "R1", "kind": "rail", "service": "open"})
    assert response.status_code == 302
    return Bridge.objects.get()


@pytest.mark.parametrize("kind", RECORDS)
def test_a_record_is_added_refused_edited_and_deleted(web, bridge, kind):
    good, bad, words = RECORDS[kind]
    address = f"/bridges/{bridge.pk}/records/{kind}/"
    [record] = web.post(f"{address}add/", good, follow=True).context[kind]
    assert words in web.post(f"{address}add/", good | bad).text
    assert web.post(f"{address}{record.pk}/", good).status_code == 302
    assert web.post(f"{address}{record.pk}/delete/", follow=True).context[kind] == []


def test_a_survey_gives_a_bridge_a_site(web, bridge):
    web.post(f"/bridges/{bridge.pk}/surveys/add/", {"date": "2009-06-01", "mean_kn": "85.5", "cov": "0.3"})
    bridge.refresh_from_db()
    assert "85.5" in web.get(bridge.site.get_absolute_url()).text
    assert "At R1" in web.get("/sites/").text


def test_half_a_position_is_refused_and_the_rest_is_kept(web, bridge):
    page = web.post(
        "/bridges/add/", {"identifier": "R2", "name": "Kept", "kind": "road", "service": "open", "latitude": 5}
    )
    assert "Give both latitude and longitude" in page.text
    assert 'value="Kept"' in page.text


def test_an_inspector_records_inspections_only(signed_in, bridge):
    inspector = signed_in(Role.INSPECTOR)
    for kind, status in (("inspections", 302), ("ratings", 403)):
        assert inspector.post(f"/bridges/{bridge.pk}/records/{kind}/add/", RECORDS[kind][0]).status_code == status
