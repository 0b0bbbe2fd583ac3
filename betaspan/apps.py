from importlib import import_module

from django.apps import AppConfig


class SiteConfig(AppConfig):
    name = "betaspan"

    def ready(self) -> None:
        from betaspan import _loaded, views
        from core import pages

        import_module("betaspan.celery")
        import_module("core.tasks")
        pages.add_panel("overview", pages.Panel("examples_notice.html", views.examples_notice, order=10))
        pages.add_panel("overview", pages.Panel("loaded/notice.html", _loaded.notice, order=20))
        pages.add_link(pages.Link("What is loaded", "loaded", 75, group="Data", hint="And what more data would add"))
