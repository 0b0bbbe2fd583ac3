import itertools

import osmium
from playwright.sync_api import expect

from tests.support.data import nbi_text
from tests.support.pages import fill, menu, settled, traces


def test_from_two_places_to_a_plan(demo_page):
    page = demo_page
    menu(page, "Routes")
    page.get_by_role("link", name="A to B (after Dissanayake and Karunananda)").click()
    nodes = page.locator("#network-map .scatterlayer .trace").last.locator(".point")
    for index, (label, name) in {0: ("From", "A"), 4: ("To", "B")}.items():
        nodes.nth(index).hover(force=True)
        expect(page.locator("#network-map .hovertext")).to_have_text(name)
        nodes.nth(index).click(force=True, delay=350 * bool(index))
        expect(page.get_by_role("combobox", name=label)).to_have_value(name)
        page.wait_for_timeout(400)  # a second click sooner would be a double click
    page.get_by_role("button", name="Find the routes").click()
    expect(page.locator("#routes tbody a")).to_have_text(["A – E – B", "A – D – B", "A – C – D – B"])
    expect(page.locator("#cut-off")).to_contain_text("1.4 × 10⁻⁸")
    page.get_by_role("link", name="A – C – D – B").click()
    expect(page.locator("tr.chosen")).to_contain_text("Safest")
    assert {0, 2.2, 5, 8} <= traces(page, "network-map")["Chosen route"].keys()
    page.get_by_label("Budget (").fill("100")
    page.get_by_role("button", name="Make the plan").click()
    expect(page.locator("#answer")).to_contain_text("from 1.4 × 10⁻⁸ to 1.6 × 10⁻¹⁰")
    expect(page.locator("#rules")).to_contain_text("2.8 × 10⁻⁹")
    expect(page.locator("#work")).to_contain_text("B4")


def test_the_slider_moves_the_answer_through_the_years(demo_page):
    page = demo_page
    page.goto("/routes/")
    page.locator("#pairs").get_by_role("link", name="Westport to Eastham").click()
    expect(page.locator("#time-chart .main-svg").first).to_be_visible()
    last, before = page.get_by_role("slider").get_attribute("max"), page.locator("#cut-off b").inner_text()
    expect(page.locator("#network-map .map-legend")).to_contain_text("Chosen route")
    legend = page.locator("#network-map .map-legend").inner_text()
    page.get_by_role("slider").press("End")
    expect(page.locator("#answer")).to_contain_text(f"In {last}")
    expect(page.locator("#ranking-chart .main-svg").first).to_be_visible()
    assert page.locator("#cut-off b").inner_text() != before
    assert page.locator("#network-map .map-legend").inner_text() != legend
    page.get_by_role("link", name="Example district").click()
    nodes = page.locator("#network-map .trace", has_text="Highcross")
    expect(nodes).to_be_visible()
    names = nodes.locator(".textpoint").all_text_contents()
    for label, name in {"From": "Highcross", "To": "Fenwick"}.items():
        nodes.locator(".point").nth(names.index(name)).click(force=True)
        expect(page.get_by_role("combobox", name=label)).to_have_value(name)


def test_a_small_network_is_built_in_the_browser(empty_page):
    page = empty_page
    page.goto("/routes/add/")
    fill(page, {"Name": "Valley"})
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Its bridges").click()
    page.get_by_role("link", name="with a stated Pf").click()
    fill(page, {"Identifier": "Old Mill", "Stated annual Pf": 0.002})
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Links", exact=True).click()
    fill(page, {"From": "Up", "To": "Down", "Bridges": "Old Mill"})
    page.get_by_role("button", name="Add the link").click()
    page.get_by_role("link", name="Find routes").click()
    page.get_by_role("combobox", name="From").fill("Down")
    page.get_by_role("combobox", name="To").fill("Up")
    page.get_by_role("button", name="Find the routes").click()
    expect(page.locator("#cut-off b")).to_have_text("2.0 × 10⁻³")
    settled(page)


