"""The panel on a bridge's page that gives the chances of its future condition."""

from typing import Any

from django.db.models import F
from django.http import HttpRequest

from inventory.models import Bridge, Inspection
from inventory.models.records import RATING_WORDS
from reliability import _shares_charts, _shares_sentences
from reliability.assumptions import _OVERALL
from reliability.models import ConditionSettings
from reliability.services import _outlook
from reliability.services._shares import own_scale

_STEPS = (0, 10, 20)


def panel(request: HttpRequest, bridge: Bridge) -> dict[str, Any]:
    if (chances := _outlook.of_bridge(bridge.pk)) is None:
        return {}
    settings = ConditionSettings.for_page(request)
    rated = Inspection.objects.filter(bridge=bridge, withdrawn="").exclude(condition="")
    latest = rated.order_by(F("date").desc(nulls_last=True), "-pk").first()

    def row(name: str, start: str, by_year: Any) -> tuple[str, str, list[float]]:
        return name, start, [round(float(each), 9) for step in _STEPS for each in by_year[step, ::2]]

    def start(part: _outlook.Part) -> str:
        rating = f"{part.rating} {RATING_WORDS[part.rating]}" if settings.is_plain else str(part.rating)
        return f"{rating}{', assumed for its class,' * (part.name == _OVERALL)} in {part.year}"

    rows = [row(part.name.capitalize(), start(part), part.chances) for part in chances.parts]
    return {
        "sentence": _shares_sentences.outlook(chances, settings.phrases()),
        "chart": _shares_charts.outlook_chart(chances, dict(settings.choices())),
        "latest": latest,
        "recorded": latest and own_scale.recorded(latest),
        "years": [chances.years[step] for step in _STEPS],
        "rows": rows + [row("The bridge", "Its lowest part", chances.whole)] * (len(rows) > 1),
    }
