from django.apps import AppConfig


class CoreConfig(AppConfig):
    name = "core"

    def ready(self) -> None:
        from core import importing, jobs, pages

        jobs.register(jobs.Kind("import", importing.run_job))
        pages.add_link(pages.Link("Import", "import", order=80))
        pages.add_link(pages.Link("Jobs", "job-list", order=85))
