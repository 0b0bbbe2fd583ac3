from django.apps import AppConfig
from django.db.models.signals import post_migrate, post_save, pre_delete


class ReliabilityConfig(AppConfig):
    name = "reliability"

    def ready(self) -> None:
        from core import exporting, importing, jobs, pages
        from inventory.models import StressRecord, bridges_changed
        from reliability.models import policy_changed
        from reliability.services import assessing, deterioration, setup, stock, stress
        from reliability.views import bridge

        jobs.register(jobs.Kind("assess", assessing.run, assessing.run_chunk))
        jobs.register(jobs.Kind("deterioration", deterioration.run))
        importing.register(stress.IMPORTER)
        post_save.connect(stress.follow_change, StressRecord)
        pre_delete.connect(stress.keep_if_used, StressRecord)
        for signal in (bridges_changed, policy_changed, importing.imported):
            signal.connect(assessing.follow_change)
        post_migrate.connect(setup.seed, sender=self)
        exporting.EXPORTS["assessments"] = stock.assessment_sheet
        pages.add_panel("bridge", pages.Panel("reliability/bridge_panel.html", bridge.panel, order=10))
        pages.add_link(pages.Link("Overview", "overview", order=10))
        pages.add_link(pages.Link("Bridges", "bridge-list", order=20))
        pages.add_link(pages.Link("Settings", "line-list", order=90))
        pages.add_link(pages.Link("Acceptance lines", "line-list", order=10), "settings")
        pages.add_link(pages.Link("Screening assumptions", "assumptions", order=20), "settings")
        pages.add_link(pages.Link("Deterioration", "deterioration", order=25), "settings")
        pages.add_link(pages.Link("Stress records", "stress-list", order=20), "loads")
