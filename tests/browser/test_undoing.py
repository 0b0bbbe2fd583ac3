from playwright.sync_api import expect

STOCK = b"identifier,name,inspected_on,deck\nA,Mill,2020-05-01,7\nB,Mill,2022-06-01,6\nC,Ford,2022-06-01,6\n"


def test_two_records_are_merged_and_the_rest_of_the_import_is_undone(empty_page):
    page = empty_page
    page.goto("/import/bridges/")
    page.locator("input[type=file]").set_input_files({"name": "stock.csv", "mimeType": "text/csv", "buffer": STOCK})
    page.get_by_role("button", name="Import at once").click()
    expect(page.get_by_text("It created 3 bridges and 3 inspections.")).to_be_visible()
    expect(page.locator("[data-job]")).to_have_count(0)
    job = page.url

    page.goto("/bridges/1/merge/")
    page.get_by_role("link", name="Compare with B").click()
    page.get_by_role("button", name="Merge").click()
    # The message goes when the page reloads after the assessment, which may be at once.
    expect(page.get_by_role("heading", name="Mill", level=1, exact=True)).to_be_visible()
    expect(page.locator("[data-job]")).to_have_count(0)
    assert "Formerly numbered</dt><dd>B" in page.request.get("/bridges/1/records/").text()

    page.goto(job)
    page.get_by_role("link", name="Undo this import").click()
    page.get_by_role("button", name="Undo the import").click()
    expect(page.get_by_role("link", name="Bridge A (Mill)")).to_be_visible()
    assert [row["identifier"] for row in page.request.get("/bridges/?export=json").json()] == ["A"]
