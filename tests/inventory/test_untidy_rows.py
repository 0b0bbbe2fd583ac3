"""Rows and sheets that could be lost, or read shifted, without a word."""

import pytest

from core.errors import Refused
from inventory.models import Bridge
from tests.support.data import import_text

pytestmark = pytest.mark.django_db


def held(*fields):
    return list(Bridge.objects.values_list("identifier", *fields))


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ('id,length,name\nA,12,"Old mill\nB,13,New\nC,14,Third\n', 2),
        ('id,name,length\nA,"Old mill,12\nB,New,13\nC,Pipe 36",14\n', 2),
        ('id,name,length\nA,Mill,12\nB,",13\nC,",14\n', 3),
        ('id;length;name\nA;12;"Old mill\nB;13;"New"\nC;14;Third\n', 2),
    ],
    ids=["never closed", "closed by an inch mark", "ditto marks", "closed by the next quotation"],
)
def test_a_stray_quotation_mark_does_not_swallow_rows(tmp_path, text, line):
    with pytest.raises(Refused, match=f"line {line}: a quotation mark opens a cell"):
        import_text(tmp_path, text, skip_bad_rows=True)


def test_a_cell_may_hold_lines_and_commas(tmp_path):
    import_text(tmp_path, 'id,length,name\nA,12,"Mill\nnorth, south, east"\nB,13,"Last"')
    assert held("name") == [("A", "Mill\nnorth, south, east"), ("B", "Last")]


@pytest.mark.parametrize(
    "text", ["id,length,width,\nA,12,7,\nB,9,6,\nC,7,\n", "id,length,width,\nA,12,7\nB,9,6\nC,12,5,7\n"]
)
def test_a_separator_at_the_end_of_the_header_hides_no_shifted_row(tmp_path, text):
    assert import_text(tmp_path, text, skip_bad_rows=True)["rejected"] == 1
    assert held("length_m", "deck_width_m") == [("A", 12, 7), ("B", 9, 6)]


def test_a_second_table_in_another_order_is_not_skipped_into(tmp_path):
    with pytest.raises(Refused, match="line 4: a second table"):
        import_text(tmp_path, "id,length,width\nA,30,7\n\nid,width,length\nB,3,20\n", skip_bad_rows=True)


def test_commas_in_headings_and_numbers_are_not_separators(tmp_path):
    import_text(tmp_path, "id;Length, m;Width, m\nA;12,5;7,5\nB;13,5;8,5\n")
    assert held("length_m", "deck_width_m") == [("A", 12.5, 7.5), ("B", 13.5, 8.5)]
    assert import_text(tmp_path, "load (kN)\n52,5\n60,5\n70\n", "axle-loads")["summary"]["mean_kn"] == pytest.approx(61)
