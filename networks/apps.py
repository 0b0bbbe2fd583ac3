from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate, post_save

from core._later import later


class NetworksConfig(AppConfig):
    name = "networks"

    def ready(self) -> None:
        from core import exporting, history, importing, jobs, pages, scheduling
        from core._maps import roads
        from networks import models
        from networks.services import (
            _undoing,
            costs,
            setup,
        )
        from reliability.services import losses

        post_migrate.connect(setup.seed, sender=self)
        importing.IMPORTERS.promise(_register_importers)
        _undoing.register()
        losses.price_by(costs.pricing)
        roads.SOURCES.append(later("networks.services._mapping.all_roads"))
        scheduling.CHORES.extend(
            [later("networks.services._mapping.keep_up"), later("networks.services._gazetteer.keep_up")]
        )
        for name, module in (("routes", "routing"), ("budget", "budgeting"), ("place", "placing")):
            jobs.register(jobs.Kind(name, later(f"networks.services.{module}.run")))
        jobs.job_finished.connect(_follow_schedule)
        history.track(models.Network, lambda network: f"network:{network.pk}")
        history.track(models.Action, lambda action: f"bridge:{action.bridge_id}" if action.bridge_id else "")
        for part in (models.Node, models.Link, models.Placement):
            history.track(part, part.subject)
        for record in (models.Pair, models.Plan, models.Treatment, models.CostBasis):
            history.track(record)
        exporting.EXPORTS["treatments"] = later("networks.services.sheets.treatments")
        pages.add_panel(
            "bridge-plans",
            pages.Panel("networks/bridge_panel.html", later("networks.views.budgets.bridge_panel"), order=40),
        )
        pages.add_link(pages.Link("Routes", "network-list", 40, group="Forecast", hint="Which journeys could be cut"))
        pages.add_link(pages.Link("Budgets", "budget-list", 57, group="Plan", hint="The best use of one sum"))
        pages.add_link(pages.Link("Plans", "budget-list", order=10), "budgets")
        pages.add_link(pages.Link("Entered actions", "action-list", order=20), "budgets")
        pages.add_link(pages.Link("Catalogue of treatments", "treatment-list", order=30), "budgets")
        pages.add_link(pages.Link("Treatments", "treatment-list", order=40), "settings")
        pages.add_link(pages.Link("Unit costs", "cost-basis", order=41), "settings")
        _join_events()
        _join_worth()


def _register_importers() -> None:
    from core import importing
    from networks.services import _catalogue_import
    from networks.services.importing import IMPORTER

    importing.register(IMPORTER)
    importing.register(_catalogue_import.IMPORTER)


def _follow_schedule(job: Any, **signal: Any) -> None:
    if job.scheduled:
        from networks.services import routing

        routing.follow_schedule(job=job, **signal)


def _join_events() -> None:
    from core import history
    from core._dependents import NOUNS
    from core._undo import traits
    from networks.models import Event, EventSettings

    history.track(Event, Event.subject)
    history.track(EventSettings, EventSettings.subject)
    # The upgrade gave each network a row, which must not stop the undoing of the import that made the network.
    traits.describe(EventSettings, is_result=True)
    NOUNS["networks.event"] = ("entered event", "entered events")


def _join_worth() -> None:
    from core import pages
    from networks.models import CostBasis
    from networks.services._worth import studying

    studying.register()
    pages.add_panel(
        "bridge-aside",
        pages.Panel("networks/critical/panel.html", later("networks.views._critical.bridge_panel"), order=30),
    )
    post_save.connect(studying.follow_costs, sender=CostBasis)
