import pytest

from core import exporting, importing
from core.errors import Refused
from lcc.seismic.models import GroundMotion
from lcc.seismic.services import motions
from tests.lcc.seismic.support import at2
from tests.support.data import import_text, shared

pytestmark = pytest.mark.django_db

VALUES = [0.1, -0.2, 0.3, -0.2]
KNET = """Origin Time       2000/01/01 00:00:00
Mag.              6.0
Station Code      TST001
Sampling Freq(Hz) 50Hz
Duration Time(s)  0.08
Dir.              N-S
Scale Factor      980.665(gal)/1000
Max. Acc. (gal)   294.200
Memo.
     600      300      800      300
"""


@pytest.fixture
def load(tmp_path):
    return lambda text, name="r.txt", mapping=None, **options: import_text(
        tmp_path, text, "ground-motion", name, options=options, mapping=mapping
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (at2(VALUES), {}),
        (at2([*VALUES, 0], count=4), {}),
        ("PEER\nX\nIN UNITS OF G\n4  0.0200  NPTS, DT\n.1E+00-.2E+00 .3D+00\n-.2\n", {}),
        (at2([980.665 * value for value in VALUES], unit="IN UNITS OF CM/S/S"), {}),
        (KNET, {}),
        ("time (s),acceleration (g)\n0,0.1\n0.02,-0.2\n0.04,0.3\n0.06,-0.2\n", {}),
        ("Time;Acc\nms;m/s²\n0;0,980665\n20;-1,96133\n40;2,941995\n60;-1,96133\n", {}),
        ("# A record\n0.02  0.1\n0.04 -0.2\n0.06  0.3\n0.08 -0.2\n", {"unit": "g"}),
        ("0.1\n-0.2\n0.3\n-0.2\n", {"unit": "g", "dt": "0.02"}),
        ("t,NS,EW\n0,9,0.1\n0.02,9,-0.2\n0.04,9,0.3\n0.06,9,-0.2\n", {"unit": "g", "mapping": {"acceleration": "EW"}}),
    ],
)
def test_every_format_gives_the_same_record(load, text, options):
    assert (load(text, **options)["warnings"], load(text, **options)["unchanged"]) == ([], 1)
    record = GroundMotion.objects.get()
    assert (record.dt_s, record.acceleration_g.tolist()) == (0.02, pytest.approx(VALUES))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (at2(VALUES, count=9), {}, "gives 9 samples .* holds 4"),
        (at2(VALUES, count=2), {}, "gives 2 samples .* holds 4"),
        (at2(VALUES, unit="VELOCITY TIME SERIES IN UNITS OF CM/S"), {}, "velocity"),
        (at2(VALUES).replace("3.0", "x.0"), {}, "line 5: .* is not a number"),
        (at2(VALUES, dt=0), {}, "time step"),
        (at2([0, 0, 0]), {}, "never changes"),
        (at2(VALUES), {"unit": "gal"}, "its unit is g, not gal"),
        (KNET.replace("0.08", "60"), {}, "60 s at 50 Hz, but the file holds 4"),
        (KNET.replace("/1000", "/0"), {}, '"Scale Factor"'),
        ("0,0.1\n0.02,-0.2\n", {}, "in which unit"),
        (at2(VALUES, unit="ACCELERATION IN UNITS OF G/10"), {}, "scales the numbers"),
        ("t,a (10^-3 g)\n0,1\n0.02,-2\n", {}, "scales the numbers"),
        ("Units: g/10\nt,a\n0,1\n0.02,-2\n", {}, "scales the numbers"),
        ("0,100\n0.02,-200\n", {"unit": "g"}, "check the unit"),
        ("0.1\n-0.2\n", {"unit": "g"}, "State the time step"),
        ("t,a (g)\n0,0.1\n0.02,0.2\n0.04,0.1\n0.08,0\n0.1,0\n", {}, 'line 5, "t": 0.08 follows 0.04'),
        ("t,a (g)\nNaN,0.1\n0.02,0.2\n0.04,0.1\n", {}, 'line 2, "t"'),
        ("t,NS (g),EW (g)\n0,1,0.1\n0.02,1,0.2\n", {}, "which the acceleration"),
        ("Nothing here\n", {}, "no rows of numbers"),
    ],
)
def test_faults_are_named(load, text, options, message):
    with pytest.raises(Refused, match=message):
        load(text, **options)
    assert not GroundMotion.objects.exists()


def test_a_stations_components_are_separate_records_and_an_export_imports_again(load):
    load(KNET, "TST001.NS")
    load(KNET, "TST001.EW")
    load(b"".join(exporting.write("xlsx", motions.sample_sheet(GroundMotion.objects.first()))), "copy.xlsx")
    held = {record.name: record.acceleration_g.tolist() for record in GroundMotion.objects.all()}
    assert held == dict.fromkeys(["TST001.EW", "TST001.NS", "copy"], pytest.approx(VALUES))


def test_the_real_knet_record_has_the_peak_of_its_header():
    result = importing.run("ground-motion", [(shared("seismic/akt013.knet"), "akt013.knet")])
    record = GroundMotion.objects.get()
    assert (record.sample_count, record.dt_s, round(record.peak_gal, 3), result["warnings"]) == (5900, 0.01, 4.383, [])
