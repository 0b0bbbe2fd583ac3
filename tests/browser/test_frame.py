"""The menu and a bridge's tabs, and the accessibility of every main page."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

TABS = ("", "safety/", "condition/", "records/", "plans/", "history/")


def faults_of(page):
    # Axe spends most of its time in describing what has passed.
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    return [(page.url, v["id"], v["nodes"][0]["html"][:100]) for v in found if v["impact"] in ("serious", "critical")]


def test_the_menu_works_by_keyboard_and_with_no_script_and_old_links_find_their_cards(demo_page, browser, demo_server):
    page = demo_page
    page.goto("/bridges/5/#history")
    expect(page).to_have_url(f"{demo_server.url}/bridges/5/history/#history")
    expect(page.locator("#history")).to_be_visible()
    group = page.locator(".top summary", has_text="Follow up")
    group.press("Enter")
    expect(page.get_by_role("link", name="Alerts", exact=True)).to_be_visible()
    assert faults_of(page) == []
    page.keyboard.press("Tab")
    page.keyboard.press("Escape")
    expect(page.get_by_role("link", name="Alerts", exact=True)).to_be_hidden()
    expect(group).to_be_focused()

    tablet = {"viewport": {"width": 820, "height": 1180}, "has_touch": True, "java_script_enabled": False}
    with browser.new_context(storage_state=page.context.storage_state(), **tablet) as context:
        page = context.new_page()
        page.goto(f"{demo_server.url}/jobs/")
        for name in ("Plan", "Data"):
            page.locator(".top summary", has_text=name).tap()
        expect(page.locator(".top nav ul:visible")).to_have_count(1)
        box = page.locator(".top nav ul:visible").bounding_box()
        assert box["x"] + box["width"] <= 820
        page.locator(".top summary", has_text="Plan").press("Enter")
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page).to_have_url(f"{demo_server.url}/programmes/")


def test_every_main_page_opens_draws_its_charts_and_has_no_serious_fault_of_accessibility(demo_page):
    page, faults = demo_page, []
    page.goto("/settings/")
    addresses = page.locator("nav a").evaluate_all("links => links.map(link => link.pathname)")
    page.goto("/rate-first/")
    unrated = page.locator("tbody a").first.get_attribute("href")
    addresses += ["/rate-first/", "/trust/", unrated, f"{unrated}safety/", "/account/", "/selection/"]
    addresses += [f"/condition/elements/?show={name}" for name in ("groups", "elements", "bridges")]
    addresses += ["/element-inspections/1/", "/element-inspections/1/edit/"]
    addresses += ["/condition/?owner=County&by=district", "/condition/targets/add/"]
    addresses += [f"/bridges/5/{tab}" for tab in (*TABS, "edit/", "records/inspections/add/", "models/add/members/")]
    addresses += [f"/bridges/{pk}/{tab}/" for pk in (201, 203) for tab in ("safety", "records")]
    addresses += ["/routes/2/", "/routes/2/events/", "/routes/2/critical/", "/routes/pairs/2/"]
    addresses += ["/earthquakes/after/1/", "/earthquakes/after/1/effects/"]
    for address in dict.fromkeys(addresses):
        assert page.goto(address).ok, address
        for chart in page.locator("[data-figure]").all():
            expect(chart.locator(".main-svg").first).to_be_attached()
        expect(page.locator("[data-map]:not([data-drawn-with])")).to_have_count(0)
        faults += faults_of(page)
    assert faults == []
