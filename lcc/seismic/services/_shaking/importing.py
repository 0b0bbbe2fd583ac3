"""Storing a ShakeMap as a new earthquake, or as a later version of one."""

import hashlib
import zlib
from collections.abc import Callable
from datetime import date
from pathlib import PurePosixPath

from django.utils import timezone

from core.errors import Refused
from core.formatting import count
from core.importing import Importer, Option, Report, Request
from inventory.models import Bridge
from lcc.seismic.engine.hazus import MEASURE
from lcc.seismic.models import Earthquake, ShakeMap
from lcc.seismic.readers import _shakemap
from lcc.seismic.readers._shakemap import Product
from lcc.seismic.services._shaking import exposure

_SCENARIO_BETWEEN_SD = 0.35
"""Assumed. In an actual earthquake the stations have largely settled it, so there it starts at 0."""
_Nature = Earthquake.Nature


def _read(request: Request) -> Callable[[], Report]:
    request.progress(0, 10, "Reading the ShakeMap")
    products = _shakemap.read(request.sources, request.problems.note)
    given = {name: request.options.get(name, "").strip() for name in ("event", "name", "event_type")}
    if len({each.event_id or each.file for each in products}) > 1 and (given["event"] or given["name"]):
        raise Refused("An event id or a name is for one earthquake, and these files hold several.")
    day = request.day("date")

    def store() -> Report:
        report = Report()
        for product in products:
            quake, outcome = keep(product, request.problems.note, day=day, **given)
            setattr(report, outcome, getattr(report, outcome) + 1)
            report.url, report.extra = quake.get_absolute_url(), {"event": quake.event_id, "nature": quake.nature}
            if outcome != "unchanged":
                _note_gaps(product, quake, request.problems.note)
        return report

    return store


def keep(
    product: Product,
    note: Callable[[str], None],
    *,
    event: str = "",
    name: str = "",
    event_type: str = "",
    day: date | None = None,
) -> tuple[Earthquake, str]:
    """The earthquake, and whether it was created, updated or unchanged. Its findings and assumptions stay."""
    content = product.grid.pack()
    digest = hashlib.blake2b(content, digest_size=16).hexdigest()
    # USGS calls every zip of rasters raster.zip, so a file's name must not make one replace another.
    event_id = event or product.event_id or f"map-{digest[:8]}"
    if len(event_id) > 100 or len(name) > 200:
        raise Refused(f"{product.file}: an event id takes at most 100 characters, and a name 200.")
    nature = _nature(product, event_type)
    quake = _held(product, event_id, nature)
    day = day or (product.occurred_at.date() if product.occurred_at else None)
    described = {
        "file": product.file[-300:],
        **{each: getattr(product, each) for each in ("version", "originator", "processed_at")},
        **{each: getattr(product, each) for each in ("magnitude", "latitude", "longitude")},
        "has_uncertainty": MEASURE in product.grid.deviations,
        "digest": digest,
        "imported_at": timezone.now(),
    }
    if quake is None:
        between = _SCENARIO_BETWEEN_SD if nature == _Nature.SCENARIO else 0.0
        name = name or product.description[:200] or event or product.event_id or _name_of(product.file)
        quake = Earthquake.objects.create(
            event_id=event_id, name=name, nature=nature, occurred_on=day, between_sd=between
        )
        says = bool(product.is_scenario)
        ShakeMap.objects.create(earthquake=quake, content=zlib.compress(content, 1), says_scenario=says, **described)
        return quake, "created"
    held = ShakeMap.objects.defer("content").get(earthquake=quake)
    if _is_earlier(product, held):
        note(f"{product.file} is version {product.version} of {quake}. Version {held.version} is later, and stays.")
        return quake, "unchanged"
    before = (quake.name, quake.nature, quake.occurred_on)
    quake.name, quake.occurred_on = name or quake.name, quake.occurred_on or day
    quake.nature = quake.nature if nature == _Nature.UNSTATED else nature
    if is_renamed := before != (quake.name, quake.nature, quake.occurred_on):
        quake.save(update_fields=["name", "nature", "occurred_on"])
    if held.digest == digest and product.version in (None, held.version):
        return quake, "updated" if is_renamed else "unchanged"
    for field, value in described.items():
        if value is not None or field not in ("magnitude", "latitude", "longitude"):
            setattr(held, field, value)
    held.content, held.says_scenario = zlib.compress(content, 1), held.says_scenario or bool(product.is_scenario)
    held.save()
    kept = f" Kept: {count(findings, 'finding')}." if (findings := quake.findings.count()) else ""
    note(f"{product.file} replaces the ShakeMap that {quake} had.{kept}")
    return quake, "updated"


