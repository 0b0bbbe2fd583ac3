from django.apps import AppConfig
from django.db.models.signals import post_save

from core import exporting, history, importing, jobs, pages, scheduling
from core._later import later
from inventory.models import BridgeRecord, bridges_changed
from lcc.seismic import modes as collapse
from lcc.seismic.models import Earthquake, Finding
from lcc.seismic.models.hazards import Fragility, HazardCurve, HazardLink
from lcc.seismic.models.studies import GroundMotion, PierStudy, SpectrumStudy
from lcc.seismic.services import ranking
from lcc.seismic.services._shaking import findings
from networks.models import CostBasis
from networks.services import _shaking
from reliability import modes
from reliability.services import _next_steps
from reliability.services.assessing import assessed

_TABS = {
    "seismic-risk": "Risk",
    "earthquake-list": "After an earthquake",
    "hazard-list": "Hazard curves",
    "motion-list": "Ground motions",
    "spectrum-list": "Spectra",
    "pier-list": "Pier studies",
}


def register(app: AppConfig) -> None:
    jobs.register(jobs.Kind(ranking.JOB, ranking.run, ranking.run_chunk))
    jobs.register(jobs.Kind("attach-hazard", later("lcc.seismic.services.attaching.run")))
    jobs.register(jobs.Kind("yield-spectra", later("lcc.seismic.services.spectra.run")))
    importing.IMPORTERS.promise(_register_importers)
    exporting.EXPORTS["seismic-risk"] = ranking.current_sheet
    exporting.EXPORTS["hazard"] = later("lcc.seismic.services.hazards.sheet")
    exporting.EXPORTS["ground-motions"] = later("lcc.seismic.services.motions.list_sheet")
    for record in (Fragility, HazardLink):
        history.track(record, BridgeRecord.subject)
    for study in (HazardCurve, GroundMotion, SpectrumStudy, PierStudy):
        history.track(study)
    modes.register(collapse.MODE)
    modes.register(collapse.CAUSE)
    _shaking.SHAKING.append(later("lcc.seismic.services._return_periods.probits"))
    bridges_changed.connect(ranking.follow_bridges)
    assessed.connect(ranking.follow_assessments)
    importing.imported.connect(ranking.follow_stock)
    post_save.connect(ranking.follow_stock, sender=CostBasis)
    pages.add_panel(
        "bridge-safety", pages.Panel("lcc/seismic/bridge_panel.html", later("lcc.seismic.views.risk.panel"), order=60)
    )
    pages.add_link(pages.Link("Earthquakes", "seismic-risk", 60, group="Forecast", hint="Damage and loss"))
    for order, (url_name, label) in enumerate(_TABS.items()):
        pages.add_link(pages.Link(label, url_name, order), "earthquakes")
    _register_aftermath()


def _register_importers() -> None:
    from lcc.seismic.services import hazards, motions
    from lcc.seismic.services._shaking import importing as shakemaps

    for module in (hazards, motions, shakemaps):
        importing.register(module.IMPORTER)


def _register_aftermath() -> None:
    jobs.register(jobs.Kind("earthquake-pairs", later("lcc.seismic.services._shaking.pairs.run")))
    importing.imported.connect(later("lcc.seismic.services._shaking.pairs.keep_recent_up"), weak=False)
    scheduling.CHORES.append(later("lcc.seismic.services._shaking.pairs.keep_recent_up"))
    exporting.EXPORTS["shaking"] = later("lcc.seismic.services._shaking.sheets.latest")
    history.track(Earthquake, Earthquake.subject)
    history.track(Finding, Finding.subject)
    _next_steps.ADVISERS.insert(0, findings.steps)
    pages.add_panel(
        "overview", pages.Panel("lcc/seismic/after/news.html", later("lcc.seismic.views._earthquakes.news"), order=5)
    )
    pages.add_panel("bridge-notices", pages.Panel("lcc/seismic/after/bridge_notice.html", findings.notice, order=5))
    hint = "From a ShakeMap to the bridges to inspect"
    pages.add_link(pages.Link("After an earthquake", "earthquake-list", 61, group="Forecast", hint=hint))
