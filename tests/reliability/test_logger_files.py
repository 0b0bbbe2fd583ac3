"""Stress records as loggers and spreadsheets write them."""

import io
from datetime import datetime, timedelta

import pytest
import xlsxwriter

from core.errors import Refused
from inventory.models import StressRecord
from tests.support.data import import_text

pytestmark = pytest.mark.django_db

MPA = [1, 31, -9, 12, 4, 22, 2, 7]
SPECTRUM = [[5, 0.5], [8, 1], [20, 0.5], [30, 0.5], [31, 0.5], [40, 0.5]]
"""Counted by hand: 12 to 4 closes, and the other ranges are half cycles."""
TOA5 = """"TOA5","Pier","CR6","4412","CR6.Std.11","CPU:g.CR6","2210","Fast"
"TIMESTAMP","RECORD","BattV","North","South","Spare","PTemp_C","Note"
"TS","RN","Volts","MPa","MPa","MPa","Deg C",""
"","","Smp","Smp","Smp","Smp","Smp","Smp"
""" + "".join(
    f'"2023-01-31 08:00:0{n / 2:g}",{n + 70},12.{n % 3},{v},{v / 2},"NAN",{"NAN" if n == 3 else 9.5 + n % 2},"ok"\n'
    for n, v in enumerate(MPA)
)


def table(header, row, start=datetime(2023, 1, 31, 23, 59, 58), step=0.5):
    rows = (row.format(t=start + timedelta(seconds=step * n), n=n, v=v, other=20 + n % 3) for n, v in enumerate(MPA))
    return "\n".join([*filter(None, [header]), *rows, ""])


@pytest.fixture
def load(tmp_path):
    return lambda text, name="g.csv", mapping=None, **options: import_text(
        tmp_path, text, "stress", name, options=options, mapping=mapping
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("Time,S (MPa)", "{t:%Y-%m-%d %H:%M:%S.%f},{v}"), {}),
        (table("Time,S (MPa)", "{t:%Y-%m-%dT%H:%M:%S.%f}+01:00,{v}"), {}),
        (table("Time,S (MPa)", "{t:%Y-%m-%d %H:%M:%S},{v}"), {}),
        (table("Time,S (MPa)", "{t:%m/%d/%Y %I:%M:%S.%f %p},{v}"), {}),
        (table("Time,S (MPa)", "{t:%d %b %Y %H:%M:%S.%f},{v}"), {}),
        (table("Time,S (MPa)", "{t:%H:%M:%S.%f},{v}"), {}),
        (table("Time,S (MPa)", "{t:%M:%S.%f},{v}"), {}),
        (table("Time,S (MPa)", "{t:%d/%m/%Y %H:%M:%S},{v}", datetime(2023, 2, 1, 23, 59, 58), 1), {}),
        (table("Time,S (MPa)", "{t:%Y-%m-%d %H:%M:%S},{v}", step=-1), {}),
        (table("Datum;Zeit;DMS 1\n;;N/mm²", "{t:%d.%m.%Y};{t:%H:%M:%S,%f};{v},0"), {}),
        (table("Date\tTime\tG\tTemperature", "{t:%Y/%m/%d}\t{t:%H:%M:%S.%f}\t{v}\t{other}"), {"unit": "MPa"}),
        (table("Time  G (MPa)  Temp (C)", "{t:%Y-%m-%d %H:%M:%S.%f}  {v}  {other}"), {}),
        (table("", "{t:%Y-%m-%d %H:%M:%S.%f},{n},{v}"), {"unit": "MPa"}),
        (table("Scan,T (°C),S 1,Battery", "{n},{other},{v},{other}"), {"unit": "MPa"}),
        (table("Year,Day,HHMM,Seconds,G (MPa)", "{t:%Y,%j,%H%M,%S},{v}", step=1), {}),
        (table("Rate,100\nTime,G (MPa)", "{n},{v}"), {}),
        (table("t,G (MPa)", "{n},{v}").replace("\n4,", "\nt,G (MPa)\n4,"), {}),
        (table("Time,G", "{n},{v} MPa"), {}),
        (table("t,G (MPa),Load (kN),Ch 3", "{n},{v},{other},{other}"), {}),
        (table("t,A (MPa),B (MPa)", "{n},{other},{v}"), {"mapping": {"gauge": "B"}}),
        (table("t,G (MPa),Remark", "{n},{v},").replace("31,", "31,max"), {}),
        *(
            (table("Time,G (MPa)", "{t:%Y-%m-%d %H:%M:%S.%f},{v}") + foot, {})
            for foot in ("Total,70\n", "Max,31\nMin,-9\nMean,8.75\n", ",70\n", "\nRange (all),40\n", "Ukupno,70\n")
        ),
        *((table("t,G (MPa)", "{n},{v}") + foot, {}) for foot in ("Sum,70\n", ",70\n", "28,70\n", "Count: 8\n")),
        (table("G (MPa)", "{v}") + "70\n", {}),
        (table("G (MPa)", "{v}") + "\n70\n8.75\n8\n", {}),
        (table("Label,G (MPa)", ",{v}") + "Range,40\nTotal,70\n", {}),
        (table("t,G (MPa)\nTotal,70", "{n},{v}"), {}),
    ],
)
def test_every_layout_gives_the_same_cycles(load, text, options):
    assert load(text, **options)["created"] == 1
    assert StressRecord.objects.values_list("spectrum", "readings").get() == (SPECTRUM, 8)


