from datetime import date
from itertools import permutations

import pytest

from core import importing
from core.errors import Refused
from inventory.models import Bridge, Inspection, LoadRating
from tests.support.data import import_text, nbi_text, shared

pytestmark = pytest.mark.django_db


def tally(result):
    return tuple(result[name] for name in ("created", "updated", "unchanged", "rejected"))


def import_shared(name):
    return importing.run("bridges", [(shared(f"nbi/{name}"), name)])


def test_a_row_becomes_a_bridge_an_inspection_and_a_rating(tmp_path):
    import_text(tmp_path, nbi_text({}))
    bridge, found, rating = Bridge.objects.get(), Inspection.objects.get(), LoadRating.objects.get()
    assert (bridge.identifier, bridge.region, bridge.name) == ("0000123", "24", "RAMP 'A'(8) over MILL RUN")
    assert (bridge.latitude, bridge.longitude) == pytest.approx((39 + 30.5 / 60, -(76 + 15.3 / 60)), abs=1e-5)
    assert (bridge.material, bridge.structure_type, bridge.length_m, bridge.condition) == ("steel", 302, 48.5, "fair")
    assert (found.date, found.superstructure, found.culvert) == (date(2016, 7, 1), 6, None)
    assert (rating.operating_factor, rating.method, rating.at_ceiling) == (pytest.approx(1.5), "analysis", False)


def test_codes_for_ceiling_judgement_closure_and_unknown_position(tmp_path):
    import_text(tmp_path, nbi_text({"064": "99.9", "063": "0", "041": "K", "016": "0", "017": "0"}))
    bridge, rating = Bridge.objects.get(), LoadRating.objects.get()
    assert (bridge.service, bridge.latitude, rating.method, rating.at_ceiling) == ("closed", None, "judgement", True)


def test_guam_lies_east_and_a_number_is_unique_only_within_its_state(tmp_path):
    import_text(tmp_path, nbi_text({}, {"001": "66", "016": "13280000", "017": "144450000"}))
    assert [bridge.longitude > 0 for bridge in Bridge.objects.all()] == [False, True]


def test_the_same_file_twice_changes_nothing(tmp_path):
    text = nbi_text({}, {"008": "2"})
    assert tally(import_text(tmp_path, text)) == (2, 0, 0, 0)
    before = list(Bridge.objects.values())
    assert tally(import_text(tmp_path, text)) == (0, 0, 2, 0)
    assert (list(Bridge.objects.values()), Inspection.objects.count()) == (before, 2)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_years_arrive_in_any_order(tmp_path, order):
    years = [
        {"090": "506", "059": "8", "029": "800"},
        {"090": "611", "059": "6", "029": "900", "016": "40000000"},
        {"090": "716", "059": "4", "029": "1000", "016": "0", "017": "0"},
    ]
    for index in order:
        import_text(tmp_path, nbi_text(years[index]))
    bridge = Bridge.objects.get()
    assert (bridge.daily_traffic, bridge.latitude, bridge.condition) == (1000, 40, "poor")
    assert list(bridge.inspection_set.order_by("date").values_list("superstructure", flat=True)) == [8, 6, 4]


def test_an_edit_outlives_an_older_file(tmp_path):
    import_text(tmp_path, nbi_text({}))
    bridge = Bridge.objects.get()
    bridge.name = "Mill Run bridge"
    bridge.save()
    import_text(tmp_path, nbi_text({}))
    assert Bridge.objects.get().name == "Mill Run bridge"


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"059": "12"}, 'line 3, "SUPERSTRUCTURE_COND_059": "12"'),
        ({"064": "heavy"}, 'line 3, "OPERATING_RATING_064": "heavy"'),
        ({"008": " "}, 'line 3, "STRUCTURE_NUMBER_008"'),
        ({"029": "1,200"}, "line 3.*24 fields where the header has 23"),
    ],
)
def test_a_bad_row_refuses_the_whole_file_by_line_column_and_cause(tmp_path, bad, words):
    with pytest.raises(Refused, match=f"file.csv, {words}.*Nothing was imported"):
        import_text(tmp_path, nbi_text({}, {"008": "2"} | bad))
    assert not Bridge.objects.exists()


def test_a_dry_run_counts_and_changes_nothing(tmp_path):
    assert tally(import_text(tmp_path, nbi_text({}), dry_run=True)) == (1, 0, 0, 0)
    assert not Bridge.objects.exists()


def test_maryland_2007_joins_maryland_2017():
    assert tally(import_shared("MD17.txt")) == (5335, 0, 0, 0)
    result = import_shared("MD07.txt")
    assert (result["created"], result["updated"] + result["unchanged"]) == (5146 - 5007, 5007)


@pytest.mark.parametrize("name", ["AL10_first300.txt", "AL25_first300.txt"])
def test_other_layouts_are_mapped_by_header(name):
    assert tally(import_shared(name)) == (300, 0, 0, 0)
