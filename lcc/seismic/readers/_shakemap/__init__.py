"""USGS ShakeMaps: grid.xml, with or without uncertainty.xml, and the zip of rasters."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from core.errors import Refused
from core.tables import Source
from lcc.seismic.engine.hazus import MEASURE
from lcc.seismic.readers._shakemap import grid_xml, raster
from lcc.seismic.readers._shakemap.product import Product

__all__ = ["Product", "read"]

_WANTED = "Give a ShakeMap's grid.xml, with its uncertainty.xml if there is one, or its zip of rasters."


def read(sources: Sequence[Source], note: Callable[[str], None]) -> list[Product]:
    """Each ShakeMap among the files, the earlier versions first."""
    documents = [source for source in sources if not raster.is_part(source) and grid_xml.is_grid(source)]
    products = [grid_xml.read(source) for source in documents]
    grids = [each for each in products if each.grid.log_medians]
    for spread in (each for each in products if not each.grid.log_medians):
        place = _place_of(spread, grids)
        grids[place] = replace(grids[place], grid=replace(grids[place].grid, deviations=spread.grid.deviations))
    rasters = raster.read([source for source in sources if raster.is_part(source)])
    if grids and rasters:
        raise Refused(
            f"{rasters[0].file}: rasters name no earthquake, so they cannot be matched to {grids[0].file}. "
            "Import the one or the other."
        )
    others = [each.name for each in sources if not raster.is_part(each) and not any(each is d for d in documents)]
    if not grids and not rasters:
        raise Refused(f"{others[0]}: this is not a ShakeMap that can be read. {_WANTED}")
    if others:
        note(f"Left out, as no part of a ShakeMap's grid: {', '.join(others[:5])}{', and more' * (len(others) > 5)}.")
    return sorted(grids, key=lambda each: (each.version or 0, str(each.processed_at))) or rasters


def _place_of(spread: Product, grids: list[Product]) -> int:
    """Which of the grids an uncertainty file belongs to."""
    if not grids:
        raise Refused(f"{spread.file}: this holds only a ShakeMap's uncertainty. Import it together with its grid.xml.")
    faults = [_difference(spread, each) for each in grids]
    if all(faults):
        raise Refused(f"{spread.file}: this is the uncertainty of another grid than {grids[0].file}: {faults[0]}.")
    return faults.index("")


def _difference(spread: Product, shaking: Product) -> str:
    if (spread.event_id, spread.is_scenario) != (shaking.event_id, shaking.is_scenario):
        return f"it is for {spread.identity}, and that is for {shaking.identity}"
    if spread.version != shaking.version:
        return f"it is of version {spread.version}, and that is of version {shaking.version}"
    own = spread.layout(spread.grid.deviations[MEASURE].shape)
    other = shaking.layout(shaking.grid.log_medians[MEASURE].shape)
    return "" if own == other else f"it has {own}, and that has {other}"
