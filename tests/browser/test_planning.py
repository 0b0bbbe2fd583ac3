"""A comparison of strategies, and a programme from its budget to work done."""

import re

from playwright.sync_api import expect

from tests.support.data import YEAR
from tests.support.pages import fill, menu, open_tab, settled, traces


def post(page, route, **fields):
    token = next(cookie["value"] for cookie in page.context.cookies() if cookie["name"] == "csrftoken")
    response = page.request.post(f"/api/v1/{route}/", data=fields, headers={"X-CSRFToken": token})
    assert response.ok, response.text()
    return response.json()["id"]


def add_bridge(page, identifier, factor):
    """200 m² of steel deck, which the example catalogue strengthens for 220,000."""
    size = {"max_span_m": 25, "length_m": 25, "deck_width_m": 8, "daily_traffic": 200, "detour_km": 5}
    bridge = post(page, "bridges", identifier=identifier, material="steel", **size)
    post(page, "inspections", bridge=bridge, date=f"{YEAR}-01-01", superstructure=7)
    post(page, "load-ratings", bridge=bridge, date=f"{YEAR}-01-01", operating_factor=factor)
    return bridge


def test_a_comparison_of_strategies(empty_page):
    page = empty_page
    page.goto(f"/bridges/{add_bridge(page, 'B', 1.05)}/")
    settled(page)
    open_tab(page, "Plans")
    page.get_by_role("link", name="Compare strategies").click()
    fill(page, {"Period (years)": 40})
    page.get_by_role("button", name="Compare").click()
    expect(page.locator("#verdict")).to_contain_text(f"keep this bridge above its line until {YEAR + 39}")
    curves = traces(page, "strategy-chart")
    [chosen] = [curve for name, curve in curves.items() if name.endswith("(chosen)")]
    assert min(curves["Do nothing"].values()) < 2.5 <= min(chosen.values())
    expect(page.locator("#strategies tr.chosen")).to_contain_text("Stays above")
    expect(page.locator("#notes")).to_contain_text("earthquake loss is unknown")
    expect(page.locator("#rates tbody tr")).to_have_count(4)


def test_a_programme_from_its_budget_to_work_done(empty_page):
    page = empty_page
    weakest, _ = add_bridge(page, "W1", 0.85), add_bridge(page, "W2", 0.9)
    menu(page, "Programme")
    page.get_by_role("link", name="New programme").click()
    fill(page, {"Name": "Base case", "Budget a year": 220_000})
    page.get_by_label("Load restrictions may be chosen").uncheck()
    page.get_by_label("Years", exact=True).fill("5")
    page.get_by_role("group", name="Years with a different budget").get_by_role("button", name="Add a row").click()
    page.get_by_label("Year", exact=True).fill(str(YEAR + 1))
    page.get_by_label("Budget", exact=True).fill("0")
    page.get_by_role("button", name="Work it out").click()
    expect(page.locator("#verdict")).to_contain_text(f"no bridge is below the acceptance line in {YEAR + 4}")
    below = traces(page, "below-chart")
    assert (list(below["This programme"].values()), set(below["Do nothing"].values())) == ([1, 1, 0, 0, 0], {2})
    expect(page.locator("#needs")).to_contain_text("440,000 this year")
    expect(page.locator("#shortfalls tbody")).to_contain_text("W2")

    expect(page.locator("#waiting tbody")).to_contain_text("W2")
    assert traces(page, "budget-chart")["Benefit-cost ranking"][0] == 10

    page.get_by_role("link", name="Report").click()
    traces(page, "backlog-chart")
    page.evaluate("window.printed = 0; window.print = () => { window.printed++ }; 0")
    page.locator("[data-print]").click()
    assert page.evaluate("window.printed") == 1
    width, height = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", page.pdf(prefer_css_page_size=True)).groups()
    assert (round(float(width) * 25.4 / 72), round(float(height) * 25.4 / 72)) == (210, 297)

    page.get_by_role("link", name="Back to the programme").click()
    page.get_by_role("link", name="Projects", exact=True).click()
    page.get_by_role("link", name="Pin, move or strike out").nth(1).click()
    page.get_by_label("Year").select_option(str(YEAR + 3))
    page.get_by_role("button", name="Pin in this year").click()
    page.get_by_role("button", name="Plan again around them").click()
    expect(page.locator("#waiting tbody")).to_contain_text(f"pinned for {YEAR + 3}")
    page.get_by_role("link", name="Projects", exact=True).click()
    page.get_by_role("link", name="Record as done").first.click()
    page.get_by_role("button", name="Record as done").click()
    expect(page.locator("#projects tbody tr").first).to_contain_text("Done")
    expect(page.locator("#stale")).to_be_visible()
    page.goto(f"/bridges/{weakest}/safety/")
    settled(page)
    assert traces(page)["β, 5 years"][YEAR] > 2.5
