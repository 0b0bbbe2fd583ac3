"""Headings as ArcGIS cuts them, columns that were guessed wrongly, and values that must not cost a bridge."""

import json
from datetime import date

import pytest

from core.errors import Refused
from inventory.models import Bridge, Inspection
from tests.support.data import NBI_ROW, held, import_text, nbi_text, table, warned

pytestmark = pytest.mark.django_db


def test_cut_and_abbreviated_headings_are_recognised_and_said(tmp_path):
    headings = "Bridge_Ide,Bridge_Nam,YR_BLT,Superstruc,SUB_COND,BridgeInsp,Structure_,Structur_1,XDOT_DIST"
    row = ["K7", "Mill", 1961, 4, 6, "2021/08/18 00:00:00+00", "Steel continuous", "Stringer/Multi-beam or Girder", 3]
    result = import_text(tmp_path, table(headings, row))
    assert held("identifier", "name", "year_built", "inspected_on", "material", "structure_type", "district") == [
        ("K7", "Mill", 1961, date(2021, 8, 18), "steel", 402, "3")
    ]
    assert Inspection.objects.values_list("superstructure", "substructure").get() == (4, 6)
    assert warned(result, '"Superstruc" as superstructure', "--map")


def test_a_name_comes_from_the_better_column_or_from_what_it_carries(tmp_path):
    import_text(tmp_path, table("Bridge ID,STRUCTURE_,BRIDGE_NAM", ["A", "812.00", "Otter Creek"]))
    import_text(tmp_path, table("Bridge ID,Structure,Carries,Crosses", ["B", "77.0", "Elm St", "Otter Creek"]))
    import_text(tmp_path, table("Bridge ID,Carries,Crosses", ["A", "Oak St", "Otter Creek"]))
    assert held("name") == ["Otter Creek", "Elm St over Otter Creek"]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Deck", 9120), ("Deck", "Timber"), ("Culvert", "Yes"), ("Spans", "1-28' and 2-40'"), ("Trucks", 850)],
)
def test_a_wrongly_guessed_column_is_dropped_with_a_warning_and_kept(tmp_path, heading, cell):
    result = import_text(tmp_path, table(f"id,{heading},condition", ["A", cell, "poor"]))
    assert held("condition", "attributes") == [("poor", {heading: str(cell)})]
    assert warned(result, f'"{heading}": not read as')


def test_designs_in_words_cost_no_bridge(tmp_path):
    result = import_text(tmp_path, table("id,Structure Type", ["A", "Tee Beam"], ["B", "Culvert"]))
    assert held("structure_type", "attributes") == [(None, {"Structure Type": x}) for x in ("Tee Beam", "Culvert")]
    assert warned(result, "Structure Type", "kept as an attribute")


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        *[("Width (m)", 8, cell) for cell in (0, -3, "wide", "#DIV/0!")],
        *[("ADT", 900, "lots"), ("Year built", 1950, "c. 1900"), ("Spans", 2, 1.5), ("Name", "Mill", "x" * 300)],
        *[("Inspection date", "2020-01-05", cell) for cell in ("2999-01-01", "1899-12-30", "soon")],
    ],
)
def test_a_doubtful_optional_cell_is_left_empty(tmp_path, heading, good, bad):
    result = import_text(tmp_path, table(f"id,{heading},superstructure", ["A", good, 7], ["B", bad, 3]))
    assert (held("condition"), result["rejected"]) == (["good", "poor"], 0)
    assert warned(result, f'line 3, "{heading}"', "left empty")


def test_twin_and_oddly_united_columns_cost_no_file(tmp_path):
    result = import_text(tmp_path, table("id,Owner,Owner,Length (chains)", ["A", "City", "C1", 3]))
    assert held("owner", "length_m", "attributes") == [("City", None, {"Owner": "C1", "Length (chains)": "3"})]
    assert warned(result, "chains", "not read as length_m")


@pytest.mark.parametrize(
    ("cell", "rating", "condition"),
    [
        *[
            (cell, 4, "poor")
            for cell in ("4 Poor", "4 - POOR CONDITION", "Poor (4)", "04", "4.0", "4 Considerable Damage")
        ],
        *[(cell, None, "") for cell in ("N", "N N/A (NBI)", "?", "_", "<Null>", "NA")],
        ("Fair", None, "fair"),
        ("Serious", 3, "poor"),
    ],
)
def test_a_rating_may_come_with_its_words(tmp_path, cell, rating, condition):
    import_text(tmp_path, table("id,inspected,superstructure", ["A", "2020-01-01", cell]))
    assert Inspection.objects.values_list("superstructure", "condition").get() == (rating, condition)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("condition", "AD"),
        ("condition", "BF"),
        ("superstructure", ["1 Very good", "5 Very poor"]),
        ("superstructure", ["4-5"]),
        ("deck rating", [8, 72, 64, 91]),
    ],
)
def test_another_scale_is_never_read_as_ours(tmp_path, heading, cells):
    text = table(f"id,{heading}", *enumerate(cells, 1))
    with pytest.raises(Refused, match="--condition-scale") as refusal:
        import_text(tmp_path, text)
    assert len(refusal.value.problems) == len(cells)


