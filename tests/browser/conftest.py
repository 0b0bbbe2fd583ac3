"""Chromium against a real server. A test fails on any console error, or any request to another host."""

import os
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import serving

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
WEBGL = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
PROGRAM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
expect.set_options(timeout=60_000)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "browser":
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=PROGRAM, args=[*QUIET, "--disable-gpu", "--disable-3d-apis"])


@pytest.fixture
def webgl_browser(browser):
    """WebGL in software is slow, so the other tests have none, and get the map's scatter."""
    launched = browser.browser_type.launch(executable_path=PROGRAM, args=[*QUIET, *WEBGL])
    yield launched
    launched.close()


@pytest.fixture(scope="session")
def demo_server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("demo"), "demo") as server:
        yield server


@pytest.fixture(scope="session")
def first_start(tmp_path_factory):
    """A data folder as the first start leaves it, and the sign-in that was printed. Making its tables is slow."""
    home = tmp_path_factory.mktemp("first")
    with serving(home) as server:
        server.page("/")
    return home, server


@pytest.fixture
def empty_server(first_start, tmp_path):
    home, first = first_start
    with serving(shutil.copytree(home, tmp_path / "home")) as server:
        yield replace(server, username=first.username, password=first.password)


@pytest.fixture
def sign_in(browser):
    """A function that opens a page signed in to a server."""
    faults, contexts = [], []

    def open_page(server, browser=browser):
        contexts.append(browser.new_context(base_url=server.url, viewport={"width": 1280, "height": 900}))
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        ours = (f"{server.url}/", "data:", "blob:")
        page.on("request", lambda request: request.url.startswith(ours) or faults.append(request.url))
        page.goto("/")
        page.get_by_label("Username").fill(server.username)
        page.get_by_label("Password").fill(server.password)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("button", name="Sign out")).to_be_visible()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


@pytest.fixture
def demo_page(sign_in, demo_server):
    """The demo, which the tests share: change nothing that another test reads."""
    return sign_in(demo_server)


@pytest.fixture
def empty_page(empty_server, sign_in):
    """In this order the page closes first, and has no request cut off by the server's end."""
    return sign_in(empty_server)
