"""The manual's nginx configuration, and a Redis with a private authority, both on loopback."""

import http.client
import json
import re
import shutil
import ssl
import subprocess
from urllib.parse import urlencode

import pytest
from celery import Celery

from betaspan import _addresses
from core import _health
from tests.support.data import ROOT
from tests.support.processes import serving
from tests.support.stack import Stack, free_port, listens, stock_file, until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")


@pytest.fixture
def stack(tmp_path):
    """With a certificate for localhost that is its own authority."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    request = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost"
    outputs = "-addext subjectAltName=DNS:localhost -keyout key.pem -out certificate.pem"
    subprocess.run(f"{request} {outputs}".split(), cwd=tmp_path, check=True, capture_output=True)
    made = Stack(tmp_path / "home")
    yield made
    made.stop()


def start_nginx(stack, folder, ports, upstream):
    """The manual's configuration on the first port. On the second it does not pass Host."""
    [manual] = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs" / "deployment.md").read_text(), re.DOTALL)
    ours = manual.replace("/etc/ssl/betaspan", str(folder)).replace("http://127.0.0.1:8000", upstream)
    variants = (ours, re.sub(r"proxy_set_header Host .*", "", ours))
    servers = [
        text.replace("listen 8443", f"listen 127.0.0.1:{port}") for text, port in zip(variants, ports, strict=True)
    ]
    spools = [f"{kind}_temp_path {folder / kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")]
    frame = f"daemon off; master_process off; pid {folder / 'pid'}; error_log stderr; events {{}}"
    (folder / "nginx.conf").write_text(f"{frame} http {{ access_log off; {' '.join(spools + servers)} }}")
    process = stack.start(NGINX, "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf")
    until(lambda: listens(ports[1]) or process.poll() is not None)
    assert process.poll() is None, (stack.home / "log").read_text()


class Browser:
    def __init__(self, folder, port, site, source="127.0.0.1"):
        context = ssl.create_default_context(cafile=folder / "certificate.pem")
        self.connection = http.client.HTTPSConnection("localhost", port, source_address=(source, 0), context=context)
        self.site, self.cookies = site, {}

    def __call__(self, address, body=None, **more):
        cookies = "; ".join(f"{name}={value}" for name, value in self.cookies.items())
        headers = {"Host": self.site.partition("//")[2], "Origin": self.site, "Cookie": cookies}
        headers |= {
            "X-CSRFToken": self.cookies.get("csrftoken", ""),
            "Content-Type": "application/x-www-form-urlencoded",
        }
        headers |= {name.replace("_", "-"): value for name, value in more.items()}
        self.connection.request("POST" if body else "GET", address, body, headers)
        response = self.connection.getresponse()
        response.body = response.read()
        self.connection.close()
        self.cookies |= dict(
            line.partition(";")[0].split("=", 1) for line in response.headers.get_all("Set-Cookie", [])
        )
        return response

    def sign_in(self, username, password, **headers):
        self("/sign-in/")
        return self("/sign-in/", urlencode({"username": username, "password": password}), **headers).status


@pytest.mark.skipif(not NGINX, reason="nginx is not installed")
def test_sign_in_uploads_paging_and_the_lockout_behind_the_manuals_nginx(stack, tmp_path):
    ports = [free_port(), free_port()]
    site = f"https://bridges.example.org:{ports[0]}"  # only ever a header: the connections are to localhost
    with serving(stack.home, BETASPAN_URL=site, BETASPAN_HTTPS="1") as server:
        start_nginx(stack, tmp_path, ports, server.url)
        browsers = [Browser(tmp_path, port, site) for port in ports]
        assert [each.sign_in(server.username, server.password) for each in browsers] == [302, 302]

        def upload(route, name, content, field=b""):
            start = b"--edge\r\nContent-Disposition: form-data; "
            body = (field and start + field) + start + f'name="file"; filename="{name}"\r\n\r\n'.encode() + content
            kind = "multipart/form-data; boundary=edge"
            return browsers[0](f"/api/v1/{route}/", body + b"\r\n--edge--\r\n", Content_Type=kind)

        assert upload("import/bridges", "stock.txt", stock_file(tmp_path, 2).read_bytes()).status == 202
        until(lambda: json.loads(browsers[0]("/api/v1/bridges/").body)["count"] == 2, pause=0.3)
        photograph = upload("attachments", "दरार.jpg", bytes(12 << 20), b'name="inspection"\r\n\r\n1\r\n')
        assert (photograph.status, json.loads(photograph.body)["size"]) == (201, 12 << 20)
        for browser in browsers:
            following = json.loads(browser("/api/v1/bridges/?page_size=1").body)["next"]
            assert following == f"{site}/api/v1/bridges/?page=2&page_size=1"

        # A header of the client's own changes nothing, and another client is not locked out with it.
        forgetful = Browser(tmp_path, ports[0], site, source="127.0.0.2")
        answers = [forgetful.sign_in(server.username, "wrong", X_Forwarded_For=f"127.0.1.{n}") for n in range(5)]
        assert answers[-1] == 429
        assert Browser(tmp_path, ports[0], site).sign_in(server.username, server.password) == 302


def test_redis_over_tls_must_have_a_trusted_certificate_for_its_name(
    stack, tmp_path, monkeypatch, settings, db, client
):
    port, authority = free_port(), str(tmp_path / "certificate.pem")
    keys = ["--tls-cert-file", authority, "--tls-key-file", tmp_path / "key.pem", "--tls-auth-clients", "no"]
    options = ["--bind", "127.0.0.1", "--port", 0, "--tls-port", port, "--save", "", "--requirepass", "Qzx/Wvk"]
    stack.start("redis-server", *options, *keys)
    until(lambda: listens(port))

    def faults(host, trusted):
        monkeypatch.setenv("REDIS_URL", f"rediss://:Qzx%2FWvk@{host}:{port}/0")
        monkeypatch.setenv("BETASPAN_REDIS_CA_FILE", trusted)
        settings.CELERY_BROKER_URL = _addresses.broker()
        return " ".join(map(str, _health.faults()))

    assert faults("localhost", authority) == ""
    assert "mismatch" in faults("127.0.0.1", authority)
    assert "CERTIFICATE_VERIFY_FAILED" in faults("localhost", "")
    answer = client.get("/health/")
    assert (answer.status_code, answer.json()["status"]) == (200, "Redis cannot be reached")
    # Jobs go by the same address.
    with Celery(broker=settings.CELERY_BROKER_URL, set_as_current=False).connection_for_write() as broker:
        assert broker.ssl == {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}
