from betaspan import demo
from inventory.models import Bridge, Site
from reliability.models import GroupHealth
from reliability.services import assessing, stock
from tests.support.data import rated_bridge, settle
from tests.support.tabs import tab


def test_the_demo_loads_once_looks_like_a_stock_and_can_be_removed(web):
    own = rated_bridge("mine")
    assert (demo.load(), demo.load()) == (True, False)
    assessing.start()
    settle()
    counts = stock.summary().counts
    assert 190 < Bridge.objects.filter(is_example=True).count() < 230
    assert counts["failed"] == 0
    assert all(counts[status] > 0 for status in ("below", "due", "above", "not_assessable"))
    assert counts["above"] > 150
    totals = stock.totals()
    assert all(totals[name] > 0 for name in ("with_concerns", "found", "forecast", "closed", "estimated"))
    elements = GroupHealth.objects.get(by="all")
    assert (elements.with_index > 100, elements.without_index > 20, elements.severe > 0) == (True, True, True)
    assert (len(elements.history) > 2, 0 < elements.disagreeing < 0.1 * elements.compared) == (True, True)
    assert "are examples" in web.get("/").text
    for bridge in Bridge.objects.filter(failuremodel_set__isnull=False):
        assert "Behind the number" in web.get(tab(bridge, "safety")).text
    web.post("/examples/remove/")
    assert (list(Bridge.objects.all()), Site.objects.count()) == ([own], 0)


def test_the_demo_declined_in_the_past_about_as_fast_as_it_is_forecast_to(api):
    demo.load()
    assessing.start()
    settle()
    shares = api.get("/api/v1/condition/?measure=count").json()
    past, ahead = shares["past"], shares["forecast"]
    for name in ("good_percent", "poor_percent"):
        was = past[-1]["inspected"][name] - past[-11]["inspected"][name]
        assert 0.6 < was / (ahead[10]["expected"][name] - ahead[0]["expected"][name]) < 1.6
