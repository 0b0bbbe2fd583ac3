from django.apps import AppConfig

from core._later import later


def register(app: AppConfig) -> None:
    from core import exporting, history, jobs, pages
    from lcc.planning.models import Commitment, Programme
    from lcc.planning.services import _committed, _mapping
    from reliability._map import work
    from reliability.services import _next_steps

    jobs.register(jobs.Kind("strategies", later("lcc.planning.services.strategies.run")))
    jobs.register(jobs.Kind("programme", later("lcc.planning.services.programme.calculating.run")))
    scenarios, commitments = (
        later(f"lcc.planning.services.programme.sheets.{n}") for n in ("scenarios", "commitments")
    )
    exporting.EXPORTS["programmes"] = lambda: scenarios(Programme.objects.iterator(100))
    exporting.EXPORTS["commitments"] = lambda: commitments(Commitment.objects.all())
    history.track(Commitment, lambda commitment: f"bridge:{commitment.bridge_id}")
    history.track(Programme)
    pages.add_panel(
        "bridge-plans",
        pages.Panel("lcc/planning/bridge_panel.html", later("lcc.planning.views.strategies.panel"), order=10),
    )
    work.plan_by(_mapping.Planner())
    _next_steps.ADVISERS.append(_committed.steps)
    pages.add_link(pages.Link("Programme", "programme-list", 55, group="Plan", hint="Work and spending, year by year"))
    pages.add_link(pages.Link("Scenarios", "programme-list", order=10), "programmes")
    pages.add_link(pages.Link("Committed work", "commitment-list", order=20), "programmes")
