import csv
import io
import json
import math
import zipfile

import pytest
from django.db.models import F

from core import exporting, importing
from core.errors import Refused
from inventory.models import Bridge
from lcc.seismic.models import BridgeRisk, HazardCurve, HazardLink
from lcc.seismic.services import attaching, hazards, ranking
from tests.lcc.seismic.support import RATES, SINGLE_SPAN_MEDIANS, TABLE, closed_form, curve, single_span
from tests.support.data import import_text, settle, shared

pytestmark = pytest.mark.django_db

IN_50_YEARS = [-math.log(0.5) / 50, -math.log(0.9) / 50]
OPENQUAKE = """#,,,,,,"generated_by='OpenQuake engine', kind='mean', investigation_time=50.0, imt='SA(1.0)'"
lon,lat,depth,poe-0.0100000,poe-0.1000000,poe-0.4000000,poe-2.0000000
10.0,45.0,0.0,1.000000E+00,5.000000E-01,1.000000E-01,0.000000E+00
10.1,45.0,0.0,9.000000E-01,4.000000E-01,5.000000E-02,1.000000E-05
"""


@pytest.fixture
def load(tmp_path):
    def run(content, name="site.csv", mapping=None, skip_bad_rows=False, **options):
        return import_text(
            tmp_path, content, "hazard", name, options=options, mapping=mapping, skip_bad_rows=skip_bad_rows
        )

    return run


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize(
    ("text", "options", "rates"),
    [
        ("PGA (g),Annual Frequency of Exceedence\n0.1,0.5\n0.4,0.1\n0.8,\n", {}, [0.5, 0.1]),
        ("Site 7\n\nRate (1/yr);PGA [gal]\n0,1;392,266\n0,5;98,0665\n", {}, [0.5, 0.1]),
        ("PGA (m/s²)\tReturn period (years)\n0.980665\t100\n3.92266\t500\n", {}, [0.01, 0.002]),
        ("PGA,Probability in 50 years\ngal,%\n98.0665,50\n392.266,10\n", {}, IN_50_YEARS),
        ("pga_g,probability in 50 years\n0.1,0.5\n0.4,0.1\n", {}, IN_50_YEARS),
        ("PGA (g),PoE in 50 years (%)\n0.1,50\n0.4,10\n", {}, IN_50_YEARS),
        ("PGA (g),poe_50yr\n0.1,50%\n0.4,10%\n", {}, IN_50_YEARS),
        ("PGA (g),Annual exceedance probability\n0.1,0.5\n0.4,0.1\n", {}, [50 * rate for rate in IN_50_YEARS]),
        ("PGA (g),probability\n0.1,0.5\n0.4,0.1\n", {"years": "50"}, IN_50_YEARS),
        ("0.1   0.5\n0.4   0.1\n", {"values": "rate", "measure": "pga"}, [0.5, 0.1]),
        ("name,lon,lat,0.1,0.4\nsite,10,45,0.5,0.1\n", {"measure": "PGA"}, [0.5, 0.1]),
        ("PGA: probability in 50 years\nname,lon,lat,0.1,0.4\nsite,10,45,0.5,0.1\n", {}, IN_50_YEARS),
        ("PGA (gal), annual rates\nname,lon,lat,98.0665,392.266\nsite,10,45,0.5,0.1\n", {"unit": "gal"}, [0.5, 0.1]),
        ("PGA (% of g),Annual rate (yr^-1)\n10,0.5\n40,0.1\n", {}, [0.5, 0.1]),
        ("PGA (milli-g),Annual rate\n100,0.5\n400,0.1\n", {}, [0.5, 0.1]),
        ("PGA (g);Probability in 2,500 years\n0.1;0.5\n0.4;0.1\n", {}, [rate / 50 for rate in IN_50_YEARS]),
        ("PGA (g),Rate per 10 000 years\n0.1,50\n0.4,10\n", {}, [0.005, 0.001]),
        ("Rate in 100 years\nPGA (g),Rate\n0.1,50\n0.4,10\n", {}, [0.5, 0.1]),
    ],
)
def test_tables_of_every_kind_become_annual_rates(load, text, options, rates):
    assert load(text, **options)["created"] == 1
    stored = HazardCurve.objects.get()
    assert (stored.name, stored.measure) == ("site", "PGA")
    assert (stored.levels_g, stored.annual_rates) == (pytest.approx([0.1, 0.4]), pytest.approx(rates))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0.1,0.5\n0.4,0.1\n", {}, "annual rates, probabilities or return periods"),
        ("PGA (g),Exceedance\n0.1,0.5\n0.4,0.1\n", {}, "annual rates, probabilities or return periods"),
        ("PGA (g),Probability\n0.1,0.5\n0.4,0.1\n", {}, "in how many years"),
        ("For the 475 year design\nPGA (g),Probability\n0.1,0.5\n0.4,0.1\n", {}, "in how many years"),
        ("PGA (g),Annual probability (50 years)\n0.1,0.5\n0.4,0.1\n", {}, "The file does not say"),
        ("Probability in 50 years\nPGA (g),Frequency\n0.1,0.5\n0.4,0.1\n", {}, "The file does not say"),
        ("Exceedance in 50 years\nname,lon,lat,0.1,0.4\nsite,10,45,0.5,0.1\n", {}, "The file does not say"),
        ("PGA in m/s2\nLevel,Annual rate\n1,0.5\n4,0.1\n", {}, "are the levels in m/s2"),
        ("Annual rates of PGA (m/s2)\nsite,lat,lon,1,4\nS,45,10,0.5,0.1\n", {}, "are the levels in m/s2"),
        ("Ground motion (cm/s),Annual rate\n1,0.5\n4,0.1\n", {}, "cm/s is a speed"),
        ("PGA (0.01 g),Annual rate\n10,0.5\n40,0.1\n", {}, "scales the numbers"),
        *(
            (f"PGA (g),{heading}\n0.1,0.5\n0.4,0.1\n", {}, "scales the numbers")
            for heading in ("Annual rate (x1e-4)", "Rate (10^-3/yr)", "Rate × 10⁻⁴", "Rate x 1000", "log10 rate")
        ),
        *(
            (f"PGA (g),{heading}\n0.1,0.5\n0.4,0.1\n", {}, "Give any time in years")
            for heading in ("Rate per century", "Rate per million years", "Return period (kyr)", "PoE in 1.000 years")
        ),
        ('{"xs": [0.1, 0.4], "ys": [0.5, 0.1], "ylabel": "Annual rate (1e-4)"}', {}, "scales the numbers"),
        (OPENQUAKE.partition("\n")[2], {}, "in how many years"),
        (OPENQUAKE, {"values": "rate"}, "as a probability, not a rate"),
        (OPENQUAKE, {"years": "1"}, "for 50 years, not 1"),
        (OPENQUAKE.replace("SA(1.0)", "PGV"), {}, "only acceleration"),
        (OPENQUAKE[:-14], {}, "line 4: has 6 fields"),
        (TABLE, {"measure": "PGA"}, r"measure is SA\(1.0\), not PGA"),
        (TABLE, {"years": "soon"}, "years"),
        (TABLE, {"bridge": "B9"}, 'no bridge "B9"'),
        ("PGA,rate\n100,0.5\n400,0.1\n", {}, "in which unit"),
        ("PGA (g),mean rate,84% rate\n0.1,0.5,0.6\n0.4,0.1,0.2\n", {}, "which column"),
        ("PGA (g),rate\n0.1,0.01\n0.4,0.1\n", {}, 'line 3, "rate": the curve rises'),
        ("PGA (g),rate\n0.1,0.5\n0.2,low\n0.4,0.1\n", {}, 'line 3, "rate": "low" is not a number'),
        ("PGA (g),rate\n0.1x,0.5\n0.2,0.2\n0.4,0.1\n", {}, 'line 2, "PGA'),
        ("PGA (g),annual probability\n0.1,2\n0.4,0.1\n", {}, "line 2.*not a probability"),
        ("PGA (g),rate\n", {}, "no hazard curve"),
        ('{"status": "error"}', {}, "no hazard curve"),
        ('{"xs": [0.1, 0.4], "ys": [0.5, 0.1]}', {}, "annual rates, probabilities or return periods"),
    ],
)
def test_doubt_is_asked_about_and_faults_are_named(load, text, options, message):
    with pytest.raises(Refused, match=message):
        load(text, **options)
    assert not HazardCurve.objects.exists()


