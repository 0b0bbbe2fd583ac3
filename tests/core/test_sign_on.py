"""Single sign-on, from the button to the account, against a provider on loopback."""

import ipaddress
import re
import socket
import time
from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import jwt
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.test import Client
from django.utils import timezone
from rest_framework.test import APIClient

from core._access import options, provider, tokens
from core.models import Change, ProviderUser
from core.roles import Role, ensure_user, new_password, role_of
from tests.support.provider import providing

pytestmark = [pytest.mark.django_db, pytest.mark.filterwarnings("ignore:get_jwt_config")]
SITE = "https://bridges.example.org:8443"
DISCOVERY = "/.well-known/openid-configuration"
JO = {"preferred_username": "jo", "email": "jo@example.org", "groups": ["staff", "/bridges/inspectors"]}


@pytest.fixture(scope="module")
def running():
    with pytest.MonkeyPatch.context() as patch, providing() as started:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
        yield started, started.register(SITE)


@pytest.fixture
def configure(running, settings):
    def set_up(**changes):
        given = running[1] | {f"BETASPAN_OIDC_{name}": text for name, text in changes.items()}
        settings.SINGLE_SIGN_ON, settings.SITE_URL = options.read(given), SITE
        provider._discovered.clear()

    return set_up


@pytest.fixture
def idp(running, configure):
    configure()
    running[0].edits.clear()
    running[0].knows("s1", **JO)
    running[0].paths.clear()
    return running[0]


def way_back(idp, client, subject="s1", start="/sign-in/provider/", **answer):
    address = idp.call("POST", client.get(start)["Location"], data={"sub": subject, **answer}).headers["Location"]
    assert address.startswith(f"{SITE}/sign-in/provider/callback/?")
    return address.removeprefix(SITE)


def sign_on(idp, subject="s1", **claims):
    if claims:
        idp.knows(subject, **claims)
    client = Client()
    return client, client.get(way_back(idp, client, subject))


def who(client):
    page = client.get("/account/")
    return page.context["person"].username if page.status_code == 200 else None


def refusal(client, response):
    assert (response.status_code in (403, 503), who(client)) == (True, None)
    return response.context["failure"]


def api_of(user):
    api = APIClient(headers={"Authorization": f"Token {tokens.create(user)[1]}"})
    return lambda: api.get("/api/v1/tokens/")


def test_the_button_leads_through_the_provider_to_the_page_that_was_asked_for(idp):
    client = Client()
    page = client.get("/jobs/?state=done", follow=True)
    assert idp.paths == []
    start = re.search(f'href="{SITE}(.*?)">Continue with', page.text)[1]
    back = way_back(idp, client, start=start)
    assert (client.get(back)["Location"], who(client)) == ("/jobs/?state=done", "jo")
    user = User.objects.get()
    assert (role_of(user), user.email, user.has_usable_password()) == (Role.INSPECTOR, "jo@example.org", False)
    assert "has lapsed" in client.get(back).context["failure"]
    assert "change it at your provider" in client.get("/password/").text


def test_it_never_leads_on_to_another_site(idp):
    client = Client()
    assert client.get(way_back(idp, client, start="/sign-in/provider/?next=//example.net/"))["Location"] == "/"


def test_without_settings_there_is_only_the_password():
    assert options.read({}) is None
    assert "Continue with" not in Client().get("/sign-in/").text
    assert Client().get("/sign-in/provider/callback/?code=a&state=b")["Location"] == "/sign-in/"


def test_the_role_follows_the_groups_and_goes_in_the_history(idp):
    for groups in (["it", "Bridge readers"], "CN=Bridges,DC=example", "CN=Bridges,DC=example", ["Bridge readers"]):
        sign_on(idp, **JO | {"groups": groups})
    changes = Change.objects.filter(after_json__contains='"role"').order_by("pk")
    assert [change.after["role"] for change in changes] == ["administrator", "engineer", "viewer"]
    assert {(change.user, change.source) for change in changes} == {("jo", "single sign-on")}


@pytest.mark.parametrize(
    ("path", "claims"),
    [
        ("realm_access.roles", {"realm_access": {"roles": ["it"]}}),
        ("resource_access.bridges.app.roles", {"resource_access": {"bridges.app": {"roles": ["it"]}}}),
        ("https://example.org/groups", {"https://example.org/groups": ["it"]}),
    ],
)
def test_the_groups_may_be_in_any_claim(idp, configure, path, claims):
    configure(GROUPS_CLAIM=path)
    sign_on(idp, **JO | claims)
    assert role_of(User.objects.get()) == Role.ADMINISTRATOR


