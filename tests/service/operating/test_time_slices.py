"""A job whose estimate is far too low is cut by the clock."""

import pytest

from tests.samples import B
from tests.service.operating.workload import outcome
from tests.stack import submit

BATCH = {
    "series": [{"id": n, "values": [*B[n % 9 :], n % 7]} for n in range(60)],
    "model": "nb-inar",
    "bootstrap": 60,
}


@pytest.mark.slow
def test_a_misjudged_batch_hands_back_its_work_and_gives_the_same_results(stack):
    client = stack.client
    job_id = submit(client, "misjudged", BATCH)
    assert outcome(client, job_id) == outcome(client, submit(client, "batches", BATCH))
    assert client.get(f"/v1/jobs/{job_id}").json()["progress"]["total"] > 1
    assert job_id not in [event["job_id"] for event in stack.events("step stopped")]
    assert len(client.get(f"/v1/jobs/{job_id}/tables/forecast?id=41").json()) == 1