def write_town(path):
    """Three streets run east, 0.01° apart, and four avenues north. A river lies between the middle two avenues."""
    streets = [("Mill Street", "residential"), ("High Street", "secondary"), ("Ridge Road", "primary")]
    avenues = ["Ash Avenue", "Birch Avenue", "Cedar Avenue", "Elm Avenue"]
    # With the lanes there are too many routes to list.
    columns = [0, 0.2, 0.4, 1, 2, 2.6, 2.8, 3]
    names = [avenues[0], "First Lane", "Second Lane", *avenues[1:3], "Third Lane", "Fourth Lane", avenues[3]]
    ways = [
        ([10 * row + column + 1 for row in range(3)], {"highway": "residential", "name": name})
        for column, name in enumerate(names)
    ]
    for row, (name, kind) in enumerate(streets):
        nodes, tags = [10 * row + column + 1 for column in range(8)], {"highway": kind, "name": name}
        deck = [100 + 2 * row, 101 + 2 * row]
        ways += [([*nodes[:4], deck[0]], tags), (deck, tags | {"bridge": "yes"}), ([deck[1], *nodes[4:]], tags)]
    spots = {10 * row + at + 1: (column, row) for row, (at, column) in itertools.product(range(3), enumerate(columns))}
    spots |= {100 + 2 * row + end: (1.48 + 0.04 * end, row) for row in range(3) for end in (0, 1)} | {200: (3.05, 1)}
    with osmium.SimpleWriter(path) as writer:
        for number, (column, row) in spots.items():
            tags = {"place": "village", "name": "Eastover"} if number == 200 else None
            location = -76.635 + column / 100, 39.3 + row / 100
            writer.add_node(osmium.osm.mutable.Node(id=number, location=location, tags=tags))
        for number, (nodes, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=tags))


def test_from_a_download_to_readable_routes_and_a_plan(empty_page, tmp_path):
    page, bridges, roads = empty_page, tmp_path / "county.txt", tmp_path / "town.osm.pbf"
    # 76° 37′ 12″ W is the middle of the river, and 39° 18′ N is Mill Street.
    rows = [
        {"008": "MILL", "007": "'MILL STREET'", "016": "39180000", "064": "60"},
        {"008": "HIGH", "007": "'HIGH STREET'", "016": "39183600", "064": "15"},
        {"008": "RIDGE", "007": "'RIDGE ROAD'", "016": "39191200", "064": "35"},
    ]
    bridges.write_text(nbi_text(*(row | {"017": "076371200"} for row in rows)))
    write_town(roads)
    page.get_by_role("link", name="Import bridges").click()
    page.get_by_label("Files").set_input_files(bridges)
    page.get_by_role("button", name="Import at once").click()
    expect(page.locator("[data-state=done]")).to_have_count(2)
    menu(page, "Routes")
    page.get_by_role("link", name="Import a network").click()
    page.get_by_label("Files").set_input_files(roads)
    page.get_by_role("button", name="Import at once").click()
    expect(page.locator("[data-state=done]").first).to_be_visible()
    menu(page, "Routes")
    page.get_by_role("link", name="town").first.click()

    page.locator("#network-map .trace .point").first.wait_for()
    page.wait_for_function("() => document.getElementById('network-map').map.isStarted")
    page.locator("#network-map").scroll_into_view_if_needed()
    west, south, east, north = page.evaluate("document.getElementById('network-map').map.view().bounds")
    box = page.locator("#network-map .nsewdrag").bounding_box()
    x, y = (-76.637 - west) / (east - west), (north - 39.311) / (north - south)
    page.mouse.click(box["x"] + x * box["width"], box["y"] + y * box["height"])
    expect(page.get_by_role("combobox", name="From")).to_have_value("High Street & Ash Avenue")
    to = page.get_by_role("combobox", name="To")
    to.fill("easto")
    expect(page.get_by_role("option", name="Eastover")).to_be_visible()
    to.press("ArrowDown")
    to.press("Enter")
    expect(to).to_have_value("Eastover")
    page.get_by_role("button", name="Find the routes").click()

    expect(page.locator("h1")).to_have_text("High Street & Ash Avenue to Eastover")
    expect(page.locator("#answer")).to_contain_text("likeliest to fail is via High Street,")
    listed = page.locator("#routes tbody tr")
    expect(listed.first).to_contain_text("Quickest")
    expect(listed.first.get_by_role("link", name="HIGH", exact=True)).to_be_visible()
    expect(listed.filter(has_text="Safest").get_by_role("link", name="MILL", exact=True)).to_be_visible()
    expect(page.locator("#network-map .map-legend")).to_contain_text("Safest route")
    page.get_by_label("Budget (").fill("100000000")
    page.get_by_role("button", name="Make the plan").click()
    expect(page.locator("#work")).to_contain_text("HIGH")
