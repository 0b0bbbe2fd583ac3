"""Sums over the assessments of some bridges, kept between pages until anything that they rest on changes."""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import TypeVar

from django.db.models import Max

from core import results
from core.models import Job
from inventory._selection.memory import Memory
from reliability.models import Assessment, Policy
from reliability.services import losses

T = TypeVar("T")


class Recall:
    """One serves one request, and reads the prices and the policy once for it."""

    def __init__(self, memory: Memory | None = None) -> None:
        self.memory = memory or Memory()

    @cached_property
    def pricing(self) -> losses.Pricing:
        return losses.pricing()

    @cached_property
    def policy(self) -> Policy:
        return Policy.current()

    @cached_property
    def basis(self) -> str:
        """Changes with the records, the results, the settings and the prices."""
        prices = str(self.pricing.consequence(""))
        return results.stamp(self.memory.stamp, Assessment.objects.aggregate(Max("pk")), self.policy.epoch, prices)

    @cached_property
    def _stamp(self) -> str:
        """A job that finds nothing changed makes no assessment, but it leaves fewer bridges stale."""
        return results.stamp(self.basis, Job.objects.filter(kind="assess").aggregate(Max("finished_at")))

    def get(self, key: Hashable, work_out: Callable[[], T]) -> T:
        return self.memory.get(key, work_out, lambda: self._stamp)
