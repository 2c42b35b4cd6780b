import pytest

from tests.stack import Store
from tests.worker.store.sides import Sides
from worker.settings import Settings


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("store")) as running:
        yield running


@pytest.fixture
def open_store(server):
    def open_(**settings):
        return Sides(Settings(redis_url=server.url, **settings))

    open_().redis.flushall()
    return open_


@pytest.fixture
def store(open_store):
    return open_store()
