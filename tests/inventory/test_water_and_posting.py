"""Scour, posting, deck area and who answers for a bridge, from every kind of file."""

from datetime import date

import pytest

from core import importing
from core.exporting import write
from inventory import codes
from inventory.models import Bridge, Inspection
from inventory.services import bridge_sheet, inspection_sheet
from tests.support.data import NBI_ROW, YEAR, import_text, nbi_text, shared

pytestmark = pytest.mark.django_db
ITEMS = {
    **{"HIGHWAY_DISTRICT_002": "6", "COUNTY_CODE_003": "001", "OWNER_022": "02", "FUNCTIONAL_CLASS_026": "11"},
    **{"APPR_WIDTH_MT_032": "10", "SERVICE_UND_042B": "5", "APPR_SPANS_046": "3", "DECK_WIDTH_MT_052": "0"},
    **{"CHANNEL_COND_061": "4", "WATERWAY_EVAL_071": "6", "FRACTURE_092A": "Y24", "HIGHWAY_SYSTEM_104": "1"},
    **{"SCOUR_CRITICAL_113": "3", "OPEN_CLOSED_POSTED_041": "B"},
}
FACTS = ("district", "county", "owner", "road_class", "highway_system", "over_water", "approach_spans")
FACTS += ("fracture_critical", "deck_area_m2", "service", "scour", "posting")
EXPECTED = ("06", "001", "County Highway Agency", "interstate", "NHS", True, 3, True, 485, "open", "3", "recommended")


def nbi(**changes):
    row = NBI_ROW | ITEMS | changes
    return f"{','.join(row)}\n{','.join(row.values())}\n"


def held():
    return Bridge.objects.values_list(*FACTS).get(), Inspection.objects.values_list("channel", "waterway").last()


def test_an_nbi_file_and_its_exports_give_the_same(tmp_path):
    import_text(tmp_path, nbi())
    assert held() == (EXPECTED, (4, 6))
    bridges, inspections = (b"".join(write("csv", sheet())) for sheet in (bridge_sheet, inspection_sheet))
    assert import_text(tmp_path, bridges)["unchanged"] == 1
    Bridge.objects.all().delete()
    import_text(tmp_path, bridges)
    import_text(tmp_path, inspections, "inspections")
    assert held() == (EXPECTED, (4, 6))


def test_an_infobridge_export_gives_the_same_from_words(tmp_path):
    cells = {
        **{"1 - State Name": "Maryland", "8 - Structure Number": "123", "2 - Highway Agency District": "6"},
        **{
            "3 - County Code": "1",
            "22 - Owner Agency": "County Highway Agency",
            "42B - Type of Service Under Bridge": "Waterway",
        },
        **{"26 - Functional Class Of Inventory Route": "Urban Principal Arterial - Interstate"},
        **{
            "46 - Number of Approach Spans": "3",
            "CAT29 - Deck Area (sq. m)": "485",
            "61 - Channel Condition Rating": "4",
        },
        **{"71 - Waterway Adequacy Appraisal": "6", "92A - Fracture Critical Details": "Y24"},
        **{
            "104 - Inventory Route NHS Code": "On NHS",
            "113 - Scour Critical Bridge Value": "Scour Critical; Foundations unstable",
        },
        "41 - Structure Operational Status Code": "Open; posting recommended but not legally implemented",
    }
    import_text(tmp_path, f"{','.join(cells)}\n{','.join(cells.values())}\n")
    assert held() == (EXPECTED, (4, 6))


@pytest.mark.parametrize("edit", [{}, {"notes": "Checked"}, {"withdrawn": "Wrong bridge"}])
def test_importing_the_file_again_fills_in_what_an_earlier_release_left_out(tmp_path, edit):
    import_text(tmp_path, nbi_text({}))
    Inspection.objects.update(posting="", **({"vintage": None, "deck": 2} | edit if edit else {}))
    assert import_text(tmp_path, nbi())["updated"] == 1
    found = Inspection.objects.get()
    assert (found.scour, found.deck, found.withdrawn) == ("3", 2 if edit else 7, edit.get("withdrawn", ""))
    assert held()[0][:10] == EXPECTED[:10]


