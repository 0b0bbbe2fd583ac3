"""Rows and sheets that could be lost, or read shifted, without a word."""

import io
import json
import zipfile

import pytest
from xlsxwriter import Workbook

from core.errors import Refused
from inventory.models import Bridge, Span
from tests.support.data import import_text, nbi_text

pytestmark = pytest.mark.django_db


def workbook(**sheets):
    """A cell may be a value with its number format. The sheet "Old" is hidden."""
    content = io.BytesIO()
    with Workbook(content) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.hide() if name == "Old" else sheet.activate()
            for r, row in enumerate(rows):
                for c, cell in enumerate(row):
                    value, shown = cell if isinstance(cell, tuple) else (cell, "General")
                    sheet.write(r, c, value, book.add_format({"num_format": shown}))
    return content.getvalue()


def held(*fields):
    return list(Bridge.objects.values_list("identifier", *fields))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('id,length,name\nA,12,"Old mill\nB,13,New\nC,14,Third\n', 2),
        ('id,name,length\nA,"Old mill,12\nB,New,13\nC,Pipe 36",14\n', 2),
        ('id,name,length\nA,Mill,12\nB,",13\nC,",14\n', 3),
        ('id;length;name\nA;12;"Old mill\nB;13;"New"\nC;14;Third\n', 2),
    ],
    ids=["never closed", "closed by an inch mark", "ditto marks", "closed by the next quotation"],
)
def test_a_stray_quotation_mark_does_not_swallow_rows(tmp_path, text, line):
    with pytest.raises(Refused, match=f"line {line}: a quotation mark opens a cell"):
        import_text(tmp_path, text, skip_bad_rows=True)


def test_a_cell_may_hold_lines_and_commas(tmp_path):
    import_text(tmp_path, 'id,length,name\nA,12,"Mill\nnorth, south, east"\nB,13,"Last"')
    assert held("name") == [("A", "Mill\nnorth, south, east"), ("B", "Last")]


@pytest.mark.parametrize(
    "text", ["id,length,width,\nA,12,7,\nB,9,6,\nC,7,\n", "id,length,width,\nA,12,7\nB,9,6\nC,12,5,7\n"]
)
def test_a_separator_at_the_end_of_the_header_hides_no_shifted_row(tmp_path, text):
    assert import_text(tmp_path, text, skip_bad_rows=True)["rejected"] == 1
    assert held("length_m", "deck_width_m") == [("A", 12, 7), ("B", 9, 6)]


def test_a_second_table_in_another_order_is_not_skipped_into(tmp_path):
    with pytest.raises(Refused, match="line 4: a second table"):
        import_text(tmp_path, "id,length,width\nA,30,7\n\nid,width,length\nB,3,20\n", skip_bad_rows=True)


def test_commas_in_headings_and_numbers_are_not_separators(tmp_path):
    import_text(tmp_path, "id;Length, m;Width, m\nA;12,5;7,5\nB;13,5;8,5\n")
    assert held("length_m", "deck_width_m") == [("A", 12.5, 7.5), ("B", 13.5, 8.5)]
    assert import_text(tmp_path, "load (kN)\n52,5\n60,5\n70\n", "axle-loads")["summary"]["mean_kn"] == pytest.approx(61)


def test_a_sheet_that_was_not_read_is_named_and_can_be_chosen(tmp_path):
    head = ["id", "length_m"]
    book = workbook(Old=[head, ["A", 9]], North=[head, ["A", 1]], Notes=[["About"]], South=[head, ["B", 2]])
    assert 'only the sheet "North" was read, and not "South".' in import_text(tmp_path, book)["warnings"][0]
    assert import_text(tmp_path, book, options={"sheet": "south"})["warnings"] == []
    assert held("length_m") == [("A", 1), ("B", 2)]
    with pytest.raises(Refused, match=r'no sheet "East"\. The sheets are Old, North, Notes, South'):
        import_text(tmp_path, book, options={"sheet": "East"})
    rows = [line.split(",") for line in nbi_text({}).splitlines()]
    assert 'and not "Y2017"' in import_text(tmp_path, workbook(Y2016=rows, Y2017=rows))["warnings"][0]


def test_each_kind_finds_its_own_sheet(tmp_path):
    book = workbook(
        Visits=[["id", "inspected", "deck", "superstructure", "substructure"], ["A", "2020-01-01", 5, 5, 5]],
        Bridges=[["id", "name", "length", "material"], ["A", "Mill", 30, "steel"]],
        Openings=[["id", "span no", "length"], ["A", 1, 15]],
    )
    import_text(tmp_path, book)
    import_text(tmp_path, book, "spans")
    assert (held("name", "length_m"), Span.objects.get().length_m) == ([("A", "Mill", 30)], 15)


def test_a_number_counts_as_the_workbook_shows_it(tmp_path):
    head = ["id", "trucks", "length", "condition", "rating factor"]
    shown = [(7, "0000"), (0.07, "0%"), (100, '0.0 "ft"'), (0.85, "0.0%"), (1.2, "0%")]
    book = workbook(Sheet1=[head, shown, ["B", "8 %", 12, 40, 1]])
    import_text(tmp_path, book, options={"condition_scale": "0-60=poor; 60-100=good"})
    assert held("truck_percent", "length_m", "condition", "loadrating_set__operating_factor") == [
        ("0007", 7, 30.48, "good", 1.2),
        ("B", 8, 12, "poor", 1),
    ]


def test_a_zip_may_hold_a_readme(tmp_path):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("county/README.txt", "Exported from the county's system.")
        archive.writestr("county/bridges.csv", "id,length\nA,1\n")
    assert import_text(tmp_path, content.getvalue())["created"] == 1


@pytest.mark.parametrize("given", [{"latitude": None, "longitude": None}, {"LATITUDE": 50, "LONGITUDE": 3}])
def test_a_point_and_its_properties_give_one_position(tmp_path, given):
    point = {"type": "Point", "coordinates": [3, 50]}
    feature = {"type": "Feature", "geometry": point, "properties": {"id": "A"} | given}
    import_text(tmp_path, json.dumps({"features": [feature]}))
    assert held("latitude", "longitude") == [("A", 50, 3)]
