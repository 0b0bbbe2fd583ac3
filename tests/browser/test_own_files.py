import re

import pytest
from playwright.sync_api import expect

from tests.support.data import shared
from tests.support.pages import fill, open_tab, save


def test_ontario_comes_in_through_the_preview_with_its_history(empty_page):
    page = empty_page
    page.goto("/import/")
    page.get_by_label("Files").set_input_files(shared("inventories/ontario.csv"))
    page.get_by_role("button", name="Preview and check").click()
    expect(page.get_by_label("Condition", exact=True)).to_have_value("CURRENT BCI")
    for row, band in enumerate(
        [("0", "", "unknown"), ("0", "60", "poor"), ("60", "70", "fair"), ("70", "100", "good")]
    ):
        page.get_by_role("button", name="Add a row").click()
        page.locator(f"[name='scale.steps.{row}.value']").fill(band[0])
        page.locator(f"[name='scale.steps.{row}.to']").fill(band[1])
        page.locator(f"[name='scale.steps.{row}.means']").select_option(band[2])
    page.get_by_role("button", name="Do a dry run").click()
    expect(page.locator(".figures")).to_contain_text("Created2,801")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("[data-state=done]")).to_have_count(2)

    page.goto("/bridges/?q=gurney+creek+whiteman")
    page.locator("#bridges tbody a").click()
    expect(page.locator("#verdict")).to_contain_text("Not rated, so its safety is unknown")
    open_tab(page, "Records")
    expect(page.locator("#records").get_by_role("row").filter(has_text="As recorded")).to_have_count(7)
    expect(page.locator("#records").get_by_role("row", name="1 Jan 2008")).to_contain_text("Poor")


def test_a_shapefile_goes_through_the_preview_to_a_ranked_list(empty_page):
    page = empty_page
    page.goto("/import/")
    page.get_by_label("Files").set_input_files(shared("gis/massdot_shapefile.zip"))
    page.get_by_role("button", name="Preview and check").click()
    expect(page.get_by_role("combobox", name="Identifier", exact=True)).to_have_value("Bridge_Ide")
    page.get_by_role("button", name="Do a dry run").click()
    expect(page.locator(".figures")).to_contain_text("Created7,880")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("[data-state=done]")).to_have_count(2)

    page.goto("/")
    page.get_by_role("link", name="All of them, in this order").click()
    expect(page.locator("#bridges tbody tr")).to_have_count(50)
    expect(page.locator("#bridges tbody tr").first).to_contain_text("Critical condition")
    page.goto("/bridges/?q=wakefield+W01023")
    page.locator("#bridges tbody a").first.click()
    open_tab(page, "Records")
    expect(page.locator("#attributes")).to_contain_text("Short Span Bridge")


def test_an_inspection_with_a_photograph_on_a_tablet(demo_page, tmp_path):
    page = demo_page
    page.set_viewport_size({"width": 768, "height": 1024})
    page.screenshot(path=tmp_path / "crack.png")
    page.goto("/bridges/60/records/inspections/add/")
    page.get_by_role("group", name="Defects").get_by_role("button", name="Add a row").click()
    fill(page, {"Superstructure": 5, "Where": "Girder 2", "What": "Cracked"})
    page.get_by_label("Add photographs").set_input_files(tmp_path / "crack.png")
    assert page.evaluate("document.documentElement.scrollWidth") <= 768
    save(page)
    page.locator("#records tbody a").first.click()
    expect(page.locator(".photos img")).to_have_js_property("naturalWidth", 768)
    open_tab(page, "Summary")
    page.locator("#photograph img").scroll_into_view_if_needed()
    expect(page.locator("#photograph img")).to_have_js_property("naturalWidth", 768)
    assert page.evaluate("document.documentElement.scrollWidth") <= 768


def test_the_report_prints_on_a4_with_its_curve(demo_page):
    page = demo_page
    page.goto("/bridges/?q=Kelani")
    page.locator("#bridges tbody a").click()
    page.get_by_role("link", name="Printable report").click()
    expect(page.locator("#beta-chart .main-svg").first).to_be_visible()
    width, height = re.search(rb"/MediaBox \[0 0 ([\d.]+) ([\d.]+)", page.pdf(prefer_css_page_size=True)).groups()
    assert (float(width), float(height)) == pytest.approx((595, 842), abs=1.5)
    assert page.evaluate("document.querySelector('.report').scrollWidth") <= 688  # A4 less its margins
