import gzip
import sqlite3
from contextlib import closing

import pytest
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import Writer

from core._maps import geometry, tiles
from inventory.models import Bridge
from tests.support.data import shared

PNG = b"\x89PNG of a tile"


def mbtiles(path, content, **metadata):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        database.execute("INSERT INTO tiles VALUES (2, 1, 3, ?)", [content])
    return str(path)


def pmtiles(path):
    with path.open("wb") as file:
        writer = Writer(file)
        writer.write_tile(zxy_to_tileid(2, 1, 0), PNG)
        edges = {f"{end}_{axis}_e7": 0 for end in ("min", "max", "center") for axis in ("lon", "lat")}
        header = {"tile_type": TileType.PNG, "tile_compression": Compression.NONE, "center_zoom": 0}
        writer.finalize(header | edges, {"attribution": "<b>Ours</b> &copy;"})
    return str(path)


def test_a_files_tiles_are_served_as_stored(web, settings, tmp_path):
    settings.TILE_FILE = pmtiles(tmp_path / "base.pmtiles")
    response = web.get("/map/tiles/2/1/0/")
    assert (response.content, response["Content-Type"], tiles.base_map()["credit"]) == (PNG, "image/png", "Ours ©")
    assert {web.get(f"/map/tiles/{each}/").status_code for each in ("2/1/1", "2/9/0", "999/0/0")} == {204}
    packed = gzip.compress(b"vector")
    settings.TILE_FILE = mbtiles(tmp_path / "a #1.mbtiles", packed, json='{"vector_layers": [{"id": "water"}]}')
    response = web.get("/map/tiles/2/1/0/")  # MBTiles counts its rows from the south
    assert (response.content, response["Content-Encoding"]) == (packed, "gzip")
    assert (tiles.base_map()["layers"], tiles.base_map()["zooms"]) == (["water"], (2, 2))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.unlink(), "does not exist"),
        (lambda path: path.write_bytes(b""), "is neither PMTiles nor MBTiles"),
        (lambda path: path.write_bytes(path.read_bytes()[:-3]), "has been cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:127].ljust(999, b"x")), "is damaged"),
        (lambda path: path.write_bytes(b"SQLite format 3\0" + b"x" * 999), "is damaged"),
        (lambda path: (path.unlink(), path.mkdir()), "cannot be read"),
        (lambda path: (path.unlink(), mbtiles(path, b"II*", format="tiff")), "holds tiles of a kind that cannot"),
    ],
)
def test_a_bad_file_is_named_and_the_map_is_drawn(web, settings, tmp_path, spoil, cause):
    Bridge.objects.create(identifier="B")
    settings.TILE_FILE = pmtiles(tmp_path / "base")
    spoil(tmp_path / "base")
    page = web.get("/map/").text
    assert f"(BETASPAN_TILE_FILE) {cause}" in page
    assert "data-map " in page
    assert web.get("/map/tiles/2/1/0/").status_code == 404


def test_a_tile_address_needs_its_placeholders(settings):
    settings.TILE_URL = "https://tiles.example/{z}/{x}/{y}.pbf?key=1"
    assert (tiles.base_map()["vector"], tiles.base_map()["fault"]) == (True, "")
    settings.TILE_URL = "https://tiles.example/"
    assert "url" not in tiles.base_map()
    assert "{z}/{x}/{y}" in tiles.base_map()["fault"]


def test_real_files(settings):
    settings.TILE_FILE = str(shared("gis/firenze_vector.pmtiles"))
    assert b"Ponte Vecchio" in gzip.decompress(tiles.tile(14, 8704, 5972)[0])
    settings.TILE_FILE = str(shared("gis/stamen_toner_z3_raster.pmtiles"))
    assert tiles.tile(3, 2, 3)[0].startswith(b"\x89PNG")


@pytest.mark.parametrize("size", [8, 1000])
def test_the_first_view_leaves_out_a_misplaced_point(size):
    east, north = [-77 + n / (size - 1) for n in range(size)], [39 + n / (size - 1) for n in range(size)]
    first = geometry.opening([*east, 76.5], [*north, 39.5])
    assert (first.bounds, first.far) == (pytest.approx((-77, 39, -76, 40), abs=1e-5), 1)
    assert first.whole.holds(76.5, 39.5)


def test_the_first_view_crosses_the_date_line():
    west, _, east, _ = geometry.opening([178, -179, -175], [52, 52, 53]).bounds
    assert (west % 360, east - west) == pytest.approx((178, 7), abs=1e-4)
