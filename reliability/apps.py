from functools import partial

from django.apps import AppConfig
from django.db.models.signals import post_migrate, post_save, pre_delete

from core._later import later


class ReliabilityConfig(AppConfig):
    name = "reliability"

    def ready(self) -> None:
        from reliability.services import _thinning, _undoing, setup

        post_migrate.connect(setup.seed, sender=self)
        _register_work()
        _track_changes()
        _join_pages()
        _join_condition()
        _undoing.register()
        _join_elements()
        _thinning.register()
        _keep_ready()


def _register_work() -> None:
    from core import exporting, importing, jobs, scheduling
    from core.models.schedules import TASKS
    from core.roles import Role
    from inventory.models import StressRecord, bridges_changed
    from reliability.models import policy_changed
    from reliability.services import (
        alerts,
        assessing,
        deterioration,
        digest,
        snapshot,
        stock,
        stress,
        trust,
    )

    jobs.register(jobs.Kind("assess", assessing.run, assessing.run_chunk, Role.INSPECTOR))
    jobs.register(jobs.Kind("deterioration", deterioration.run))
    jobs.register(jobs.Kind("digest", digest.run))
    importing.IMPORTERS.promise(lambda: importing.register(stress.IMPORTER))
    exporting.EXPORTS["assessments"] = stock.assessment_sheet
    exporting.EXPORTS["rate-first"] = stock.to_rate_sheet
    TASKS["assess"] = ("Reassess what has changed or aged; then routes, alerts and the digest", assessing.start)
    TASKS["recalculate"] = ("The same, recalculating every bridge", partial(assessing.start, recalculate=True))
    scheduling.CHORES.append(snapshot.keep_up)
    for signal in (bridges_changed, policy_changed, importing.imported):
        signal.connect(assessing.follow_change)
    jobs.job_finished.connect(alerts.raise_for_job)
    jobs.job_finished.connect(digest.follow)
    jobs.job_finished.connect(trust.follow_level)
    post_save.connect(stress.follow_change, StressRecord)
    pre_delete.connect(stress.keep_if_used, StressRecord)


def _track_changes() -> None:
    from core import history
    from inventory.models import BridgeRecord
    from reliability import models

    for record in (models.BridgeLine, models.FailureModel):
        history.track(record, BridgeRecord.subject)
    for setting in (models.AcceptanceLine, models.Policy):
        history.track(setting)
    history.track(models.SignOff, lambda signed: f"bridge:{signed.assessment.bridge_id}", also=["assessment"])


def _add_panel(page: str, template: str, view: str, order: int) -> None:
    from core import pages

    pages.add_panel(page, pages.Panel(f"reliability/{template}", later(f"reliability.views.{view}"), order))


def _join_pages() -> None:
    from core import pages
    from inventory._bridge_tabs import TAB_OF_ROUTE

    _add_panel("bridge-status", "bridge/status.html", "_summary.status", 10)
    _add_panel("bridge-notices", "stale.html", "_summary.staleness", 10)
    _add_panel("bridge-lead", "bridge/summary.html", "_summary.lead", 10)
    _add_panel("bridge-aside", "bridge/steps.html", "_summary.steps", 10)
    _add_panel("bridge-safety", "bridge_panel.html", "bridge.panel", 10)
    _add_panel("bridge-history", "bridge/assessments.html", "_summary.history", 10)
    for link in (
        pages.Link("Overview", "overview", 10, group="", covers=("rate-first", "trust")),
        pages.Link("Bridges", "bridge-list", 20, group="Find", hint="Search, sort and export", covers=(*TAB_OF_ROUTE,)),
        pages.Link("Map", "map", 21, group="Find", hint="Where they are"),
        pages.Link("Compare groups", "compare", 22, group="Find", hint="Districts, owners or counties side by side"),
        pages.Link("Alerts", "alert-list", 23, group="Follow up", hint="What is new, and worst"),
        pages.Link("Inspections", "inspections-due", 25, group="Follow up", hint="What is overdue, or soon due"),
        pages.Link("Settings", "line-list", 90, group=""),
    ):
        pages.add_link(link)
    pages.add_link(pages.Link("Acceptance lines", "line-list", order=10), "settings")
    pages.add_link(pages.Link("Assumptions", "assumptions", order=20), "settings")
    pages.add_link(pages.Link("Deterioration", "deterioration", order=25), "settings")
    pages.add_link(pages.Link("Overview", "overview", order=10), "stock")
    pages.add_link(pages.Link("Compare groups", "compare", order=15), "stock")
    pages.add_link(pages.Link("Rate these first", "rate-first", order=20), "stock")
    pages.add_link(pages.Link("How far to trust this", "trust", order=30), "stock")
    pages.add_link(pages.Link("Stress records", "stress-list", order=20), "loads")


def _join_elements() -> None:
    from core import history, jobs, pages, scheduling
    from core._undo import traits
    from reliability.models import BridgeHealth, ElementSettings
    from reliability.services import _element_fit, _health

    jobs.register(jobs.Kind(_health.KIND, _health.run))
    jobs.register(jobs.Kind(_element_fit.KIND, _element_fit.run))
    jobs.job_finished.connect(_health.follow)
    scheduling.CHORES.append(_health.keep_up)
    history.track(ElementSettings)
    traits.describe(BridgeHealth, is_result=True)
    _add_panel("bridge-condition", "elements/panel.html", "_summary.elements", 16)
    pages.add_link(pages.Link("Elements", "element-health", order=20), "condition")
    pages.add_link(pages.Link("Elements", "element-settings", order=27), "settings")


def _join_condition() -> None:
    from core import exporting, history, pages, scheduling
    from inventory.forms import InspectionForm
    from reliability import _shares_forms, models

    history.track(models.ConditionSettings)
    history.track(models.ConditionTarget)
    _shares_forms.offer_owners_words(InspectionForm.base_fields["condition"])
    exporting.EXPORTS["condition"] = later("reliability.services._shares.sheets.stock_sheet")
    scheduling.CHORES.append(later("reliability.services._shares.keeping.keep_up"))
    _add_panel("bridge-condition", "outlook_panel.html", "_outlook.panel", 15)
    pages.add_link(pages.Link("Condition", "condition", 30, group="Forecast", hint="Good, fair and poor; elements"))
    pages.add_link(pages.Link("Shares and targets", "condition", order=10), "condition")
    pages.add_link(pages.Link("Condition words", "condition-settings", order=26), "settings")


def _keep_ready() -> None:
    """These chores are long in a large stock, and so come after those that the main pages wait for."""
    from core import scheduling

    scheduling.CHORES.extend([later("reliability._map.atlas.keep_up"), later("reliability.services._warming.keep_up")])
