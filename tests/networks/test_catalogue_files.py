"""The catalogue as a table, in and out."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core import exporting
from core.errors import Refused
from core.roles import Role
from networks.models import Treatment
from tests.support.data import import_text, settle, warned
from tests.support.tables import imported, undone

pytestmark = pytest.mark.django_db
AWKWARD = {
    **{"name": '=Plate, "bonded"', "category": "strengthening", "cost_per_m2": 0.1 + 0.2, "capacity_factor": 1.125},
    **{"materials": ["timber", "iron"], "notes": "One; two,\r\nand\xa0three ", "road_classes": "Local,collector"},
    **{"acts_on": "deck ,superstructure", "worst_condition": 0, "best_condition": 0, "repair_to": 0},
}


@pytest.fixture
def read(tmp_path):
    return lambda content, name="t.csv", **options: import_text(tmp_path, content, "treatments", name, **options)


def catalogue(*fields):
    return list(Treatment.objects.values(*fields))


def exported(file_format):
    return b"".join(exporting.write(file_format, exporting.EXPORTS["treatments"]()))


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json"])
def test_an_export_imports_again_unchanged(read, file_format):
    Treatment.objects.create(**AWKWARD)
    Treatment.objects.create(name="replace", category="replacement", renew=True)
    before = catalogue()
    result = read(exported(file_format), f"t.{file_format}")
    assert (result["unchanged"], result["warnings"], catalogue()) == (len(before), [], before)


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json"])
def test_an_export_makes_the_same_catalogue_elsewhere(read, file_format):
    fields = [field.name for field in Treatment._meta.fields if field.editable and not field.primary_key]
    before, content = catalogue(*fields), exported(file_format)
    Treatment.objects.all().delete()
    assert read(content, f"t.{file_format}")["created"] == len(before)
    assert catalogue(*fields) == before


def test_a_column_that_is_left_out_keeps_its_values_and_an_empty_cell_clears_one(read):
    before = {row["name"]: row for row in catalogue()}
    result = read("Treatment;Cost per m² (USD);Up to condition;Colour\nOVERLAY a deck;1.310,5;;red\nReplace;3000;5;\n")
    assert (result["created"], result["updated"], result["unchanged"]) == (0, 1, 1)
    before["Overlay a deck"] |= {"cost_per_m2": 1310.5, "best_condition": None, "is_example": False}
    assert catalogue() == list(before.values())
    assert warned(result, "not read", "Colour")


def test_a_new_row_is_read_as_people_write_it(read):
    read(
        "name,category,lump sum,acts on,suits,road classes,repair to,scour protection\n"
        "Jacket,Scour countermeasure,900,Substructure; scour,Reinforced concrete; TIMBER,local; collector,6,Yes\n"
    )
    jacket = Treatment.objects.get(name="Jacket")
    assert (jacket.category, jacket.cost(10), jacket.materials) == ("countermeasure", 900, ["concrete", "timber"])
    assert (jacket.parts, jacket.road_classes, jacket.scour_protection) == (("substructure",), "local, collector", True)


@pytest.mark.parametrize(
    ("column", "cell", "said"),
    [
        ("cost_per_m2", "-1", '"cost_per_m2": "-1" is below 0'),
        ("cost_per_m2", "dear", '"cost_per_m2": "dear" is not a number'),
        ("load_factor", "75", '"load_factor": "75" is above 10'),
        ("repair_to", "6.5", '"repair_to": "6.5" is not a whole number'),
        ("best_condition", "4", '"best_condition": this must not be lower'),
        ("ageing_factor", "0.5", '"ageing_years": say for how many years'),
        ("materials", "cheese", '"materials": "cheese" is not one of'),
        ("category", "magic", '"category": "magic" is not one of'),
        ("category", "", '"category": is needed'),
        ("renew", "maybe", '"renew": "maybe" is not one of'),
    ],
)
def test_a_bad_row_is_refused_by_line_and_field(read, column, cell, said):
    before = catalogue()
    with pytest.raises(Refused, match=f"t.csv, line 2, {said}"):
        read(f"name,lump_sum,{column}\nOverlay a deck,1,{cell}\n")
    assert catalogue() == before


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name,lump_sum\nReplace,1\nreplace,2\n", 'line 3, "name": "replace" is also on line 2'),
        ("name,lump_sum\nNew,1\n", 'line 2, "category": is needed'),
        ("name,category,price\nNew,repair,5\n", 'line 2, "cost_per_m2": give this or a lump_sum'),
        ("name,cost_per_m2,lump_sum\nReplace,?,\n", 'line 2, "cost_per_m2": give this or a lump_sum'),
        ("name,lump sum (EUR)\nReplace,5\n", '"eur" is not a unit of lump_sum'),
        ("name,lump sum (thousands)\nReplace,5\n", '"thousands" is not a unit of lump_sum'),
        ("name,lump_sum\n", "has no treatments"),
    ],
)
def test_no_price_is_guessed(read, text, said):
    with pytest.raises(Refused, match=said):
        read(text)


def test_likely_slips_are_warned_of_and_bad_rows_can_be_skipped(read):
    result = read("name,cost_per_m2,acts_on\nReplace a deck,,dek\nReplace,-1,\n", skip_bad_rows=True)
    assert (result["updated"], result["rejected"]) == (1, 1)
    assert warned(result, "line 2", "had a price", "set to 0")
    assert warned(result, "line 2", '"dek" is no part')
    assert warned(read("name,category,cost_per_m2,lump_sum\nNew,repair,n/a,5\n"), "holds no price; set to 0")


def test_an_import_can_be_tried_and_undone(read):
    before, text = catalogue(), "name,category,lump_sum\nReplace,replacement,7\nNew,repair,8\n"
    assert (read(text, dry_run=True)["created"], catalogue()) == (1, before)
    job = imported(text, "treatments")
    assert Treatment.objects.get(name="Replace").lump_sum == 7
    undone(job)
    assert catalogue() == before


def test_the_template_imports_by_the_api_for_an_engineer_only(web, api, with_token):
    template = b"".join(web.get("/import/treatments/?template=csv").streaming_content)
    for client, status in ((with_token(Role.INSPECTOR), 403), (api, 202)):
        sent = {"file": SimpleUploadedFile("t.csv", template)}
        assert client.post("/api/v1/import/treatments/", sent, format="multipart").status_code == status
    settle()
    assert Treatment.objects.get(name="Patch a deck").cost(100) == 22_000
