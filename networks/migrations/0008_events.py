from typing import Any

import core.fields
import django.core.validators
import django.db.models.deletion
from django.db import migrations, models


def keep_events_off(apps: Any, schema_editor: Any) -> None:
    """The networks so far keep the answers that they have."""
    settings, database = apps.get_model("networks", "EventSettings"), schema_editor.connection.alias
    ids = apps.get_model("networks", "Network").objects.using(database).values_list("pk", flat=True)
    settings.objects.using(database).bulk_create(settings(network_id=pk, floods=False, earthquakes=False) for pk in ids)


class Migration(migrations.Migration):
    dependencies = [
        ("networks", "0007_critical_bridges"),
    ]

    operations = [
        migrations.CreateModel(
            name="EventSettings",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("floods", models.BooleanField(default=True, verbose_name="count a regional flood")),
                (
                    "flood_years",
                    models.FloatField(
                        default=30.0,
                        help_text="Assumed: 30 unless you change it.",
                        validators=[
                            core.fields.finite,
                            django.core.validators.MinValueValidator(2),
                            django.core.validators.MaxValueValidator(10000),
                        ],
                        verbose_name="it comes once in (years)",
                    ),
                ),
                (
                    "flood_share",
                    models.FloatField(
                        default=0.5,
                        help_text="From 0.01 to 1. Assumed: 0.5 unless you change it. The water rate is that of scour and floods.",
                        validators=[
                            core.fields.finite,
                            django.core.validators.MinValueValidator(0.01),
                            django.core.validators.MaxValueValidator(1),
                        ],
                        verbose_name="share of each bridge's water rate that comes in it",
                    ),
                ),
                (
                    "earthquakes",
                    models.BooleanField(
                        default=True,
                        help_text="From the bridges' hazard curves. All sites reach the same return period together.",
                        verbose_name="count earthquakes",
                    ),
                ),
                (
                    "network",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE, related_name="+", to="networks.network"
                    ),
                ),
            ],
            options={
                "verbose_name": "floods and earthquakes",
            },
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=100)),
                (
                    "annual_probability",
                    models.FloatField(
                        help_text="0.01 for 1 in 100 years.",
                        validators=[
                            core.fields.finite,
                            django.core.validators.MinValueValidator(1e-12),
                            django.core.validators.MaxValueValidator(1),
                        ],
                        verbose_name="annual probability",
                    ),
                ),
                (
                    "cause",
                    models.CharField(
                        choices=[
                            ("other", "Something else: no treatment lowers it"),
                            ("water", "Water: work against scour and floods lowers it"),
                            ("earthquake", "An earthquake: a retrofit lowers it"),
                        ],
                        default="other",
                        help_text="In a budget, work lowers a bridge's chance as much as it lowers the bridge's rate by this cause.",
                        max_length=10,
                        verbose_name="it acts by",
                    ),
                ),
                ("pf", models.JSONField(blank=True, default=dict, verbose_name="chance that it closes each bridge")),
                (
                    "others_pf",
                    models.FloatField(
                        default=0.0,
                        validators=[
                            core.fields.finite,
                            django.core.validators.MinValueValidator(0),
                            django.core.validators.MaxValueValidator(1),
                        ],
                        verbose_name="chance that it closes any other bridge of the network",
                    ),
                ),
                (
                    "network",
                    models.ForeignKey(
                        on_delete=django.db.models.deletion.CASCADE, related_name="events", to="networks.network"
                    ),
                ),
            ],
            options={
                "ordering": ["network_id", "pk"],
                "constraints": [models.UniqueConstraint(fields=("network", "name"), name="event_name_unique")],
            },
        ),
        migrations.RunPython(keep_events_off, migrations.RunPython.noop),
    ]
