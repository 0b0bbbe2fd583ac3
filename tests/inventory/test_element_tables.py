"""Tables of elements: their spellings, their bad rows, and how they join what is held."""

import io
from datetime import date

import pytest
from xlsxwriter import Workbook

from core import exporting, importing
from core.errors import Refused
from inventory._elements.catalogue import CATALOGUE
from inventory.models import Alias, Bridge, ElementInspection
from tests.support.data import YEAR, import_text, warned
from tests.support.elements import HEADER, WHOLE, counts, lines, load, stored

pytestmark = pytest.mark.django_db
DECK = [12, None, 200, 150, 40, 10, 0]


@pytest.fixture(autouse=True)
def bridge(db):
    return Bridge.objects.create(identifier="B1")


def test_counts_are_of_rows_and_a_row_corrects_only_its_own_element(tmp_path, bridge):
    def revision():
        return Bridge.objects.get().revision

    before = revision()
    assert counts(load(tmp_path, *WHOLE, dry_run=True)) == (3, 0, 0, 0)
    assert (stored(), revision()) == ([], before)
    assert load(tmp_path, *WHOLE)["warnings"] == []
    assert counts(load(tmp_path, *reversed(WHOLE))) == (0, 0, 3, 0)
    assert revision() == before + 1
    assert counts(load(tmp_path, "B1,2020-05-21,107,,50,0,50,,", "B1,2020-05-21,510,12,9,9,0,0,0")) == (1, 1, 0, 0)
    assert revision() == before + 2
    assert stored() == [
        [12, None, 100, 90, 10, 0, 0],
        [510, 12, 9, 9, 0, 0, 0],
        [107, None, 50, 0, 50, 0, 0],
        [515, 107, 400, 300, 0, 0, 100],
    ]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "Structure Number,Inspection Date,EN,EPN,TOTALQTY,Good,Fair,Poor,Severe",
            "B1,21/05/2020,12,0,200,150,40,10,0",
        ),
        ("id,bridge,date,element,total,CS 1,CS 2,CS 3,CS 4", "7,B1,2020-05-21,12 - Concrete deck,200,150,40,10,-"),
        (
            "Bridge,Bridge ID,date,Element,Element No.,Qty,CS1,CS1 %,CS2 %,CS2 Qty,CS3 (ft),CS4,Units",
            "Mill Run,B1,2020-05-21,Re Concrete Deck,12,200,150,75,20,40,10,0,sq.ft",
        ),
    ],
)
def test_usual_headings(tmp_path, header, row):
    assert not warned(load(tmp_path, row, header=header), "percentages")
    assert stored() == [DECK]
    assert ElementInspection.objects.get().date == date(2020, 5, 21)


@pytest.mark.parametrize(
    ("states", "cells", "options"),
    [
        ("CS1 %,CS2 %,CS3 %,CS4 %", "75,20,5,0", {}),
        ("cs1_pct,cs2_pct,cs3_pct,cs4_pct", "75,20,5,", {}),
        ("cs1,cs2,cs3,cs4", "75%,20%,5%,0", {}),
        ("cs1,cs2,cs3,cs4", "75,20,5,0", {"states": "percent"}),
    ],
)
def test_percentages_become_quantities(tmp_path, states, cells, options):
    result = load(tmp_path, f"B1,2020,12,200,{cells}", header=f"bridge,date,element,quantity,{states}", options=options)
    assert stored() == [DECK]
    assert warned(result, "percentages")


def test_rounded_percentages_still_add_up(tmp_path):
    load(tmp_path, "B1,2020,12,,300,33,33,33,0", options={"states": "percent"})
    assert stored() == [[12, None, 300, 100, 100, 100, 0]]
    with pytest.raises(Refused, match=r"line 2.*add up to 90, and not to 100"):
        load(tmp_path, "B1,2020,12,,300,30,30,30,0", options={"states": "percent"})


