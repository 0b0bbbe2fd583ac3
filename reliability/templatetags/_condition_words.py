"""The owner's words for good, fair and poor, in any template."""

from django import template

from core.formatting import MISSING
from reliability.models import ConditionSettings

register = template.Library()


@register.simple_tag(takes_context=True)
def condition_word(context: template.Context, condition: str, capital: bool = False) -> str:
    """The word for one class, or a dash for none. The words are read once for each request."""
    if not condition:
        return MISSING
    holder = context.get("request") or context
    if not hasattr(holder, "_condition_words"):
        holder._condition_words = ConditionSettings.current().words()  # type: ignore[union-attr]
    word = holder._condition_words[condition]  # type: ignore[union-attr]
    return word[:1].upper() + word[1:] if capital else word
