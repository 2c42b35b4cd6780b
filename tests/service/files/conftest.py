import pytest

from tests.service.files.caller import Caller


@pytest.fixture
def caller(client):
    return Caller(client)
