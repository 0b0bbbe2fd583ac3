from django.apps import AppConfig
from django.db.models.signals import post_migrate


class NetworksConfig(AppConfig):
    name = "networks"

    def ready(self) -> None:
        from core import exporting, history, importing, jobs, pages, scheduling
        from core._maps import roads
        from networks import models
        from networks.services import (
            _catalogue_import,
            _mapping,
            _undoing,
            budgeting,
            costs,
            placing,
            routing,
            setup,
            sheets,
        )
        from networks.services.importing import IMPORTER
        from networks.views.budgets import bridge_panel
        from reliability.services import losses

        post_migrate.connect(setup.seed, sender=self)
        importing.register(IMPORTER)
        importing.register(_catalogue_import.IMPORTER)
        _undoing.register()
        losses.price_by(costs.pricing)
        roads.SOURCES.append(_mapping.all_roads)
        scheduling.CHORES.append(_mapping.keep_up)
        for name, run in (("routes", routing.run), ("budget", budgeting.run), ("place", placing.run)):
            jobs.register(jobs.Kind(name, run))
        jobs.job_finished.connect(routing.follow_schedule)
        history.track(models.Network, lambda network: f"network:{network.pk}")
        history.track(models.Action, lambda action: f"bridge:{action.bridge_id}" if action.bridge_id else "")
        for part in (models.Node, models.Link, models.Placement):
            history.track(part, part.subject)
        for record in (models.Pair, models.Plan, models.Treatment, models.CostBasis):
            history.track(record)
        exporting.EXPORTS["treatments"] = sheets.treatments
        pages.add_panel("bridge-plans", pages.Panel("networks/bridge_panel.html", bridge_panel, order=40))
        pages.add_link(pages.Link("Routes", "network-list", 40, group="Forecast", hint="Which journeys could be cut"))
        pages.add_link(pages.Link("Budgets", "budget-list", 57, group="Plan", hint="The best use of one sum"))
        pages.add_link(pages.Link("Plans", "budget-list", order=10), "budgets")
        pages.add_link(pages.Link("Entered actions", "action-list", order=20), "budgets")
        pages.add_link(pages.Link("Catalogue of treatments", "treatment-list", order=30), "budgets")
        pages.add_link(pages.Link("Treatments", "treatment-list", order=40), "settings")
        pages.add_link(pages.Link("Unit costs", "cost-basis", order=41), "settings")
