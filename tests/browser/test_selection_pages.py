import re

from playwright.sync_api import expect


def test_a_districts_selection_is_carried_from_page_to_page(demo_page):
    page = demo_page

    def count(route):
        return page.request.get(f"/api/v1/{route}").json()["count"]

    east, total, bar = count("bridges/?district=East"), count("bridges/"), page.locator("#selection")
    assert 0 < east < total
    page.get_by_role("link", name="Choose my bridges").click()
    page.get_by_role("group", name="District").get_by_label("East").check()
    expect(page.locator("#chosen")).to_have_text(f"District East: {east} of {total} bridges")
    page.get_by_role("button", name="Use this selection").click()
    try:
        concerns = count("bridges/?district=East&concern=any&in_use=true")
        assert concerns < count("bridges/?concern=any&in_use=true")
        expect(page.locator(".tile.concern b")).to_have_text(str(concerns))
        page.locator(".tile.concern").click()
        expect(page.locator("#bridges tbody tr")).to_have_count(concerns)
        shown = {
            "/bridges/": ("h1", re.compile(rf"\b{east} bridges")),
            "/map/": ("main", re.compile(rf"\b{east}\b")),
            "/condition/": ("main", f"{east} bridges, with"),
            "/alerts/": ("h1", re.compile("alert", re.IGNORECASE)),
            "/inspections/?show=all": ("h1", "overdue"),
            "/programmes/add/": ("select[name='p.scope.selection'] option:checked", "District East"),
        }
        west = {row["id"] for row in page.request.get("/api/v1/bridges/?district=West&page_size=500").json()["results"]}
        for address, (where, text) in shown.items():
            page.goto(address)
            expect(bar).to_contain_text(f"District East: {east} of {total} bridges")
            expect(page.locator(where)).to_contain_text(text)
            assert not west & set(map(int, re.findall(r'href="/bridges/(\d+)/', page.content()))), address
        page.goto("/trust/")
        expect(bar).to_contain_text("does not narrow this page")
    finally:  # the other tests share this user
        page.goto("/rate-first/")
        page.get_by_role("button", name="Show all bridges").click()
        expect(bar).to_contain_text("All bridges")
