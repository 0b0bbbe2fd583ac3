"""An invented earthquake under the example district, as a scenario, with a few findings."""

import numpy as np
from django.db import transaction

from betaspan.demo import stock
from lcc.seismic.engine._grid import Grid
from lcc.seismic.engine.hazus import MEASURE
from lcc.seismic.models import Earthquake, Finding
from lcc.seismic.readers._shakemap import Product
from lcc.seismic.services._shaking import exposure, importing, pairs
from lcc.seismic.services._shaking.situation import Situation

_BOUNDS = (-4.0, 51.7, -2.2, 52.7)
_EPICENTRE = (-3.06, 52.26)
_FOUND = (("extensive", "closed"), ("slight", "open"), ("none", "open"), ("moderate", "open"))


def load() -> None:
    longitude, latitude = _EPICENTRE
    product = Product(
        "Generated",
        _grid(),
        "example_se",
        "Castleton fault",
        is_scenario=True,
        magnitude=6.6,
        latitude=latitude,
        longitude=longitude,
        version=1,
    )
    made, _ = importing.keep(product, lambda note: None)
    Earthquake.objects.filter(pk=made.pk).update(is_example=True)
    situation = Situation(exposure.earthquakes().get(pk=made.pk))
    first = (row for row in situation.rows(situation.places()[:100]) if row.region == stock.REGION)
    for row, (damage, traffic) in zip(first, _FOUND, strict=False):
        Finding.objects.create(
            earthquake=made, bridge_id=row.bridge_id, damage=damage, traffic=traffic, notes="Invented."
        )


def follow_up() -> None:
    with transaction.atomic():
        for quake in exposure.earthquakes().filter(is_example=True):
            pairs.keep_up(quake)


def remove() -> None:
    Earthquake.objects.filter(is_example=True).delete()


def _grid() -> Grid:
    """Shaking that dies away from a fault of 24 km, with ripples for the soil. It is no ground-motion model."""
    west, south, east, north = _BOUNDS
    longitudes, latitudes = np.meshgrid(np.linspace(west, east, 109), np.linspace(north, south, 61))
    x, y = (longitudes - _EPICENTRE[0]) * 68.2, (latitudes - _EPICENTRE[1]) * 111.2
    distance_km = np.hypot(np.maximum(np.abs(0.8 * x + 0.6 * y) - 12, 0), 0.8 * y - 0.6 * x)
    log_g = np.log(0.85) - 1.5 * np.log(np.hypot(distance_km, 9) / 9) + 0.2 * np.sin(x / 5 + 1) * np.cos(y / 4)
    return Grid(*_BOUNDS, {MEASURE: log_g}, {MEASURE: np.full(log_g.shape, 0.5)})