def _nature(product: Product, stated: str) -> str:
    if stated not in ("", _Nature.ACTUAL, _Nature.SCENARIO):
        raise Refused(f'event_type: must be actual or scenario, not "{stated}".')
    if product.is_scenario and stated == _Nature.ACTUAL:
        raise Refused(f"{product.file}: it says that it is a scenario, and cannot be imported as an actual earthquake.")
    return stated or {True: _Nature.SCENARIO, False: _Nature.ACTUAL, None: _Nature.UNSTATED}[product.is_scenario]


def _held(product: Product, event_id: str, nature: str) -> Earthquake | None:
    """A scenario never replaces an actual earthquake, nor the reverse, though they share an id."""
    namesakes = {each.nature: each for each in Earthquake.objects.filter(event_id=event_id)}
    if nature != _Nature.UNSTATED:
        return namesakes.get(nature) or namesakes.get(_Nature.UNSTATED)
    if len(namesakes) > 1:
        raise Refused(f'{product.file}: "{event_id}" is both a scenario and an earthquake. Give the event type.')
    return next(iter(namesakes.values()), None)


def _is_earlier(product: Product, held: ShakeMap) -> bool:
    """A map that is made afresh, or by another network, counts its versions from 1 again."""
    if product.version is None or held.version is None or product.version >= held.version:
        return False
    return not (product.processed_at and held.processed_at and product.processed_at > held.processed_at)


def _name_of(file: str) -> str:
    return PurePosixPath(file.split("/")[0]).stem.replace("_", " ").capitalize()[:200] or "ShakeMap"


def _note_gaps(product: Product, quake: Earthquake, note: Callable[[str], None]) -> None:
    if quake.is_scenario:
        note(f"{quake.name} is a scenario, not an actual earthquake.")
    elif quake.nature == _Nature.UNSTATED:
        note(f"{product.file} does not say whether it is an actual earthquake or a scenario. Say which on its page.")
    if not product.event_id and quake.event_id.startswith("map-"):
        note(f"{product.file} names no earthquake. For a later version, give the event id {quake.event_id}.")
    if MEASURE not in product.grid.deviations:
        note(f"{product.file} has no uncertainty of {MEASURE}, so a scatter is assumed.")
    inside, whole = len(exposure.within(product.grid).ids), Bridge.objects.count()
    if inside < whole:
        note(
            f"The shaking is unknown at {whole - inside:,} of your {count(whole, 'bridge')}: "
            "outside the grid, or with no position."
        )


IMPORTER = Importer(
    "shakemap",
    "ShakeMap",
    "A USGS ShakeMap of an actual earthquake or a scenario: grid.xml, with uncertainty.xml if there is one, zipped or "
    "not; or the zip of rasters. A later version of an event replaces the earlier, and inspectors' findings stay.",
    _read,
    (
        Option("event", "Event id", "For rasters, which name no earthquake. The same id again replaces its ShakeMap."),
        Option("name", "Name", "In place of the file's description."),
        Option("event_type", "Event type", "For rasters. A scenario's file is always one.", ("actual", "scenario")),
        Option("date", "Day of the earthquake", "For rasters, as YYYY-MM-DD."),
    ),
    has_no_preview=lambda source: True,
)
