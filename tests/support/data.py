"""Small records and files for tests, and the real files where they are present."""

from datetime import date
from pathlib import Path

import pytest
from django.utils import timezone

from core import importing, jobs
from core.models import Job, State
from inventory.models import AxleSurvey, Bridge, Inspection, LoadRating, Site
from reliability.models import FailureModel, Standing
from reliability.services import assessing

ROOT = Path(__file__).resolve().parents[2]
YEAR = timezone.localdate().year
PAPER_ARCHES = {"arches": [{"initial_pal_kn": 1000}] * 4, "dynamic": 1.25, "pal_cov": 0.1, "correlation": 0.9}

NBI_ROW = {
    "STATE_CODE_001": "24",
    "STRUCTURE_NUMBER_008": "  0000123",
    "RECORD_TYPE_005A": "1",
    "FEATURES_DESC_006A": "'MILL RUN   '",
    "FACILITY_CARRIED_007": "'RAMP 'A'(8) '",
    "LAT_016": "39303000",
    "LONG_017": "076151800",
    "YEAR_BUILT_027": "1968",
    "ADT_029": "1200",
    "OPEN_CLOSED_POSTED_041": "A",
    "STRUCTURE_KIND_043A": "3",
    "STRUCTURE_TYPE_043B": "02",
    "MAIN_UNIT_SPANS_045": "2",
    "MAX_SPAN_LEN_MT_048": "25",
    "STRUCTURE_LEN_MT_049": "48.5",
    "DECK_COND_058": "7",
    "SUPERSTRUCTURE_COND_059": "6",
    "SUBSTRUCTURE_COND_060": "7",
    "CULVERT_COND_062": "N",
    "OPR_RATING_METH_063": "1",
    "OPERATING_RATING_064": "48.6",
    "INVENTORY_RATING_066": "29.2",
    "DATE_OF_INSPECT_090": "716",
}


def shared(name):
    """A file of the real data beside the checkout. The test is skipped where it is absent."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the real file {name} is not here")
    return path


def nbi_text(*rows):
    """An NBI file. Each row changes `NBI_ROW` by item number, as in {"059": "4"}."""
    lines = [",".join(row.get(name.rsplit("_")[-1], value) for name, value in NBI_ROW.items()) for row in rows]
    return "\r\n".join([",".join(NBI_ROW), *lines, ""])


def import_text(folder, content, kind="bridges", name="file.csv", **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return importing.run(kind, [(path, name)], **options)


def settle():
    """Run the queued jobs. A test's transaction never commits, so nothing else would."""
    while job := Job.objects.filter(state=State.QUEUED).order_by("pk").first():
        jobs.run(job.pk)


def standing(bridge):
    assessing.catch_up()
    settle()
    return Standing.objects.get(bridge=bridge)


def rated_bridge(identifier="B1", factor=1.5, condition=7, when=None, **fields):
    """A steel bridge of 25 m span over dry land, inspected and rated on the first day of this year."""
    when = when or date(YEAR, 1, 1)
    bridge = Bridge.objects.create(
        identifier=identifier, **({"material": "steel", "max_span_m": 25, "over_water": False} | fields)
    )
    Inspection.objects.create(bridge=bridge, date=when, superstructure=condition)
    LoadRating.objects.create(bridge=bridge, date=when, operating_factor=factor)
    return bridge


def arch_bridge(identifier="A1", axles_per_year=None, **parameters):
    """Bridge A1 90/1 of Ohga et al."""
    site = Site.objects.create(name=f"At {identifier}")
    AxleSurvey.objects.create(site=site, date=date(2009, 6, 1), mean_kn=85.5, cov=0.3, axles_per_year=axles_per_year)
    bridge = Bridge.objects.create(
        identifier=identifier, material="masonry", year_built=1833, site=site, over_water=False
    )
    FailureModel.objects.create(bridge=bridge, kind="arch", name="Arches", parameters=PAPER_ARCHES | parameters)
    return bridge


def beta_in(bridge, year, series="beta"):
    assessment = standing(bridge).assessment
    return assessment.series[series][year - assessment.first_year]


def warned(result, *words):
    """Whether one of an import's warnings holds all of `words`."""
    return any(all(word in warning for word in words) for warning in result["warnings"])


def held(*fields):
    return list(Bridge.objects.values_list(*fields, flat=len(fields) == 1))


def table(headings, *rows):
    return "\n".join(",".join(map(str, cells)) for cells in (headings.split(","), *rows)) + "\n"
