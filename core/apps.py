import gc

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_delete, post_migrate, post_save, pre_save


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        from django.contrib.auth.models import User
        from rest_framework.authtoken.models import Token

        from core import _planner, history, jobs, pages, scheduling, uploads
        from core._access import ending, last_use, tokens
        from core._undo import service as undo
        from core.models import Installation, SavedMatch, Schedule
        from core.roles import Role, role_assigned

        # An import holds millions of small tuples, and Python's default would search them all for cycles too often.
        gc.set_threshold(100_000, 20, 100)
        connection_created.connect(_planner.tune)
        jobs.register(jobs.Kind("import", uploads.run_job))
        jobs.register(jobs.Kind(undo.JOB, undo.run))
        jobs.job_finished.connect(uploads.discard_when_done)
        post_migrate.connect(scheduling.seed, sender=self)
        role_assigned.connect(history.note)
        for model in (User, Schedule, SavedMatch, Installation):
            history.track(model)
        pre_save.connect(ending.before_save, User)
        post_save.connect(ending.after_save, User)
        post_save.connect(tokens.mirror, Token)
        post_delete.connect(tokens.drop_mirror, Token)
        scheduling.CHORES.append(last_use.write)
        pages.add_link(pages.Link("Import", "import", 80, group="Data", hint="Bring in a file"))
        pages.add_link(pages.Link("Jobs", "job-list", 85, group="Data", hint="What is running, and earlier imports"))
        pages.add_link(pages.Link("Schedules", "schedule-list", order=70), "settings")
        pages.add_link(pages.Link("Units", "default-units", order=75, role=Role.ADMINISTRATOR), "settings")
        pages.add_link(pages.Link("Users", "user-list", order=80, role=Role.ADMINISTRATOR), "settings")
        pages.add_link(pages.Link("History", "change-list", order=90), "settings")
