from django.apps import AppConfig

from core._later import later


class InventoryConfig(AppConfig):
    name = "inventory"

    def ready(self) -> None:
        from core import exporting, history, importing, pages
        from core.models import changes
        from inventory import _edits, _undoing, models

        importing.IMPORTERS.promise(_register_importers)
        exporting.EXPORTS.update(
            bridges=later("inventory.services.bridge_sheet"),
            inspections=later("inventory.services.inspection_sheet"),
            elements=later("inventory._elements.exporting.element_sheet"),
            ratings=later("inventory.services.rating_sheet"),
            spans=later("inventory.services.span_sheet"),
        )
        _undoing.register()
        exporting.EXPORTS["special-inspections"] = later("inventory.services._special_sheet")
        history.track(models.Bridge, lambda bridge: f"bridge:{bridge.pk}")
        for model in self.get_models():
            if issubclass(model, models.BridgeRecord):
                history.track(model, models.BridgeRecord.subject)
        changes._READABLE[models.ElementInspection._meta.label_lower] = _edits.flat
        history.track(models.Attachment, lambda attachment: attachment.inspection.subject())
        history.track(models.Site, lambda site: f"site:{site.pk}")
        history.track(models.AxleSurvey, lambda survey: f"site:{survey.site_id}", also=["classes", "tail"])
        history.track(models.StressRecord, also=["largest_mpa", "readings"])
        history.track(models.SavedSelection, also=["terms"])
        pages.add_link(pages.Link("My bridges", "selection", 19, group="Find", hint="Choose a district, or save one"))
        pages.add_link(pages.Link("Loads", "site-list", 82, group="Data", hint="Axle loads and stress records"))
        pages.add_link(pages.Link("Axle-load sites", "site-list", order=10), "loads")


def _register_importers() -> None:
    from core import importing
    from inventory import importers

    for importer in importers.IMPORTERS:
        importing.register(importer)
