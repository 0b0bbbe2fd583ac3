from importlib import import_module

from django.apps import AppConfig


class SiteConfig(AppConfig):
    name = "betaspan"

    def ready(self) -> None:
        import_module("betaspan.celery")