def test_groups_that_the_id_token_lacks_are_asked_for_and_must_be_the_same_persons(idp):
    idp.forge({"groups": None})
    assert who(sign_on(idp)[0]) == "jo"
    idp.edits["/userinfo"] = lambda claims: claims | {"sub": "s2"}
    assert "two different people" in refusal(*sign_on(idp))


def test_someone_in_no_mapped_group_is_refused_unless_there_is_a_default(idp, configure):
    assert "None of your groups" in refusal(*sign_on(idp, **JO | {"groups": ["IT", "its", {"it": 1}]}))
    assert 'no "groups" claim' in refusal(*sign_on(idp, preferred_username="jo"))
    assert "more groups than" in refusal(*sign_on(idp, _claim_names={"groups": "src1"}))
    assert (User.objects.count(), ProviderUser.objects.count()) == (0, 0)
    configure(DEFAULT_ROLE="viewer")
    assert (who(sign_on(idp, name="Nobody")[0]), role_of(User.objects.get())) == ("s1", Role.VIEWER)


def test_the_subject_chooses_the_account_whatever_the_name_becomes(idp):
    sign_on(idp)
    client, _ = sign_on(idp, **JO | {"preferred_username": "joanna", "email": "j@example.org", "given_name": "Jo\n"})
    assert (who(client), *User.objects.values_list("email", "first_name")) == ("jo", ("j@example.org", "Jo"))
    assert "already has an account" in refusal(*sign_on(idp, "s2", **JO))
    ProviderUser.objects.update(issuer="https://former.example.org")
    assert "already has an account" in refusal(*sign_on(idp))


@pytest.mark.parametrize(
    "claims", [{"preferred_username": "Chief"}, {"email": "CHIEF@example.org"}, {"preferred_username": "admin"}]
)
def test_a_name_or_address_takes_over_no_local_account(idp, claims):
    User.objects.filter(pk=ensure_user("chief", Role.ADMINISTRATOR).pk).update(email="chief@example.org")
    assert "already has an account" in refusal(*sign_on(idp, **JO | claims))
    assert (role_of(User.objects.get()), ProviderUser.objects.get().user) == (Role.ADMINISTRATOR, None)


def test_an_administrator_links_and_unlinks_an_existing_account(idp, signed_in):
    admin, jo, local = signed_in(Role.ADMINISTRATOR), ensure_user("jo"), Client()
    password = {"username": "jo", "password": new_password(jo)}
    local.post("/sign-in/", password)
    api = api_of(jo)
    refusal(*sign_on(idp))
    assert "subject=s1" not in admin.post("/settings/users/", {"dismiss": "s1"}, follow=True).text
    refusal(*sign_on(idp))
    assert "/settings/users/link/?subject=s1" in admin.get("/settings/users/").text
    link = "/settings/users/link/"
    assert "but not both" in admin.post(link, {"subject": "s1"}).text
    assert "already an account" in admin.post(link, {"subject": "s1", "username": "JO"}).text
    assert admin.post(link, {"subject": "s1", "user": jo.pk}).status_code == 302
    assert "already linked to jo" in admin.post(link, {"subject": "s1", "username": "other"}).text
    assert not User.objects.filter(username="other").exists()
    client, _ = sign_on(idp)
    assert (who(client), who(local), api().status_code) == ("jo", None, 200)
    assert Client().post("/sign-in/", password).status_code == 200
    client.post("/account/", {"renew": "unlink"})
    assert ProviderUser.objects.exists()
    admin.post(f"/settings/users/{jo.pk}/access/", {"renew": "unlink"})
    assert (who(client), api().status_code, ProviderUser.objects.exists()) == (None, 401, False)


def test_the_api_links_an_account_before_its_first_sign_in(idp, with_token):
    admin, route = with_token(Role.ADMINISTRATOR), "/api/v1/provider-users/"
    own, jo = User.objects.get(), ensure_user("bloggs")
    assert "your own account" in admin.post(route, {"subject": "s1", "user": own.pk}).data["detail"]
    assert admin.post(route, {"subject": "s1", "user": None}).status_code == 400
    assert with_token(Role.ENGINEER).post(route, {"subject": "s1", "user": jo.pk}).status_code == 403
    made = admin.post(route, {"subject": "s1", "user": jo.pk}).data
    assert "already linked to s1" in admin.post(route, {"subject": "s2", "user": jo.pk}).data["detail"]
    client, _ = sign_on(idp)
    assert (who(client), admin.delete(f"{route}{made['id']}/").status_code, who(client)) == ("bloggs", 204, None)


