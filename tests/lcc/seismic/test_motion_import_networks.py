"""ESM, COSMOS and CSMIP records, and tables whose headers give the time step. The values are invented."""

import io
import zipfile

import pytest

from core.errors import Refused
from lcc.seismic.models import GroundMotion
from tests.support.data import import_text

pytestmark = pytest.mark.django_db

GAL = [12.5, -310.25, 150.125, 120.5, -100.75, 30.0, 45.5, 60.25, -8.0]
COLUMN = "".join(f"{value}\n" for value in GAL)


def fields(values, form, across):
    return ["".join(format(v, form) for v in values[i : i + across]) for i in range(0, len(values), across)]


def esm(kind="ACCELERATION", unit="cm/s^2", count=9):
    return (
        "EVENT_NAME: NOWHERE\nEVENT_DATE_YYYYMMDD: 20010203\nMAGNITUDE_W: \nMAGNITUDE_L: 5.1\nNETWORK: XX\n"
        "STATION_CODE: ABC\nSTATION_NAME: Hall,Town,Region\nVS30_M/S: \nSAMPLING_INTERVAL_S: 0.004000\n"
        f"NDATA: {count}\nSTREAM: HNE\nUNITS: {unit}\nFULL_SCALE_G: 2\nPGA_CM/S^2: -310.250000\n"
        f"HEADER_FORMAT: DYNA 1.2\nDATA_TYPE: {kind}\nUSER5: \n{COLUMN}"
    )


def cosmos(channel="  1:  90 deg", what="acceleration", unit="cm/sec2(04)", step_ms=4.0, values=GAL):
    """The recorder's own step, real value 34, differs from that of the series."""
    reals = [{34: 0.5, 41: 426212.0, 62: step_ms, 64: -310.25}.get(number, -999.0) for number in range(1, 101)]
    return "\n".join(
        [
            f"Corrected {what:16}(Format v01.20 with 13 text lines)",
            "Record of Nowhere, 2001",
            *["Not stated"] * 2,
            "Statn No: 01-00001  Code:XX-ABC  Town Hall",
            *["Not stated"] * 3,
            f"Sta Chan{channel} (Rcrdr Chan  1) Location:",
            *["Not stated"] * 3,
            "Values used when parameter or data value is unknown/unspecified:   -999, -999.0",
            " 100 Integer-header values follow on  10 lines, Format= (10I8)",
            *fields([-999] * 100, "8d", 10),
            " 100 Real-header values follow on  17 lines, Format= (6F13.6)",
            *fields(reals, "13.6f", 6),
            '   1 Comment line(s) follow, each starting with a "|":',
            "| 20 points were trimmed, units=none",
            f"       9 {what} pts, approx    0 secs, units={unit},Format=(8F9.4)",
            *fields(values, "9.4f", 8),
            f"End-of-data for Chan  1 {what}\n",
        ]
    )


def csmip(channel="1:  90 Deg", data="points of accel data equally spaced at  .004 sec, in cm/sec2. (8f9.5)"):
    width = "9.5f" if "9.5" in data else "10.3f"
    return "\n".join(
        [
            f"Corrected accelerogram   00001-X0001-01034.01      Chan  {channel}     from",
            "Uncorrected Accelerogram Data             Processed: 02/04/01",
            "Nowhere Earthquake",
            "Station No. 00001   35.000N, 120.000W",
            f"Chan  {channel}",
            "     9 points of instrument- and baseline-corrected accel, veloc and displ data",
            "Peak acceleration =  -310.250    cm/sec/sec  at     .004   sec.",
            "    1    1    1    3    3    01304313043",
            f"     9 {data}",
            *(
                line.replace("-310.25000", "-310.2500").replace("-100.75000", "-100.7500")
                for line in fields(GAL, width, 8)
            ),
            "     9 points of veloc data equally spaced at  .004 sec, in cm/sec.  (8f10.7)",
            *fields([1.0] * 9, "10.7f", 8),
            "/&  ----------  End of data for channel  1  ----------\n",
        ]
    )


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.fixture
def load(tmp_path):
    return lambda text, name="r.txt", **options: import_text(tmp_path, text, "ground-motion", name, options=options)


