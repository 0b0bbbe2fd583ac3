import pytest
from playwright.sync_api import expect

from tests.support.data import YEAR
from tests.support.pages import fill, open_tab, save, settled, traces

FORECAST, AHEAD = "Forecast, with no work", f"{YEAR + 10}-12-31"


def add_element(page, values):
    page.get_by_role("button", name="Add an element").click()
    fill(page.locator(".elements > .line").last, values)


def test_recording_elements_moves_the_health_index_and_its_forecast(empty_page):
    page = empty_page
    page.set_viewport_size({"width": 820, "height": 1180})
    page.goto("/bridges/add/")
    fill(page, {"Identifier": "B1"})
    save(page)
    open_tab(page, "Condition")
    page.get_by_role("link", name="Add an inspection").click()
    fill(page, {"Date": f"{YEAR - 2}-06-01", "Deck": 7})
    add_element(page, {"From the catalogue": 12, "Total": 1000, "CS2": 100})
    add_element(page, {"Own number": 9001, "Own name": "Drain", "Own unit": "each", "Parent": 12, "Total": 4})
    save(page)
    expect(page.locator("#health-index")).to_have_text("96.7")  # 90 + 0.67 × 10
    before = traces(page, "health-chart")[FORECAST][AHEAD]

    page.get_by_role("link", name="Add an inspection").click()
    deck = page.get_by_role("group", name="12 Reinforced concrete deck")
    expect(deck.locator("output")).to_have_text("900")
    fill(deck, {"CS3": 950})
    expect(deck).to_contain_text("50 more than the total")
    fill(deck, {"CS3": 300, "CS4": 100})
    expect(deck.locator("output")).to_have_text("500")
    fill(page, {"Deck": 7})
    page.get_by_label("I inspected all of these elements").check()
    save(page)
    expect(page.locator("#health-index")).to_have_text("66.6")  # 50 + 0.67 × 10 + 0.33 × 30
    drawn = traces(page, "health-chart")
    assert list(drawn["Inspected"].values()) == pytest.approx([96.7, 66.6])
    assert drawn[FORECAST][AHEAD] < 66.6 < before < 96.7
    expect(page.locator("#health")).to_contain_text("The deck is rated 7, but its elements suggest 4")
    expect(page.locator("#elements")).to_contain_text("9001 Drain under 12")
    open_tab(page, "Summary")
    expect(page.locator("#summary")).to_contain_text("Found: reinforced concrete deck (12)")

    page.goto("/condition/elements/?show=severe")
    settled(page)
    expect(page.locator("h1")).to_contain_text("The health index is 66.6")
    expect(page.locator("#bridges")).to_contain_text("Reinforced concrete deck: 100 of 1,000")
