"""One hazard curve of several, and tables that hold more than the curve."""

import io
import math
import zipfile

import pytest
import xlsxwriter

from core.errors import Refused
from lcc.seismic.models import HazardCurve, HazardLink
from tests.lcc.seismic.support import single_span
from tests.support.data import import_text

pytestmark = pytest.mark.django_db

LEVELS, RATES = [0.05, 0.2, 0.4, 0.9], [0.03, 0.004, 0.0007, 0.00005]
ROWS = "0.05,0.03\n0.2,0.004\n0.4,0.0007\n0.9,0.00005\n"
PLAIN = "PGA (g),Annual rate\n" + ROWS


def openquake(kind="mean", factor=1, imt="PGA", more=""):
    chances = ",".join(f"{-math.expm1(-50 * factor * rate):.9E}" for rate in RATES)
    title = f"""#,,,,,,"generated_by='OpenQuake engine', kind='{kind}', investigation_time=50.0, imt='{imt}'"\n"""
    return f"{title}lon,lat,depth,{','.join(f'poe-{level}' for level in LEVELS)}\n10,45,0,{chances}\n{more}"


def nshmp(factor=1):
    return f"name,lon,lat,0.05,0.2,0.4,0.9\nB1,10,45,{','.join(str(factor * rate) for rate in RATES)}\n"


def plain(factor):
    return "PGA (g),Annual rate\n" + "".join(f"{x},{factor * y}\n" for x, y in zip(LEVELS, RATES, strict=True))


def long(column, **factors):
    rows = (f"{label},{row}\n" for label, factor in factors.items() for row in plain(factor).splitlines()[1:])
    return f"{column},PGA (g),Annual rate\n{''.join(rows)}"


@pytest.fixture
def load(tmp_path):
    def run(content, name="site.csv", mapping=None, **options):
        if isinstance(content, dict):
            with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
                for member, text in content.items():
                    archive.writestr(member, text)
            content, name = packed.getvalue(), "pga_and_pgv.zip"
        return import_text(tmp_path, content, "hazard", name, options=options, mapping=mapping)

    return run


def held():
    return [(curve.levels_g, curve.annual_rates) for curve in HazardCurve.objects.order_by("measure")]


def expected(*factors):
    return [(pytest.approx(LEVELS), pytest.approx([factor * rate for rate in RATES], rel=1e-6)) for factor in factors]


@pytest.mark.parametrize(
    ("content", "named"),
    [
        ({"a.csv": openquake("quantile-0.16", 0.5), "m.csv": openquake(), "z.csv": openquake("rlz-002", 2)}, "z.csv"),
        ({"m.csv": openquake(), "v.csv": openquake(imt="PGV"), "w.csv": openquake(imt="AvgSA")}, "w.csv"),
        ({"m.csv": openquake(), "x.csv": "lon,lat,PGA-0.1,PGA-0.02\n10,45,0.2,0.4\n", "job.ini": "[a]"}, "x.csv"),
        ({"PGA/curves.csv": nshmp(), "PGA/gmm/ASK_14/curves.csv": nshmp(0.3), "PGA/map.csv": "a"}, "ASK_14"),
        ({"PGA/total.csv": nshmp(), "PGA/source/FAULT.csv": nshmp(0.3), "config.json": "{}"}, "FAULT"),
        ({"PGA/curves.csv": nshmp(), "PGA/curves-truncated.csv": nshmp(2), "PGV/curves.csv": nshmp(3)}, "truncated"),
        ({"B1_mean.csv": PLAIN, "B1_p84.csv": plain(2), "B1_median.csv": plain(0.8)}, "B1_p84"),
        ({"B1.csv": PLAIN, "B1 84th percentile.csv": plain(2)}, "84th"),
        (long("Statistic", p16=0.5, Mean=1, p84=2), "p84"),
        (long("name", mean=1, p84=2), "p84"),
        (long("name,lat,lon", **{"Total,45,10": 1, "Fault,45,10": 0.6, "Grid,45,10": 0.4}), "Grid"),
        (long("Source", Fault=0.6, Grid=0.4, Total=1), "Grid"),
        ("Fractile,0.05,0.2,0.4,0.9\n0.84,0.06,0.008,0.002,0.0001\nmean,0.03,0.004,0.0007,0.00005\n", "0.84"),
    ],
)
def test_the_mean_or_total_is_taken_and_the_rest_is_named(load, content, named):
    result = load(content, **({"values": "rate"} if "Fractile" in content else {}))
    assert held() == expected(1)
    assert any(named in warning and "assed over" in warning for warning in result["warnings"])


def test_the_mean_is_what_a_bridge_gets(load):
    single_span(latitude=45, longitude=10)
    load({"hazard_curve-mean-PGA_1.csv": openquake(), "quantile_curve-0.95-PGA_1.csv": openquake("quantile-0.95", 3)})
    assert HazardLink.objects.get().curve.annual_rates == pytest.approx(RATES)


