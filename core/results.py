"""Keeping a result that goes stale: the one way for new code to do it.

The record that asks for the result has `job`, `stamp` and `calculated_at`. `start` points it to a new job. That job
takes a `stamp` of everything that the result depends on, before it reads any of it, so that the stamp is never too new.
It then calls `store` or `storing`, which drop the result if a later job has taken its place. The result is stale once
a fresh stamp differs from the stored one.
"""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from django.db import transaction
from django.db.models import Model, QuerySet
from django.utils import timezone

from core import jobs
from core.errors import Refused
from core.formatting import jsonable
from core.models import Job

_M = TypeVar("_M", bound=Model)


def stamp(*parts: Any) -> str:
    """32 characters that change whenever any of `parts`, which are plain values, does."""
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()


def is_stale(record: Any, fresh: str | None) -> bool:
    """A record with no result yet is not stale."""
    return record.calculated_at is not None and record.stamp != fresh


def start(record: Any, kind: str, title: str, user: Any = None) -> Job:
    """Call this in a transaction, so that the job is queued only once the record points to it."""
    record.job = jobs.start(kind, title, {"id": record.pk}, user=user, next_url=record.get_absolute_url())
    type(record).objects.filter(pk=record.pk).update(job=record.job)
    return record.job


def owner(rows: QuerySet[_M], job: Job) -> _M:
    """The record that is waiting for this job."""
    if (record := rows.filter(job=job).first()) is None:
        raise Refused("It was changed or deleted in the meantime, so this calculation was dropped.")
    return record


def store(job: Job, records: QuerySet[Any], stamp: str, **fields: Any) -> bool:
    """Keep the job's result in `fields`, and say whether it was still wanted."""
    return bool(records.filter(job=job).update(stamp=stamp, calculated_at=timezone.now(), **jsonable(fields)))


@contextmanager
def storing(rows: QuerySet[_M], job: Job, result: dict[str, Any], stamped: str) -> Iterator[_M]:
    """`store`, together with whatever rows the block adds. The job fails if its result is no longer wanted."""
    with transaction.atomic():
        store(job, rows, stamped, result=result)
        yield owner(rows, job)
