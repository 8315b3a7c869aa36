import pytest

from tests.neurovault_server import serving


@pytest.fixture
def server(examples, monkeypatch):
    monkeypatch.setattr("postspm.workflows.neurovault.api._FIRST_PAUSE_SECONDS", 0.01)
    with serving(examples) as running:
        yield running
