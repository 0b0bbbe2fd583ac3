from django.apps import AppConfig
from django.db.models.signals import post_migrate


class NetworksConfig(AppConfig):
    name = "networks"

    def ready(self) -> None:
        from networks.services import setup

        post_migrate.connect(setup.seed, sender=self)