RECORDS = [
    esm(),
    cosmos(),
    csmip(),
    csmip(data="POINTS OF ACCEL DATA EQUALLY SPACED AT  .004 SEC.  (UNITS: CM/SEC/SEC)"),
    f"Station: ABC\nPeak: 0.316 g\nTime step: 0.004 s\nUnits: cm/s2\n{COLUMN}",
    f"# Sampling rate (Hz): 250\nacceleration (gal)\n{COLUMN}",
    f"dt = 4 ms\nAcceleration in gal\n{COLUMN}",
    f"Units,gal\ndt,0.004\n{COLUMN}",
    "Time,a (gal)\n" + "".join(f"2001-02-03 04:05:06.{4 * n:03},{value}\n" for n, value in enumerate(GAL)),
    "t,a\n" + "".join(f"{4 * n} ms,{value} gal\n" for n, value in enumerate(GAL)),
]


@pytest.mark.parametrize("text", RECORDS)
def test_the_step_and_the_unit_come_from_the_file(load, text):
    assert load(text)["warnings"] == []
    record = GroundMotion.objects.get()
    assert (record.name, record.dt_s, (980.665 * record.acceleration_g).tolist()) == ("r", 0.004, pytest.approx(GAL))
    assert load(text, dt="0.004", unit="gal")["unchanged"] == 1
    with pytest.raises(Refused, match=r"0.004 s, not 0.01 s. Leave --dt out"):
        load(text, dt="0.01")
    with pytest.raises(Refused, match=r"not g. Leave the unit"):
        load(text, unit="g")


@pytest.mark.parametrize(
    "text", [cosmos() + cosmos(what="velocity", unit="cm/sec (05)") + cosmos("  2: Up"), csmip() + csmip("2:  Up")]
)
def test_each_channel_is_a_record(load, text):
    result = load(text, "ABC.V2")
    assert [each["name"] for each in result["records"]] == ["ABC.V2, channel 1 (90 deg)", "ABC.V2, channel 2 (up)"]
    assert "vertical" in result["warnings"][-1]
    assert ("velocity" in result["warnings"][0]) == ("v01.20" in text)


OTHERS = {
    "a.VEL.ASC": (esm("VELOCITY", "cm/s"), "velocity"),
    "a.DIS.ASC": (esm("DISPLACEMENT", "cm"), "displacement"),
    "a.SA.ASC": (esm("ACCELERATION RESPONSE SPECTRUM"), "response spectrum"),
    "a.V0c": (cosmos(unit="counts (50)"), "raw counts"),
    "a.dis.V2c": (cosmos(what="displacement", unit="cm (06)"), "displacement"),
    "a.V3c": ("Response spectra          (Format v01.20 with 13 text lines)\n1 2\n", "response spectrum"),
    "v.txt": (f"dt: 0.004\nUnits: cm/s\n{COLUMN}", "velocity"),
}


@pytest.mark.parametrize("name", OTHERS)
def test_what_is_no_acceleration_is_refused_alone_and_named_in_a_zip(load, name):
    text, what = OTHERS[name]
    with pytest.raises(Refused, match=f"{what}, not an acceleration. Import the"):
        load(text, name, unit="gal")
    result = load(zipped({"a.ACC.ASC": esm(), name: text}), "all.zip")
    assert (result["created"], result["rejected"], name in result["warnings"][0]) == (1, 0, True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (esm(count=12), "gives 12 samples, but the file holds 9"),
        (esm().replace("0.004000", ""), "SAMPLING_INTERVAL_S"),
        (esm(unit="counts"), "not a unit of acceleration"),
        (cosmos(values=GAL[:8]), "gives 9 samples, but the file holds 8"),
        (cosmos(step_ms=-999.0), "no time step"),
        (cosmos(values=[*GAL[:8], -999.0]), "gaps"),
        (cosmos().replace("  12.5000", "*********"), "is not a number"),
        (cosmos()[:900], "lacks part of its header"),
        (csmip() + csmip()[:200], "has no data"),
        (f"dt = 0.01\nSampling rate: 200 Hz\nUnits: g\n{COLUMN}", "0.005 and 0.01"),
    ],
)
def test_a_damaged_record_is_refused(load, text, words):
    with pytest.raises(Refused, match=words):
        load(text)


@pytest.mark.parametrize("text", [esm(), cosmos(), csmip()])
def test_a_peak_that_differs_from_the_header_is_warned_of(load, text):
    assert "the header gives 310.25" in load(text.replace("150.125", "450.125"))["warnings"][0]


@pytest.mark.parametrize("foot", ["Max,150.125\n", ",-0.125\n"])
def test_a_summary_is_no_sample(load, foot):
    text = "t,a (gal)\n" + "".join(f"{n / 100},{value}\n" for n, value in enumerate(GAL)) + foot
    assert load(text)["records"][0]["sample_count"] == 9
