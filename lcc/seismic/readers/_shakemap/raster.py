"""ShakeMap 4's rasters: for each measure, 32-bit floats of ln(g) and of its deviation, each with a header."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import PurePosixPath

import numpy as np

from core.errors import Refused
from core.tables import Source
from lcc.seismic.engine._grid import Grid
from lcc.seismic.engine.hazus import MEASURE
from lcc.seismic.readers._shakemap.product import Product
from reliability.engine.probability import FloatArray

_MEASURES = {"psa1p0": MEASURE, "pga": "PGA", "psa0p3": "SA(0.3)", "psa3p0": "SA(3.0)"}
_NO_DATA = 999.0
_Bounds = tuple[float, float, float, float]


def is_part(source: Source) -> bool:
    return source.name.lower().endswith((".flt", ".hdr"))


def read(sources: Sequence[Source]) -> list[Product]:
    """One for each zip or folder."""
    folders: dict[str, dict[str, Source]] = defaultdict(dict)
    for source in sources:
        source.stated_encoding = "latin-1"  # a raster is no text, and has no encoding to be guessed
        path = PurePosixPath(source.name)
        files = folders[str(path.parent)]
        if path.name.lower() in files:
            raise Refused(f"{source.name}: two files have this name. Import one ShakeMap's rasters at a time.")
        files[path.name.lower()] = source
    return [_product(folder, files) for folder, files in folders.items()]


def _product(folder: str, files: dict[str, Source]) -> Product:
    name = next(iter(files.values())).name if folder == "." else folder
    if "psa1p0_mean.flt" not in files:
        raise Refused(
            f"{name}: there is no psa1p0_mean.flt, the spectral acceleration at 1 s (PSA10), which bridges' fragility "
            f"needs. There is {', '.join(sorted(files)[:12])}."
        )
    layers = {
        (part, measure): (f"{stem}_{part}", *_layer(files, f"{stem}_{part}"))
        for stem, measure in _MEASURES.items()
        for part in ("mean", "std")
        if f"{stem}_{part}.flt" in files
    }
    _, bounds, shaking = layers["mean", MEASURE]
    for stem, own, values in layers.values():
        if values.shape != shaking.shape or not np.allclose(own, bounds, rtol=0, atol=1e-4):
            raise Refused(f"{files[f'{stem}.flt'].name}: this is of another grid than psa1p0_mean.flt.")
    if (shaking > 0).any() and not (shaking < 0).any():
        raise Refused(f"{name}: psa1p0_mean.flt would be 1 g or more everywhere. It must hold ln(g), as USGS's does.")
    medians, deviations = (
        {measure: values for (part, measure), (_, _, values) in layers.items() if part == wanted}
        for wanted in ("mean", "std")
    )
    return Product(name, Grid(*bounds, medians, deviations))


def _layer(files: dict[str, Source], stem: str) -> tuple[_Bounds, FloatArray]:
    """ULXMAP and ULYMAP are the middle of the north-west cell."""
    source = files[f"{stem}.flt"]
    if (header := files.get(f"{stem}.hdr")) is None:
        raise Refused(f"{source.name}: its header, {stem}.hdr, is missing.")
    lines = (line.upper().split() for line in header.read_text().splitlines())
    stated = {"NODATA": str(_NO_DATA)} | {words[0]: words[1] for words in lines if len(words) > 1}

    def number(key: str) -> float:
        try:
            value = float(stated[key])
        except (KeyError, ValueError):
            value = np.inf
        if key != "NODATA" and not np.isfinite(value):
            raise Refused(f"{header.name}: {key} is missing, or is not a number.")
        return value

    down, across = int(number("NROWS")), int(number("NCOLS"))
    if min(down, across) < 2 or stated.get("PIXELTYPE", "FLOAT") != "FLOAT":
        raise Refused(f"{header.name}: a raster needs at least 2 points each way, and the PIXELTYPE FLOAT.")
    if source.size != 4 * down * across:
        cause = (
            "It is cut short: download it again" if source.size < 4 * down * across else "They do not belong together"
        )
        raise Refused(f"{source.name}: it has {source.size:,} bytes, and its header {4 * down * across:,}. {cause}.")
    with source.open() as stream:
        kind = ">f4" if stated.get("BYTEORDER", "L").startswith("M") else "<f4"
        values = np.frombuffer(stream.read(), kind).reshape(down, across).astype(float)
    values[np.isclose(values, number("NODATA")) | (values == _NO_DATA)] = np.nan
    west, north = number("ULXMAP"), number("ULYMAP")
    return (west, north - (down - 1) * number("YDIM"), west + (across - 1) * number("XDIM"), north), values
