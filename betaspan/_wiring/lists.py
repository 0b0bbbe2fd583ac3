from typing import Any

urlpatterns: list[Any] = []
api_urlpatterns: list[Any] = []


def join() -> None:
    from core import scheduling
    from reliability.services import _sorting

    scheduling.CHORES.append(_sorting.keep_up)  # reliability
