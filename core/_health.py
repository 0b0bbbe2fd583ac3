"""What `/health/` and `betaspan health` look at."""

from django.conf import settings
from django.db import Error, connection, transaction
from kombu import Connection

from core import _faults
from core._faults import Fault
from core.models import Job

NOT_READY = "The database is not ready"
NO_BROKER = "Redis cannot be reached"


def faults() -> list[Fault]:
    """Each fault once, the gravest first."""
    found = (_faults.of_storage(), _of_database(), _of_broker())
    return list({fault.summary: fault for fault in found if fault}.values())


def _of_database() -> Fault | None:
    try:
        Job.objects.exists()
        if connection.vendor == "postgresql":
            _try_postgresql()
    except Error as error:
        fault = _faults.diagnose(error)
        return fault if isinstance(fault, _faults.Unwritable) else Fault(NOT_READY, error)
    return None


@transaction.atomic
def _try_postgresql() -> None:
    """The server does not tell its free space, so it is made to spill a few hundred kB to its disk."""
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL work_mem = '64kB'")
        cursor.execute("SELECT count(*) FROM generate_series(1, 20000)")
    Job.objects.filter(pk=0).update(stage="")  # which a read-only database refuses


def _of_broker() -> Fault | None:
    """By the same address and library as the jobs, so that a certificate is judged alike."""
    if settings.CELERY_BROKER_URL.startswith("memory"):
        return None
    options = {"max_retries": 0, "socket_connect_timeout": 3, "socket_timeout": 3}
    try:
        with Connection(settings.CELERY_BROKER_URL, transport_options=options) as broker:
            broker.ensure_connection(max_retries=0)
    except Exception as error:  # kombu passes on some of the errors of redis, ssl and socket as they are
        return Fault(NO_BROKER, error)
    return None