def test_only_the_total_of_a_usgs_answer_is_read(load):
    def parts(ys):
        return [
            {"component": name, "values": {"xs": [0.1, 0.4], "ys": y}} for name, y in (("Grid", [1, 1]), ("Total", ys))
        ]

    curves = [{"imt": {"value": imt}, "data": parts([0.5, 0.1])} for imt in ("PGV", "SA1P0")]
    answer = {"request": {"longitude": -122.3, "latitude": 47.6}, "response": {"hazardCurves": curves}}
    assert "PGV" in load(json.dumps(answer), "site.json")["warnings"][0]
    held = HazardCurve.objects.values_list("measure", "latitude", "annual_rates")
    assert list(held) == [("SA(1.0)", 47.6, [0.5, 0.1])]


def test_a_zip_attaches_by_name_and_importing_again_changes_only_what_differs(load):
    bridge, plain = single_span("17 A"), TABLE.replace("Sa(1.0)", "Ground Motion")
    files = {"Sa1_17 A.csv": plain, "Sa1_other.csv": plain}
    assert load(zipped(files), "all.zip")["bridges_attached"] == 1
    assert bridge.seismic_risk.collapse_rate == pytest.approx(closed_form(SINGLE_SPAN_MEDIANS[3]))
    files |= {"Sa1_17 A.csv": plain.replace("(g)", "(%g)"), "notes.txt": "Nothing here"}
    result = load(zipped(files), "all.zip", skip_bad_rows=True)
    assert [result[name] for name in ("created", "updated", "unchanged", "rejected")] == [0, 1, 1, 1]
    assert BridgeRisk.objects.get().collapse_rate < 1e-4 * closed_form(SINGLE_SPAN_MEDIANS[3])


