"""The job that calculates a study's required yield strength spectra, and their standard spectrum."""

from typing import Any

import numpy as np
from django.db.models import Count, QuerySet

from core import jobs, results
from core.errors import Refused
from core.exporting import Sheet
from core.formatting import count, jsonable
from core.models import Job
from lcc.seismic.calc.hazard import GAL_PER_G
from lcc.seismic.calc.spectrum import MAX_EFFORT, sampling_warning
from lcc.seismic.engine import oscillator, standard_spectrum
from lcc.seismic.models import GroundMotion, SpectrumStudy
from reliability.engine.probability import FloatArray

JOB = "yield-spectra"
PERIODS_S = [float(f"{period:.3g}") for period in np.geomspace(0.1, 5, 30)]
DUCTILITIES = [1, 2, 3, 4, 5]
_FEW_RECORDS = 7


def start(study: SpectrumStudy, user: Any = None) -> Job:
    """Set the old result aside, and calculate a new one. Call inside the transaction that saved the study."""
    study.result = None
    study.save(update_fields=["result"])
    return results.start(study, JOB, f"Calculate {study}", user)


def run(job: Job) -> jobs.Result:
    wanted = SpectrumStudy.objects.filter(job=job)
    if (study := wanted.first()) is None:
        return {"records": 0}
    progress, records = jobs.reporter(job), list(study.motions.defer("samples"))
    if not records:
        raise Refused("The study has no ground motions. Choose at least one.")
    strengths = []
    for done, record in enumerate(records):
        progress(done, len(records), record.name)
        strengths.append(_strengths(record, study))
    standard = standard_spectrum.regress(PERIODS_S, strengths, study.degree)
    coarsest = max(record.dt_s for record in records)
    few = f"The scatter rests on {count(len(records), 'record')}, so it is uncertain. Furuta and Koyama use 18."
    warnings = [sampling_warning(coarsest, PERIODS_S[0]), few if len(records) < _FEW_RECORDS else ""]
    result = {
        "periods_s": PERIODS_S,
        "ductilities": DUCTILITIES,
        "median_g": standard.median_g,
        "sigma_ln": standard.sigma_ln,
        "records": [
            {"name": record.name, "scale": study.level_gal / record.peak_gal, "strength_g": own}
            for record, own in zip(records, strengths, strict=True)
        ],
        "warnings": list(filter(None, warnings)),
    }
    wanted.update(result=jsonable(result))
    return {"records": len(records), "warnings": result["warnings"]}


def _strengths(record: GroundMotion, study: SpectrumStudy) -> FloatArray:
    if oscillator.effort(record.sample_count, record.dt_s, PERIODS_S) > 4 * MAX_EFFORT:
        raise Refused(f'"{record}" lasts {record.duration_s:,.0f} s, which is too long. Import its strong part alone.')
    scaled = record.acceleration_g * (study.level_gal / GAL_PER_G / record.peak_g)
    found = oscillator.required_strength(scaled, record.dt_s, PERIODS_S, DUCTILITIES, study.damping)
    if not (found > 0).all():
        raise Refused(f'No strength reaches some of the ductilities under "{record}". Check the record.')
    return found


def sheets(study: SpectrumStudy) -> list[Sheet]:
    """The standard spectrum, with each record's beside it; and the inputs."""
    result = study.result or {}
    records = result["records"]
    rows = (
        [period, ductility, result["median_g"][p][d], result["sigma_ln"][d], *(r["strength_g"][p][d] for r in records)]
        for d, ductility in enumerate(result["ductilities"])
        for p, period in enumerate(result["periods_s"])
    )
    columns = ("period_s", "ductility", "standard_g", "sigma_ln", *(f"{record['name']} (g)" for record in records))
    return [Sheet("yield-spectra", columns, rows), list_sheet(SpectrumStudy.objects.filter(pk=study.pk))]


def list_sheet(studies: QuerySet[SpectrumStudy]) -> Sheet:
    names = ("name", "level_gal", "damping", "degree")
    held = studies.annotate(records=Count("motions")).values_list(*names, "records", "result__sigma_ln")
    rows = ([*row[:-1], *(row[-1] or [None] * len(DUCTILITIES))] for row in held)
    return Sheet("spectrum-studies", (*names, "records", *(f"sigma_ln_ductility_{each}" for each in DUCTILITIES)), rows)
