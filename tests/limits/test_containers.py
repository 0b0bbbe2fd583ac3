"""Small files that unpack or spread to something huge."""

import io
import json
import struct
import zipfile

import pytest
import xlsxwriter

from core._apart import pool
from core.errors import Refused
from core.tables import open_sources, rows, source
from networks.models import Link
from tests.support.data import import_text

pytestmark = pytest.mark.usefixtures("capped")


def workbook(*fills):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for fill in fills:
            fill(book.add_worksheet())
    return content.getvalue()


def table(sheet):
    sheet.write_row(0, 0, ["identifier", "name"])
    sheet.write_row(2, 0, ["B1", "Mill"])


def zipped(members, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def moved(content, old, new):
    """The workbook with a cell at another address, which is far quicker than writing it there."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    return zipped({name: archive.read(name).replace(old, new) for name in archive.namelist()})


@pytest.fixture
def read(tmp_path):
    def every_row(name, content, **options):
        (tmp_path / name).write_bytes(content)
        return [list(sheet) for each in open_sources(tmp_path / name, **options) for sheet in rows.sheets(each)]

    return every_row


@pytest.fixture
def little_memory(monkeypatch):
    limits = pool.Limits
    monkeypatch.setattr(pool, "Limits", lambda seconds, memory_mb: limits(seconds, 200))


def test_far_cells_on_many_sheets_are_added_up_and_one_sheet_can_still_be_read(read):
    content = moved(workbook(table, *[lambda sheet: sheet.write("AB9", "x")] * 12), b'r="AB9"', b'r="AB1048576"')
    with pytest.raises(Refused, match=r'sheets span more than the limit of 30,000,000 cells. "Sheet2" reaches row 1,0'):
        read("far.xlsx", content)
    assert read("far.xlsx", content, sheet="Sheet1") == [[(1, ["identifier", "name"]), (3, ["B1", "Mill"])]]


def test_a_far_formula_with_no_result_is_counted(read):
    content = workbook(lambda sheet: (table(sheet), sheet.write_formula("C9", "=1", None, "")))
    with pytest.raises(Refused, match="limit of 30,000,000 cells"):
        read("far.xlsx", moved(content, b'<c r="C9"', b'<c x="/" r="XFD1048576"'))


def test_a_far_cell_that_only_the_library_finds_is_stopped(read, little_memory):
    content = workbook(lambda sheet: (table(sheet), sheet.write("C9", 1)))
    with pytest.raises(Refused, match="cannot be read within the limit of 200 MB of memory"):
        read("far.xlsx", moved(content, b'r="C9"', b"r='AZ1048576'"))
    assert read("near.xlsx", content)[0][-1] == (9, ["", "", "1"])


def test_a_repeated_cell_of_opendocument_is_stopped(read, little_memory):
    names = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = (
        '<table:table table:name="S{}"><table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        'table:number-columns-repeated="20" office:value-type="float" office:value="1"/>'
        "</table:table-row></table:table>"
    )
    body = f"<office:body><office:spreadsheet>{''.join(map(sheet.format, range(9)))}</office:spreadsheet></office:body>"
    members = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    members["content.xml"] = f"<office:document-content {names}>{body}</office:document-content>"
    with pytest.raises(Refused, match="cannot be read within the limit of 200 MB of memory"):
        read("far.ods", zipped(members))


def test_one_long_text_in_many_cells_is_counted_each_time(read):
    with pytest.raises(Refused, match="limit of 64,000,000 characters"):
        read("long.xlsx", workbook(lambda sheet: sheet.write_column(0, 0, ["x" * 32_000] * 2100)))


def test_the_workbooks_of_a_zip_share_one_limit(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_WORKBOOK_CELLS", 250_000)
    far = moved(workbook(lambda sheet: sheet.write("A9", "x")), b'r="A9"', b'r="A100000"')
    assert read("two.zip", zipped({"a.xlsx": far, "b.xlsx": far})) == [[(100_000, ["x"])]] * 2
    with pytest.raises(Refused, match=r"three\.zip: its workbooks span more than the limit of 250,000 cells"):
        read("three.zip", zipped({f"{name}.xlsx": far for name in "abc"}))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_that_understates_its_size_is_refused(read, method):
    text = b"a,b\n1,2\n" + b"\n" * 2_000_000
    content = zipped({"a.csv": text}, method)
    assert read("true.zip", zipped({"a.csv": text[:99]}, method)) == [[(1, ["a", "b"]), (2, ["1", "2"])]]
    with pytest.raises(Refused, match=r"a\.csv unpacks to more than its stated size"):
        read("false.zip", content.replace(struct.pack("<I", len(text)), struct.pack("<I", 8)))


def test_records_that_share_no_names_are_refused(read):
    with pytest.raises(Refused, match="10,000 records and 10,000 names span more than the limit of 30,000,000 cells"):
        read("own.json", json.dumps([{f"k{n}": 1} for n in range(10_000)]).encode())


def test_too_many_headings_are_refused_but_not_a_record_along_one_line(read):
    with pytest.raises(Refused, match="line 1: has more than the limit of 16,384 columns"):
        read("wide.csv", b"name," * 100_000 + b"\n")
    assert len(read("wide.csv", b"-1.5," * 100_000 + b"0\n")[0][0][1]) == 100_001


def test_the_longest_cell_is_named(read):
    assert len(read("long.csv", b"a,b\n1," + b"x" * 131_072)[0][1][1][1]) == 131_072
    with pytest.raises(Refused, match=r"line 2: .* a cell is longer than the limit of 131,072 characters"):
        read("long.csv", b"a,b\n1," + b"x" * 131_073)


def test_thousands_of_links_between_two_nodes_are_numbered_in_turn(db, tmp_path):
    import_text(tmp_path, "from,to\n" + "a,b\n" * 3000, "network")
    assert set(Link.objects.values_list("name", flat=True)) == {"a–b", *(f"a–b ({n})" for n in range(2, 3001))}
