import pytest
from playwright.sync_api import expect

from tests.support.data import YEAR
from tests.support.pages import fill, open_tab, save, traces


def add(page, link, values):
    """Add a record, and go on to the curve."""
    open_tab(page, "Records")
    page.get_by_role("link", name=link).first.click()
    fill(page, values)
    save(page)
    open_tab(page, "Safety")


def new_bridge(page, built):
    page.goto("/bridges/add/")
    fill(page, {"Identifier": f"B{built}", "Year built": built})
    save(page)
    expect(page.locator("#verdict")).to_contain_text("Not rated, so its safety is unknown")


def test_an_arch_model_from_empty_forms_moves_after_an_inspection(empty_page):
    page = empty_page
    new_bridge(page, 1833)
    add(page, "Add an axle-load survey", {"Date": "2009-06-01", "Mean axle load": 85.5, "COV of the axle load": 0.3})
    page.get_by_role("link", name="UIC MEXE").click()
    fill(page, {"Dynamic factor": 1.25, "Correlation of the margins": 0.9, "Initial axle load": 1000})
    for _ in range(3):
        page.get_by_role("button", name="Add a row").click()
    save(page)
    before = traces(page)["β, per axle"]
    assert before[2009] == pytest.approx(6.51, abs=0.005)

    add(page, "Add an inspection", {"condition factor": 0.7})
    after = traces(page)["β, per axle"]
    assert after[YEAR - 1] == before[YEAR - 1]
    assert after[YEAR] == pytest.approx(before[YEAR] - 1.15, abs=0.03)  # ln 0.7 over a spread of 0.31
    expect(page.locator("#verdict")).to_have_text("Below its acceptance line now.")


def test_a_member_model_from_empty_forms_moves_after_a_measurement(empty_page):
    page = empty_page
    new_bridge(page, 1950)
    add(page, "Add to traffic history", {"From the start of": 1950, "To the start of": 2020, "a day": 40})
    page.get_by_role("link", name="Riveted members").click()
    page.get_by_label("Fatigue from stresses").check()
    page.get_by_role("group", name="Or one train's spectrum").get_by_role("button", name="Add a row").click()
    fill(page, {"Member set": "Cross girder", "Stress range": 30})
    page.get_by_label("Cycles a train").last.fill("2")
    page.get_by_label("Corrosion", exact=True).check()
    fill(page, {"Area when new": 9000, "Area required": 5500, "Exposed perimeter": 700, "Coating failed": YEAR - 10})
    fill(page, {"COV of the loss": 0.25})
    for field in page.locator("[name$=area_cov], [name$=required_cov]").all():
        field.fill("0.05")
    save(page)
    before = traces(page)["β, cumulative"]
    expect(page.locator("#member-ranking")).to_contain_text("Cross girder")

    open_tab(page, "Records")
    page.get_by_role("link", name="Add to section-loss measurements").click()
    page.get_by_label("Member").select_option(label="Cross girder")
    fill(page, {"Section lost": 1800, "Measurement error": 50})
    save(page)
    open_tab(page, "Safety")
    after = traces(page)["β, cumulative"]
    assert after[YEAR - 1] == before[YEAR - 1]
    assert after[YEAR] < before[YEAR] - 1
