"""An authority's own files: other scales, histories, other containers, limits, and damage."""

import io
import zipfile
from datetime import date

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from xlsxwriter import Workbook

from core import exporting, importing
from core.errors import Refused
from core.tables import rows as table_rows
from inventory.models import Bridge, Inspection, LoadRating, Span
from tests.support.data import import_text, nbi_text, shared

pytestmark = pytest.mark.django_db
BCI = "0=unknown; 0-60=poor; 60-70=fair; 70-100=good"


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(f"{name}.csv"), text, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def workbook(cells):
    content = io.BytesIO()
    with Workbook(content, {"default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet("Notes").write(0, 0, "About this file")
        sheet = book.add_worksheet("Bridges")
        for (row, column), value in cells.items():
            sheet.write(row, column, value)
    return content.getvalue()


def grid(*rows):
    return {(r, c): value for r, row in enumerate(rows) for c, value in enumerate(row)}


def history(bridge, field="condition"):
    return [
        (day.isoformat(), value) for day, value in bridge.inspection_set.order_by("date").values_list("date", field)
    ]


@pytest.mark.parametrize(
    "content",
    [
        workbook(grid(["Our bridges"], ["ID", "Length (m)", "Inspected"], ["007", 1.234, date(2020, 4, 3)])),
        zipped(bridges="id,length_m,inspected\n007,1.234,2020-04-03\n"),
        "id,length,inspected\n-,mm,date\n007,1234,3 Apr 2020\n",
        "id,length,inspected\n007,123.4 cm,20200403\n",
        '[{"identifier": "007", "length_m": 1.234, "inspected_on": "2020-04-03"}]',
    ],
    ids=["workbook", "zip", "units row", "units in cells", "json"],
)
def test_other_containers_and_units(tmp_path, content):
    import_text(tmp_path, content)
    found = Bridge.objects.values_list("identifier", "length_m", "inspected_on").get()
    assert found == ("007", pytest.approx(1.234), date(2020, 4, 3))


@pytest.mark.parametrize(
    ("text", "option", "field", "value"),
    [
        ('id,operating_factor\nA,"1,234"\n', {"decimal": ","}, "loadrating_set__operating_factor", 1.234),
        ("id,inspected\nA,03/04/2020\n", {"date_order": "mdy"}, "inspected_on", date(2020, 3, 4)),
    ],
)
def test_an_ambiguous_value_is_refused_until_the_user_decides(tmp_path, text, option, field, value):
    with pytest.raises(Refused, match="nothing else in the column decides"):
        import_text(tmp_path, text)
    import_text(tmp_path, text, options=option)
    assert Bridge.objects.values_list(field, flat=True).get() == value


def test_doubtful_optional_values_are_left_empty_with_warnings(tmp_path):
    result = import_text(tmp_path, "id,lat,lon,built,material\nA,95,3,2190,Cheese\nB,0,0,1950,Weathering Steel\n")
    assert list(Bridge.objects.values_list("latitude", "year_built", "material")) == [
        (None, None, ""),
        (None, 1950, "steel"),
    ]
    assert all(any(words in warning for warning in result["warnings"]) for words in ('"95"', '"2190"', '"Cheese"'))


def test_every_bad_row_is_kept_and_skipped_only_on_request(tmp_path):
    text = "id,deck\nA,1\nB\nC,1,2\nD,x\nTotal,2\n"
    with pytest.raises(Refused) as refusal:
        import_text(tmp_path, text)
    assert [problem.line for problem in refusal.value.problems] == [3, 4, 5, 6]
    result = import_text(tmp_path, text, skip_bad_rows=True)
    assert (result["created"], result["rejected"]) == (1, 4)


def test_a_scale_and_a_column_for_each_year(tmp_path):
    text = "id,inspected,BCI,2013,2011,2009,2007\nA,2013-05-20,59.9,59.9,60,70,0\n"
    assert "their scale is not known" in import_text(tmp_path, text)["warnings"][0]
    import_text(tmp_path, text, options={"condition_scale": BCI})
    assert history(Bridge.objects.get()) == [("2009-01-01", "good"), ("2011-01-01", "fair"), ("2013-05-20", "poor")]
    assert Inspection.objects.get(date="2011-01-01").notes == "As recorded: condition 60."
    assert import_text(tmp_path, text, options={"condition_scale": BCI})["unchanged"] == 1


def test_letters_become_ratings_and_a_value_off_the_scale_is_a_bad_row(tmp_path):
    options = {"condition_scale": "A=8; B=6; C=4; D=2", "history": "superstructure"}
    import_text(tmp_path, "id,Condition 2015,Condition 2020\nA,a,C\n", options=options)
    assert history(Bridge.objects.get(), "superstructure") == [("2015-01-01", 8), ("2020-01-01", 4)]
    with pytest.raises(Refused, match='line 2, "deck": "E" is not on the condition scale'):
        import_text(tmp_path, "id,deck\nB,E\n", options=options)
    with pytest.raises(Refused, match="bands overlap"):
        import_text(tmp_path, "id,deck\nB,1\n", options={"condition_scale": "0-70=poor; 60-100=good"})


def test_ontario_with_its_condition_history():
    result = importing.run(
        "bridges", [(shared("inventories/ontario.csv"), "ontario.csv")], options={"condition_scale": BCI}
    )
    # Two of its 2,802 rows describe one bridge.
    assert (result["created"], result["rejected"]) == (2801, 0)
    assert any('"10 - 325/" is also on line 388' in warning for warning in result["warnings"])
    bridge = Bridge.objects.get(identifier="1 -  85/")
    assert (bridge.year_built, bridge.material, bridge.length_m, bridge.span_count) == (2011, "steel", 41.2, 1)
    assert [condition for _, condition in history(bridge)] == ["good", "good", "fair", "poor", "poor", "poor", "good"]


def fixed_width():
    """The row of `nbi_text`, placed by FHWA's published layout."""
    places = {1: "243", 4: "        0000123", 19: "1", 38: "MILL RUN", 63: "RAMP 'A'(8)", 130: "39303000076151800"}
    places |= {157: "1968", 165: "001200", 199: "A", 202: "302", 208: "002", 218: "00250000485", 259: "767NN1486 292"}
    record = [" "] * 432
    for start, text in (places | {287: "0716"}).items():
        record[start - 1 : start - 1 + len(text)] = text
    return "".join(record) + "\r\n"


def test_the_fixed_width_record_reads_as_the_delimited_one(tmp_path):
    import_text(tmp_path, nbi_text({}))
    assert import_text(tmp_path, fixed_width())["unchanged"] == 1
    with pytest.raises(Refused, match="line 2: the record has 200 characters"):
        import_text(tmp_path, fixed_width() + fixed_width()[:200])


def test_spans_are_imported_and_a_bad_one_is_named(tmp_path):
    import_text(tmp_path, nbi_text({}))
    with pytest.raises(Refused, match='line 2, "Ring thickness": "1,4 m thick" is not a number'):
        import_text(tmp_path, "bridge;span no;length;Ring thickness\n0000123;1;15;1,4 m thick\n", "spans")
    with pytest.raises(Refused, match="must be less than the rise"):
        import_text(tmp_path, "bridge,number,length,rise,quarter rise\n0000123,1,15,3,4\n", "spans")
    import_text(tmp_path, "bridge;span no;length;Ring thickness\n0000123;1;15;1,4\n", "spans")
    assert Span.objects.get().ring_m == 1.4


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "json", "geojson"])
def test_every_export_imports_again_unchanged_and_into_a_new_installation(tmp_path, file_format):
    import_text(
        tmp_path, nbi_text({"090": "606"}, {"008": "2", "007": "'=SUM(1)'", "064": "99.9"}, {"008": "3", "090": ""})
    )
    import_text(tmp_path, nbi_text({"059": "4"}))
    import_text(tmp_path, "id,number,length_m\n2,1,12.5\n", "spans")
    kinds = ["bridges", "inspections", "ratings", "spans"][: 1 if file_format == "geojson" else None]

    def exports():
        return [b"".join(exporting.write(file_format, exporting.EXPORTS[kind]())) for kind in kinds]

    def contents():
        return [list(exporting.EXPORTS[kind]().rows) for kind in kinds]

    files, before = exports(), contents()
    for kind, content in zip(kinds, files, strict=True):
        result = import_text(tmp_path, content, kind)
        assert (result["created"], result["updated"], result["warnings"]) == (0, 0, []), kind
    Bridge.objects.all().delete()
    for kind, content in zip(kinds, files, strict=True):
        import_text(tmp_path, content, kind)
    assert contents() == before


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_each_kinds_template_imports(web, tmp_path, file_format):
    for kind in (kind for kind, each in importing.IMPORTERS.items() if each.template):
        content = b"".join(web.get(f"/import/{kind}/?template={file_format}"))
        assert import_text(tmp_path, content, kind)["created"] == (3 if kind == "elements" else 1)


