from importlib import import_module

from django.apps import AppConfig

from core._later import later


class SiteConfig(AppConfig):
    name = "betaspan"

    def ready(self) -> None:
        from core import pages

        import_module("betaspan.celery")
        import_module("core.tasks")
        pages.add_panel(
            "overview", pages.Panel("examples_notice.html", later("betaspan.views.examples_notice"), order=10)
        )
        pages.add_panel("overview", pages.Panel("loaded/notice.html", later("betaspan._loaded.notice"), order=20))
        pages.add_link(pages.Link("What is loaded", "loaded", 75, group="Data", hint="And what more data would add"))
