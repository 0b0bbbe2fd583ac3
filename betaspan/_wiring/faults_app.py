"""Temporary: the call below belongs in ReliabilityConfig.ready."""

from django.apps import AppConfig


class Config(AppConfig):
    name = "betaspan._wiring.faults_app"

    def ready(self) -> None:
        from reliability.services import _thinning

        _thinning.register()
