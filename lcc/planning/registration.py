from django.apps import AppConfig


def register(app: AppConfig) -> None:
    from core import exporting, history, jobs, pages
    from lcc.planning.models import Commitment, Programme
    from lcc.planning.services import strategies
    from lcc.planning.services.programme import calculating, sheets
    from lcc.planning.views.strategies import panel

    jobs.register(jobs.Kind(strategies.JOB, strategies.run))
    jobs.register(jobs.Kind(calculating.JOB, calculating.run))
    exporting.EXPORTS["programmes"] = lambda: sheets.scenarios(Programme.objects.iterator(100))
    exporting.EXPORTS["commitments"] = lambda: sheets.commitments(Commitment.objects.all())
    history.track(Commitment, lambda commitment: f"bridge:{commitment.bridge_id}")
    history.track(Programme)
    pages.add_panel("bridge", pages.Panel("lcc/planning/bridge_panel.html", panel, order=55))
    pages.add_link(pages.Link("Programme", "programme-list", order=55))
    pages.add_link(pages.Link("Scenarios", "programme-list", order=10), "programmes")
    pages.add_link(pages.Link("Committed work", "commitment-list", order=20), "programmes")