def test_a_user_who_is_limited_to_some_bridges_signs_in_and_keeps_tokens(
    idp, with_token, signed_in, django_capture_on_commit_callbacks
):
    sign_on(idp)
    limit = f"/api/v1/users/{User.objects.get().pk}/bridges/"
    assert with_token(Role.ADMINISTRATOR).put(limit, {"filters": {"county": ["510"]}}).status_code == 200
    client, _ = sign_on(idp, **JO | {"groups": "CN=Bridges,DC=example"})
    page = client.post("/account/", {"renew": "another-token", "name": "Mine"})
    for text in (page.text, signed_in(Role.ADMINISTRATOR).get("/settings/users/").text):
        assert re.search("Only [^<]*510", text)
    api = APIClient(headers={"Authorization": f"Token {page.context['token']}"})
    with django_capture_on_commit_callbacks(execute=True):
        api.get("/api/v1/tokens/")
    [listed] = api.get("/api/v1/tokens/").data["results"]
    assert listed["last_used_at"]
    assert api.delete(f"/api/v1/tokens/{listed['id']}/").status_code == 204
    assert "None of your groups" in refusal(*sign_on(idp, **JO | {"groups": []}))


def test_a_deactivated_user_stays_out(idp):
    client, _ = sign_on(idp)
    user = User.objects.get()
    user.is_active = False
    user.save()
    assert "has been deactivated" in refusal(*sign_on(idp, **JO | {"preferred_username": "new", "groups": ["it"]}))
    assert (who(client), role_of(User.objects.get())) == (None, Role.INSPECTOR)


def test_someone_who_loses_their_groups_is_signed_out_and_their_tokens_wait(idp):
    client, _ = sign_on(idp)
    api = api_of(User.objects.get())
    refusal(*sign_on(idp, **JO | {"groups": []}))
    assert (who(client), "was refused" in api().data["detail"]) == (None, True)
    sign_on(idp, **JO)
    assert (who(client), api().status_code) == (None, 200)


def test_someone_who_never_comes_back_loses_the_session_and_the_tokens_in_time(idp, monkeypatch):
    client, _ = sign_on(idp)
    api, start = api_of(User.objects.get()), timezone.now()

    def after(**passed):
        monkeypatch.setattr(timezone, "now", lambda: start + timedelta(**passed))
        return who(client), api().status_code

    assert after(hours=11.9) == ("jo", 200)
    client.session.save()
    assert Session.objects.get().expire_date <= start + timedelta(hours=12)
    assert [after(hours=12.1), after(days=29.9), after(days=30.1)] == [(None, 200), (None, 200), (None, 401)]
    assert "for 30 days" in api().data["detail"]


@pytest.mark.parametrize(
    ("forgery", "cause"),
    [
        ({"changes": {"aud": "another"}}, "another application"),
        ({"changes": {"azp": "another"}}, "another application"),
        ({"changes": {"aud": None}}, '"aud"'),
        ({"changes": {"iss": "https://other.example.org"}}, "another issuer"),
        ({"changes": {"exp": 1_000_000_000}}, "has expired"),
        ({"changes": {"exp": None}}, "no expiry"),
        ({"changes": {"iat": 9_000_000_000}}, "in the future"),
        ({"changes": {"nonce": "another"}}, "another sign-in"),
        ({"changes": {"nonce": None}}, "another sign-in"),
        ({"changes": {"sub": ""}}, "names nobody"),
        ({"algorithm": "none"}, "not signed with a public key"),
        ({"algorithm": "HS256", "key": "k" * 32}, "not signed with a public key"),
        ({"headers": {"kid": "unknown"}}, "does not publish"),
    ],
)
def test_a_flawed_id_token_is_refused_by_its_flaw(idp, forgery, cause):
    idp.forge(**forgery)
    assert cause in refusal(*sign_on(idp))
    assert not User.objects.exists()


