from django.apps import AppConfig


def register(app: AppConfig) -> None:
    from core import exporting, history, jobs, pages
    from lcc.models.planning import Commitment, Programme
    from lcc.services import planning_quakes, programme_sheets, programmes, strategies
    from lcc.views.strategies import panel
    from networks.services import candidates

    candidates.RETROFITS.append(planning_quakes.retrofits)
    jobs.register(jobs.Kind(strategies.JOB, strategies.run))
    jobs.register(jobs.Kind(programmes.JOB, programmes.run))
    exporting.EXPORTS["programmes"] = lambda: programme_sheets.scenarios(Programme.objects.iterator(100))
    exporting.EXPORTS["commitments"] = lambda: programme_sheets.commitments(Commitment.objects.all())
    history.track(Commitment, lambda commitment: f"bridge:{commitment.bridge_id}")
    history.track(Programme)
    pages.add_panel("bridge", pages.Panel("lcc/planning/bridge_panel.html", panel, order=55))
    pages.add_link(pages.Link("Programme", "programme-list", order=55))
