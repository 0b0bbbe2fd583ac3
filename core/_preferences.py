"""A user's own choices, which hold on every page and from one sign-in to the next."""

from typing import Any

from core.models import Preference


def get(user: Any, name: str, default: Any = None) -> Any:
    """One query serves all the choices that a request asks for."""
    if not user.is_authenticated:
        return default
    return _all(user).get(name, default)


def put(user: Any, name: str, value: Any) -> None:
    """None takes the choice back."""
    if value is None:
        Preference.objects.filter(user=user, name=name).delete()
        _all(user).pop(name, None)
    else:
        Preference.objects.update_or_create(user=user, name=name, defaults={"value": value})
        _all(user)[name] = value


def _all(user: Any) -> dict[str, Any]:
    if not hasattr(user, "_chosen"):
        user._chosen = dict(Preference.objects.filter(user=user).values_list("name", "value"))
    return user._chosen
