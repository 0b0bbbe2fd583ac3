"""The short cuts for large inputs give what the plain ways do."""

import gc
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from django.db import DatabaseError, IntegrityError, connection, transaction

from core import _collector, bulk
from core.bulk import insert_rows, note_growth
from core.tables import Column, Problems, open_sources, read_table
from inventory.models import Bridge
from inventory.models.records import refresh_condition
from tests.support.data import import_text, nbi_text
from tests.support.tables import exports, imported, undone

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


@pytest.mark.parametrize("count", [1, 99, 100, 101, 300])
def test_rows_are_stored_in_order_whichever_of_their_values_are_shared(count):
    names = ("region", "identifier", "name", "length_m", "over_water", "owner", "year_built", "attributes")
    rows = [
        ("24", f"{-n:04}", "100% %s ?", n / 4 or None, (None, True, False)[n % 3], "x" * (n == count - 2), None, "{}")
        for n in range(count)
    ]
    insert_rows(Bridge, names, rows)
    assert list(Bridge.objects.order_by("pk").values_list(*names, "kind")) == [(*row[:-1], {}, "road") for row in rows]


@pytest.mark.parametrize("last", [("0", ""), ("new", None)])
def test_one_row_among_many_that_breaks_a_constraint_is_an_error(last):
    with pytest.raises(IntegrityError), transaction.atomic():
        insert_rows(Bridge, ("identifier", "region"), [*((str(n), "") for n in range(199)), last])
    assert not Bridge.objects.exists()


def indexes():
    with connection.cursor() as cursor:
        return connection.introspection.get_constraints(cursor, Bridge._meta.db_table)


def test_indexes_that_wait_for_a_large_load_are_all_there_after_it_even_if_it_fails():
    before = indexes()
    with bulk._indexing_afterwards(Bridge, 100_000):
        during = indexes()
        insert_rows(Bridge, ("identifier", "year_built"), [("A", 1950)])
    assert ("bridge_groups" in during) == (connection.vendor == "postgresql")
    assert indexes() == before
    assert Bridge.objects.get(year_built=1950).identifier == "A"
    with pytest.raises(IntegrityError), transaction.atomic(), bulk._indexing_afterwards(Bridge, 100_000):
        insert_rows(Bridge, ("identifier",), [("A",)])
    assert indexes() == before


def test_indexes_stay_for_a_small_load_and_while_a_query_is_being_read():
    before = indexes()
    with bulk._indexing_afterwards(Bridge, 1000):
        insert_rows(Bridge, ("identifier",), [(str(n),) for n in range(5)])
        assert indexes() == before
    next(reading := Bridge.objects.iterator(1))
    with bulk._indexing_afterwards(Bridge, 100_000):
        assert indexes() == before
    assert len(list(reading)) == 4


def test_a_row_of_the_wrong_length_is_never_stored_shifted():
    with pytest.raises(DatabaseError), transaction.atomic():
        insert_rows(Bridge, ("identifier", "name", "owner"), [(str(n), "Only a name") for n in range(100)])


def test_the_collector_pauses_only_for_the_main_thread_and_resumes_after_a_fault():
    def is_collecting():
        with _collector.paused():
            return gc.isenabled()

    with ThreadPoolExecutor(1) as server:
        assert server.submit(is_collecting).result()
    assert not is_collecting()
    with pytest.raises(ZeroDivisionError), _collector.paused():
        _ = 1 / 0
    assert gc.isenabled()


def test_a_large_import_stores_what_a_small_one_does_and_is_undone_whole(monkeypatch):
    rows = [
        {"008": f"{n * 37 % 101}", "059": str(4 + n % 5), "064": str(20 + n / 2), "029": str(n)} for n in range(101)
    ]
    before, stored = indexes(), []
    for many, together in ((1000, 1000), (50, 7)):
        monkeypatch.setattr(bulk, "_MANY", many)
        monkeypatch.setattr(bulk, "_ROWS_IN_A_STATEMENT", together)
        job = imported(nbi_text(*rows), name="MD17.txt")
        stored.append(exports("bridges", "inspections", "ratings"))
        assert (Bridge.objects.count(), indexes()) == (101, before)
        assert undone(job)["kept"] == Bridge.objects.count() == 0
    assert stored[0] == stored[1]


@pytest.mark.skipif(connection.vendor != "postgresql", reason="only PostgreSQL has these settings")
@pytest.mark.parametrize(("options", "cost"), [("", "1.1"), ("-c random_page_cost=3", "3")])
def test_the_planner_is_tuned_unless_the_operator_has_set_it(db, options, cost):
    other = connection.copy()
    other.settings_dict["OPTIONS"]["options"] = options
    with closing(other), other.cursor() as cursor:
        cursor.execute("SELECT current_setting('random_page_cost'), current_setting('jit')")
        assert cursor.fetchone() == (cost, "off")