@pytest.mark.parametrize(
    ("header", "units", "options"),
    [
        (f"{HEADER},unit", (",m2", ",m", ",ea"), {}),
        (HEADER.replace("quantity", "Quantity (m or m²)"), ("", "", ""), {}),
        (HEADER.replace("quantity", "quantity_m"), ("", "", ""), {}),
        (HEADER, ("", "", ""), {"length_unit": "m"}),
    ],
)
def test_metric_quantities_are_converted(tmp_path, header, units, options):
    rows = ("B1,2020,12,,9.290304,9.290304,0,0,0", "B1,2020,107,,30.48,24.384,6.096,0,0", "B1,2020,205,,4,4,0,0,0")
    result = load(tmp_path, *map("".join, zip(rows, units, strict=True)), header=header, options=options)
    assert stored() == [[12, None, 100, 100, 0, 0, 0], [107, None, 100, 80, 20, 0, 0], [205, None, 4, 4, 0, 0, 0]]
    assert warned(result, "converted")


def test_a_workbook_that_shows_percent_and_metres_only_in_its_formats(tmp_path):
    with Workbook(content := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER.split(","))
        sheet.write_row(1, 0, ["B1", "2020-05-21", 107])
        sheet.write(1, 4, 30.48, book.add_format({"num_format": '0.0 "m"'}))
        sheet.write_row(1, 5, [0.75, 0.25, 0, 0], book.add_format({"num_format": "0%"}))
    import_text(tmp_path, content.getvalue(), "elements", "book.xlsx")
    assert stored() == [[107, None, 100, 75, 25, 0, 0]]


def test_an_owners_elements_keep_their_names_and_units(tmp_path):
    header = f"{HEADER},unit,name"
    result = load(tmp_path, "B1,2020,901,,7.5,7.5,0,0,0,m,Gutter", "B1,2020,12,,1,1,0,0,0,,Sign", header=header)
    assert warned(result, "line 3", '"Sign" does not look like')
    assert counts(load(tmp_path, "B1,2020,901,,7.5,7.5,0,0,0")) == (0, 0, 1, 0)
    assert stored()[1] == [901, None, 7.5, 7.5, 0, 0, 0, "m", "Gutter"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("B1,2020-05-21,215,,80,70,0,0,0", '"quantity": element 215 of "B1": quantity is 80, but .* add up to 70'),
        ("B1,2020-05-21,215,,80,75,25,0,0", "add up to 100. If they are percentages, give --states percent"),
        ("B1,2020-05-21,215,,80,90,-10,0,0", '"cs2": .*must be a number from 0'),
        ("B1,2020-05-21,215,,80 m,80,0,0,0", '"80 m" is not a number'),
        ("B1,2020-05-21,215,,,80,0,0,0", '"quantity": is empty'),
        ("B1,2020-05-21,12-1080,,8,8,0,0,0", "is not an element's number"),
        ("B1,2020-05-21,515,330,80,80,0,0,0", '"parent": .*330, is not an element of this inspection'),
        ("B1,2021-05-21,510,12,80,80,0,0,0", '"parent": .*12, is not an element of this inspection'),
        ("B9,2020-05-21,215,,80,80,0,0,0", '"bridge": there is no bridge "B9"'),
        (",2020-05-21,215,,80,80,0,0,0", '"bridge": is empty'),
        (WHOLE[0], "it is also on line 2"),
        (f"B1,{YEAR + 1}-01-01,215,,80,80,0,0,0", '"date": .* is in the future'),
        ("B1,,215,,80,80,0,0,0", '"date": is empty; give --date'),
    ],
)
def test_a_bad_row_is_refused_by_line_or_skipped(tmp_path, row, words):
    with pytest.raises(Refused, match=f"^file.csv, line 5, .*{words}.*Nothing was imported"):
        load(tmp_path, *WHOLE, row)
    assert stored() == []
    assert counts(load(tmp_path, *WHOLE, row, skip_bad_rows=True)) == (3, 0, 0, 1)


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        (f"{HEADER},CS5", "B1,2020,12,,1,1,0,0,0,0", "a fifth state"),
        (f"{HEADER},unit", "B1,2020,12,,1,1,0,0,0,ft", "this element's unit is ft²"),
        (HEADER.replace("cs2", "cs2 %"), "B1,2020,12,,100,90,10,0,0", '"cs2 %" is in percent, and "cs1" is not'),
        (HEADER.replace("quantity", "Total %"), "B1,2020,12,,100,90,10,0,0", '"Total %" is in percent'),
        (HEADER.replace("quantity", "Total (yd)"), "B1,2020,12,,100,90,10,0,0", '"yd" is no unit'),
        (HEADER.replace("cs4", "worst"), "B1,2020,12,,1,1,0,0,0", "--map cs4=HEADING"),
        (HEADER.replace("date", "when"), "B1,2020,12,,1,1,0,0,0", "--map date=HEADING.*--date"),
        (HEADER, "", "holds no elements"),
    ],
)
def test_refusals(tmp_path, header, row, words):
    with pytest.raises(Refused, match=words):
        load(tmp_path, row, header=header)


