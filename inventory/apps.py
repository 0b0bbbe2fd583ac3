from django.apps import AppConfig


class InventoryConfig(AppConfig):
    name = "inventory"

    def ready(self) -> None:
        from core import exporting, importing, pages
        from core.roles import Role
        from inventory import services, surveys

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
        importing.register(
            importing.Importer(
                "axle-loads",
                "Axle loads",
                "Weigh-in-motion records: MON, FHWA's 2016 weight record, or a table with a row for each vehicle or "
                "each axle. The files make one survey.",
                surveys.read_axle_loads,
                surveys.OPTIONS,
            )
        )
        exporting.EXPORTS.update(bridges=services.bridge_sheet, inspections=services.inspection_sheet)
        pages.add_link(pages.Link("Loads", "site-list", order=30))
        pages.add_link(pages.Link("Axle-load sites", "site-list", order=10), "loads")
