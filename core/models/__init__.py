"""Jobs, schedules, uploads, the journals of imports, the history of changes, and the ways of signing in."""

from core.models._access import ApiToken, ProviderUser
from core.models._installation import Installation
from core.models._journals import Journal, JournalPart
from core.models._preferences import Preference
from core.models.changes import Change
from core.models.jobs import Job, JobChunk, State
from core.models.schedules import Schedule
from core.models.uploads import SavedMatch, Upload

__all__ = [
    "ApiToken",
    "Change",
    "Installation",
    "Job",
    "JobChunk",
    "Journal",
    "JournalPart",
    "Preference",
    "ProviderUser",
    "SavedMatch",
    "Schedule",
    "State",
    "Upload",
]
