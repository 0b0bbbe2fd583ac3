import django.core.validators
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("reliability", "0006_alert_summaries"),
    ]

    operations = [
        migrations.CreateModel(
            name="ThinningSettings",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                (
                    "keep_months",
                    models.IntegerField(
                        blank=True,
                        help_text="Left empty, nothing is ever removed.",
                        null=True,
                        validators=[
                            django.core.validators.MinValueValidator(1),
                            django.core.validators.MaxValueValidator(1200),
                        ],
                        verbose_name="keep every assessment of the last (months)",
                    ),
                ),
                (
                    "keep_yearly",
                    models.BooleanField(
                        default=True, verbose_name="before that, keep each bridge's last assessment of each year"
                    ),
                ),
                (
                    "thinned_before",
                    models.DateTimeField(
                        editable=False, help_text="No assessment made since this time has been removed.", null=True
                    ),
                ),
            ],
            options={
                "verbose_name": "thinning settings",
                "verbose_name_plural": "thinning settings",
            },
        ),
    ]
