from django.apps import AppConfig


def register(app: AppConfig) -> None:
    pass