@pytest.mark.parametrize(
    ("content", "label"),
    [
        (openquake("quantile-0.95", 2), "quantile-0.95"),
        ({"a.csv": openquake("rlz-000", 2), "b.csv": openquake("rlz-001", 3)}, "rlz-000"),
        ({"PGA/source/Fault/curves.csv": nshmp(2), "PGA/source/Grid/curves.csv": nshmp(3)}, "source/Fault"),
        (long("Quantile", p84=2, p95=3), "p84"),
        ("84th percentile hazard\n" + plain(2), "84th percentile"),
    ],
)
def test_with_no_mean_the_import_asks_and_the_answer_is_followed(load, content, label):
    with pytest.raises(Refused, match=f"not the mean or total.*--curve '{label}'"):
        load(content)
    load(content, curve=label)
    assert held() == expected(2)


@pytest.mark.parametrize("header", ["Mean,84th percentile rate", "Total,Annual rate on faults"])
def test_a_column_beside_the_mean_is_not_taken_unasked(load, header):
    text = f"PGA (g),{header}\n" + ROWS.replace("\n", ",0.5\n")
    with pytest.raises(Refused, match="take the mean or the total"):
        load(text)
    load(text, mapping={"value": header.partition(",")[0]}, values="rate")
    assert held() == expected(1)


def test_each_measure_in_a_zip_is_a_curve_unless_one_is_asked_for(load):
    files = {"out/PGA/curves.csv": nshmp(), "out/SA1P0/curves.csv": nshmp(2), "out/SA1P0/gmm/A/curves.csv": nshmp(3)}
    assert "out/PGA" in " ".join(load(files, measure="SA(1.0)")["warnings"])
    assert held() == expected(2)
    load(files)
    assert held() == expected(1, 2)


def test_a_workbooks_mean_sheet_is_taken(load):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"strings_to_numbers": True}) as book:
        for title, factor in (("84%", 2), ("Mean", 1)):
            sheet = book.add_worksheet(title)
            for number, row in enumerate(plain(factor).splitlines()):
                sheet.write_row(number, 0, row.split(","))
    assert 'not "84%"' in load(content.getvalue(), "site.xlsx")["warnings"][0]
    assert held() == expected(1)


def test_curves_that_share_a_position_are_not_chosen_between_silently(load):
    single_span("X", latitude=45, longitude=10)
    assert "several curves" in load({"a.csv": openquake(), "b.csv": openquake(factor=2)})["warnings"][0]


@pytest.mark.parametrize("values", ["0,0,0,0", "1E-7,0,0,0"])
def test_a_site_without_shaking_is_passed_over(load, values):
    result = load(openquake(more=f"11,45,0,{values}\n"))
    assert (held(), result["rejected"], "line 4" in result["warnings"][0]) == (expected(1), 0, True)
    with pytest.raises(Refused, match="no shaking at any site"):
        load(openquake(factor=0))


@pytest.mark.parametrize(
    "text",
    [
        "PGA (g),Annual rate\n" + ROWS.replace(",", " g,"),
        "PGA,Exceedance\n" + ROWS.replace(",", "g,").replace("\n", " /yr\n"),
        "PGA;Rate\n" + ROWS.replace(",", " g;").replace(".", ",").replace("\n", " per year\n"),
        "PGA,Return period\n"
        + "".join(f"{980.665 * x} gal,{1 / y} years\n" for x, y in zip(LEVELS, RATES, strict=True)),
        "PGA,Annual rate\n" + "".join(f"{9.80665 * x} m/s2,{y}\n" for x, y in zip(LEVELS, RATES, strict=True)),
        "Annual rates\nsite,0.05 g,0.2 g,0.4 g,0.9 g\nB1,0.03,0.004,0.0007,0.00005\n",
    ],
)
def test_units_may_stand_in_the_cells(load, text):
    assert not any("no unit" in warning for warning in load(text)["warnings"])
    assert held() == expected(1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("PGA (g),Annual rate\n" + ROWS.replace(",", " gal,"), "cells are in gal, not g"),
        ("PGA,Annual rate\n0.1 g,0.1\n200 gal,0.01\n", "line 3.*give all one unit"),
        ("PGA (g),Annual rate\n0.1,100 years\n0.2,10 years\n", "does not fit"),
    ],
)
def test_a_unit_that_contradicts_another_is_refused(load, text, words):
    with pytest.raises(Refused, match=words):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        *(
            PLAIN + foot
            for foot in ("Total,0.03475\n", "Count,4\n", ",0.03475\n", "1.55,0.03475\n", "0.3875,0.00869\n")
        ),
        long("name", B1=1) + "Average,0.3875,0.00869\n",
        long("name", B1=1) + "B1 total,,0.03475\n",
        nshmp() + "Total,,,0.03,0.004,0.0007,0.00005\nCount,,,1,1,1,1\n",
    ],
)
def test_a_summary_is_no_point_and_no_site(load, text):
    assert any("of totals" in warning for warning in load(text)["warnings"])
    assert held() == expected(1)


def test_a_site_may_have_a_statistics_name(load):
    assert load(nshmp() + "Max,11,45,0.3,0.04,0.007,0.0005\n")["created"] == 2


@pytest.mark.parametrize("cell", ["", "n/a", "#REF!", "450"])
def test_a_doubtful_position_does_not_cost_or_split_a_named_curve(load, cell):
    text = long("name,lat,lon", **{"B1,45,10": 1}).replace("45,10,0.05", f"{cell},10,0.05")
    assert "line 2" in " ".join(load(text)["warnings"])
    assert (held(), HazardCurve.objects.get().latitude) == (expected(1), 45)
