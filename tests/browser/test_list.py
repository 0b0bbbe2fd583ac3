from playwright.sync_api import expect


def test_choosing_columns_acting_on_rows_and_searching(demo_page):
    page = demo_page
    page.goto("/bridges/")
    page.get_by_role("link", name="Choose columns").click()
    page.get_by_label("Deck area").check()
    page.get_by_role("button", name="Show once").click()
    expect(page.get_by_role("columnheader", name="Deck area")).to_be_visible()

    ticks = page.locator("#bridges tbody").get_by_role("checkbox")
    expect(page.get_by_role("button", name="Reassess")).to_be_disabled()
    ticks.nth(0).click()
    ticks.nth(2).click(modifiers=["Shift"])
    page.get_by_role("button", name="List only these").click()
    expect(ticks).to_have_count(3)
    page.get_by_label("Select every row").check()
    page.get_by_role("button", name="Set a value").click()
    page.get_by_label("New value").fill("Far north")
    page.get_by_role("button", name="Show what would change").click()
    expect(page.get_by_role("button", name="Change 3 bridges")).to_be_visible()

    box = page.get_by_role("combobox", name="Find any bridge")
    box.fill("kelani")
    expect(page.get_by_role("option", name="Kelani")).to_be_visible()
    box.press("ArrowDown")
    box.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Kelani")
