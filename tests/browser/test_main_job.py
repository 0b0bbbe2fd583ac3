import re

import pytest
from playwright.sync_api import expect

from tests.support.data import YEAR, nbi_text
from tests.support.pages import fill, open_tab, traces


def test_from_an_uploaded_file_to_the_worst_bridges_curve(empty_page, tmp_path):
    page, path = empty_page, tmp_path / "county.txt"
    rows = [
        {"008": "SOUND", "064": "80"},
        {"008": "WEAK", "007": "'WEAK ROAD'", "064": "20"},
        {"008": "NONE", "064": "0"},
    ]
    path.write_text(nbi_text(*rows))
    page.get_by_role("link", name="Import bridges").click()
    page.get_by_label("Files").set_input_files(path)
    page.get_by_role("button", name="Import at once").click()
    expect(page.locator("[data-state=done]")).to_have_count(2)
    page.get_by_role("link", name="See the result").last.click()

    expect(page.locator("h1")).to_contain_text("1 was found below")
    expect(page.locator("#by-beta")).to_contain_text("For 1, safety is unknown")
    page.locator("#urgent").get_by_role("link", name="WEAK").click()
    expect(page.locator("h1")).to_contain_text("WEAK ROAD")
    expect(page.locator("#verdict")).to_contain_text("rated under 1, not posted. Below its acceptance line now.")
    expect(page.locator("#next-step")).to_contain_text("post it if need be")
    open_tab(page, "Safety")
    drawn = traces(page)
    assert drawn["β, 5 years"][YEAR] < drawn["Acceptance line"][YEAR] == 2.5
    assert max(drawn["β, 5 years"]) == YEAR + 100
    assert list(drawn["Inspection"]) == [2016]
    paths = page.locator("#beta-chart path.js-line").evaluate_all("paths => paths.map(p => p.getTotalLength())")
    assert sum(length > 500 for length in paths) >= 2


def test_a_load_restriction_lifts_the_papers_bridge(demo_page):
    page = demo_page
    page.goto("/bridges/?q=A1+90")
    page.get_by_role("link", name="Bridge A1 90/1", exact=True).click()
    open_tab(page, "Safety")
    expect(page.get_by_text("25.6 years after the survey")).to_be_visible()
    page.get_by_text("What if the load is restricted").click()
    fill(page, {"Restrict loads from": 2009})
    page.get_by_role("button", name="Show on the curve").click()
    expect(page.get_by_text("With this change")).to_be_visible()
    drawn = traces(page)
    assert drawn["β, per axle"][2009] == pytest.approx(6.51, abs=0.005)
    assert drawn["What if"][2009] == pytest.approx(7.45, abs=0.01)


def test_the_api_is_documented(demo_page):
    page = demo_page
    page.goto("/api/docs/")
    page.get_by_placeholder("Filter by tag").fill("bridges")
    page.get_by_role("link", name="bridges", exact=True).click()
    expect(page.get_by_text(re.compile("^/api.*/bridges/$")).first).to_be_visible()
