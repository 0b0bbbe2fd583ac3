from playwright.sync_api import expect

from tests.support.pages import menu


def test_roads_are_chosen_by_key_and_on_the_map(demo_page):
    page = demo_page
    menu(page, "Routes")
    page.get_by_role("link", name="Example town: Alderbridge").first.click()
    page.get_by_role("link", name="Its bridges").click()
    page.get_by_role("link", name="Settle on the map").click()
    box, boxes = page.locator("#settle-map"), page.locator("#settle [name=link]")
    page.wait_for_function("() => document.getElementById('settle-map').map?.layers.has('roads')")
    page.keyboard.press("1")
    expect(boxes.first).not_to_be_checked()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("Choose the roads")
    page.wait_for_function("() => document.getElementById('settle-map').map?.layers.has('roads')")
    offered = boxes.count()
    box.evaluate("({ map }) => map.zoomBy(-3)")
    page.wait_for_function("() => document.getElementById('settle-map').map.layers.get('roads').features.length > 20")
    box.evaluate("""({ map }) => {
        const taken = map.layers.get("candidates").features.map(({ properties }) => properties.link);
        const road = map.layers.get("roads").features.find(({ properties }) => !taken.includes(properties.link));
        map.clicked({ features: [["roads", road]] });
    }""")
    expect(boxes.nth(offered)).to_be_checked()
    expect(page.locator("#settle li").last).not_to_contain_text("that you clicked")