def test_a_campbell_file_gives_its_gauges_and_names_its_other_channels(load):
    result = load(TOA5, "pier.dat")
    assert [(each["name"], each["range_mpa"]) for each in result["records"]] == [
        ("pier, North MPa", 40),
        ("pier, South MPa", 20),
    ]
    assert all(name in result["warnings"][0] for name in ("RECORD", "BattV", "PTemp", "Spare", "Note"))
    assert "too small" in load(TOA5.replace("Smp", "Avg"), "pier.dat")["warnings"][0]


def test_gauges_that_are_chosen_one_by_one_keep_their_own_names(load):
    for gauge in ("North", "South"):
        assert load(TOA5, mapping={"gauge": gauge})["created"] == 1


def test_a_workbooks_stamps_are_read_and_its_other_sheets_named(load):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "yyyy-mm-dd hh:mm:ss.000"}) as book:
        book.add_worksheet("Notes").write_row(0, 0, ["Made by", "the district"])
        for sheet in map(book.add_worksheet, ("Monday", "Tuesday")):
            sheet.write_row(0, 0, ["Time", "G (MPa)"])
            for n, value in enumerate(MPA):
                sheet.write_row(n + 1, 0, [datetime(2023, 1, 31, 23, 59, 58) + timedelta(seconds=n / 2), value])
    assert 'not "Tuesday"' in load(content.getvalue(), "g.xlsx")["warnings"][0]
    assert StressRecord.objects.get().spectrum == SPECTRUM


@pytest.mark.parametrize(
    ("text", "line"),
    [
        *(
            (table("t,G (MPa)", "{n},{v}").replace(",12", f",{mark}"), 5)
            for mark in ("NAN", "", "-9999", "7999", "Out of range")
        ),
        (table("Time,G (MPa)", "{t:%Y-%m-%d %H:%M:%S},{v}", step=1).replace("02-01", "02-02"), 4),
        (table("Time,Record,G (MPa)", "{t:%H:%M},{n},{v}").replace(",7,7", ",9,7"), 9),
    ],
)
def test_a_gap_is_refused_with_advice_that_works(load, text, line):
    with pytest.raises(Refused, match=f"line {line}.*has a gap.*--gaps join"):
        load(text)
    result = load(text, gaps="join")
    assert (result["records"][0]["range_mpa"], f"line {line}" in result["warnings"][0]) == (40, True)


def test_a_gauge_may_start_late(load):
    result = load(table("t,G (MPa)\n-2,NAN\n-1,NAN", "{n},{v}"))
    assert (StressRecord.objects.get().spectrum, "at its start" in result["warnings"][0]) == (SPECTRUM, True)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("t,G (MPa)\n3,0\n1,2\n4,5\n0,7\n5,8\n2,9\n", {"gaps": "join"}, "out of order"),
        (table("t,Temperature", "{n},{other}"), {"unit": "MPa"}, "--map gauge=HEADING"),
        (table("t,Strain (%)", "{n},0.00{other}"), {}, "a unit that is not read"),
        (table("t,Stress (MPa x 10)", "{n},{v}"), {}, "a unit that is not read"),
        (table("t,G (MPa)", "{n},{v}"), {"unit": "strain"}, "Leave --unit out"),
        (table("t,G (MPa)", "{n},{v}"), {"mapping": {"stress": "G"}}, "The fields are time"),
        (table("t,G (MPa)", "{n},{v}").replace(",12", ",12 µε"), {}, "line 5.*not in the unit"),
    ],
)
def test_doubt_is_refused(load, text, options, words):
    with pytest.raises(Refused, match=words):
        load(text, **options)


def test_a_range_that_suggests_another_unit_is_warned_of(load):
    assert "Check the unit" in load(table("t,G", "{n},{v}e-5"), unit="microstrain")["warnings"][0]
