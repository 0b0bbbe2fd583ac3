"""The short cuts for large inputs give what the plain ways do."""

import pytest
from django.db import connection

from core.bulk import note_growth
from core.tables import Column, Problems, open_sources, read_table
from inventory.models import Bridge
from inventory.models.records import refresh_condition
from tests.support.data import import_text

pytestmark = pytest.mark.django_db


@pytest.mark.parametrize("size", [1, 2, 3, 100])
def test_blocks_of_columns_hold_the_good_rows_and_name_the_bad_in_order(tmp_path, size):
    (path := tmp_path / "loads.csv").write_text("lane,load\nA,1.5\nB,heavy\nA\n, 1.5\nA,\nB,-2\nC,7\n")
    columns, problems = [Column("lane"), Column("load", "number", required=True, low=0)], Problems()
    blocks = list(read_table(open_sources(path)[0], columns, problems).blocks(size))
    rows = [row for lines, found in blocks for row in zip(lines, found["lane"], found["load"], strict=True)]
    assert rows == [(2, "A", 1.5), (5, None, 1.5), (8, "C", 7)]
    problems.refuse_unless(skip_bad_rows=True)
    assert ([problem.line for problem in problems.bad], problems.rejected) == ([3, 4, 6, 7], 4)


def test_among_finds_just_the_keys_given():
    one, two, three = (Bridge.objects.create(identifier=name).pk for name in ("a", 'b,"}', "c"))

    def found(rows):
        return sorted(rows.values_list("pk", flat=True))

    assert found(Bridge.objects.filter(pk__among={three, one, three + 9})) == [one, three]
    assert found(Bridge.objects.exclude(pk__among=[three, one])) == [two]
    assert found(Bridge.objects.filter(identifier__among=['b,"}', "d"])) == [two]
    assert found(Bridge.objects.filter(pk__among=[])) == []


def test_a_new_bridge_holds_the_condition_of_its_latest_inspection(tmp_path):
    import_text(tmp_path, "identifier,inspected_on,condition\nA,2020-04-23,fair\nB,,poor\nC,2021-01-05,\nD,,\n")
    expected = [("A", "fair", "2020-04-23"), ("B", "poor", "None"), ("C", "", "2021-01-05"), ("D", "", "None")]

    def held():
        return [(each.identifier, each.condition, str(each.inspected_on)) for each in Bridge.objects.order_by("pk")]

    assert held() == expected
    refresh_condition(list(Bridge.objects.values_list("pk", flat=True)))
    assert held() == expected


def test_statistics_are_renewed_after_many_rows_on_postgresql_alone(django_capture_on_commit_callbacks):
    with django_capture_on_commit_callbacks(execute=True) as renewals:
        note_growth(10)
        note_growth(100_000)
    assert len(renewals) == (connection.vendor == "postgresql")
