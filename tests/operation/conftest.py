import pytest

from tests.support.stack import Stack, new_database


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "operation":
            item.add_marker(pytest.mark.operation)


@pytest.fixture
def embedded(tmp_path):
    stack = Stack(tmp_path / "embedded")
    yield stack
    stack.stop()


@pytest.fixture
def full(tmp_path):
    """An installation on PostgreSQL. The test starts Redis and the rest."""
    with new_database() as address:
        stack = Stack(tmp_path / "full", DATABASE_URL=address)
        yield stack
        stack.stop()
