from django.apps import AppConfig


class LccConfig(AppConfig):
    name = "lcc"

    def ready(self) -> None:
        from lcc.registration import planning, seismic

        seismic.register(self)
        planning.register(self)
