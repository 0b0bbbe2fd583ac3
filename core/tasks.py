"""The Celery tasks behind every job and schedule. They carry at most a row's key; the work is described in the row."""

from celery import shared_task

from core import jobs, scheduling, side_process, worker


@shared_task(name="run_job")
def run_job(job_id: int) -> None:
    (side_process._run_job if worker.is_embedded() else jobs.run)(job_id)


@shared_task(name="run_chunk")
def run_chunk(chunk_id: int) -> None:
    (side_process if worker.is_embedded() else jobs).run_chunk(chunk_id)


@shared_task(name="tick")
def tick() -> None:
    scheduling.tick()
