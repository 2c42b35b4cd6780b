from contextlib import ExitStack

import pytest

from tests.stack import PROBED_SETTINGS, PROBES, Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One real service with the default settings, shared by every test that leaves it whole."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture(scope="session")
def client(service):
    return service.client


@pytest.fixture(scope="session")
def probed(tmp_path_factory):
    """A service with keys, small limits, short leases and the kind in tests/probe."""
    with Service(tmp_path_factory.mktemp("probed"), env=PROBES, **PROBED_SETTINGS) as running:
        yield running


@pytest.fixture
def start_service(tmp_path_factory):
    """Starts a service of the test's own, as in `start_service(api_keys="secret")`."""
    with ExitStack() as stack:

        def start(directory=None, **settings):
            directory = directory or tmp_path_factory.mktemp("service")
            return stack.enter_context(Service(directory, **settings))

        yield start
