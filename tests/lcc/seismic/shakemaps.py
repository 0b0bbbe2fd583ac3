"""Small ShakeMaps whose ln Sa(1.0) is a plane, so that bilinear interpolation on the logarithm is exact."""

import io
import math
import zipfile

import numpy as np

SIGMA = 0.5


def shaking(longitude, latitude, west=-119.0):
    return 0.2 * math.exp(1.5 * ((longitude - west) % 360) + 0.8 * (latitude - 34))


def points(west):
    return [(west + x / 4, 35 - y / 2) for y in range(3) for x in range(5)]


def grid_xml(*, west=-119.0, unit="pctg", field="PSA10", scale=1.0, version=1, event="ci1", kind="ACTUAL", wrap=False):
    def written(longitude):
        return (longitude + 180) % 360 - 180 if wrap else longitude

    def value(longitude, latitude):
        return SIGMA if field.startswith("STD") else 100 * scale * shaking(longitude, latitude, west)

    rows = "".join(f"{written(x):.4f} {y:.4f} 7.5 {value(x, y):.7g}\n" for x, y in points(west))
    return f"""<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<shakemap_grid xmlns="http://earthquake.usgs.gov/eqcenter/shakemap" event_id="{event}" shakemap_version="{version}"
 process_timestamp="2020-01-0{version}T10:00:00Z" shakemap_originator="us" shakemap_event_type="{kind}">
<event magnitude="6.7" lat="34.2" lon="-118.5" event_timestamp="2020-01-01T04:30:55UTC" event_description="Testville" />
<grid_specification lon_min="{west}" lat_min="34" lon_max="{written(west + 1)}" lat_max="35"
 nominal_lon_spacing="0.3" nominal_lat_spacing="0.5" nlon="5" nlat="3" />
<grid_field index="1" name="LON" units="dd" />
<grid_field index="2" name="LAT" units="dd" />
<grid_field index="3" name="{"URAT" if field.startswith("STD") else "PGA"}" units="{unit}" />
<grid_field index="4" name="{field}" units="{unit}" />
<grid_data>
{rows}</grid_data>
</shakemap_grid>
"""


def uncertainty_xml(**options):
    return grid_xml(field="STDPSA10", **options)


def rasters(stem="psa1p0", scale=1.0):
    """The north-west point has no data."""
    header = "BYTEORDER LSBFIRST\nNROWS 3\nNCOLS 5\nULXMAP -119.0\nULYMAP 35\nXDIM 0.25\nYDIM 0.5\nNODATA 999.0\n"
    mean = np.log([scale * shaking(*each) for each in points(-119.0)]).astype("<f4")
    mean[0] = 999
    layers = {f"{stem}_mean.flt": mean.tobytes(), f"{stem}_std.flt": np.full(15, SIGMA, "<f4").tobytes()}
    return layers | {f"{stem}_mean.hdr": header, f"{stem}_std.hdr": header}


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
