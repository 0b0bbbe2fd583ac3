"""Jobs, schedules, uploads and the history of changes."""

from core.models.changes import Change
from core.models.jobs import Job, JobChunk, State
from core.models.schedules import Schedule
from core.models.uploads import SavedMatch, Upload

__all__ = ["Change", "Job", "JobChunk", "SavedMatch", "Schedule", "State", "Upload"]
