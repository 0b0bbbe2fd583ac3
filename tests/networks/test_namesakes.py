"""A network's bridge that shares its identifier with another bridge of the inventory."""

import pytest

from inventory.models import Bridge
from networks.models import Network, Placement
from networks.services import placing
from tests.support.data import import_text, settle

pytestmark = pytest.mark.django_db
KEEP = {"unknown_bridges": "keep"}


def doubts():
    return dict(Placement.objects.exclude(doubt="").values_list("reference", "doubt"))


@pytest.mark.parametrize("bridges_first", [True, False])
def test_a_bridge_far_from_its_link_is_doubted(tmp_path, bridges_first):
    text = "from,to,from_lon,from_lat,to_lon,to_lat,bridges\nA,B,0,0,1,0,midway;far;nowhere\n"
    if not bridges_first:
        import_text(tmp_path, text, "network", options=KEEP)
    for name, longitude in (("midway", 0.5), ("far", 11), ("nowhere", None)):
        Bridge.objects.create(identifier=name, longitude=longitude, latitude=longitude and 0)
    if bridges_first:
        result = import_text(tmp_path, text, "network")
    else:
        job = placing.start(Network.objects.get(), 50)
        settle()
        job.refresh_from_db()
        result = job.result
    assert result["warnings"][-1].endswith("Check 1 bridge: far.")
    assert doubts() == {"far": "The inventory's bridge of this identifier lies 1,112 km from its link."}


@pytest.mark.parametrize(("names", "doubted"), [("1;2;3", ["2"]), ("1;2", []), ("1;B-2;3", [])])
def test_a_short_number_that_matches_where_most_do_not_is_doubted(tmp_path, names, doubted):
    for name in ("2", "B-2"):
        Bridge.objects.create(identifier=name)
    text = f"from,to,bridges\nA,B,{names}\n"
    import_text(tmp_path, text, "network", options=KEEP)
    assert list(doubts()) == doubted
    Placement.objects.update(doubt="")
    import_text(tmp_path, text, "network", options=KEEP)
    assert doubts() == {}