def test_a_curve_of_no_stated_measure_is_not_used_until_it_has_one(load):
    single_span("site")
    plain = TABLE.replace("Sa(1.0)", "Level")
    assert "not stated" in load(plain)["warnings"][0]
    assert BridgeRisk.objects.get().loss_ratio is None
    assert load(plain, measure="SA(1.0)")["updated"] == 1
    assert BridgeRisk.objects.get().collapse_rate == pytest.approx(closed_form(1.7))


def test_the_nearest_site_within_reach_is_attached_and_a_choice_is_kept(load):
    places = {"west": 10.01, "east": 10.09, "far": 10.3, "chosen": 10.0}
    bridges = {name: single_span(name, latitude=45, longitude=east) for name, east in places.items()}
    HazardLink.objects.create(bridge=bridges["chosen"], curve=curve())
    load(OPENQUAKE)
    west = HazardCurve.objects.get(longitude=10)
    assert (west.levels_g, west.annual_rates) == ([0.1, 0.4], pytest.approx(IN_50_YEARS))

    def attached():
        return dict(HazardLink.objects.values_list("bridge__identifier", "curve__longitude"))

    assert attached() == {"west": 10, "east": 10.1, "chosen": None}
    assert west.links.get().distance_km == pytest.approx(0.01 * 111.195 * math.cos(math.radians(45)), abs=0.001)
    for within_km, expected in ((20, {"west": 10, "east": 10.1, "far": 10.1}), (0.5, {})):
        attaching.start(attaching.AttachRequest(within_km=within_km))
        settle()
        assert attached() == expected | {"chosen": None}
        assert BridgeRisk.objects.count() == len(expected) + 1


