from playwright.sync_api import expect

from tests.support.pages import menu, traces


def test_an_inspector_works_down_the_list(demo_page):
    page = demo_page
    menu(page, "After an earthquake")
    page.get_by_role("link", name="Scenario: Castleton fault").click()
    expect(page.locator("#verdict")).to_contain_text("1 bridge found closed")
    expect(page.locator("#shaking-map .map-legend")).to_contain_text("0.4 to 0.8 g")
    page.locator("#inspect").get_by_role("link", name="Record").first.click()
    page.get_by_label("Collapsed, or about to").check()
    page.get_by_label("Closed", exact=True).check()
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#verdict")).to_contain_text("2 bridges found closed")
    page.get_by_role("link", name="Loss and routes").click()
    expect(page.locator("#stale")).to_have_count(0, timeout=60_000)
    expect(page.locator("#loss .verdict")).to_contain_text("nine times in ten")
    assert all(curve[0] >= curve[max(curve)] for curve in traces(page, "reopening-chart").values())
