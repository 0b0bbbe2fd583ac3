"""Files that a spreadsheet has changed, and files that could harm what is held."""

import io
import zipfile

import pytest
from xlsxwriter import Workbook

from betaspan import demo
from core import importing
from core.errors import Refused
from core.exporting import write
from inventory.models import Bridge, Inspection, Span
from inventory.services import bridge_sheet, inspection_sheet, span_sheet
from tests.support.data import held, import_text, nbi_text, rated_bridge, table, warned

pytestmark = pytest.mark.django_db
WHOLE, LOST = nbi_text({"008": "000000000000451", "090": "0621"}), nbi_text({"008": "451", "090": "623", "059": "3"})


@pytest.mark.parametrize("files", [(WHOLE, LOST), (LOST, WHOLE)])
def test_a_number_that_has_lost_its_zeros_is_the_same_bridge(tmp_path, files):
    import_text(tmp_path, files[0])
    assert warned(import_text(tmp_path, files[1]), "leading zeros", '"451"')
    assert (held("condition"), Inspection.objects.count()) == (["poor"], 2)


def test_also_among_the_files_of_one_import_and_in_inspections(tmp_path):
    for name, text in (("a", WHOLE), ("b", LOST)):
        (tmp_path / name).write_text(text)
    assert importing.run("bridges", [(tmp_path / name, name) for name in "ab"])["created"] == 1
    import_text(tmp_path, "id,date,deck\n451.0,2024-01-01,8\n", "inspections")
    assert held("identifier", "condition") == [("000000000000451", "good")]


def test_numbers_that_one_file_or_their_places_tell_apart_stay_apart(tmp_path):
    import_text(tmp_path, table("id,lat,lon", ["07", 50, 1], ["08", 50, 1]))
    result = import_text(tmp_path, table("id,lat,lon", ["07", 50, 1], ["7", 50, 1], ["8", 51, 1]))
    assert held("identifier") == ["07", "08", "7", "8"]
    assert warned(result, '"8" is like "08"', "kept apart")


@pytest.mark.parametrize("number", ["1.00000E+14", "1E+14", "1e+05", "2,1E+11", "1.0E14"])
@pytest.mark.parametrize("reader", ["own", "nbi", "infobridge", "snbi", "inspections"])
def test_a_rounded_number_is_refused_by_every_reader(tmp_path, number, reader):
    text = {
        "own": f'id,name\n"{number}",Mill\n',
        "nbi": nbi_text({"008": f'"{number}"'}),
        "infobridge": f'1 - State Name,8 - Structure Number,27 - Year Built\nOhio,"{number}",1950\n',
        "snbi": f'[{{"BL01": 39, "BID01": "{number}"}}]',
        "inspections": f'id,date,deck\n"{number}",2020-01-01,4\n',
    }[reader]
    with pytest.raises(Refused, match="spreadsheet has rounded"):
        import_text(tmp_path, text, "inspections" if reader == "inspections" else "bridges")


def test_an_identifier_that_only_looks_like_a_power_is_kept(tmp_path):
    import_text(tmp_path, "id\n2E5\nNAN\n")
    assert held("identifier") == ["2E5", "NAN"]


def workbook(formula, result, calculated=False):
    content = io.BytesIO()
    with Workbook(content) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "deck", "superstructure"])
        sheet.write_row(1, 0, ["A", 8])
        sheet.write_formula(1, 2, formula, None, result)
    saved = io.BytesIO()
    with zipfile.ZipFile(content) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'fullCalcOnLoad="1"', b"") if calculated else old.read(name))
    return saved.getvalue()


@pytest.mark.parametrize(
    ("result", "words"), [("#REF!", '"#REF!" is a spreadsheet'), (0, "never calculated"), ("", "never calculated")]
)
def test_an_error_or_an_uncalculated_formula_is_not_an_empty_rating(tmp_path, result, words):
    with pytest.raises(Refused, match=f'line 2, "superstructure": .*{words}'):
        import_text(tmp_path, workbook("=1+2", result))


@pytest.mark.parametrize("result", [3, 0])
def test_a_calculated_formula_is_its_value(tmp_path, result):
    import_text(tmp_path, workbook("=3*A9", result, calculated=True))
    assert Inspection.objects.get().superstructure == result


