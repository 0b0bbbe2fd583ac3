from typing import Any

from django.db import migrations, models


_OF_KIND = {"run_failed": 150, "concern": 70, "below": 60, "unknown": 45, "drop": 40, "overdue": 30, "due": 25}
_CONCERNS = {
    "Critical condition. ": "failing",
    "Scour critical, undermined. ": "undermined",
    "Serious condition. ": "serious",
    "Severe element. ": "severe",
    "Scour critical. ": "scour",
    "Fracture-critical and poor. ": "fracture",
    "Posting not done. ": "posting",
    "Shored. ": "shored",
    "Rated under 1, not posted. ": "unposted",
}


def _describe(apps: Any, schema_editor: Any) -> None:
    """Earlier alerts name their concerns only in words."""
    alerts = apps.get_model("reliability", "Alert").objects.using(schema_editor.connection.alias).order_by()
    for kind, severity in _OF_KIND.items():
        alerts.filter(kind=kind).update(severity=severity)
    found: dict[tuple[str, ...], list[int]] = {}
    for pk, message in alerts.filter(kind="concern").values_list("pk", "message"):
        found.setdefault(tuple(code for label, code in _CONCERNS.items() if label in message), []).append(pk)
    for codes, ids in found.items():
        is_grave = {"failing", "undermined"} & set(codes) or len(codes) >= 3 or {"serious", "severe"} <= set(codes)
        place = len(_CONCERNS) - list(_CONCERNS.values()).index(codes[0]) if codes else 0
        for start in range(0, len(ids), 500):
            rows = alerts.filter(pk__in=ids[start : start + 500])
            rows.update(premise=" ".join(codes), severity=(90 if is_grave else 70) + place)


class Migration(migrations.Migration):
    dependencies = [
        ("reliability", "0005_element_health"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="alert",
            name="reliability_acknowl_ef25fd_idx",
        ),
        migrations.RemoveIndex(
            model_name="alert",
            name="reliability_acknowl_121039_idx",
        ),
        migrations.AddField(
            model_name="alert",
            name="cleared_at",
            field=models.DateTimeField(
                help_text="When it was found to hold no longer, if it was still open.", null=True
            ),
        ),
        migrations.AddField(
            model_name="alert",
            name="premise",
            field=models.CharField(
                default="",
                help_text="What it rests on: its concerns' codes, or β before a drop and its basis.",
                max_length=200,
            ),
        ),
        migrations.AddField(
            model_name="alert",
            name="severity",
            field=models.SmallIntegerField(default=0, help_text="The higher, the worse. It only puts alerts in order."),
        ),
        migrations.AddField(
            model_name="alert",
            name="summary",
            field=models.BigIntegerField(
                null=True, db_column="summary_id", help_text="The id of the alert that stands for this one and others."
            ),
        ),
        migrations.AlterField(
            model_name="alert",
            name="kind",
            field=models.CharField(
                choices=[
                    ("concern", "Concern"),
                    ("below", "Below its line"),
                    ("due", "Due soon"),
                    ("drop", "Sharp drop in β"),
                    ("unknown", "No longer assessable"),
                    ("overdue", "Inspection overdue"),
                    ("run_failed", "Scheduled run failed"),
                    ("unlisted", "Not in the latest file"),
                    ("summary", "Summary"),
                ],
                max_length=10,
            ),
        ),
        migrations.AddIndex(
            model_name="alert",
            index=models.Index(
                fields=["summary", "acknowledged_at", "cleared_at", "kind", "bridge", "severity"], name="alert_counts"
            ),
        ),
        migrations.AddIndex(
            model_name="alert",
            index=models.Index(fields=["kind", "acknowledged_at", "cleared_at", "severity"], name="alert_kinds"),
        ),
        migrations.RunPython(_describe, migrations.RunPython.noop),
    ]
