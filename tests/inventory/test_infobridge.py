from collections import Counter
from datetime import date

import pytest

from core import importing
from core.errors import Refused
from inventory.models import Bridge, Inspection, LoadRating
from tests.support.data import import_text, nbi_text, shared

pytestmark = pytest.mark.django_db

ROW = {
    "1 - State Name": "Maryland",
    "8 - Structure Number": "  0000123",
    "27 - Year Built": "1968",
    "Bridge Age (yr)": "52",
    "29 - Average Daily Traffic": "1200",
    "43A - Main Span Material": "Steel Continuous",
    "43B - Main Span Design": "Stringer/Multi-beam or Girder",
    "49 - Structure Length (ft.)": "100",
    "CAT29 - Deck Area (sq. ft.)": "5000",
    "34 - Skew Angle (degrees)": "99",
    "7 - Facility Carried By Structure": "MD 1   ",
    "6A - Features Intersected": "MILL RUN",
    "CAT10 - Bridge Condition": "Fair",
    "59 - Superstructure Condition Rating": "6",
    "62 - Culverts Condition Rating": "N",
    "64 - Operating Rating (US tons)": "53.6",
    "Computed - Average Daily Truck Traffic (Volume)": "60",
}


def export(*rows):
    """Each row changes or adds to `ROW`."""
    full = [ROW | row for row in rows]
    return "\n".join(",".join(line) for line in [full[0], *(row.values() for row in full)]) + "\n"


def test_feet_words_and_tons_are_converted(tmp_path):
    assert "1 January" in import_text(tmp_path, export({}))["warnings"][0]
    bridge = Bridge.objects.get()
    assert (bridge.region, bridge.identifier, bridge.name) == ("24", "0000123", "MD 1 over MILL RUN")
    assert (bridge.material, bridge.structure_type, bridge.skew_deg, bridge.truck_percent) == ("steel", 402, None, 5)
    assert (bridge.length_m, bridge.deck_width_m) == (30.48, 15.24)
    assert (bridge.condition, bridge.inspected_on) == ("fair", date(2020, 1, 1))
    assert LoadRating.objects.get().operating_factor == pytest.approx(1.5)
    assert import_text(tmp_path, export({}))["unchanged"] == 1


def test_it_joins_the_same_bridge_from_an_nbi_file(tmp_path):
    import_text(tmp_path, export({"90 - Inspection Date": "7/1/2018", "41 - Structure Operational Status Code": "P"}))
    import_text(tmp_path, nbi_text({}))
    assert list(Inspection.objects.values_list("date", flat=True)) == [date(2016, 7, 1), date(2018, 7, 1)]
    assert list(Bridge.objects.values_list("structure_type", "service", "span_count")) == [(402, "posted", 2)]


def test_a_history_is_joined_on_the_latest_number_in_any_order(tmp_path):
    later = {"Year": "2021", "2024 NBI Structure Number": "123", "64 - Operating Rating (US tons)": "110.1"}
    earlier = later | {"Year": "2001", "8 - Structure Number": "OLD", "29 - Average Daily Traffic": "7"}
    assert import_text(tmp_path, export(later, earlier))["created"] == 1
    assert list(Bridge.objects.values_list("identifier", "daily_traffic")) == [("123", 1200)]
    assert [(each.date.year, each.at_ceiling) for each in LoadRating.objects.all()] == [(2001, True), (2021, True)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (export({"1 - State Name": "Atlantis"}), 'line 2, "1 - State Name": "Atlantis" is not a state'),
        (export({"59 - Superstructure Condition Rating": "12"}), "not a condition rating"),
        (export({"Year": "2999"}), "in the future"),
        (export({"Year": "2020"}, {"Year": "2020", "27 - Year Built": "1901"}), "also on line 2 for 2020"),
        (export({}).replace(" (ft.)", ""), "names no unit"),
        (export({}).replace("8 - Structure", "8 - Other"), '"8 - Structure Number" is missing'),
        (export({}).splitlines()[0], "no bridges"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(Refused, match=message):
        import_text(tmp_path, text)


def test_an_unknown_material_is_left_empty(tmp_path):
    assert '"Glass"' in import_text(tmp_path, export({"43A - Main Span Material": "Glass"}))["warnings"][-1]
    assert list(Bridge.objects.values_list("material", "structure_type")) == [("", None)]


def test_the_real_oregon_export():
    assert importing.run("bridges", [(shared("inventories/infobridge_oregon_2024.csv"), "a.csv")])["created"] == 2772
    assert Counter(Bridge.objects.values_list("condition", flat=True)) == {"fair": 2068, "good": 660, "poor": 44}
    assert not Bridge.objects.filter(structure_type=None).exists()


def test_the_real_history():
    result = importing.run("bridges", [(shared("inventories/infobridge_history_2000_2024.csv"), "a.csv")])
    assert (result["created"], result["rejected"], Inspection.objects.count()) == (38, 0, 917)
    codes = Counter(Inspection.objects.values_list("scour", flat=True))
    assert codes == {"N": 557, "8": 200, "5": 69, "7": 41, "6": 26, "4": 23, "T": 1}
