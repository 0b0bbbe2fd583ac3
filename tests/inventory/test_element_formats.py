"""FHWA's XML and SNBI, and the right answers of the real files."""

import csv
import io
import json
import tracemalloc
import zipfile
from datetime import date
from xml.etree import ElementTree

import pytest

from core import exporting, importing
from core.errors import Refused
from inventory.models import Bridge, ElementInspection
from tests.support.data import YEAR, import_text, shared, warned
from tests.support.elements import counts, load, stored
from tests.support.tables import exports

pytestmark = pytest.mark.django_db
DECK = {"STATE": 41, "STRUCNUM": "00 7", "EN": 12, "TOTALQTY": 100, "CS1": 90, "CS2": 10, "CS3": 0, "CS4": 0}
ROWS = [[12, None, 100, 90, 10, 0, 0], [510, 12, 100, 90, 10, 0, 0]]


def xml(*changes, between="\n"):
    """With its records on lines 3, 4 and so on."""
    records = ("".join(f"<{tag}>{text}</{tag}>" for tag, text in (DECK | each).items()) for each in changes)
    parts = ['<?xml version="1.0"?>', "<FHWAELEMENT>", *(f"<FHWAED>{r}</FHWAED>" for r in records), "</FHWAELEMENT>"]
    return between.join(parts)


TWO = xml({"EPN": ""}, {"EN": 510, "EPN": 12})


def load_xml(folder, content, name="2015OR_ElementData.xml", **options):
    return import_text(folder, content, "elements", name, **options)


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for suffix, text in members.items():
            archive.writestr(f"elements.{suffix}", text)
    return content.getvalue()


def exported_xml():
    return b"".join(exporting.write("xml", exporting.EXPORTS["elements"]()))


def records_in(content):
    return sorted([(field.tag, field.text) for field in record] for record in ElementTree.fromstring(content))


@pytest.fixture
def bridge():
    return Bridge.objects.create(identifier="00 7", region="41")


@pytest.mark.parametrize(
    "content",
    [
        TWO,
        TWO.replace('"1.0"', '"1.0" encoding="UTF-16"').encode("utf-16"),
        TWO.replace("\n", "\r\n").encode("utf-8-sig"),
        TWO.replace("FHWAED", "f:fhwaed").replace("<FHWAELEMENT", '<FHWAELEMENT xmlns:f="urn:x"'),
        TWO.replace("<CS3>0</CS3>", "<!-- none --><NOTE><CS3>5</CS3></NOTE>").replace(">90<", "> <![CDATA[9]]>0.0 <"),
        zipped(xml=TWO, xsd="<schema/>"),
    ],
)
def test_spellings_of_the_xml(tmp_path, bridge, content):
    assert warned(load_xml(tmp_path, content), "dated 2015, from the file's name")
    assert stored() == ROWS
    assert ElementInspection.objects.values_list("date", "vintage").get() == (date(2015, 1, 1), 2015)


