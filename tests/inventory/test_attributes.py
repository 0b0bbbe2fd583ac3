"""The owner's own columns: kept, shown, searched, edited, exported and imported again."""

import json

import pytest

from core.exporting import write
from inventory.forms import BridgeForm
from inventory.models import Bridge
from inventory.services import bridge_sheet
from tests.support.data import held, import_text, nbi_text, warned
from tests.support.tabs import tab

pytestmark = pytest.mark.django_db
TEXT = "id,Parish,Deck,Asset no.2,Formula\nA,Sainte-Agnès,900,007,'=1+1\nB,,450,,\n"
KEPT = [{"Parish": "Sainte-Agnès", "Deck": "900", "Asset no.2": "007", "Formula": "=1+1"}, {"Deck": "450"}]


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json", "geojson"])
def test_they_come_back_from_every_export(tmp_path, file_format):
    assert warned(import_text(tmp_path, TEXT), "kept as attributes", '"Parish"')
    exported = b"".join(write(file_format, bridge_sheet()))
    assert import_text(tmp_path, exported) | {"warnings": []} == import_text(tmp_path, exported)
    assert import_text(tmp_path, exported)["unchanged"] == 2
    Bridge.objects.all().delete()
    import_text(tmp_path, exported)
    assert held("attributes") == KEPT


def test_a_later_file_adds_and_changes_and_an_empty_cell_leaves_alone(tmp_path):
    import_text(tmp_path, TEXT)
    assert import_text(tmp_path, "id,Parish,Ward\nA,,3\nB,Vale,\n")["updated"] == 2
    assert held("attributes") == [KEPT[0] | {"Ward": "3"}, KEPT[1] | {"Parish": "Vale"}]
    assert json.loads(b"".join(write("json", bridge_sheet())))[1]["attributes"] == KEPT[1] | {"Parish": "Vale"}


def test_an_owners_addition_to_an_nbi_file_is_kept_but_not_fhwas_own_columns(tmp_path):
    header, row = nbi_text({}).splitlines()
    import_text(tmp_path, f"{header},Inspector team,LOWEST_RATING\n{row},East,6\n")
    assert held("attributes") == [{"Inspector team": "East"}]


def test_they_are_shown_and_searched_by_value(tmp_path, web, api):
    import_text(tmp_path, TEXT)
    assert "Sainte-Agnès" in web.get(tab(Bridge.objects.first(), "records")).text
    for words, found in (("AGNÈS", ["A"]), ("a 007", ["A"]), ("450", ["B"]), ("parish", [])):
        assert [row["identifier"] for row in api.get("/api/v1/bridges/", {"q": words}).data["results"]] == found


def test_they_are_edited_by_form_and_api(tmp_path, api):
    import_text(tmp_path, TEXT)
    bridge = Bridge.objects.first()
    blank = BridgeForm(instance=bridge)
    posted = {field.name: {"Parish": "Vale", "Deck": ""}.get(field.label, field.value()) for field in blank}
    BridgeForm({name: value for name, value in posted.items() if value is not None}, instance=bridge).save()
    assert held("attributes")[0] == {"Parish": "Vale", "Asset no.2": "007", "Formula": "=1+1"}
    address = f"/api/v1/bridges/{bridge.pk}/"
    assert api.patch(address, {"attributes": {"Ward": "Quay"}}, format="json").data["attributes"] == {"Ward": "Quay"}
    assert api.get("/api/v1/bridges/", {"q": "quay"}).data["count"] == 1
    for wrong in ([1], {"Ward": {"a": 1}}, {"": "x"}):
        assert api.patch(address, {"attributes": wrong}, format="json").status_code == 400
