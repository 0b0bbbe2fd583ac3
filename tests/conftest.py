import pytest
from django.test import Client
from hypothesis import settings
from rest_framework.authtoken.models import Token
from rest_framework.test import APIClient

from core.roles import Role, ensure_user
from tests.support.catalogue import use_plain_catalogue

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("django_db") or {"db", "transactional_db", "django_db_setup"} & {*item.fixturenames}:
            item.add_marker(pytest.mark.database)


@pytest.fixture
def signed_in(db):
    """A function that gives a browser-like client signed in with a role."""

    def sign_in(role=Role.ENGINEER):
        client = Client()
        client.force_login(ensure_user(role.label, role))
        return client

    return sign_in


@pytest.fixture
def with_token(db):
    """A function that gives an API client with a role's token."""

    def connect(role=Role.ENGINEER):
        token = Token.objects.get_or_create(user=ensure_user(role.label, role))[0]
        return APIClient(headers={"Authorization": f"Token {token.key}"})

    return connect


@pytest.fixture
def plain_catalogue(db):
    use_plain_catalogue()


@pytest.fixture
def web(signed_in):
    return signed_in()


@pytest.fixture
def api(with_token):
    return with_token()