def test_following_the_advice_on_a_scale_gives_the_right_result(tmp_path):
    import_text(tmp_path, "id,condition\nA,A\nB,F\n", options={"condition_scale": "A=good; F=poor"})
    assert held("condition") == ["good", "poor"]


def test_the_overall_condition_is_never_better_than_a_part_or_than_stated(tmp_path):
    result = import_text(tmp_path, table("id,deck,superstructure,condition", ["A", 7, 4, "good"], ["B", 7, 7, "poor"]))
    assert held("condition") == ["poor", "poor"]
    assert warned(result, "line 2", "the worse was taken")


@pytest.mark.parametrize(
    ("cells", "is_doubted"),
    [
        ([5, 6, 5, 0, "open", 702, ""], True),
        ([0, 0, 0, 7, "open", 119, ""], True),
        ([0, 0, 0, 7, "posted", "", ""], True),
        ([5, 6, 5, 0, "closed", 702, ""], False),
        ([5, 6, 5, 0, "open", 119, ""], False),
        ([5, 6, 5, 0, "open", 702, "poor"], False),
        (["N", "N", "N", 0, "open", "", ""], False),
        ([5, 0, 6, "N", "open", 702, ""], False),
        ([5, 0, 6, 7, "open", "", ""], False),
        ([0, 0, 0, 7, "open", 702, ""], False),
        ([0, 0, 0, 0, "open", "", ""], False),
    ],
)
def test_a_zero_for_a_part_that_it_may_not_have_is_doubted_and_kept(tmp_path, cells, is_doubted):
    headings = "id,deck,superstructure,substructure,culvert,service,structure_type,condition"
    result = import_text(tmp_path, table(headings, ["A", *cells]))
    assert Inspection.objects.values_list(*Inspection.RATINGS).get() == tuple(
        None if x == "N" else x for x in cells[:4]
    )
    assert bool(warned(result, "line 2", "no such part")) == is_doubted


@pytest.mark.parametrize("stamp", [1551916800000, "/Date(1551916800000)/", 1551916800, 43531, "2019-03-07T00:00:00Z"])
def test_dates_as_programs_count_them(tmp_path, stamp):
    import_text(tmp_path, json.dumps([{"BRIDGE_ID": "00009", "INSP_DATE": stamp, "SUPRATING": "5 Fair"}]))
    assert held("identifier", "inspected_on", "condition") == [("00009", date(2019, 3, 7), "fair")]


@pytest.mark.parametrize("heading", ["Status", "Posted", "OPPOSTCL", "Traffic situation"])
def test_a_status_is_read_and_an_unread_one_is_unknown(tmp_path, heading):
    cells = ["Closed", "Posted for load", "Open", "K Closed to all traffic", "In service", "Fermé", ""]
    result = import_text(tmp_path, table(f"id,{heading}", *enumerate(cells, 1)))
    assert held("service") == ["closed", "posted", "open", "closed", "open", "unknown", "unknown"]
    assert warned(result, "Fermé", "its status is unknown")
    import_text(tmp_path, table("id,Status", [1, "Ouvert"], [2, ""], [3, "Fermé"], [5, ""]))
    assert held("service")[:5] == ["closed", "posted", "unknown", "closed", "open"]


def test_a_status_as_yes_or_no_and_the_other_meaning_of_posting(tmp_path):
    import_text(
        tmp_path, table("id,Closed,POSTING", ["A", "Y", "5 At/Above Legal Loads"], ["B", "N", "0 >39.9% below"])
    )
    assert held("service") == ["closed", "open"]


@pytest.mark.parametrize("heading", ["Open to Traffic", "IS_OPEN", "Open?", "Closed to traffic", "IsClosed"])
def test_a_heading_that_asks_whether_a_bridge_is_open(tmp_path, heading):
    import_text(tmp_path, table(f"id,{heading}", ["A", "Yes"], ["B", "No"]))
    assert held("service") == (["closed", "open"] if "closed" in heading.lower() else ["open", "closed"])


def test_a_column_of_opening_dates_is_no_status(tmp_path):
    import_text(tmp_path, table("id,Opened,Open date,Year opened", ["A", 1960, "1960-05-01", 1960]))
    assert held("service") == ["open"]


