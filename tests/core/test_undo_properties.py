"""Whatever is held and whatever is imported, undoing the imports leaves the exports, and the tables, as they were."""

import csv
import io
from datetime import date

from django.db import transaction
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from inventory.models import Bridge
from reliability.services import assessing
from tests.support.data import nbi_text, settle
from tests.support.tables import all_tables, exports, imported, undone

KINDS = ("bridges", "inspections", "ratings", "spans", "assessments")
NUMBERS = st.sampled_from("1234")
DAYS = st.sampled_from(["2012-07-01", "2016-07-01", "2021-03-09"])


def maybe(*values):
    return st.sampled_from(["", *values])


def table(kind, key, **columns):
    def as_file(rows):
        text = io.StringIO()
        csv.writer(text).writerows([list(columns), *(row.values() for row in rows)])
        return kind, text.getvalue(), "table.csv"

    rows = st.fixed_dictionaries(columns).map(lambda row: {name: row[name] for name in columns})
    return st.lists(rows, min_size=1, max_size=4, unique_by=lambda row: tuple(map(row.get, key))).map(as_file)


@st.composite
def nbi_file(draw):
    year = draw(st.sampled_from([12, 16, 22]))
    items = {"029": ["100", "5000"], "059": ["3", "6", "8"], "041": ["A", "P", "K"], "064": ["20.0", "48.6"]}
    varied = st.fixed_dictionaries({"008": NUMBERS} | {item: st.sampled_from(texts) for item, texts in items.items()})
    rows = draw(st.lists(varied, min_size=1, max_size=3, unique_by=lambda row: row["008"]))
    return "bridges", nbi_text(*(row | {"090": f"7{year}"} for row in rows)), f"MD{year}.txt"


FILES = st.one_of(
    nbi_file(),
    table(
        "bridges",
        ["identifier"],
        identifier=NUMBERS,
        name=maybe("Mill", "Pont d'Été"),
        length_m=maybe(12.5, 40),
        deck_width_m=maybe(7, 11.2),
        inspected_on=DAYS,
        deck=maybe(4, 7),
        painter=maybe("Smith", "Jones"),
    ),
    table(
        "inspections",
        ["identifier", "date"],
        identifier=st.sampled_from("12"),
        date=DAYS,
        superstructure=st.integers(2, 9),
        scour=maybe("3", "8"),
        posting=maybe("open", "closed"),
    ),
    table(
        "ratings",
        ["identifier", "date"],
        identifier=st.sampled_from("12"),
        date=DAYS,
        operating_factor=st.sampled_from([0.6, 1.1, 2.0]),
    ),
    table(
        "spans",
        ["identifier", "number"],
        identifier=st.sampled_from("12"),
        number=st.integers(1, 2),
        length_m=st.sampled_from([8, 15.5]),
    ),
)


def store(file):
    kind, text, name = file
    return imported(text, kind, name)


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(held=st.lists(FILES, max_size=2), withdraw=st.booleans(), files=st.lists(FILES, min_size=1, max_size=3))
def test_imports_undone_in_reverse_leave_the_exports_as_they_were(db, held, withdraw, files):
    with transaction.atomic():
        for number in "12":
            bridge = Bridge.objects.create(identifier=number, region="24", material="steel", max_span_m=20)
            bridge.inspection_set.create(date=date(2016, 7, 1), deck=5, withdrawn="A mistake" * withdraw)
        for file in held:
            store(file)
        assessing.catch_up()
        settle()
        steps = [(exports(*KINDS), all_tables(), store(file)) for file in files]
        for exported, tables, job in reversed(steps):
            assert undone(job)["kept"] == 0
            assert exports(*KINDS) == exported
            assert all_tables() == tables
        transaction.set_rollback(True)
