"""The catalogue's form, page and API, and the offer of new examples."""

import pytest

from core.models import Change
from core.roles import Role
from networks.models import CostBasis, Treatment
from networks.services.setup import _EXAMPLES

PAGE, OFFER = "/settings/treatments/", "/api/v1/treatments/examples/"
PATCH = {"name": "Patch", "category": "repair", "lump_sum": 5, "repair_to": 6, "acts_on": "deck, substructure"}
WHERE = {"worst_condition": 4, "best_condition": 5, "road_classes": "local, collector", "materials": ["timber"]}
IDLE = {"cost_per_m2": 0, "closure_days": 0, "ageing_years": 0} | {
    f"{name}_factor": 1 for name in ("capacity", "load", "ageing", "seismic")
}


def catalogue():
    return list(Treatment.objects.values())


def test_the_form_saves_where_a_treatment_is_offered_and_the_page_says_it(web):
    assert "must not be lower" in web.post(f"{PAGE}add/", PATCH | IDLE | WHERE | {"best_condition": 3}).text
    page = web.post(f"{PAGE}add/", PATCH | IDLE | WHERE, follow=True).text
    assert Treatment.objects.values(*WHERE).get(name="Patch") == WHERE
    assert "The deck and the substructure" in page
    assert "From 4 (poor) to 5 (fair); on timber; on collector or local roads" in page
    assert "In any condition; not on major roads" in page
    assert "Check</span>" not in page


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ({"acts_on": "dek"}, "is no part, mode or failure model"),
        ({"road_classes": "locale"}, "No road class holds"),
        ({"repair_to": None}, "It changes nothing"),
        ({"category": "replacement"}, "not marked as replacing"),
        ({"load_factor": 0.75, "lump_sum": 250_000}, "stands for detours"),
    ],
)
def test_the_page_points_out_a_likely_slip(web, slip, said):
    Treatment.objects.create(**PATCH | slip)
    assert said in web.get(PAGE).text


def test_the_api_takes_the_new_fields_and_keeps_them_when_they_are_left_out(api):
    assert api.post("/api/v1/treatments/", PATCH | {"name": "Bare"}).data["worst_condition"] is None
    for bad in (3, 10, "fair"):
        assert list(api.post("/api/v1/treatments/", PATCH | WHERE | {"best_condition": bad}).data) == ["best_condition"]
    pk = api.post("/api/v1/treatments/", PATCH | WHERE).data["id"]
    saved = api.put(f"/api/v1/treatments/{pk}/", PATCH).data
    assert {name: saved[name] for name in WHERE} == WHERE


def test_the_unit_costs_say_when_a_bridge_is_restricted_and_closed(api, web):
    neglect = {"restricted_percent": 40, "restricted_at": 4, "closed_at": 3, "restrict_major_roads": True}
    assert "restricted_at" in api.patch("/api/v1/cost-basis/", {"closed_at": 4}).data
    assert api.patch("/api/v1/cost-basis/", neglect).status_code == 200
    assert api.put("/api/v1/cost-basis/", {"currency": "EUR"}).status_code == 200
    assert CostBasis.objects.values(*neglect).get() == neglect
    page = web.get("/settings/costs/").text
    assert all(f'name="{name}"' in page for name in neglect)
    assert "not on major roads" not in web.get(PAGE).text


def test_a_new_installation_is_offered_nothing_even_after_deleting_or_renaming(api, web):
    api.delete(f"/api/v1/treatments/{Treatment.objects.get(name='Seal a deck').pk}/")
    api.patch(f"/api/v1/treatments/{Treatment.objects.get(name='Replace').pk}/", {"name": "Rebuild"})
    assert api.get(OFFER).data == {"add": [], "update": [], "warnings": []}
    assert "new-examples" not in web.get(PAGE).text


@pytest.mark.usefixtures("plain_catalogue")
class TestAnEarlierCatalogue:
    def test_looking_changes_nothing(self, api, web):
        before, offer, page = catalogue(), api.get(OFFER).data, web.get(PAGE).text
        assert offer["update"] == ["Strengthen by a quarter", "Restrict loads to 75%", "Replace"]
        assert len(offer["add"]) == 10
        assert all(name in page for name in offer["add"])
        assert "from USD\xa0250,000 to USD\xa05,000" in page
        assert '"Repair to good condition". They act on the whole bridge' in offer["warnings"][-1]
        assert "No amount is converted" not in page
        assert (web.get(f"{PAGE}examples/").status_code, catalogue()) == (302, before)

    def test_declining_folds_the_offer_away_and_it_can_still_be_taken(self, web):
        before = catalogue()
        assert "declined-examples" not in web.get(PAGE).text
        page = web.post(f"{PAGE}examples/", {"decline": ""}, follow=True).text
        assert page.index('id="treatments"') < page.index("declined-examples") < page.index("Take the new examples")
        assert ("Not now" in page, catalogue()) == (False, before)
        assert "new-examples" not in web.post(f"{PAGE}examples/", follow=True).text

    def test_taking_them_spares_what_was_edited_and_deletes_nothing(self, api, web):
        api.patch(f"/api/v1/treatments/{Treatment.objects.get(name='Replace').pk}/", {"cost_per_m2": 4100})
        Treatment.objects.create(**PATCH | {"name": "seal a  deck"})
        before = {row["name"]: row for row in catalogue()}
        assert "Added 9 examples, and brought 2 up to date" in web.post(f"{PAGE}examples/", follow=True).text
        after = {row["name"]: row for row in catalogue()}
        assert {name for name in before if before[name] != after[name]} == {
            "Strengthen by a quarter",
            "Restrict loads to 75%",
        }
        for name in _EXAMPLES.keys() - {"Replace", "Seal a deck"}:
            assert after[name] == after[name] | _EXAMPLES[name] | {"is_example": True}
        assert after["Restrict loads to 75%"]["id"] == before["Restrict loads to 75%"]["id"]
        assert Change.objects.get(record="Restrict loads to 75%").before["lump_sum"] == 250_000
        assert (api.post(OFFER).data["add"], catalogue()) == ([], list(after.values()))

    def test_another_currency_is_warned_of(self, api):
        CostBasis.objects.update(currency="JPY")
        assert "your currency is JPY" in api.get(OFFER).data["warnings"][0]
        assert "your currency is JPY" in api.post(OFFER).data["warnings"][0]
        assert Treatment.objects.count() == 17

    def test_only_an_engineer_may_take_them(self, signed_in, with_token):
        web, api = signed_in(Role.INSPECTOR), with_token(Role.INSPECTOR)
        assert "An engineer can take them" in web.get(PAGE).text
        answers = [web.post(f"{PAGE}examples/"), api.post(OFFER), api.get(OFFER)]
        assert ([each.status_code for each in answers], Treatment.objects.count()) == ([403, 403, 200], 7)
