from playwright.sync_api import expect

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