def test_the_xml_takes_a_stated_date_and_otherwise_asks(tmp_path, bridge):
    for name in ("elements.xml", "download 2024-03-01.xml", f"{YEAR + 1}OR.xml"):
        with pytest.raises(Refused, match="with --date"):
            load_xml(tmp_path, TWO, name)
    assert load_xml(tmp_path, TWO, options={"date": "2014-08-09"})["warnings"] == []
    assert ElementInspection.objects.values_list("date", "vintage").get() == (date(2014, 8, 9), None)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"EN": 16, "CS1": 80}, '"TOTALQTY": .*add up to 90'),
        ({"EN": 16, "CS2": "ten"}, '"CS2": .*not a number'),
        ({"EN": 16, "CS1": "9" * 400}, '"CS1": .*must be a number'),
        ({"EN": 16, "CS1": "9" * 4000}, '"CS1": is longer than'),
        ({"EN": 16, "CS1": "9<b/>0"}, '"CS1": holds another tag'),
        ({"EN": "16</EN><EN>38"}, '"EN": is given twice'),
        ({"EN": 515, "EPN": 107}, '"EPN": .*not an element of this inspection'),
        ({"STRUCNUM": "8"}, '"STRUCNUM": there is no bridge "8" in region 41'),
        ({"STATE": "24"}, 'there is no bridge "00 7" in region 24'),
        ({"STRUCNUM": ""}, '"STRUCNUM": is empty'),
        ({}, '"EN": .*also on line 3'),
    ],
)
def test_a_bad_record_is_refused_by_line(tmp_path, bridge, change, words):
    with pytest.raises(Refused, match=f"line 4, .*{words}"):
        load_xml(tmp_path, xml({}, change))
    assert counts(load_xml(tmp_path, xml({}, change, change, between=""), skip_bad_rows=True)) == (1, 0, 0, 2)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            TWO.replace("<FHWAE", '<!DOCTYPE a [<!ENTITY b "90">]><FHWAE', 1).replace(">90<", ">&b;<"),
            "line 2: .*DOCTYPE",
        ),
        (TWO.replace("<FHWAE", '<!DOCTYPE a SYSTEM "elements.dtd"><FHWAE', 1), "DOCTYPE"),
        (TWO.replace(">90<", ">&b;<"), "line 3: .*undefined entity"),
        (TWO[:-20], "line 4: the XML is damaged or cut short"),
        (TWO.replace("</FHWAED>", "", 1), "inside each other"),
        ("<a>" * 100, "inside each other"),
        ("<a b='" + "x" * 2_000_000, "longer than the limit"),
        ("<a>" + "".join(f"<t{n}/>" for n in range(2000)), "kinds of tag"),
        ("<osm><node/></osm>", "no FHWAED records"),
    ],
    ids=lambda value: value[:20],
)
def test_xml_that_is_not_read(tmp_path, bridge, content, words):
    with pytest.raises(Refused, match=words):
        load_xml(tmp_path, content, skip_bad_rows=True)
    assert stored() == []


def test_memory_does_not_grow_with_the_records(tmp_path, monkeypatch):
    for module in ("checking", "storing"):
        monkeypatch.setattr(f"inventory._elements.{module}.BRIDGES_AT_ONCE", 2)
    Bridge.objects.bulk_create(Bridge(identifier=f"N{n}", region="41") for n in range(50))
    path = tmp_path / "2015OR.xml"
    path.write_text(xml(*({"STRUCNUM": f"N{n // 400}", "EN": 1000 + n % 400} for n in range(20_000))))
    monkeypatch.setattr("core.tables.source._BLOCK", 1 << 14)
    tracemalloc.start()
    assert importing.run("elements", [(path, path.name)])["created"] == 20_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 2


def test_the_xml_holds_what_is_in_force(tmp_path):
    Bridge.objects.create(identifier="A&B <1>", region="Oregon")
    rows = ("2015,12,,9,9,0,0,0", "2015,228,,8,6,0,0,2", "2018,12,,9.5,0.00001,9.49999,0,0")
    load(tmp_path, *(f"A&B <1>,{row}" for row in rows))
    names = ("STATE", "STRUCNUM", "EN", "TOTALQTY", "CS1", "CS2", "CS3", "CS4")
    assert records_in(exported_xml()) == [
        list(zip(names, ("41", "A&B <1>", *row.split()), strict=True))
        for row in ("12 9.5 0.00001 9.49999 0 0", "228 8 6 0 0 2")
    ]
    with pytest.raises(Refused, match="bridges cannot be written as XML"):
        exporting.write("xml", exporting.EXPORTS["bridges"]())


def snbi(*elements, day="20240510"):
    pile = {"BE01": "228", "BE02": 0, "BE03": 8, "BCS01": 8}
    inspections = [{"BIE01": "2", "BIE02": day}, {"BIE01": "7", "BIE02": "20240901"}]
    bridge = {"BL01": 41, "BID01": "00 7", "BC01": "7", "Inspections": inspections}
    return json.dumps([bridge | {"Elements": [pile | each for each in elements]}])


def test_snbi_bridges_bring_their_elements_and_a_bad_one_costs_no_bridge(tmp_path):
    assert counts(import_text(tmp_path, snbi())) == (1, 0, 0, 0)
    content = snbi({}, {"BE01": 12, "BE03": 9}, {"BE01": 510, "BE02": 12}, {"BE01": 515, "BE02": 107})
    result = import_text(tmp_path, content)
    assert (counts(result), result["elements"]) == ((0, 1, 0, 0), 2)
    assert warned(result, "Left out as bad: 2 elements", 'line 1, "BE03"', "add up to 8")
    assert warned(result, "element 515 under 107", "kept as it is given")
    assert ElementInspection.objects.get().date == date(2024, 5, 10)
    assert counts(import_text(tmp_path, content)) == (0, 0, 1, 0)
    with pytest.raises(Refused, match='line 1, "BE03"'):
        import_text(tmp_path, content, "elements")
    assert counts(import_text(tmp_path, content, "elements", skip_bad_rows=True)) == (0, 0, 2, 2)