@pytest.mark.parametrize("bad", ["B1,2020-05-21,107,,50,40,0,0,5", "B1,2020-05-21,107,,50,forty,5,5,0"])
def test_a_skipped_row_takes_its_children_and_marks_its_inspection(tmp_path, bad):
    result = load(tmp_path, WHOLE[0], bad, WHOLE[2], skip_bad_rows=True)
    assert counts(result) == (1, 0, 0, 2)
    assert warned(result, "Stored without", '"B1"')
    assert warned(result, "severe state", "line 3, element 107") == bad.endswith("5")
    assert ElementInspection.objects.get().notes.startswith("Incomplete")
    assert counts(load(tmp_path, *WHOLE)) == (2, 0, 1, 0)
    assert ElementInspection.objects.get().notes == ""


@pytest.mark.parametrize(
    "bad", ["B1,2022,228,,8,1,0,0,2", "B1,2022,228,,8,x,0,0,2", "B1,2022,228,8", "B1,2O22,228,,8,8,,,"]
)
@pytest.mark.parametrize("together", [True, False])
def test_a_skipped_row_never_clears_a_severe_state(tmp_path, bad, together):
    earlier = [f"B1,2020,{row}" for row in ("38,,9,9,0,0,0", "215,,9,9,0,0,0", "228,,8,6,0,0,2")]
    if not together:
        load(tmp_path, *earlier)
    later = ("B1,2022,38,,9,9,0,0,0", bad, "B1,2022,215,,9,9,0,0,0")
    result = load(tmp_path, *later, *earlier, skip_bad_rows=True)
    assert result["rejected"] == 3
    assert warned(result, "would clear the severe state of element 228 of 2020-01-01")
    assert ElementInspection.objects.get().date.year == 2020


def test_a_years_file_that_clears_a_recent_severe_state_is_doubted(tmp_path):
    load(tmp_path, "B1,2020-11-03,228,,8,6,0,0,2")
    for year, is_doubted in ((2021, True), (2023, False), (2020, False)):
        assert warned(load(tmp_path, f"B1,{year},228,,8,8,0,0,0", dry_run=True), "B1", "only a year") == is_doubted


def test_single_quotes_inside_double_ones(tmp_path):
    load(tmp_path, """"'B1'","2020","12","''","200","150","40","10","0","'SF'\"""", header=f"{HEADER},unit")
    assert stored() == [DECK]


def test_dates_and_years(tmp_path):
    header = HEADER.replace("date", "year")
    load(tmp_path, "B1,2016,12,,1,1,0,0,0", "B1,2018,12,,1,1,0,0,0", header=header, options={"date": "2018-07-04"})
    load(tmp_path, "B1,,12,,1,1,0,0,0", options={"date": "2019"})
    assert list(ElementInspection.objects.values_list("date", "vintage")) == [
        *((date(2016, 1, 1), 2016), (date(2018, 7, 4), None), (date(2019, 1, 1), 2019))
    ]
    assert warned(load(tmp_path, *WHOLE, options={"date": "2019"}), "--date was not used")
    with pytest.raises(Refused, match="in the future"):
        load(tmp_path, "B1,,12,,1,1,0,0,0", options={"date": str(YEAR + 1)})


