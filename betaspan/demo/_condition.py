"""Condition targets for the example stock."""

from reliability.models import ConditionTarget


def load() -> None:
    """An owner who has targets already keeps only those."""
    if not ConditionTarget.objects.exists():
        ConditionTarget.objects.bulk_create(
            ConditionTarget(condition=condition, percent=percent, is_example=True)
            for condition, percent in (("poor", 10), ("good", 25))
        )


def remove() -> None:
    ConditionTarget.objects.filter(is_example=True).delete()
