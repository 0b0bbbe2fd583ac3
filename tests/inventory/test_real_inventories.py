"""The public inventories give their published counts, with no row skipped and at most their key named."""

from collections import Counter

import pytest
from django.db.models import Sum

from core import importing
from inventory.models import Bridge, Inspection, LoadRating
from tests.support.data import held, shared

pytestmark = pytest.mark.django_db
SQUARE_FOOT = 0.3048**2


def imported(name, **arguments):
    result = importing.run("bridges", [(shared(name), name)], **arguments)
    assert result["rejected"] == 0
    return result["created"]


@pytest.mark.parametrize(
    ("name", "key"), [("inventories/massdot.csv", "Bridge_Identification_Number__B"), ("gis/massdot_shapefile.zip", "")]
)
def test_massachusetts(name, key):
    assert imported(name, mapping={"identifier": key} if key else {}) == 7880
    assert Counter(held("condition")) == {"good": 2041, "fair": 4529, "poor": 676, "": 634}
    assert (held("service").count("closed"), held("highway_system").count("NHS")) == (64, 2691)
    first = Bridge.objects.values_list("latitude", "longitude", "length_m", "deck_area_m2").get(identifier="811")
    assert first == pytest.approx((42.52616, -71.07973, 3, 452.08424 * SQUARE_FOOT), abs=2e-5)


def test_alaska_as_r_saved_it():
    assert imported("nbi/nbi_AK18_R.csv") == 1595
    assert Counter(held("condition")) == {"good": 706, "fair": 744, "poor": 145}


def test_oregons_poor_bridges_from_arcgis():
    assert imported("inventories/odot_lane.geojson") == 537
    assert set(held("condition")) == {"poor"}
    assert (held("service").count("closed"), held("posting").count("posted"), held("inspected_on").count(None)) == (
        20,
        86,
        0,
    )


def test_manitoba():
    assert (
        imported("inventories/manitoba.csv", mapping={"identifier": "Site+Seq"}, options={"crs": "EPSG:26914"}) == 2596
    )
    placed = Bridge.objects.filter(latitude__range=(48.9, 60), longitude__range=(-102.1, -89))
    assert (placed.count(), held("latitude").count(None)) == (2595, 1)  # one easting has a digit too many


def test_infobridges_column_for_each_year(tmp_path):
    lines = shared("inventories/infobridge_transition.txt").read_bytes().splitlines(keepends=True)
    chosen = [lines[0], *(line for n, line in enumerate(lines[1:]) if n % 20 == 0 or line.count(b",") > 15)]
    (tmp_path / "part").write_bytes(b"".join(chosen))
    assert importing.run("bridges", [(tmp_path / "part", "part")])["created"] == len(chosen) - 1
    assert Inspection.objects.count() == sum(
        line.count(word) for line in chosen for word in (b"'Good'", b"'Fair'", b"'Poor'")
    )


def test_oregons_geopackage():
    assert imported("gis/oregon_bridges_w_soil.gpkg") == 2772
    assert Bridge.objects.values_list("latitude", "longitude").order_by("pk")[0] == (43.04097, -117.07052)


def test_the_snbi_example():
    assert imported("snbi/sample_15558X.json") == 1
    assert held("year_built", "condition", "service", "daily_traffic") == [(1974, "fair", "posted", 8376)]
    assert held("length_m", "deck_width_m", "truck_percent") == [
        pytest.approx((407.6 * 0.3048, 73.8 * 0.3048, 100 * 838 / 8376), abs=0.005)
    ]
    assert LoadRating.objects.get().operating_factor == 0.5


def test_portlands_snbi():
    assert imported("snbi/portland_snbi.json") == 117
    assert (Counter(held("condition")), held("scour").count("3")) == ({"good": 21, "fair": 93, "poor": 3}, 8)
    assert Bridge.objects.aggregate(area=Sum("deck_area_m2"))["area"] / SQUARE_FOOT == pytest.approx(1_320_854, abs=2)
