"""Give an existing installation an example of a scour countermeasure. A new one gets it with the other examples."""

from django.db import migrations


def add_example(apps, schema_editor):  # noqa: ANN001, ANN201
    using = schema_editor.connection.alias
    if apps.get_model("networks", "CostBasis").objects.using(using).exists():
        figures = {"category": "countermeasure", "cost_per_m2": 100, "lump_sum": 100_000, "scour_protection": True}
        treatments = apps.get_model("networks", "Treatment").objects.using(using)
        treatments.get_or_create(name="Protect against scour", defaults=figures | {"is_example": True})


class Migration(migrations.Migration):
    dependencies = [("networks", "0002_collapse_rates")]
    operations = [migrations.RunPython(add_example, migrations.RunPython.noop)]
