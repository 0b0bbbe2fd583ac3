import pytest
from playwright.sync_api import expect

from tests.lcc.seismic.support import SINGLE_SPAN_MEDIANS, TABLE, at2, loss_ratio, wave
from tests.support.pages import fill, menu, save, traces


def upload(page, kind, name, text):
    page.goto(f"/import/{kind}/")
    page.get_by_label("Files").set_input_files({"name": name, "mimeType": "text/plain", "buffer": text.encode()})
    page.get_by_role("button", name="Import").click()
    expect(page.locator("[data-state=done]").first).to_be_visible()
    expect(page.locator("[data-job]")).to_have_count(0)


def test_an_engineer_finds_the_papers_cheapest_pier(empty_page):
    page = empty_page
    menu(page, "Earthquakes")
    for link in ("Pier studies", "New study"):
        page.get_by_role("link", name=link).click()
    page.get_by_label("Check the ultimate state").uncheck()
    fill(page, {"Name": "Pier 1", "Steel, per tonne": 97585, "Transport, per tonne": 9000, "Painting, per m²": 1700})
    fill(page, {"Chance in the service life": 0.9, "Median required strength": 6876, "Put the whole loss at year": 0})
    fill(page, {"Load from the deck": 200_000})
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("The pier yields under its own load")).to_be_visible()
    fill(page, {"Load from the deck": 10840})
    save(page)
    expect(page.locator("#verdict")).to_contain_text("Plates of 50 mm cost least")
    assert traces(page, "pier-beta-chart")["Serviceability"][50] == pytest.approx(1.86, abs=0.005)
    costs = traces(page, "cost-chart")["Life-cycle cost"]
    assert min(costs, key=costs.get) == 50
    assert list(traces(page, "pf-chart")["Least cost"]) == [pytest.approx(0.03, abs=0.005)]
    with page.expect_download() as download:
        page.get_by_role("link", name="xlsx").click()
    assert download.value.suggested_filename == "pier-study.xlsx"


def test_files_become_spectra_and_a_ranking(empty_page):
    page = empty_page
    upload(page, "ground-motion", "wave.at2", at2(wave()))
    page.get_by_role("link", name="See the result").click()
    page.get_by_role("link", name="Calculate spectra").click()
    fill(page, {"Name": "Mine"})
    save(page)
    expect(page.locator("#verdict")).to_contain_text("To stay elastic at 400 gal")
    spectra = traces(page, "standard-chart")
    assert all(spectra["Ductility 1"][period] > spectra["Ductility 5"][period] for period in (0.1, 5))

    upload(page, "bridges", "stock.csv", "identifier,spans,length_m,deck_width_m,skew\nB1,1,20,10,0\n")
    upload(page, "hazard", "B1.csv", TABLE)
    menu(page, "Earthquakes")
    expect(page.locator("#verdict")).to_contain_text(f"{200 * 3000 * loss_ratio(SINGLE_SPAN_MEDIANS):,.0f} a year")
    page.locator("#ranking").get_by_role("link", name="B1").click()
    assert set(traces(page, "fragility-chart")) == {"Slight", "Moderate", "Extensive", "Complete"}