def test_an_inspections_file_cannot_change_a_load_rating(tmp_path):
    import_text(tmp_path, "id\nA\n")
    result = import_text(tmp_path, "id,date,deck,operating_factor\nA,2020-01-01,5,3\n", "inspections")
    assert (LoadRating.objects.count(), "were not used" in result["warnings"][0]) == (0, True)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: zipped(bomb=b"\n" * 70_000_000), "200 times its size"),
        (lambda: workbook({(0, 0): "id", (1_000_000, 16_000): "far"}), "30,000,000 cells"),
        (lambda: "id\n" + "x" * 3_000_000, "a line of more than"),
        (lambda: '[{"id": ' + "[" * 100 + "]" * 100 + "}]", "nested more than 40"),
        (lambda: "id\n" + "".join(f"{n}\n" for n in range(200)), "limit of 100 rows"),
        (lambda: "id,name\nA,Réservoir Évry à côté".encode() + b"\xff\n", "UTF-8 with a damaged character"),
    ],
)
def test_a_file_beyond_a_limit_is_refused(tmp_path, monkeypatch, content, words):
    monkeypatch.setattr(table_rows, "MAX_ROWS", 100)
    with pytest.raises(Refused, match=words):
        import_text(tmp_path, content())


SAMPLES = [
    ("bridges", nbi_text({}, {"008": "2"}).encode()),
    ("bridges", fixed_width().encode() * 2),
    ("bridges", "id;Länge;length (ft);inspected;lat;lon;2010\nA;1;1.234,5;23.04.2020;50,1;3,2;good\n".encode("utf-16")),
    ("bridges", workbook(grid(["id", "length_m", "inspected"], ["A", 12.5, date(2020, 4, 3)]))),
    ("bridges", zipped(one="id,length_m\nA,1\n", two="id,length_m\nB,2\n")),
    (
        "bridges",
        b'{"features": [{"type": "Feature", "geometry": {"type": "Point", "coordinates": [3, 50]},'
        b'"properties": {"id": 1}}]}',
    ),
    ("inspections", b"id,date,deck,notes\nA,2020-01-31,5,Cracked\nA,1 Feb 2021,N,\n"),
    ("spans", b"id,number,length_m,rise_m\nA,1,15,4.2\nA,2,15,4.2\n"),
    (
        "axle-loads",
        b"date,axle 1 (kg),axle 2 (kg),gross (kg)\n2020-01-01,5000,9000,14000\n2020-01-02,6000,7000,13000\n",
    ),
    ("axle-loads", b"        1 1 32020 8 0    0 2 2 15000 8012000111800 5000 300010000    0\n" * 3),
    ("axle-loads", b"W|24|123|1|1|2020|3|1|8|9||33000|2|11000|120|22000\n" * 3),
    ("stress", b"time,stress (MPa)\n0,1.5\n1,42\n2,-3\n3,20\n"),
]
JUNK = [b"", b"\0", b",", b";", b'"', b"'", b"\n", b"-", b"1e999", b"9" * 30, b"nan", b"\xff\xfe", b"null", b"[]", b" "]


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), st.sampled_from(JUNK)), max_size=4),
)
def test_damaged_input_gives_a_result_or_a_clear_refusal(tmp_path, sample, damage):
    Bridge.objects.get_or_create(identifier="A")
    kind, content = sample
    for place, removed, junk in damage:
        start = int(place * len(content))
        content = content[:start] + junk + content[start + removed :]
    try:
        outcome = import_text(tmp_path, content, kind, dry_run=True)["rejected"] == 0
    except Refused as refusal:
        outcome = str(refusal).startswith("file.csv")
    assert outcome
