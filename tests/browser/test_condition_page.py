from playwright.sync_api import expect

from tests.support.data import YEAR, nbi_text
from tests.support.pages import fill, menu, open_tab, save, traces


def test_from_an_uploaded_file_to_a_target_drawn_as_a_line(empty_page, tmp_path):
    page, path = empty_page, tmp_path / "county.txt"
    path.write_text(nbi_text(*({"008": f"B{rating}", "059": str(rating)} for rating in (4, 6, 7, 8))))
    page.get_by_role("link", name="Import bridges").click()
    page.get_by_label("Files").set_input_files(path)
    page.get_by_role("button", name="Import at once").click()
    expect(page.locator("[data-state=done]")).to_have_count(2)
    menu(page, "Condition")
    expect(page.locator("h1")).to_contain_text("mostly in 2016, 50.0% of bridges were good and 25.0% poor")

    page.get_by_role("link", name="Add a target").click()
    fill(page, {"Share (%)": 20, "Share of": "count"})
    save(page)
    expect(page.locator("#targets")).to_contain_text("Missed already, as inspected (25.0%).")
    drawn = traces(page, "shares-chart")
    assert drawn["Poor, as inspected"] == {2016: 25}
    assert 25 < drawn["Poor, expected"][YEAR] < drawn["Poor, expected"][YEAR + 10]
    assert set(drawn["Poor, target: at most 20%"].values()) == {20}
    page.set_viewport_size({"width": 820, "height": 1180})  # as when a tablet is turned
    page.wait_for_function("() => document.querySelector('#shares-chart svg').clientWidth < 820")
    box, drawing = (page.locator(each).first.bounding_box() for each in ("#shares-chart", "#shares-chart svg"))
    assert box["height"] == drawing["height"] > 400

    page.get_by_role("link", name="List the bridges that were poor").click()
    page.locator("#bridges tbody a").click()
    open_tab(page, "Condition")
    assert traces(page, "outlook-chart")["Poor"][YEAR] == 100
