import pytest

from tests.service.operating.workload import SHORT_LEASES, begin, outcomes
from tests.stack import PROBES, Service


@pytest.fixture(scope="package")
def stack(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("faults"), env=PROBES, **SHORT_LEASES) as running:
        yield running


@pytest.fixture(scope="package")
def undisturbed(stack):
    return outcomes(stack.client, begin(stack.client))