def test_a_skipped_snbi_bridge_brings_no_elements(tmp_path, bridge):
    result = import_text(tmp_path, snbi({}).replace('"BC01": "7"', '"BC01": "77"'), skip_bad_rows=True)
    assert (counts(result), stored()) == ((0, 0, 0, 1), [])


def test_snbi_dates(tmp_path, bridge):
    with pytest.raises(Refused, match=r'"BIE02": .*in the future'):
        import_text(tmp_path, snbi({}, day=f"{YEAR + 1}0101"), "elements")
    import_text(tmp_path, snbi({"BCS01": 6, "BCS04": 2}, day=None), "elements", options={"date": "2023-04-05"})
    with pytest.raises(Refused, match=r"has no date .* would clear the severe state of element 228 of 2023-04-05"):
        import_text(tmp_path, snbi({}, day=None), "elements")


def run(kind, name, **options):
    path = shared(name)
    return importing.run(kind, [(path, path.name)], **options)


def hold_oregons(numbers):
    Bridge.objects.bulk_create(Bridge(identifier=number, region="41") for number in set(numbers))


def test_oregons_xml_gives_its_right_answers_and_exports_to_the_same_records():
    records = records_in(shared(name := "elements/2015OR_ElementData.xml").read_bytes())
    hold_oregons(dict(record)["STRUCNUM"] for record in records)
    assert counts(run("elements", name)) == (13_419, 0, 0, 0)
    assert ElementInspection.objects.count() == 1740
    decks = [row for row in exports("elements")["elements"] if row["element"] == 12]
    area = sum(row["quantity"] for row in decks)
    assert (len(decks), area) == (535, 5_797_340)
    assert sum(row["health_index"] * row["quantity"] for row in decks) / area == pytest.approx(88.61, abs=0.005)
    assert records_in(exported_xml()) == records
    assert counts(run("elements", name)) == (0, 0, 13_419, 0)


def test_oregons_xml_on_infobridges_inventory():
    run("bridges", "inventories/infobridge_oregon_2024.csv")
    result = run("elements", "elements/2015OR_ElementData.xml", skip_bad_rows=True)
    assert (ElementInspection.objects.count(), result["created"] + result["rejected"]) == (602, 13_419)


def test_infobridges_decks_have_its_own_health_index():
    with shared(name := "elements/infobridge_OR_2024_decks.txt").open() as file:
        rows = list(csv.DictReader(file, quotechar="'"))
    hold_oregons(row["STRUCTURE_NUMBER"].strip() for row in rows)
    result = run("elements", name)
    assert (counts(result), result["warnings"]) == ((773, 0, 0, 0), [])
    assert ElementInspection.objects.filter(date=date(2024, 1, 1), vintage=2024).count() == 565
    theirs = {(row["STRUCTURE_NUMBER"].strip(), int(row["ELEMENT_NUMBER"])): float(row["HI"]) for row in rows}
    ours = {(row["bridge"], row["element"]): row["health_index"] for row in exports("elements")["elements"]}
    assert ours == pytest.approx(theirs, abs=0.00501)


def test_the_snbi_sample():
    assert run("bridges", "snbi/sample_15558X.json")["elements"] == 20
    deck = exports("elements")["elements"][0]
    assert (deck["element"], deck["date"], round(deck["health_index"], 2)) == (12, "2016-03-17", 83.96)
    assert counts(run("elements", "snbi/sample_15558X.json")) == (0, 0, 20, 0)


def test_portland(tmp_path):
    run("bridges", "snbi/portland_snbi.json")
    assert len(stored()) == 1016
    table = b"".join(exporting.write("csv", exporting.EXPORTS["elements"]()))
    assert counts(import_text(tmp_path, table, "elements")) == (0, 0, 1016, 0)
    ElementInspection.objects.all().delete()
    assert counts(run("elements", "snbi/portland_snbi.json")) == (1016, 0, 0, 0)