def test_a_file_with_unread_columns_says_that_its_bridges_count_as_open(tmp_path):
    assert warned(import_text(tmp_path, table("id,Zustand", ["A", "gesperrt"])), '"Zustand"', "count as open")


def test_a_key_of_two_columns_is_suggested_and_works_for_later_files(tmp_path):
    text = table("Site,Seq,Year Built", [12, "00", 1960], [12, "10", 1975], [13, "00", 1980])
    with pytest.raises(Refused, match=r'--map identifier="Site\+Seq"'):
        import_text(tmp_path, text)
    import_text(tmp_path, text, mapping={"identifier": "Site+Seq"})
    found = table("Site,Seq,date,deck", [12, 0, "2020-01-01", 3])
    import_text(tmp_path, found, "inspections", mapping={"identifier": "Site+Seq"})
    assert held("identifier", "condition") == [("12-00", "poor"), ("12-10", ""), ("13-00", "")]


def test_a_closed_quotation_over_several_lines_is_one_bad_row(tmp_path):
    text = 'id\tname\tcondition\nA\tOne\tgood\nB\t"Two\t1\nu\t\t1\nv"\t\tpoor\nC\tThree\tfair\n'
    result = import_text(tmp_path, text, skip_bad_rows=True)
    assert (held("identifier"), result["rejected"]) == (["A", "C"], 1)
    assert warned(result, "line 3", "runs to line 5")


def test_infobridge_years_and_commas_inside_single_quotes(tmp_path):
    headings = "1 - State Name,8 - Structure Number,22 - Owner Agency,2019,2020"
    import_text(tmp_path, table(headings, ["'Ohio'", "07  ", "'Parks, Forests, or Other'", "'Good'", "'Poor'"]))
    assert held("region", "identifier", "owner", "condition") == [("39", "07", "Parks, Forests, or Other", "poor")]
    assert list(Inspection.objects.values_list("date__year", "condition")) == [(2019, "good"), (2020, "poor")]


@pytest.mark.parametrize("respell", [lambda cell: "NA", lambda cell: f"{cell}.0" if cell.isdigit() else cell])
def test_an_nbi_file_that_r_or_pandas_has_saved(tmp_path, respell):
    kept = ("001", "008", "005A") if respell("1") == "NA" else ()
    row = {name.rpartition("_")[2]: cell for name, cell in NBI_ROW.items()} | {"008": "123"}
    result = import_text(
        tmp_path, nbi_text({item: cell if item in kept else respell(cell) for item, cell in row.items()})
    )
    assert result["warnings"] == []
    expected = ("", "", None, "unknown") if kept else ("fair", "steel", 1968, "open")
    assert held("region", "identifier", "condition", "material", "year_built", "service") == [("24", "123", *expected)]


def test_an_optional_nbi_item_costs_no_bridge(tmp_path):
    result = import_text(tmp_path, nbi_text({"029": "many", "049": "-4", "066": "high", "041": "Z"}))
    assert held("daily_traffic", "length_m", "service") == [(None, None, "unknown")]
    assert len(result["warnings"]) == 4


@pytest.mark.parametrize("state", ["24", "MD", "maryland"])
def test_an_nbi_file_with_no_state_takes_it_as_an_option(tmp_path, state):
    text = "\n".join(line.partition(",")[2] for line in nbi_text({}).splitlines())
    with pytest.raises(Refused, match="--region"):
        import_text(tmp_path, text)
    import_text(tmp_path, text, options={"region": state})
    assert Bridge.objects.get().region == "24"


def test_a_record_that_holds_a_fields_name_is_not_taken_for_the_header(tmp_path):
    with pytest.raises(Refused, match=r'line 1: no column was recognised as identifier\. The headings are "Nr", "Art"'):
        import_text(tmp_path, table("Nr,Art,Stand", [1, "Culvert", "Closed"], [2, "Bridge", "Posted"]))


def test_a_key_of_two_parts_survives_being_saved_as_decimals_and_a_dash_is_no_key(tmp_path):
    key = {"identifier": "Site+Seq"}
    import_text(tmp_path, "Site,Seq,name\n1470.0,10.0,Mill\n12.5,10,Ford\n", mapping=key)
    assert set(Bridge.objects.values_list("identifier", flat=True)) == {"1470-10", "12.5-10"}
    with pytest.raises(Refused, match=r'line 2.*"-" stands for nothing'):
        import_text(tmp_path, "Site,Seq,name\n-,,\n1470,10,Mill\n", mapping=key)


def test_a_field_is_found_at_the_end_of_a_wide_header(tmp_path):
    others = ",".join(f"c{n}" for n in range(3000))
    import_text(tmp_path, table(f"{others},id,YR_BLT", [*[""] * 3000, "A", 1961]))
    assert held("identifier", "year_built") == [("A", 1961)]