def test_a_name_attaches_nothing_when_it_is_shared_or_the_place_is_elsewhere(load):
    single_span("1", region="a")
    single_span("1", region="b")
    single_span("2", latitude=0, longitude=0)
    result = load("name,lon,lat,0.1,0.4\n1,9,9,0.5,0.1\n2,8,8,0.5,0.1\nb:1,7,7,0.5,0.1\n", "SA1P0.csv")
    assert list(HazardLink.objects.values_list("bridge__region", "curve__name")) == [("b", "b:1")]
    assert ["several regions" in result["warnings"][1], "far from" in result["warnings"][2]] == [True, True]


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_imports_unchanged(load, file_format):
    curve("=1+1", latitude=45.5, longitude=-122.25)
    curve("0012", "PGA")
    load(b"".join(exporting.write(file_format, hazards.sheet())), f"export.{file_format}")
    assert [each.annual_rates for each in HazardCurve.objects.all()] == [pytest.approx(RATES)] * 2


def test_real_files():
    names = ["usgs_2014_los_angeles.json", "usgs_2018_seattle.json", "openquake_pga.csv"]
    assert importing.run("hazard", [(shared(f"seismic/{name}"), name) for name in names])["created"] == 8
    first = {(c.name[:9], c.measure): (c.levels_g[0], c.annual_rates[0], c.latitude) for c in HazardCurve.objects.all()}
    assert first["usgs_2014", "PGA"] == (0.005, 0.47043, 34)
    assert first["usgs_2018", "SA(1.0)"][:2] == pytest.approx((0.0025, 0.18974076))
    assert first["openquake", "PGA"] == pytest.approx((0.001, -math.log(1 - 0.988966) / 50, 41.87008))


def test_oregon_is_ranked_and_classed_as_published():
    importing.run("bridges", [(shared("inventories/infobridge_oregon_2024.csv"), "oregon.csv")])
    result = importing.run("hazard", [(shared("seismic/oregon_hazard_curves.zip"), "oregon.zip")])
    assert (result["created"], result["bridges_attached"]) == (2772, 2772)
    rows = list(ranking.ranked().values_list("bridge__identifier", "hazus_class", "expected_annual_loss"))
    losses = [loss for _, _, loss in rows]
    assert (len(losses), losses) == (2772, sorted(losses, reverse=True))
    with shared("seismic/oregon_hazus_classes.csv").open() as file:
        published = {row["Structure Number"].strip(): row["HWB Class"] for row in csv.DictReader(file)}
    differing = [identifier for identifier, number, _ in rows if published[identifier] != f"HWB{number}"]
    # The published table takes "one span" at its word, even on a bridge over twice as long as that span.
    hidden = Bridge.objects.filter(span_count=1, length_m__gt=2 * F("max_span_m") + 0.02, max_span_m__lte=150)
    assert (hidden.count(), hidden.filter(seismic_risk__hazus_class__in=(3, 4)).count()) == (89, 0)
    differing = set(differing) - set(hidden.values_list("identifier", flat=True))
    assert len(differing) < 0.01 * len(rows)
    # The published table gives girder and floorbeam bridges (design 03) the code of "other".
    assert {bridge.structure_type % 100 for bridge in Bridge.objects.filter(identifier__in=differing)} == {3}


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#REF!", "#NAME?", "#WERT!"])
@pytest.mark.parametrize("separator", [",", "  "])
@pytest.mark.parametrize("place", [0, 2])
def test_a_spreadsheets_error_is_not_taken_for_a_comment(load, error, separator, place):
    rows = [["0.1", "0.5"], ["0.2", "0.2"], ["0.4", "0.1"], ["0.8", "0.01"]]
    rows[place][0] = error
    with pytest.raises(Refused, match=f"line {place + 2}"):
        load("\n".join(separator.join(row) for row in [["PGA (g)", "Annual rate"], *rows]))
    assert not HazardCurve.objects.exists()


@pytest.mark.parametrize("separator", [",", "  "])
def test_a_row_that_is_commented_out_is_passed_over_and_named(load, separator):
    result = load("PGA (g),Annual rate\n0.1,0.5\n# 0.2,0.2\n0.4,0.1\n".replace(",", separator))
    assert HazardCurve.objects.get().levels_g == pytest.approx([0.1, 0.4])
    assert any("passed over: 3." in warning for warning in result["warnings"])
