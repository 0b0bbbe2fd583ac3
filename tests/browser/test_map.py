import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.data import YEAR

# How many of the map's pixels have each colour.
PIXELS = """colours => {
  const drawn = document.querySelector("#map canvas");
  const pen = new OffscreenCanvas(drawn.width, drawn.height).getContext("2d");
  pen.drawImage(drawn, 0, 0);
  const { data } = pen.getImageData(0, 0, drawn.width, drawn.height);
  const counts = colours.map(() => 0);
  for (let at = 0; at < data.length; at += 4) {
    const isNear = (value, part) => Math.abs(value - data[at + part]) < 2;
    colours.forEach((colour, place) => { counts[place] += colour.every(isNear); });
  }
  return counts;
}"""
SHAKING = """document.getElementById("map").map.setLayer({
  name: "shaking", shape: "areas", kinds: [{ key: "strong", label: "Strong", colour: "#00ff01" }],
  features: [{
    type: "Feature", properties: { kind: "strong", label: "0.4 g" },
    geometry: { type: "Polygon", coordinates: [[[-77, 38], [-75, 38], [-75, 39], [-77, 39], [-77, 38]]] },
  }],
})"""
HALF_GREEN = [124, 251, 122]  # over land
RED, BLUE, SEA, LAND = [196, 62, 0], [0, 114, 178], [213, 229, 240], [248, 247, 243]


def wait_for_colours(page, *colours):
    for _ in range(200):
        if min(page.evaluate(PIXELS, list(colours))) > 20:
            return
        page.wait_for_timeout(250)
    pytest.fail(f"the map has {page.evaluate(PIXELS, list(colours))} pixels of {colours}")


@pytest.fixture
def tile_server():
    """It has no tiles, and notes each Referer."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            referers.append(self.headers["Referer"])
            self.send_response(204)
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()

        def log_message(self, *words):
            pass

    referers = []
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", referers
        server.shutdown()


def test_the_map_is_drawn_from_this_site_alone(webgl_browser, sign_in, demo_server, tile_server):
    page = sign_in(demo_server, webgl_browser)
    page.goto("/map/")
    expect(page.locator("#map")).to_have_attribute("data-drawn-with", "maplibre")
    wait_for_colours(page, RED, BLUE, LAND)
    first = page.locator("[data-map-bridges] button").first
    name = first.inner_text().splitlines()[0]
    first.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Collapse rate")
    page.evaluate("document.getElementById('map').map.goTo({...document.getElementById('map').map.opened, zoom: 13})")
    page.keyboard.press("Escape")
    page.wait_for_url("**at=*,13.00*")
    wait_for_colours(page, RED)
    page.locator("#map canvas").click()
    expect(page.get_by_role("dialog")).to_contain_text(name)
    assert Axe().run(page).response["violations"] == []
    page.evaluate("document.getElementById('map').map.fit([-78, 37, -74, 40])")  # Chesapeake Bay
    wait_for_colours(page, SEA, LAND)
    page.evaluate(SHAKING)
    wait_for_colours(page, HALF_GREEN)
    page.locator("#map canvas").click()
    expect(page.get_by_role("dialog")).to_contain_text("0.4 g")

    # The same page as an operator's tile address would make it, without the time that another server takes to start.
    address, referers = tile_server
    other = page.context.new_page()

    def with_tiles(route):
        response = route.fetch()
        policy = response.headers["content-security-policy"].replace("connect-src", f"connect-src {address}")
        base = f'"base": {{"url": "{address}/{{z}}/{{x}}/{{y}}.png", "zooms": [0, 19], '
        headers = response.headers | {"content-security-policy": policy}
        route.fulfill(response=response, headers=headers, body=response.text().replace('"base": {', base))

    page.close()
    other.route("**/map/?q=*", with_tiles)
    other.context.grant_permissions(["local-network-access"])
    with other.expect_response(f"{address}/**"):
        other.goto("/map/?q=private+words")
    assert set(referers) == {f"{demo_server.url}/"}


def test_without_webgl_the_scatter_follows_the_controls(demo_page):
    page = demo_page
    page.goto("/map/?material=steel")
    expect(page.locator("#map")).to_have_attribute("data-drawn-with", "scatter")
    expect(page.locator("#answer")).to_contain_text("below the acceptance line now")
    total = int(page.locator("#answer").inner_text().split()[2])
    expect(page.locator("#map .point")).to_have_count(total)
    page.get_by_label("Colour by").select_option("condition")
    page.get_by_role("slider").press("End")
    expect(page.locator("#answer")).to_contain_text(f"poor in {YEAR + 30}")
    page.reload()
    expect(page.locator(".map-legend")).to_contain_text("Likely poor")
    page.locator("#map .point").last.click(force=True)
    expect(page.get_by_role("dialog")).to_be_visible()
    page.get_by_role("link", name="Show as a list").click()
    expect(page.locator("h1")).to_contain_text(f"{total} bridges")