def test_a_cell_that_cannot_be_read_costs_only_itself(tmp_path):
    result = import_text(tmp_path, nbi(SCOUR_CRITICAL_113="X", CHANNEL_COND_061="NA", APPR_SPANS_046="some"))
    assert (result["created"], len(result["warnings"]), Bridge.objects.get().scour) == (1, 2, "")
    result = import_text(tmp_path, "id,scour,channel,fracture critical\nP,soon,12,perhaps\n")
    assert result["created"] == 1
    assert all(f'"{cell}"' in " ".join(result["warnings"]) for cell in ("soon", "12", "perhaps"))


@pytest.mark.parametrize("heading", ["Scour", "Scour critical"])
def test_a_yes_or_no_column_never_makes_a_bridge_dry(tmp_path, heading):
    result = import_text(tmp_path, f"id,{heading}\nA,Y\nB,N\n")
    assert dict(Bridge.objects.values_list("identifier", "scour")) == {"A": "3", "B": ""}
    assert "stays unknown" in result["warnings"][0]


@pytest.mark.parametrize(
    ("read", "text", "meaning"),
    [
        (codes.scour, "3 SC - Unstable", "3"),
        (codes.scour, "8.0", "8"),
        (codes.scour, "u", "U"),
        (codes.scour, "Foundations unstable", "3"),
        (codes.scour, "Not scour critical; stable", "5"),
        (codes.scour, "Unknown (NBI)", None),
        (codes.posting, "D Open, temp shored", "shored"),
        (codes.posting, "Open, would be posted or closed except for temporary shoring", "shored"),
        (codes.posting, "Not posted", "open"),
        (codes.posting, "Posted for other load-capacity restriction", "restricted"),
        (codes.over_water, "Highway-waterway", True),
        (codes.over_water, "0", None),
        (codes.highway_system, "Not on NHS", "non-NHS"),
    ],
)
def test_words_for_codes(read, text, meaning):
    assert read(text) == meaning


def test_deck_area_follows_the_sizes_unless_it_was_given_and_needs_its_unit(tmp_path, api):
    def area(identifier):
        return Bridge.objects.get(identifier=identifier).deck_area_m2

    import_text(tmp_path, "id,length_m,deck_width_m,Deck area (ft2)\nA,20,10,\nB,20,10,1000\n")
    import_text(tmp_path, "id,length_m\nA,30\nB,30\n")
    assert (area("A"), area("B")) == (300, pytest.approx(92.90304))
    api.patch(f"/api/v1/bridges/{Bridge.objects.get(identifier='A').pk}/", {"deck_width_m": 5})
    assert area("A") == 150
    result = import_text(tmp_path, "id,deckArea\nC,5000\n")
    assert (area("C"), "Give --area-unit" in " ".join(result["warnings"])) == (None, True)


def test_the_latest_posting_found_opens_or_closes_the_bridge(tmp_path, api):
    import_text(tmp_path, nbi())
    bridge = Bridge.objects.get()

    def service_after(day, posting):
        assert (
            api.post("/api/v1/inspections/", {"bridge": bridge.pk, "date": day, "posting": posting}).status_code == 201
        )
        return Bridge.objects.get().service

    assert service_after("2020-01-01", "posted") == "posted"
    assert service_after("2018-01-01", "closed") == "posted"
    api.patch(f"/api/v1/bridges/{bridge.pk}/", {"service": "closed"})
    assert service_after(date(YEAR - 1, 1, 1), "open") == "closed"


def test_marylands_deck_area_is_fhwas():
    importing.run("bridges", [(shared("nbi/MD17.txt"), "MD17.txt")])
    areas = list(Bridge.objects.values_list("deck_area_m2", "highway_system"))
    assert sum(area or 0 for area, _ in areas) == pytest.approx(5_421_187, abs=2)
    assert sum(area or 0 for area, system in areas if system == "NHS") == pytest.approx(3_906_689, abs=2)
