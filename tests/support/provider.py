"""A provider of single sign-on on loopback: oidc-provider-mock, which here also checks PKCE and can misbehave."""

import base64
import hashlib
import json
import threading
from contextlib import contextmanager

import flask
import jwt
import oidc_provider_mock
import requests
from werkzeug.serving import make_server

ROLES = "Bridge readers=viewer; /bridges/inspectors=inspector; CN=Bridges,DC=example=engineer; it=administrator"


class Provider:
    """`edits` maps a path to a function that changes its JSON. `forge` changes the ID token."""

    def __init__(self, certificate=None):
        self.edits, self.paths, self._challenge = {}, [], None
        app = oidc_provider_mock.app(require_client_registration=True, require_nonce=True)
        app.before_request(self._check_pkce)
        app.after_request(self._edit)
        self.server = make_server("127.0.0.1", 0, app, threaded=True, ssl_context=certificate)
        self.url = f"{'https' if certificate else 'http'}://127.0.0.1:{self.server.server_port}"
        self._verify = certificate[0] if certificate else True

    def call(self, method, address, **given):
        address = address if address.startswith(self.url) else self.url + address
        return requests.request(method, address, verify=self._verify, allow_redirects=False, timeout=60, **given)

    def register(self, site):
        """The environment of a Betaspan at `site`."""
        uris = {"redirect_uris": [f"{site}/sign-in/provider/callback/"]}
        client = self.call("POST", "/oauth2/clients", json=uris).json()
        given = {"ISSUER": self.url, "CLIENT_ID": client["client_id"], "CLIENT_SECRET": client["client_secret"]}
        return {f"BETASPAN_OIDC_{name}": text for name, text in (given | {"ROLES": ROLES}).items()}

    def knows(self, subject, **claims):
        self.call("PUT", f"/users/{subject}", json=claims).raise_for_status()

    def forge(self, changes=None, key=None, algorithm="RS256", headers=None):
        """A claim that is changed to None is left out."""

        def edit(answer):
            claims = jwt.decode(answer["id_token"], options={"verify_signature": False}) | (changes or {})
            own = jwt.PyJWK(flask.g.oidc_provider_mock_storage.jwk.as_dict(is_private=True)).key
            kept = {name: value for name, value in claims.items() if value is not None}
            signer = None if algorithm == "none" else key or own
            return answer | {"id_token": jwt.encode(kept, signer, algorithm, headers)}

        self.edits["/oauth2/token"] = edit

    def _check_pkce(self):
        request = flask.request
        self.paths.append(request.path)
        if request.path == "/oauth2/authorize":
            self._challenge = (request.args["code_challenge_method"], request.args["code_challenge"])
        elif request.path == "/oauth2/token":
            digest = hashlib.sha256(request.form["code_verifier"].encode()).digest()
            if self._challenge != ("S256", base64.urlsafe_b64encode(digest).decode().rstrip("=")):
                return {"error": "invalid_grant"}, 400
        return None

    def _edit(self, response):
        if (edit := self.edits.get(flask.request.path)) and response.status_code == 200:
            response.set_data(json.dumps(edit(response.get_json())))
        return response


@contextmanager
def providing(certificate=None):
    provider = Provider(certificate)
    thread = threading.Thread(target=provider.server.serve_forever, args=[0.02])
    thread.start()
    try:
        yield provider
    finally:
        provider.server.shutdown()
        thread.join()