def test_an_earlier_export_does_not_undo_edits_unless_asked(tmp_path, api):
    import_text(tmp_path, nbi_text({"041": "P"}))
    import_text(tmp_path, "id,Ward\n0000123,North\n")
    import_text(tmp_path, "id,number,length_m\n0000123,1,20\n", "spans")
    sheets = {"bridges": bridge_sheet, "inspections": inspection_sheet, "spans": span_sheet}
    files = {kind: b"".join(write("csv", sheet())) for kind, sheet in sheets.items()}
    edits = {
        "bridges": {"service": "closed", "attributes": {"Ward": "South"}},
        "inspections": {"superstructure": 2},
        "spans": {"length_m": 25},
    }
    for model, (kind, edit) in zip((Bridge, Inspection, Span), edits.items(), strict=True):
        assert api.patch(f"/api/v1/{kind}/{model.objects.get().pk}/", edit, format="json").status_code == 200

    def state():
        return held(
            "service",
            "attributes__Ward",
            "condition",
            "inspection_set__superstructure",
            "span_set__length_m",
            "year_built",
        )

    files["bridges"] = files["bridges"].replace(b"1968", b"1969")
    assert all(warned(import_text(tmp_path, file, kind), "--edits overwrite") for kind, file in files.items())
    assert state() == [("closed", "South", "poor", 2, 25, 1969)]
    for kind, file in files.items():
        import_text(tmp_path, file, kind, options={"edits": "overwrite"})
    assert state() == [("posted", "North", "fair", 6, 20, 1969)]


def test_an_old_row_does_not_reopen_what_another_import_has_closed(tmp_path):
    import_text(tmp_path, nbi_text({"041": "P"}))
    import_text(tmp_path, "id,service\n0000123,closed\n")
    import_text(tmp_path, "id,service,inspected_on\n0000123,posted,2016-07-01\n")
    assert held("service") == ["closed"]
    import_text(tmp_path, "id,service\n0000123,posted\n")
    assert held("service") == ["posted"]


def test_an_extract_marks_nothing_and_a_whole_file_marks_what_it_lacks(tmp_path):
    def state(numbers, inspected):
        return nbi_text(*({"008": f"N{n}", "090": inspected} for n in numbers))

    import_text(tmp_path, state(range(20), "0615"))
    import_text(tmp_path, state(range(12), "0621"))
    assert not Bridge.objects.filter(unlisted=True).exists()
    import_text(tmp_path, state(range(18), "0622"))
    assert list(Bridge.objects.filter(unlisted=True).values_list("identifier", flat=True)) == ["N18", "N19"]


def test_the_overall_condition_alone_cannot_be_made_better_than_the_ratings(tmp_path):
    import_text(tmp_path, nbi_text({"059": "4"}))
    assert warned(import_text(tmp_path, "id,inspected_on,condition\n0000123,2016-07-01,good\n"), "was not changed")
    import_text(tmp_path, "id,inspected_on,deck\n0000123,2016-07-01,8\n")
    assert held("condition", "inspection_set__deck") == [("poor", 8)]


@pytest.mark.parametrize("order", [1, -1])
def test_a_later_files_undated_row_is_not_hidden_by_an_earlier_file(tmp_path, order):
    for text in [nbi_text({}), nbi_text({"090": "", "059": "2"}, {"008": "9", "090": "0623"})][::order] * 2:
        import_text(tmp_path, text)
    assert (held("condition"), Inspection.objects.count()) == (["poor", "fair"], 3)


def test_a_users_bridge_with_an_examples_number_is_their_own_and_outlives_the_examples(tmp_path):
    rated_bridge("R1-104", region="example", name="Generated", is_example=True)
    assert import_text(tmp_path, "id,name,superstructure\nR1-104,Mine,5\n")["created"] == 1
    import_text(tmp_path, "id,date,superstructure\nR1-104,2021-01-01,4\n", "inspections")
    assert import_text(tmp_path, "id,length_m\nR1-104,9\n")["updated"] == 1
    demo.remove()
    assert held("name", "condition", "length_m", "loadrating_set") == [("Mine", "poor", 9, None)]
