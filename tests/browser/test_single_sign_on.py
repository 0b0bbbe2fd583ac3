"""Single sign-on in a browser, which alone enforces the content security policy and the cookies' rules."""

import socket
import subprocess
from contextlib import closing

from playwright.sync_api import expect

from tests.support.processes import COMMAND, _spare_the_migrations, environment
from tests.support.provider import providing


def test_a_newcomer_signs_in_through_the_provider_and_makes_a_token(browser, tmp_path, monkeypatch):
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    site = f"http://localhost:{port}"  # to the browser, another site than the provider's 127.0.0.1
    _spare_the_migrations(tmp_path, "serve", {})
    with providing() as idp, closing(browser.new_context()) as context:
        idp.knows("s1", preferred_username="jo", groups=["/bridges/inspectors"])
        given = environment(tmp_path, BETASPAN_URL=site, **idp.register(site))
        with subprocess.Popen([*COMMAND, "serve", "--port", str(port)], env=given, stdout=subprocess.PIPE) as server:
            try:
                assert any(b"Ctrl+C" in line for line in server.stdout)
                assert idp.paths == ["/users/s1", "/oauth2/clients"]
                # The mock's page links to a style sheet on the internet.
                context.route(lambda url: not url.startswith((site, idp.url)), lambda route: route.abort())
                page = context.new_page()
                page.set_default_timeout(60_000)
                page.goto(f"{site}/account/")
                page.get_by_role("link", name="Continue with").click()
                page.get_by_role("button", name="Deny").click()
                expect(page.get_by_role("alert")).to_contain_text("you cancelled")
                page.get_by_role("link", name="Continue with").click()
                page.get_by_placeholder("sub").fill("s1")
                page.get_by_role("button", name="Authorize").click()
                expect(page.get_by_role("heading", name="jo, inspector")).to_be_visible()
                page.get_by_label("Name", exact=True).fill("Tablet")
                page.get_by_role("button", name="Make a new token").click()
                headers = {"Authorization": f"Token {page.locator('#secret').inner_text()}"}
                assert page.request.get(f"{site}/api/v1/tokens/", headers=headers).status == 200
                page.get_by_role("button", name="Revoke Tablet").click()
                expect(page.get_by_text("There is no token.")).to_be_visible()
                assert page.request.get(f"{site}/api/v1/tokens/", headers=headers).status == 401
            finally:
                server.terminate()
