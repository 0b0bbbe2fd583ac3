import math

import numpy as np
import pytest

from core import importing
from core.errors import Refused
from lcc.seismic.models import Earthquake, Finding
from lcc.seismic.services._shaking import exposure
from tests.lcc.seismic.shakemaps import SIGMA, grid_xml, rasters, shaking, uncertainty_xml, zipped
from tests.lcc.seismic.support import single_span
from tests.support.data import shared

pytestmark = pytest.mark.django_db
GRID, LINES = grid_xml(), grid_xml().splitlines(keepends=True)


@pytest.fixture
def load(tmp_path):
    def run(files, **options):
        for name, content in files.items():
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return importing.run("shakemap", [(tmp_path / name, name) for name in files], options=options)

    return run


def at(longitude, latitude):
    grid = exposure.grid_of(exposure.earthquakes().first())
    log_g, sigma = (read("SA(1.0)", [longitude], [latitude])[0] for read in (grid.shaking, grid.scatter))
    return math.exp(log_g), sigma


@pytest.mark.parametrize(
    ("files", "sigma"),
    [
        ({"grid.xml": GRID}, np.nan),
        ({"grid.xml": grid_xml(unit="%g")}, np.nan),
        ({"grid.xml": grid_xml(unit="g", scale=0.01)}, np.nan),
        ({"grid.xml": GRID.replace("\n", "\r\n").encode("utf-16")}, np.nan),
        ({"grid.xml": "".join([*LINES[:11], *LINES[11:26][::-1], *LINES[26:]])}, np.nan),
        ({"u.xml": uncertainty_xml(), "grid.xml": grid_xml(unit="")}, SIGMA),
        ({"g.zip": zipped({"grid.xml": GRID}), "u.zip": zipped({"uncertainty.xml": uncertainty_xml()})}, SIGMA),
        ({"all.zip": zipped({"a/grid.xml": GRID, "a/u.xml": uncertainty_xml(), "a/map.png": b"\x89PNG\0" * 9})}, SIGMA),
        ({"raster.zip": zipped(rasters())}, SIGMA),
        (rasters(), SIGMA),
    ],
)
def test_every_form_gives_the_same_shaking(load, files, sigma):
    assert load(files)["created"] == 1
    for place in ((-118.37, 34.21), (-118, 35), (-119, 34)):
        assert at(*place) == pytest.approx((shaking(*place), sigma), rel=1e-5, nan_ok=True)
    assert math.isnan(at(-117.999, 34.5)[0])
    assert load(files)["unchanged"] == 1


