from django.apps import AppConfig


class LccConfig(AppConfig):
    name = "lcc"

    def ready(self) -> None:
        from lcc import _undoing
        from lcc.planning import registration as planning
        from lcc.seismic import registration as seismic

        seismic.register(self)
        planning.register(self)
        _undoing.register()
