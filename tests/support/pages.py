"""Steps that browser tests share."""

from playwright.sync_api import Page, expect


def traces(page, chart="beta-chart"):
    """The chart's traces by name, each as {x: y}, once Plotly has drawn it."""
    expect(page.locator(f"#{chart} .main-svg").first).to_be_visible()
    data = page.evaluate(f"document.getElementById('{chart}').data.map(t => [t.name, t.x, t.y])")
    return {name: dict(zip(x, y, strict=True)) for name, x, y in data}


def fill(page, values):
    """Fill the fields with these labels, leaving out the header's search box."""
    within = page.locator("main") if isinstance(page, Page) else page
    for label, value in values.items():
        field = within.get_by_label(label).first
        if field.evaluate("element => element.tagName") == "SELECT":
            field.select_option(str(value))
        else:
            field.fill(str(value))


def save(page):
    """Save the form, and wait for any assessment that follows."""
    with page.expect_navigation():
        page.get_by_role("button", name="Save").click()
    expect(page.get_by_text("Nothing was saved")).to_have_count(0)
    settled(page)


def settled(page):
    page.wait_for_load_state()
    expect(page.locator("#stale")).to_have_count(0)
    expect(page.locator("footer")).to_be_visible()


def menu(page, label):
    """Follow an entry of the main menu, opening its group as a user would."""
    link = page.get_by_role("navigation", name="Main").get_by_role("link", name=label, exact=True, include_hidden=True)
    if not link.is_visible():
        link.locator("xpath=ancestor::details/summary").click()
    link.click()


def open_tab(page, label):
    """Go to one of the tabs of the bridge whose page is open."""
    with page.expect_navigation():
        page.get_by_role("navigation", name="This bridge").get_by_role("link", name=label).click()
    page.wait_for_load_state()
