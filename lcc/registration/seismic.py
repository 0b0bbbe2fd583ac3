from django.apps import AppConfig
from django.db.models.signals import post_save

from core import exporting, importing, jobs, pages
from inventory.models import bridges_changed
from lcc.services import attaching, collapse, hazards, motions, seismic_ranking, spectra
from lcc.views import seismic_risk
from networks.models import CostBasis
from reliability import modes
from reliability.services.assessing import assessed

_TABS = {
    "seismic-risk": "Risk",
    "hazard-list": "Hazard curves",
    "motion-list": "Ground motions",
    "spectrum-list": "Spectra",
    "pier-list": "Pier studies",
}


def register(app: AppConfig) -> None:
    jobs.register(jobs.Kind(seismic_ranking.JOB, seismic_ranking.run, seismic_ranking.run_chunk))
    jobs.register(jobs.Kind(attaching.JOB, attaching.run))
    jobs.register(jobs.Kind(spectra.JOB, spectra.run))
    importing.register(hazards.IMPORTER)
    importing.register(motions.IMPORTER)
    exporting.EXPORTS["seismic-risk"] = seismic_ranking.current_sheet
    exporting.EXPORTS["hazard"] = hazards.sheet
    exporting.EXPORTS["ground-motions"] = motions.list_sheet
    modes.register(collapse.MODE)
    bridges_changed.connect(seismic_ranking.follow_bridges)
    assessed.connect(seismic_ranking.follow_assessments)
    importing.imported.connect(seismic_ranking.follow_stock)
    post_save.connect(seismic_ranking.follow_stock, sender=CostBasis)
    pages.add_panel("bridge", pages.Panel("lcc/seismic/bridge_panel.html", seismic_risk.panel, order=60))
    pages.add_link(pages.Link("Earthquakes", "seismic-risk", order=60))
    for order, (url_name, label) in enumerate(_TABS.items()):
        pages.add_link(pages.Link(label, url_name, order), "earthquakes")
