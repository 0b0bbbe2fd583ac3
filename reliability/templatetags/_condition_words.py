"""The owner's words for good, fair and poor, and shares of them, in any template."""

from django import template

from core.formatting import MISSING
from reliability._shares_sentences import percent
from reliability.models import ConditionSettings

register = template.Library()


@register.simple_tag(takes_context=True)
def condition_word(context: template.Context, condition: str, capital: bool = False) -> str:
    """One class as it stands in a sentence, or with `capital` on its own. A dash stands for none."""
    if not condition:
        return MISSING
    settings = ConditionSettings.for_page(context.get("request") or context)
    return (dict(settings.choices()) if capital else settings.phrases())[condition]


@register.filter
def share(value: float | str | None, decimals: int = 1) -> str:
    """A percentage, from 0 to 100."""
    return MISSING if value is None or isinstance(value, str) else percent(value, decimals)