@pytest.mark.parametrize(("west", "wrap"), [(179.5, True), (179.5, False), (-180.5, False)])
def test_the_date_line(load, west, wrap):
    load({"grid.xml": grid_xml(west=west, wrap=wrap)})
    for longitude in (179.6, 180, -180, -179.6):
        assert at(longitude, 34.3)[0] == pytest.approx(shaking(longitude, 34.3, west), rel=1e-5)
    assert math.isnan(at(0, 34.3)[0])


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"g.xml": grid_xml(field="PSA03")}, "g.xml: it has no PSA10"),
        ({"g.xml": GRID[:-200]}, "g.xml: the file is cut short"),
        ({"g.xml": "".join(LINES[:20] + LINES[21:])}, "14 rows, and its grid_specification 15"),
        ({"g.xml": GRID.replace("34.5000 7.5", "34.5000 x", 1)}, 'row 6 of grid_data: "x" is not a number'),
        ({"g.xml": GRID.replace("34.5000 7.5", "34.5000", 1)}, "row 6 of grid_data: it has 3 values"),
        ({"g.xml": GRID.replace('nlon="5" nlat="3"', 'nlon="3" nlat="5"')}, "do not fit its grid_specification"),
        ({"g.xml": grid_xml(unit="cms")}, 'PSA10 is in "cms"'),
        ({"g.xml": grid_xml(unit="g")}, "Check its unit"),
        ({"g.xml": grid_xml(scale=-1)}, "negative"),
        ({"g.xml": GRID.replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>')}, "entities"),
        ({"u.xml": uncertainty_xml()}, "u.xml: this holds only a ShakeMap's uncertainty"),
        ({"g.xml": GRID, "u.xml": uncertainty_xml(event="ci2")}, 'another grid than g.xml: it is for the event "ci2"'),
        ({"g.xml": GRID, "u.xml": uncertainty_xml(version=2)}, "of version 2"),
        ({"g.xml": GRID, "u.xml": uncertainty_xml(west=-120)}, "u.xml: this is the uncertainty of another grid"),
        ({"r.zip": zipped(rasters("pga"))}, "r.zip: there is no psa1p0_mean.flt"),
        ({"r.zip": zipped(rasters() | {"psa1p0_std.flt": b"1234"})}, "psa1p0_std.flt: it has 4 bytes"),
        ({"r.zip": zipped(rasters() | {"psa1p0_mean.hdr": "NROWS 3"})}, "NCOLS is missing"),
        ({"r.zip": zipped(rasters())[:-40]}, "damaged"),
        ({"t.csv": "a,b\n1,2\n"}, "t.csv: this is not a ShakeMap"),
    ],
)
def test_refusals(load, files, words):
    with pytest.raises(Refused, match=words):
        load(files)
    assert not Earthquake.objects.exists()


def test_a_later_version_replaces_the_map_and_keeps_findings_and_assumptions(load):
    load({"g.xml": GRID})
    Earthquake.objects.update(closes_at="complete")
    Finding.objects.create(earthquake=Earthquake.objects.get(), bridge=single_span(), damage="none", traffic="open")
    assert load({"g.xml": grid_xml(version=2, scale=2)})["updated"] == 1
    earlier = load({"g.xml": GRID})
    assert (earlier["unchanged"], "Version 2 is later" in earlier["warnings"][0]) == (1, True)
    assert at(-119, 34)[0] == pytest.approx(0.4)
    assert Finding.objects.get().earthquake.closes_at == "complete"


def test_a_scenario_stays_one_and_replaces_no_earthquake(load, api):
    load({"g.xml": GRID})
    assert load({"g.xml": grid_xml(kind="SCENARIO")})["created"] == 1
    scenario = Earthquake.objects.get(nature="scenario")
    assert str(scenario) == "Scenario: Testville"
    assert api.patch(f"/api/v1/earthquakes/{scenario.pk}/", {"nature": "unstated"}, format="json").status_code == 400
    with pytest.raises(Refused, match="says that it is a scenario"):
        load({"g.xml": grid_xml(event="big_se")}, event_type="actual")


def test_rasters_replace_each_other_only_by_a_given_id(load):
    first = load({"raster.zip": zipped(rasters())})
    assert first["nature"] == "unstated"
    assert math.isnan(at(-118.9, 34.9)[0])
    assert load({"raster.zip": zipped(rasters(scale=2))})["created"] == 1
    assert load({"raster.zip": zipped(rasters(scale=1.5))}, event=first["event"], event_type="scenario")["updated"] == 1
    assert (Earthquake.objects.first().is_scenario, at(-119, 34)[0]) == (True, pytest.approx(0.3))


def test_real_files():
    def run(*names):
        importing.run("shakemap", [(shared(f"shakemaps/{name}"), name) for name in names])

    run("loma_prieta_small/grid.xml", "loma_prieta_small/uncertainty.xml")
    assert at(-122.5, 37.2) == pytest.approx((0.1632, 0.5367))
    run("loma_prieta_grid.xml")
    assert at(-122.29, 37.815)[0] == pytest.approx(0.3868, abs=1e-4)
    run("northridge_raster.zip")
    assert at(-118.506667, 34.333333) == pytest.approx((1.1667, 0.4617), abs=1e-4)