def test_bridges_are_found_by_lost_zeros_former_numbers_and_state(tmp_path):
    oregon, maryland, renamed = (
        Bridge.objects.create(identifier=number, region=region)
        for number, region in (("007", "41"), ("007", "MD"), ("N", "41"))
    )
    Alias.objects.create(bridge=renamed, identifier="OLD", region="41")
    rows = ("7,2020,12,,1,1,0,0,0,Oregon", "007,2020,12,,2,2,0,0,0,24", "OLD,2020,12,,3,3,0,0,0,OR")
    load(tmp_path, *rows, header=f"{HEADER},state")
    found = {record.bridge: record.rows[0].quantity for record in ElementInspection.objects.all()}
    assert found == {oregon: 1, maryland: 2, renamed: 3}
    with pytest.raises(Refused, match="several regions"):
        load(tmp_path, "007,2020,12,,2,2,0,0,0")
    assert counts(load(tmp_path, "007,2020,12,,2,2,0,0,0", options={"region": "Maryland"})) == (0, 0, 1, 0)


def test_two_states_never_share_a_bridge_that_has_no_region(tmp_path):
    header = f"{HEADER},state"
    with pytest.raises(Refused, match="in several regions"):
        load(tmp_path, "B1,2020,12,,1,1,0,0,0,41", "B1,2020,107,,1,1,0,0,0,24", header=header)
    assert warned(load(tmp_path, "B1,2020,12,,1,1,0,0,0,41", header=header), "by their numbers alone")


def test_files_may_overlap_and_hold_each_others_parents(tmp_path):
    def run(*second):
        for name, rows in (("a.csv", WHOLE[:2]), ("b.csv", second)):
            (tmp_path / name).write_text(lines(*rows))
        return importing.run("elements", [(tmp_path / name, name) for name in ("a.csv", "b.csv")])

    with pytest.raises(Refused, match=r"b\.csv, line 2.*also on line 2 of a\.csv"):
        run("B1,2020-05-21,12,,100,0,100,0,0")
    assert counts(run(WHOLE[0], WHOLE[2])) == (3, 0, 1, 0)


def test_an_inspection_has_a_limit(tmp_path):
    assert counts(load(tmp_path, *(f"B1,2020,{1000 + n},,1,1,0,0,0" for n in range(502)), skip_bad_rows=True))[::3] == (
        500,
        2,
    )


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json"])
def test_an_export_imports_again_unchanged(tmp_path, file_format):
    Bridge.objects.create(identifier="B1", region="41")
    Bridge.objects.create(identifier="=007")
    rows = [f"B1,2019-03-04,{number},,3,1,1,1,0,,,41" for number in CATALOGUE]
    rows += ["B1,2020-05-21,107,,1.234,1.111,0.123,0,0,m,,", "=007,2020-05-21,901,,1.234,1.234,0,0,0,t,Gate,"]
    load(tmp_path, *rows, header=f"{HEADER},unit,name,region")
    before, content = stored(), b"".join(exporting.write(file_format, exporting.EXPORTS["elements"]()))
    again = import_text(tmp_path, content, "elements", f"out.{file_format}")
    assert (counts(again), again["warnings"]) == ((0, 0, len(rows), 0), [])
    ElementInspection.objects.all().delete()
    import_text(tmp_path, content, "elements", f"out.{file_format}")
    assert stored() == before


def test_an_element_without_its_parent_is_kept_only_when_asked(tmp_path):
    rows = ("B1,2020-05-21,12,,200,150,40,10,0", "B1,2020-05-21,515,330,80,80,0,0,0")
    with pytest.raises(Refused, match="--unknown-parents keep"):
        load(tmp_path, *rows)
    result = load(tmp_path, *rows, options={"unknown_parents": "keep"})
    assert stored() == [DECK, [515, 330, 80, 80, 0, 0, 0]]
    assert "the parent is not among the bridge's elements" in result["warnings"][0]
