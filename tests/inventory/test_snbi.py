import json
import tracemalloc
from datetime import date

import pytest

from core.errors import Refused
from core.tables import Problems, open_sources
from inventory.models import Bridge, Inspection, LoadRating
from inventory.readers import snbi
from tests.support.data import held, import_text, nbi_text, warned

pytestmark = pytest.mark.django_db
BRIDGE = {
    **{
        "BL01": 24,
        "BID01": "123",
        "BID03": "0",
        "BL02": 5,
        "BL05": 39.5,
        "BL06": "-76.25",
        "BCL01": "L01",
        "BW01": 1968,
    },
    **{"BG02": 100, "BG03": "50", "BG05": 25, "BG11": 99, "BC01": "7", "BC02": "4", "BC03": 6, "BC04": "N"},
    **{"BLR03": "20230201", "BLR04": "LFR", "BLR05": 0.6, "BLR06": 0.9, "BIR01": "I", "BAP02": "5", "BAP03": "CD-T"},
    "Features": [
        {"BF01": "H02", "BF02": "B", "BF03": "Low Road", "BH01": "1", "BH09": 90000, "BH10": 9000, "BH17": 1},
        {
            "BF01": "H01",
            "BF02": "C",
            "BF03": "High Road",
            "BH01": "7",
            "BH03": "N",
            "BH09": 400,
            "BH10": 50,
            "BH17": 999,
        },
        {"BF01": "W01", "BF02": "B", "BF03": "Mill Run"},
    ],
    "SpanSets": [
        {"BSP01": "A01", "BSP02": 5, "BSP04": "T-T", "BSP05": "1", "BSP06": "S-T"},
        {"BSP01": "M01", "BSP02": 2, "BSP04": "CP-T", "BSP05": "C-T", "BSP06": "GB-T"},
    ],
    "PostingStatuses": [{"BPS01": "PP", "BPS02": "20240301"}, {"BPS01": "PO", "BPS02": "20190101"}],
    "Inspections": [{"BIE01": "2", "BIE02": "20240510", "BIE05": 12}, {"BIE01": "3", "BIE02": "20250101", "BIE05": 60}],
}


def text(*changes):
    return json.dumps([{key: value for key, value in (BRIDGE | each).items() if value is not None} for each in changes])


@pytest.mark.parametrize(
    "content",
    [
        text({}),
        text({}).encode("utf-16"),
        text({})[1:-1],
        f'{{"Year": 2026, "Bridges": {text({})}}}',
        text({}).replace('"BID01"', '"B.ID.01"'),
    ],
)
def test_a_bridge_in_feet_and_miles_with_the_traffic_that_it_carries(tmp_path, content):
    assert import_text(tmp_path, content)["warnings"] == []
    bridge = Bridge.objects.get()
    assert (bridge.region, bridge.identifier, bridge.name, bridge.county) == (
        "24",
        "123",
        "High Road over Mill Run",
        "005",
    )
    assert (bridge.length_m, bridge.max_span_m, bridge.deck_area_m2) == pytest.approx((30.48, 15.24, 232.26))
    assert (bridge.daily_traffic, bridge.truck_percent, bridge.detour_km, bridge.road_class) == (
        400,
        12.5,
        199,
        "local",
    )
    assert (bridge.material, bridge.structure_type, bridge.span_count, bridge.approach_spans) == (
        "prestressed",
        602,
        2,
        5,
    )
    assert (bridge.service, bridge.scour, bridge.condition, bridge.skew_deg) == ("posted", "3", "poor", None)
    assert (bridge.inspected_on, bridge.inspection_months, bridge.fracture_critical) == (date(2024, 5, 10), 12, False)
    assert LoadRating.objects.values_list("date", "operating_factor", "method").get() == (
        date(2023, 2, 1),
        0.9,
        "analysis",
    )


@pytest.mark.parametrize(
    ("items", "scour"),
    [
        ({"BAP03": "AB-T"}, "5"),
        ({"BAP03": "BCE-T"}, "6"),
        ({"BAP03": "C"}, "3"),
        ({"BAP03": "A", "BC11": "2"}, "2"),
        ({"BAP03": "AX"}, ""),
    ],
)
def test_codes_are_matched_whole(tmp_path, items, scour):
    import_text(tmp_path, text(items))
    assert held("scour") == [scour]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("C", ("closed", "closed")),
        ("PM", ("open", "recommended")),
        ("SO", ("open", "shored")),
        ("PP-T", ("posted", "posted")),
        ("CX", ("unknown", "")),
    ],
)
def test_posting_statuses(tmp_path, code, expected):
    import_text(tmp_path, text({"PostingStatuses": [{"BPS01": code}]}))
    assert held("service", "posting") == [expected]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("items", [{}, {"Inspections": None}, {"BID01": "NEW 7", "BID03": "123"}])
def test_it_joins_the_same_bridge_as_an_older_nbi_file_in_either_order(tmp_path, order, items):
    for content in [nbi_text({}), text(items)][::order] * 2:
        import_text(tmp_path, content)
    assert (held("condition", "service", "daily_traffic"), Inspection.objects.count()) == ([("poor", "posted", 400)], 2)
    if "BID03" in items:
        assert held("identifier") == ["NEW 7"]
        assert import_text(tmp_path, "id,date,deck\n0000123,2025-01-01,5\n", "inspections")["created"] == 1


def test_a_previous_number_that_two_share_or_one_still_bears_joins_nothing(tmp_path):
    import_text(tmp_path, nbi_text({}, {"008": "55"}))
    twins = [{"BID01": number, "BID03": "123"} for number in ("L", "R")]
    result = import_text(tmp_path, text(*twins, {"BID01": "55"}, {"BID01": "56", "BID03": "55"}))
    assert held("identifier") == ["0000123", "55", "56", "L", "R"]
    assert warned(result, "kept apart")


def test_only_identity_and_safety_make_a_record_bad(tmp_path):
    odd = {"BID01": "ODD", "BG02": "long", "Features": 3, "SpanSets": [{"BSP01": "M01", "BSP04": ["?"]}], "BLR03": "x"}
    result = import_text(tmp_path, text({"BC02": "11"}, {"BID01": None}, {"BLR06": "high"}, odd), skip_bad_rows=True)
    assert (held("identifier"), result["rejected"]) == (["ODD"], 3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (text({}, {})[:-40], "cut short after 1 bridge"),
        (text({"BL01": None}), "--region"),
        (text({"BLR06": 45}), "look like tons"),
    ],
)
def test_refusals(tmp_path, content, words):
    with pytest.raises(Refused, match=words):
        import_text(tmp_path, content)


def test_a_large_file_is_never_held_whole(tmp_path):
    path = tmp_path / "nation.json"
    path.write_text(text(*({"BID01": f"N{n}", "BL11": "x" * 50_000} for n in range(400))))
    source = open_sources(path)[0]
    tracemalloc.start()
    assert len(snbi.read(source, Problems(), lambda done: None)) == 800
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 3