def test_the_signature_must_be_by_a_published_key_and_the_clocks_may_differ_a_little(idp):
    idp.forge(key=rsa.generate_private_key(65537, 2048))
    assert "signature is wrong" in refusal(*sign_on(idp))
    key = ec.generate_private_key(ec.SECP256R1())
    published = jwt.algorithms.ECAlgorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": "new"}
    idp.edits["/jwks"] = lambda keys: {"keys": [*keys["keys"], published]}
    idp.forge({"iat": int(time.time()) + 30}, key, "ES256", {"kid": "new"})
    assert who(sign_on(idp)[0]) == "jo"


def test_an_answer_is_good_only_in_the_browser_that_asked(idp):
    first, second = Client(), Client()
    back = way_back(idp, first)
    assert "another browser" in refusal(second, second.get(back))
    state = parse_qs(urlsplit(second.get("/sign-in/provider/")["Location"]).query)["state"][0]
    assert "no longer accepts" in refusal(second, second.get(re.sub(r"state=\w+", f"state={state}", back)))


def test_each_failure_of_the_provider_is_named(idp, configure):
    client = Client()
    assert "you cancelled" in refusal(client, client.get(way_back(idp, client, action="deny")))
    assert "Ring" not in client.get("/sign-in/provider/callback/?error=Ring&error_description=Ring+us").text
    configure(CLIENT_SECRET="wrong")
    assert "BETASPAN_OIDC_CLIENT_SECRET" in refusal(*sign_on(idp))
    configure(ISSUER=f"{idp.url}/realms/none")
    assert "No provider was found" in refusal(client, client.get("/sign-in/provider/"))
    for edit, cause in (
        (lambda found: found | {"issuer": "https://other.example.org"}, "calls itself https://other.example.org"),
        (lambda found: found | {"token_endpoint": "ftp://127.0.0.1/"}, "does not begin with https://"),
        (lambda found: [], "not OpenID Connect"),
    ):
        configure()
        idp.edits[DISCOVERY] = edit
        assert cause in refusal(client, client.get("/sign-in/provider/"))


def test_a_provider_that_is_down_or_silent_leaves_local_accounts_working(configure, monkeypatch):
    monkeypatch.setattr(provider, "_TIMEOUT_S", 0.1)
    client = Client()
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        configure(ISSUER=f"http://127.0.0.1:{port.getsockname()[1]}")
        assert "cannot be reached" in refusal(client, client.get("/sign-in/provider/"))
        port.listen()
        assert "cannot be reached" in refusal(client, client.get("/sign-in/provider/"))
    client.post("/sign-in/", {"username": "local", "password": new_password(ensure_user("local"))})
    assert who(client) == "local"


def test_a_private_authority_is_trusted_only_when_it_is_named(settings, tmp_path):
    key, now = ec.generate_private_key(ec.SECP256R1()), timezone.now()
    name = x509.Name.from_rfc4514_string("CN=Test")
    made = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    made = made.add_extension(x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
    pem, files = serialization.Encoding.PEM, (tmp_path / "ca.pem", tmp_path / "key.pem")
    files[0].write_bytes(made.sign(key, hashes.SHA256()).public_bytes(pem))
    files[1].write_bytes(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    with providing(tuple(map(str, files))) as idp:
        given, client = idp.register(SITE), Client()
        settings.SINGLE_SIGN_ON, settings.SITE_URL = options.read(given), SITE
        assert "certificate is not trusted" in refusal(client, client.get("/sign-in/provider/"))
        settings.SINGLE_SIGN_ON = options.read(given | {"BETASPAN_OIDC_CA_FILE": str(files[0])})
        assert who(sign_on(idp, groups=["it"])[0]) == "s1"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ISSUER", ""),
        ("ISSUER", "http://id.example.org"),
        ("ISSUER", "id.example.org"),
        ("ISSUER", "https://[id"),
        ("CLIENT_ID", ""),
        ("CLIENT_SECRET", ""),
        ("ROLES", ""),
        ("ROLES", "staff"),
        ("ROLES", "staff=boss"),
        ("ROLES", "staff=viewer,it=administrator"),
        ("DEFAULT_ROLE", "boss"),
        ("CA_FILE", "absent.pem"),
        ("SESSION_HOURS", "0"),
        ("TOKEN_DAYS", "1e9"),
    ],
)
def test_a_setting_that_cannot_be_used_is_named(configure, name, text):
    with pytest.raises(ValueError, match=f"BETASPAN_OIDC_{name}"):
        configure(**{name: text})
