from django.apps import AppConfig


class InventoryConfig(AppConfig):
    name = "inventory"

    def ready(self) -> None:
        from core import exporting, importing, pages
        from core.roles import Role
        from inventory import services

        importing.register(
            importing.Importer(
                "bridges",
                "Bridges",
                "FHWA's delimited NBI files, or your own table with a row for each bridge. "
                "Another year's file adds its inspections and ratings to the same bridges.",
                services.read_bridges,
            )
        )
        importing.register(
            importing.Importer(
                "inspections",
                "Inspections",
                "A table with a row for each inspection: the bridge's identifier, the date and the ratings.",
                services.read_inspections,
                role=Role.INSPECTOR,
            )
        )
        exporting.EXPORTS.update(bridges=services.bridge_sheet, inspections=services.inspection_sheet)
        pages.add_link(pages.Link("Axle loads", "site-list", order=30))
